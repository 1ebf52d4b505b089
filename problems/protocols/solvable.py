"""What the agents and the blackboard need of a problem."""

from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

from cat.problems.errors import InvalidPlanError
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.model import Model
from cat.problems.modelling.naming import Naming
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.structure import Structure


class Family(StrEnum):
    """Problems of one family have the same methods and the same team."""

    MODEL = "a network or a bare model"
    TWO_STAGE = "a two-stage problem"
    PART = "one spare part"
    CATALOGUE = "a catalogue of spare parts"


@dataclass(frozen=True, eq=False, repr=False)
class Solvable:
    """A model with its labels."""

    model: Model
    structure: Structure

    family: ClassVar[Family] = Family.MODEL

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

    def naming(self) -> Naming:
        """Of the columns of a plan."""
        model = self.model
        return Naming(model.columns or (Block.listed([*map(str, range(model.width))]),), model.width, model.width)

    def whole_model(self) -> Model:
        """All of the problem as one model, for files and for Pyomo."""
        return self.model
