"""What every kind of problem offers to the team and to the front door."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from cat.problems import designs
from cat.problems.arrays import Floats, Ints
from cat.problems.errors import Fault, InputError, InvalidPlanError
from cat.problems.model import Model
from cat.problems.remedies import Remedy, of_any_row
from cat.problems.solution import Solution
from cat.problems.structure import Structure
from cat.problems.tables.account import Reading

if TYPE_CHECKING:
    from cat.problems.tables.table import Table


class Family(StrEnum):
    """Problems of one family have the same methods and the same team."""

    MODEL = "a network or a bare model"
    TWO_STAGE = "a two-stage problem"
    PART = "one spare part"
    CATALOGUE = "a catalogue of spare parts"


@dataclass(frozen=True)
class Verdict:
    """What a check found: the plan's true objective if it can be known, and every rule that it breaks."""

    objective: float | None
    violations: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A model with its labels. Each kind of problem adds its own tables."""

    model: Model
    structure: Structure
    reading: Reading | None = field(default=None, kw_only=True)

    family: ClassVar[Family] = Family.MODEL

    def __repr__(self) -> str:
        return f"<Problem: {self.describe()}>"

    # For the team

    def bare(self) -> "Problem":
        """Without what only the front door needs, to be sent to the workers."""
        return Problem(self.model, self.structure)

    def verified(self, posted: Solution) -> Solution:
        """The plan with its feasibility and cost worked out afresh. Raises InvalidPlanError."""
        if posted.width != self.model.width:
            raise InvalidPlanError(f"it has {posted.width} columns, and the model has {self.model.width}")
        solution = Solution.of(self.model, posted.values)
        if cause := self.model.violation(solution.values):
            raise InvalidPlanError(cause)
        return solution

    def design(self, solution: Solution) -> Floats:
        """What tells two plans apart."""
        return solution.values[self.structure.decisions]

    @property
    def has_integer_operations(self) -> bool:
        """As with single sourcing."""
        return int(self.model.integer.sum()) > len(self.structure.decisions)

    @property
    def awaited(self) -> tuple[str, ...]:
        """The findings that a run should have before it stops at its gap."""
        return ()

    # For the front door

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

    def method_for(self, asked: str) -> str:
        """The method that stands for the one asked for. Raises InputError if that cannot honour the input."""
        return asked

    @property
    def input_tables(self) -> Mapping[str, "Table"]:
        return {}

    @property
    def set_aside(self) -> tuple[Fault, ...]:
        """Faults that cost only a portion of the problem, which is then left out of it."""
        return ()

    @property
    def writing_seconds(self) -> float:
        """Roughly how long its plan takes to write, where that is more than a moment."""
        return 0.0

    def whole_model(self) -> Model:
        """All of the problem as one model, for files and for Pyomo."""
        return self.model

    def with_design(self, folder: Path) -> "Problem":
        """The problem with the design of the plan tables in `folder` fixed."""
        raise InputError(Fault(f"{self.family} has no design to fix.", "--design"))

    def as_today(self) -> "Problem":
        """The problem with the design fixed that its input describes as existing."""
        raise InputError(Fault(f"{self.family} has no design of today.", "--design"))

    def remedies(self, solution: Solution | None) -> list[Remedy]:
        """What might give it a plan; or, with a `solution`, the portions that this leaves out."""
        return of_any_row(self.whole_model())

    def has_hopeless_portions(self, solution: Solution) -> bool:
        return False

    @property
    def telling_columns(self) -> Ints:
        """The binary columns in which two designs must differ for a planner to call them different."""
        columns, model = self.design_columns, self.model
        return columns[(model.integer & (model.lower >= 0) & (model.upper <= 1))[columns]]

    @property
    def design_columns(self) -> Ints:
        """The columns that `design` gives the values of."""
        return self.structure.decisions

    def named_design(self, solution: Solution) -> designs.Design:
        return designs.named(self.model.columns, self.design_columns, self.design(solution))

    def matched_design(self, design: designs.Design) -> Solution | None:
        """What a design of another problem means in this one; None if they share no name. It may be no plan."""
        values = designs.matched(self.model.columns, self.design_columns, design)
        used = np.flatnonzero(values)
        return Solution(self.model.width, self.design_columns[used], values[used], np.inf) if len(used) else None

    def load(self, solution: Solution) -> None:
        """Hand a plan back to the object that the problem was made from, if that can hold one."""

    def conclusions(self, findings: Mapping[str, Any], cost: float) -> dict[str, Any]:
        """What result.json says beyond plan and bound."""
        return dict(findings)

    def named_values(self, solution: Solution) -> tuple[list[str], Floats]:
        """The variables that are not zero: their names in the problem's MPS file, and their values."""
        from cat.problems.generic.model_files import exported

        linear = exported(self)
        values = linear.lift(solution.values)
        columns = np.flatnonzero(values)
        return linear.model.column_names(columns), values[columns]

    def plan_tables(self, solution: Solution) -> Mapping[str, "Table"]:
        """The plan in the user's own names."""
        from cat.problems.generic.plan import variable_table

        return {"variables": variable_table(self.model, solution.values)}

    def check_plan(self, folder: Path) -> Verdict:
        """Verify and price the tables that `plan_tables` wrote to `folder`."""
        from cat.problems.generic.plan import check_variables

        return check_variables(self.model, folder)
