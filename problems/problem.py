"""A problem, with all that its users need. Each of them takes only the protocol that it needs."""

from dataclasses import dataclass, field
from pathlib import Path

from cat.problems.errors import Fault, InputError
from cat.problems.protocols.described import Described
from cat.problems.protocols.designable import Designable
from cat.problems.protocols.diagnosable import Diagnosable
from cat.problems.protocols.reportable import Reportable


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Described, Designable, Diagnosable, Reportable):
    """As it stands, a bare model. Each kind of problem adds its own tables."""

    is_held: bool = field(default=False, kw_only=True)
    """The run was given its design, so its bound says nothing of other designs."""

    def bare(self) -> "Problem":
        """Without what only the front door needs, to be sent to the workers."""
        return Problem(self.model, self.structure)

    def portable(self) -> "Problem":
        """For another process. One that came from tables can go whole, and a user's Pyomo model cannot."""
        return self if self.input_tables else self.bare()

    def with_design(self, folder: Path) -> "Problem":
        """The problem with the design of the plan tables in `folder` fixed."""
        raise InputError(Fault(f"{self.family} has no design to fix.", "--design"))

    def as_today(self) -> "Problem":
        """The problem with the design fixed that its input describes as existing."""
        raise InputError(Fault(f"{self.family} has no design of today.", "--design"))
