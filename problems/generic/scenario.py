"""How a modeller hands over one scenario."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cat.problems.generic.pyomo_snapshot import Snapshot


@dataclass(frozen=True)
class Scenario:
    """A Pyomo model of both stages in this scenario. `first_stage` lists its first-stage variables, or their names.

    Scenarios that share a model each take it as it is when they are made. A model of its own is read when it is solved.
    """

    model: Any
    first_stage: Any
    probability: float
    name: str | None = None
    _snapshot: "Snapshot | None" = field(default=None, repr=False, compare=False, kw_only=True)
    """An argument, so that `dataclasses.replace` hands it on."""

    def __post_init__(self) -> None:
        if isinstance(self.first_stage, Iterator):
            object.__setattr__(self, "first_stage", list(self.first_stage))
        old = self._snapshot
        if old is None or old.block is not self.model or old.first_stage is not self.first_stage:
            from cat.problems.generic.pyomo_snapshot import Snapshot

            object.__setattr__(self, "_snapshot", Snapshot.of(self.model, self.first_stage))
