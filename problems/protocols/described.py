"""What a problem says of itself and of its input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from cat.problems.errors import Fault
from cat.problems.protocols.solvable import Solvable
from cat.problems.tables.account import Reading

if TYPE_CHECKING:
    from cat.problems.tables.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class Described(Solvable):
    reading: Reading | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"<Problem: {self.describe()}>"

    def describe(self) -> str:
        model = self.model
        rows = model.height + len(model.linked)
        return f"{model.width:,} columns ({model.integer.sum():,} integer) and {rows:,} rows"

    @property
    def understood(self) -> list[str]:
        """What was read as what and what was left out, the totals, the echelons and the aim."""
        return list(self.reading.lines) if self.reading else self.overview()

    def overview(self) -> list[str]:
        """The totals, the echelons and the aim."""
        return []

    @property
    def doubts(self) -> Sequence[str]:
        """What may not be as its author meant."""
        return ()

    @property
    def input_tables(self) -> Mapping[str, "Table"]:
        return {}

    @property
    def set_aside(self) -> tuple[Fault, ...]:
        """Faults that cost only a portion of the problem, which is then left out of it."""
        return ()

    def method_for(self, asked: str) -> str:
        """The method that stands for the one asked for. Raises InputError if that cannot honour the input."""
        return asked
