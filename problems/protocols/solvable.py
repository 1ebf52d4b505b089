"""What the agents and the blackboard need of a problem."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from cat.problems.errors import InvalidPlanError
from cat.problems.modelling.arrays import NONE, Bools, Floats
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.focus import Focus, blurred_by, turnover_of
from cat.problems.modelling.implied import tightened
from cat.problems.modelling.magnitudes import Magnitudes
from cat.problems.modelling.model import Model
from cat.problems.modelling.naming import Naming
from cat.problems.modelling.scaling import Scale, is_moderate
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.structure import Structure


class Family(StrEnum):
    """Problems of one family have the same methods and the same team."""

    MODEL = "a network or a bare model"
    TWO_STAGE = "a two-stage problem"
    PART = "one spare part"
    CATALOGUE = "a catalogue of spare parts"


@dataclass(frozen=True, eq=False)
class Origin:
    """What a scaled problem was made from. With no `focus`, it has all costs as they are, and keeps its scale."""

    problem: "Solvable"
    scale: Scale
    focus: Focus | None


@dataclass(frozen=True, eq=False, repr=False)
class Solvable:
    """A model with its labels."""

    model: Model
    structure: Structure
    origin: Origin | None = field(default=None, kw_only=True)

    family: ClassVar[Family] = Family.MODEL

    def verified(self, posted: Solution) -> Solution:
        """The plan with its feasibility and cost worked out afresh. Raises InvalidPlanError."""
        if posted.width != self.model.width:
            raise InvalidPlanError(f"it has {posted.width} columns, and the model has {self.model.width}")
        solution = Solution.of(self.model, posted.values, self.units)
        if cause := self.model.violation(solution.values, self.units):
            raise InvalidPlanError(cause)
        return solution

    def price(self, solution: Solution) -> float:
        return self.model.price(solution.values)

    def turnover(self, solution: Solution) -> float:
        return turnover_of(self.model, self.mean_values(solution), solution.cost)

    def mean_values(self, solution: Solution) -> Floats:
        """For each column of the model."""
        return solution.values

    def blurred(self, best: Solution, gap: float) -> str:
        """What cannot be told apart, if the plan pays a penalty that dwarfs its other costs."""
        if self._is_moderate:
            return ""
        model = self.typical_model
        dearest = Focus().scale(model, self.magnitudes, self.units).dearest
        return "" if dearest is None else blurred_by(model, np.isfinite(dearest), self.mean_values(best), gap)

    @cached_property
    def units(self) -> Scale:
        """Those of the tolerances. A scaled problem is in them already."""
        model = self.typical_model
        if self.origin is not None or self._is_moderate:
            return Scale.plain(model)
        return Scale.of(model, self.magnitudes)

    @property
    def money(self) -> float:
        """What a cost of 1 is in the user's money."""
        return 1.0 if self.origin is None else self.origin.scale.money

    def scaled(self, focus: Focus | None) -> Self:
        """The problem for the agents. With no `focus` no cost is capped, as estimates need."""
        scale = self.units
        if focus is not None and self.model.width and (focus.turnover is not None or not self._is_moderate):
            scale = focus.scale(self.typical_model, self.magnitudes, scale)
        problem = self if self._is_moderate else self.tightened()
        return replace(problem if scale.is_plain else problem.in_units(scale), origin=Origin(self, scale, focus))

    def in_units(self, scale: Scale) -> Self:
        return replace(self, model=scale.applied(self.model), structure=self.structure.in_units(scale))

    def tightened(self) -> Self:
        """With no big M much larger than it need be."""
        model, sizes = self.model, self.magnitudes
        return replace(self, model=tightened(model, sizes.box, sizes.loose_rows(model)))

    def plan_units(self, scale: Scale, solution: Solution) -> Floats | None:
        """For each of its columns that is not zero; None if it has not the width of a plan."""
        return scale.columns[solution.columns] if solution.width == len(scale.columns) else None

    @property
    def typical_model(self) -> Model:
        """One whose numbers are as large as the problem's."""
        return self.model

    @cached_property
    def magnitudes(self) -> Magnitudes:
        return Magnitudes.of(self.typical_model, self._counting)

    @property
    def _counting(self) -> Bools:
        """The columns that have no unit."""
        counting = self.model.integer.copy()
        counting[: len(self.structure.owner)] |= self.structure.owner != NONE
        return counting

    @cached_property
    def _is_moderate(self) -> bool:
        return is_moderate(self.typical_model)

    def design(self, solution: Solution) -> Floats:
        """What tells two plans apart."""
        return solution.values[self.structure.decisions]

    @property
    def entries(self) -> int:
        """How large it is, in numbers that it stores."""
        return int(self.model.matrix.nnz)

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
