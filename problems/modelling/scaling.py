"""The units in which solvers and kernels see a model. Their tolerances are absolute, so its numbers must be moderate.

Every unit is a power of two, so nothing is rounded on the way there or back. A model whose numbers are moderate as
they stand keeps them. Ranges are given as exponents.
"""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import Floats, group_max, group_sum
from cat.problems.modelling.magnitudes import Magnitudes, logarithm
from cat.problems.modelling.model import Model, Units, rows_of

USUAL, TOLERATED = (-1, 17), (-7, 22)
"""For the median quantity, and for any one."""
SMALL, LARGE = 4, 11
"""Where a quantity is put that was below or above its range."""
USUAL_COST, MOST_COST, AIMED_COST = (-7, 20), 30, 4
ENTRIES = (-17, 24)


@dataclass(frozen=True, eq=False)
class Scale(Units):
    """What 1 in the scaled model stands for."""

    money: float = 1.0
    quantity: float = 1.0
    """The unit of most continuous columns."""
    dearest: Floats | None = None
    """For each column, the most that a unit of it may cost or earn. See `capped`."""

    @classmethod
    def plain(cls, model: Model) -> Self:
        return cls(np.broadcast_to(1.0, model.width), np.broadcast_to(1.0, model.height))

    @classmethod
    def of(cls, model: Model, sizes: Magnitudes) -> Self:
        """One unit for all quantities, and one of its own for each that would still be out of range."""
        matrix, whole = model.matrix, sizes.whole
        row, flows = rows_of(matrix), ~whole[matrix.indices] & (matrix.data != 0)
        flow_count = group_sum(row, flows, model.height)
        is_weighted = group_sum(row, (np.abs(matrix.data) != 1) & (matrix.data != 0), model.height) > 0
        known = sizes.columns[~whole & ~np.isnan(sizes.columns)]
        known = known if len(known) else sizes.rows[is_weighted & ~np.isnan(sizes.rows)]
        common = float(shift(np.median(known, keepdims=True), USUAL)[0]) if len(known) else 0.0
        columns = np.where(whole, 0.0, common + shift(sizes.columns - common, TOLERATED))
        if (curves := model.curves) is not None:  # the entries of a group are added up
            for members in (curves.input, curves.output):
                columns[members] = group_max(curves.group, columns[members], curves.groups, -np.inf)[curves.group]
        followed = np.round(group_sum(row, columns[matrix.indices] * flows, model.height) / np.maximum(flow_count, 1))
        rows = np.where(flow_count > 0, followed, common * is_weighted)
        entries = logarithm(np.abs(matrix.data)) + columns[matrix.indices] - rows[row]
        largest = group_max(row, np.nan_to_num(entries, nan=-np.inf), model.height, -np.inf)
        rows += np.where((flow_count > 0) & (largest < -10), np.round(np.maximum(largest, -200)), 0.0)
        rows += shift(sizes.rows - rows, TOLERATED)
        return cls(2.0**columns, 2.0**rows, quantity=2.0**common).priced(model)

    def priced(self, model: Model) -> Self:
        """With the unit of money that suits its costs."""
        costs = logarithm(np.abs(self.capped(model).cost) * self.columns)
        if not len(costs := costs[~np.isnan(costs)]):
            return self
        usual, most = float(np.median(costs)), float(costs.max())
        if USUAL_COST[0] <= usual <= USUAL_COST[1] and 0 <= most <= MOST_COST:
            return replace(self, money=1.0)
        return replace(self, money=2.0 ** round(max(usual - AIMED_COST, min(most - MOST_COST, usual - USUAL_COST[0]))))

    @cached_property
    def is_plain(self) -> bool:
        return bool((self.columns == 1).all() and (self.rows == 1).all() and self.money == 1 and self.dearest is None)

    @cached_property
    def fingerprint(self) -> str:
        """Blank if it is plain."""
        parts = (self.columns, self.rows, np.array([self.money]), np.zeros(0) if self.dearest is None else self.dearest)
        return "" if self.is_plain else hashlib.sha256(np.concatenate(parts).astype("<f8").tobytes()).hexdigest()

    def capped(self, model: Model) -> Model:
        """With no column dearer to move from its cheaper limit than `dearest`.

        No plan costs more than it did, so a bound stays one. A plan that leaves those columns alone costs the same.
        """
        if self.dearest is None:
            return model
        cost = np.clip(model.cost, -self.dearest, self.dearest)
        rest = np.flatnonzero(cost != model.cost)
        limits = np.where(cost[rest] > 0, model.lower[rest], model.upper[rest])
        return replace(model, cost=cost, offset=model.offset + float((model.cost - cost)[rest] @ limits))

    def applied(self, model: Model) -> Model:
        if self.is_plain:
            return model
        model, curves = self.capped(model), model.curves
        if curves is not None:
            factor = curves.factor * self.columns[curves.input] ** curves.exponent / self.columns[curves.output]
            curves = replace(curves, factor=factor)
        return replace(
            model,
            cost=model.cost * self.columns / self.money,
            lower=model.lower / self.columns,
            upper=model.upper / self.columns,
            matrix=scaled_matrix(model.matrix, self.rows, self.columns),
            row_lower=model.row_lower / self.rows,
            row_upper=model.row_upper / self.rows,
            offset=model.offset / self.money,
            curves=curves,
        )


def is_moderate(model: Model) -> bool:
    """A quick look, which spares most models the estimate of their magnitudes."""
    flows = ~model.integer
    limits = _sizes(np.concatenate([model.lower[flows], model.upper[flows], model.row_lower, model.row_upper]))
    entries, costs = _sizes(model.matrix.data), _sizes(model.cost)
    if not (_within(limits, -10, TOLERATED[1] + 2) and _within(entries, *ENTRIES) and _within(costs, -40, 27)):
        return False
    if len(costs):
        usual, dearest = _middle(costs), np.abs(model.cost[flows]).max(initial=0.0)
        if usual < 2.0 ** USUAL_COST[0] or costs.max() < 1 or max(usual, dearest) > 2.0**16 * min(1.0, usual) * 16:
            return False
    amounts = np.append(limits[limits != 1], _sizes(model.matrix.data[model.integer[model.matrix.indices]]))
    amounts = amounts[amounts != 1]
    return not len(amounts) or _middle(amounts) >= 2.0 ** USUAL[0]


def shift(sizes: Floats, within: tuple[int, int]) -> Floats:
    """The whole exponent to take from each size that is outside the range. An unknown size stays."""
    excess = np.where(sizes < within[0], sizes - SMALL, np.where(sizes > within[1], sizes - LARGE, 0.0))
    return np.asarray(np.round(excess), dtype=np.float64)


def scaled_matrix(matrix: sparse.csr_array, rows: Floats, columns: Floats) -> sparse.csr_array:
    data = matrix.data * columns[matrix.indices] / rows[rows_of(matrix)]
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _sizes(values: Floats) -> Floats:
    sizes = np.abs(values)
    return sizes[(sizes > 0) & (sizes < np.inf)]


def _within(sizes: Floats, least: int, most: int) -> bool:
    return not len(sizes) or bool(2.0**least <= sizes.min() and sizes.max() <= 2.0**most)


def _middle(sizes: Floats) -> float:
    """The median of an even sample."""
    sample = np.sort(sizes[:: 1 + len(sizes) // 2000])
    return float(sample[len(sample) // 2])
