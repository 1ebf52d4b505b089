"""What every kind of problem offers to the team and to the front door."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from problems.arrays import Floats
from problems.model import Model
from problems.structure import Structure

if TYPE_CHECKING:
    from problems.tables.table import Table


@dataclass(frozen=True)
class Verdict:
    """What a check found: the plan's true objective, and every rule that it breaks."""

    objective: float
    violations: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A model with its labels. This is all that agents see; each kind adds its own tables."""

    model: Model
    structure: Structure

    def __repr__(self) -> str:
        return f"<Problem: {self.describe()}>"

    def bare(self) -> "Problem":
        """Without what only the front door needs, to be sent to the workers."""
        return Problem(self.model, self.structure)

    def describe(self) -> str:
        model = self.model
        rows = model.height + len(model.linked)
        return f"{model.width:,} columns ({model.integer.sum():,} integer) and {rows:,} rows"

    def load(self, values: Floats) -> None:
        """Hand a plan back to the object that the problem was made from, if that can hold one."""

    def plan_tables(self, values: Floats) -> Mapping[str, "Table"]:
        """The plan in the user's own names."""
        from problems.generic.plan import variable_table

        return {"variables": variable_table(self.model, values)}

    def check_plan(self, folder: Path) -> Verdict:
        """Verify and price the tables that `plan_tables` wrote to `folder`."""
        from problems.generic.plan import check_variables

        return check_variables(self.model, folder)
