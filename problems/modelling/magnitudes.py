"""How large a model's columns and rows are likely to be in a plan, as logarithms to the base of two.

A limit may stand for "no limit", so it only caps an estimate. The evidence is what a plan is forced to, such as a
demand, and what it is drawn to, such as the limit of a sale. That is passed on through the rows.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import Bools, Floats, Ints, group_sum
from cat.problems.modelling.implied import implied_limits
from cat.problems.modelling.model import Model, rows_of
from cat.problems.modelling.slicing import Box

ROUNDS = 8
LOOSE = 8
"""The exponent of how far a big M must exceed its row to be worth tightening."""


@dataclass(frozen=True, eq=False)
class Magnitudes:
    columns: Floats
    rows: Floats
    """NaN for a row that has no entry."""
    whole: Bools
    """The columns that count things, and so have no unit."""
    box: Box
    """Limits that some optimal plan keeps to."""

    @classmethod
    def of(cls, model: Model, whole: Bools, spare: Bools | bool = True, cutoff: float = np.inf) -> Self:
        """`spare` and `cutoff` are those of `implied_limits`."""
        box, matrix = implied_limits(model, spare, cutoff), model.matrix
        row, column, factor = (part[matrix.data != 0] for part in (rows_of(matrix), matrix.indices, matrix.data))
        most, counts = logarithm(np.maximum(np.abs(box.lower), np.abs(box.upper))), whole[column]
        of_counts = (row[counts], column[counts], factor[counts])
        forced = logarithm(_forced(model, box, *of_counts))
        drawn = np.where(model.cost < 0, most, logarithm(np.maximum(model.lower, -model.upper)))
        sizes = np.where(whole, np.nan, drawn)
        sides = np.fmax(logarithm(np.abs(model.row_lower)), logarithm(np.abs(model.row_upper)))
        count_sizes = _mean(row[counts], np.log2(np.abs(factor[counts])), model.height)
        entries = (row[~counts], column[~counts], np.log2(np.abs(factor[~counts])))
        sizes, rows = _spread(entries, sizes, forced, drawn, most)
        if (unknown := np.isnan(sizes) & ~whole).any():  # limits are all that there is to go by
            guessed = np.where(np.isnan(rows), np.fmin(sides, count_sizes), forced)
            sizes, rows = _spread(entries, np.where(unknown, most, sizes), guessed, drawn, most)
        rows = np.where(np.isnan(rows), count_sizes, rows)
        return cls(np.where(whole, 0.0, sizes), rows, whole, box)

    def looseness(self, model: Model) -> Floats:
        """For each entry of a whole column, how far it exceeds the size of its row. Zero for the others."""
        matrix = model.matrix
        excess = logarithm(np.abs(matrix.data)) - self.rows[rows_of(matrix)]
        return np.where(model.integer[matrix.indices], np.nan_to_num(excess), 0.0)

    def loose_rows(self, model: Model) -> Bools:
        return group_sum(rows_of(model.matrix), self.looseness(model) > LOOSE, model.height) > 0


def logarithm(values: Floats) -> Floats:
    """NaN unless the value is finite and above zero."""
    return np.log2(values, out=np.full(len(values), np.nan), where=(values > 0) & (values < np.inf))


def _forced(model: Model, box: Box, row: Ints, column: Ints, factor: Floats) -> Floats:
    """How far from zero the whole columns, with these entries, and the sides can push the rest of each row."""
    lower, upper = (np.nan_to_num(side, neginf=-1.0, posinf=1.0)[column] * factor for side in (box.lower, box.upper))
    least, most = (group_sum(row, end(lower, upper), model.height) for end in (np.minimum, np.maximum))
    return np.maximum(model.row_lower - least, most - model.row_upper)


def _spread(
    entries: tuple[Ints, Ints, Floats], sizes: Floats, forced: Floats, drawn: Floats, most: Floats
) -> tuple[Floats, Floats]:
    """Rows and columns take the mean of their neighbours in turn. Their own evidence counts as much as all of them."""
    row, column, factor = entries
    for _ in range(ROUNDS):
        rows = _between(forced, _mean(row, factor + sizes[column], len(forced)))
        found = _between(drawn, _mean(column, rows[row] - factor, len(sizes)))
        before, sizes = sizes, np.where(found > most, most, found)
        if np.allclose(before, sizes, atol=1.0, equal_nan=True):
            break
    return sizes, _between(forced, _mean(row, factor + sizes[column], len(forced)))


def _mean(groups: Ints, values: Floats, size: int) -> Floats:
    known = ~np.isnan(values)
    counts = group_sum(groups, known, size)
    return group_sum(groups, np.where(known, values, 0.0), size) / np.where(counts > 0, counts, np.nan)


def _between(one: Floats, other: Floats) -> Floats:
    return (np.fmin(one, other) + np.fmax(one, other)) / 2
