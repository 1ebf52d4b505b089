"""A plan for its user: as tables, as variables, and checked."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.piecewise import Piecewise
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable
from cat.problems.protocols.verdict import Verdict

if TYPE_CHECKING:
    from cat.problems.tables.schema import Row
    from cat.problems.tables.table import Table


class Answer(NamedTuple):
    """A plan table that needs a solver, as far as it has been worked out."""

    table: "Table"
    is_whole: bool


def exported(problem: Solvable) -> Piecewise:
    """The linear model that stands for the problem in files and in Pyomo."""
    return Piecewise.in_three_segments(problem.whole_model())


@dataclass(frozen=True, eq=False, repr=False)
class Reportable(Solvable):
    """By default, a plan is its variables by name."""

    @property
    def writing_seconds(self) -> float:
        """Roughly how long its plan takes to write, where that is more than a moment."""
        return 0.0

    def load(self, solution: Solution) -> None:
        """Hand a plan back to the object that the problem was made from, if that can hold one."""

    def conclusions(self, findings: Mapping[str, Any], cost: float) -> dict[str, Any]:
        """What result.json says beyond plan and bound."""
        return dict(findings)

    def named_values(self, solution: Solution) -> tuple[list[str], Floats]:
        """The variables that are not zero: their names in the problem's MPS file, and their values."""
        linear = exported(self)
        values = linear.lift(solution.values)
        columns = np.flatnonzero(values)
        return linear.model.column_names(columns), values[columns]

    def plan_tables(self, solution: Solution) -> Mapping[str, "Table"]:
        """The plan in the user's own names."""
        from cat.problems.protocols.variable_plan import variable_table

        return {"variables": variable_table(self.model, solution.values)}

    @property
    def answer_schemas(self) -> Sequence[type["Row"]]:
        """The tables that `answers` gives."""
        return ()

    @property
    def answering_seconds(self) -> float:
        """Roughly how long the first of them takes."""
        return 0.0

    def answers(self, solution: Solution, seconds: float, spare: float) -> Iterator[Answer]:
        """Each replaces the one before of its table. Tables after the first get only `spare` of the seconds."""
        return iter(())

    def check_plan(self, folder: Path) -> Verdict:
        """Verify and price the tables that `plan_tables` wrote to `folder`."""
        from cat.problems.protocols.variable_plan import check_variables

        return check_variables(self.model, self.units, folder)
