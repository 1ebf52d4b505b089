"""Linear expressions over a whole index set at once, so that a constraint reads as its equation does."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints, group_sum, pick, ranges
from cat.problems.modelling.frame import Frame


@dataclass(frozen=True, eq=False)
class Linear:
    """One expression for each entry of `index`, as a list of terms and a constant."""

    index: Frame
    entry: Ints
    column: Ints
    factor: Floats
    constant: Floats

    __array_ufunc__ = None  # makes `array * expression` call __rmul__

    @classmethod
    def fixed(cls, index: Frame, constant: Array | float = 0.0) -> Linear:
        nothing = np.zeros(0, dtype=np.int64)
        return cls(index, nothing, nothing, np.zeros(0), np.zeros(len(index)) + constant)

    def sum_by(self, groups: Frame, /, **renamed: str) -> Linear:
        """For each of the `groups`, the sum of the expressions that share its keys."""
        return self.gathered(groups.locate(self.index, **renamed), groups)

    def gathered(self, group: Ints, groups: Frame) -> Linear:
        """For each of the `groups`, the sum of the expressions that have its position in `group`."""
        entry = group[self.entry]
        kept = entry != NONE
        constant = group_sum(group, self.constant, len(groups))
        return Linear(groups, entry[kept], self.column[kept], self.factor[kept], constant)

    def at(self, other: Frame, /, **renamed: str) -> Linear:
        """For each entry of `other`, the expression with its keys, or zero."""
        return self.picked(self.index.locate(other, **renamed), other)

    def where(self, chosen: Bools) -> Linear:
        return self.picked(np.flatnonzero(chosen), self.index.where(chosen))

    def reindexed(self, index: Frame) -> Linear:
        """The same expressions, under other keys."""
        return Linear(index, self.entry, self.column, self.factor, self.constant)

    def single_columns(self) -> Ints:
        """The column of each expression that has just one, and NONE for the others."""
        columns = np.full(len(self.index), NONE)
        columns[self.entry] = self.column
        return np.where(np.bincount(self.entry, minlength=len(columns)) == 1, columns, NONE)

    def value(self, values: Floats) -> Floats:
        return self.constant + group_sum(self.entry, self.factor * values[self.column], len(self.index))

    def matrix(self, width: int) -> sparse.csr_array:
        entries = (self.entry.astype(np.int32), self.column.astype(np.int32))
        return sparse.csr_array((self.factor, entries), shape=(len(self.index), width))

    def __add__(self, other: Linear | Array | float) -> Linear:
        if not isinstance(other, Linear):
            return Linear(self.index, self.entry, self.column, self.factor, self.constant + other)
        return Linear(
            self.index,
            np.concatenate([self.entry, other.entry]),
            np.concatenate([self.column, other.column]),
            np.concatenate([self.factor, other.factor]),
            self.constant + other.constant,
        )

    def __mul__(self, scale: Array | float) -> Linear:
        scales = np.broadcast_to(scale, len(self.index))
        factor = self.factor * scales[self.entry]
        kept = factor != 0
        return Linear(self.index, self.entry[kept], self.column[kept], factor[kept], self.constant * scales)

    __rmul__ = __mul__

    def __sub__(self, other: Linear | Array | float) -> Linear:
        return self + other * -1.0

    def __le__(self, other: Linear | Array | float) -> Constraint:  # type: ignore[misc]
        return (self - other).between(-np.inf, 0.0)

    def __ge__(self, other: Linear | Array | float) -> Constraint:  # type: ignore[misc]
        return (self - other).between(0.0, np.inf)

    def equals(self, other: Linear | Array | float) -> Constraint:
        return (self - other).between(0.0, 0.0)

    def between(self, lower: Array | float, upper: Array | float) -> Constraint:
        return Constraint(self, lower - self.constant, upper - self.constant)

    def picked(self, positions: Ints, index: Frame) -> Linear:
        """For each entry of `index`, the expression at its position, or zero for NONE."""
        counts = np.bincount(self.entry, minlength=len(self.index))
        taken = pick(counts, positions)
        terms = np.argsort(self.entry, kind="stable")[ranges(pick(np.cumsum(counts) - counts, positions), taken)]
        entry = np.repeat(np.arange(len(index)), taken)
        return Linear(index, entry, self.column[terms], self.factor[terms], pick(self.constant, positions))


@dataclass(frozen=True)
class Constraint:
    """`lower <= terms of body <= upper`; the body's constant has been moved into the two sides."""

    body: Linear
    lower: Floats
    upper: Floats
