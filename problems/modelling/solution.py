"""A plan as the team passes it around: its non-zero columns and its cost."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.model import Model, Units

ZERO = 1e-6
"""In a scaled model, solvers cannot tell a cost this small from none."""


@dataclass(frozen=True, eq=False)
class Solution:
    """It cannot be changed. `cost` is the objective as minimised: a profit counts as a negative cost."""

    width: int
    columns: Ints
    amounts: Floats
    cost: float
    missing: tuple[str, ...] = ()
    """The portions of the problem that it has no plan for, each with the cause."""

    def __post_init__(self) -> None:
        self.columns.flags.writeable = self.amounts.flags.writeable = False

    @classmethod
    def of(cls, model: Model, values: Floats, units: Units | None = None) -> Self:
        """From a value for each column. This does not check that they are feasible."""
        settled = model.settle(np.asarray(values, dtype=np.float64), units)
        columns = np.flatnonzero(settled != 0)
        return cls(model.width, columns.astype(np.int32), settled[columns], model.price(settled))

    @property
    def values(self) -> Floats:
        """A new array with a value for each column."""
        values = np.zeros(self.width)
        values[self.columns] = self.amounts
        return values


def gap_between(cost: float, bound: float) -> float:
    """How far a plan may be from the optimum, as a share of its own objective.

    For an objective near zero that share means little, so the bound's size stands in for it, up to 1.
    """
    if not (np.isfinite(cost) and np.isfinite(bound)):
        return np.inf
    return (cost - bound) / max(abs(cost), min(1.0, abs(bound))) if cost > bound else 0.0


def allowance(cost: float, gap: float) -> float:
    """How far below this cost of a scaled model a bound may stay, and still close the gap."""
    return max(gap * abs(cost), ZERO / 2)


def improves(cost: float, other: float) -> bool:
    """Whether `cost` is lower than `other` by more than rounding."""
    return cost < other - 1e-9 * max(1e-3, min(abs(cost), abs(other), 1e30))
