"""The range of each multiplier, and the length of its steps. Neither depends on the units of rows or columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from cat.agents.methods.lagrangian.balances import Balances, usual_amounts
from cat.agents.methods.lagrangian.bundles import Bundled
from cat.agents.methods.lagrangian.parts import Rows, floats
from cat.problems.modelling.arrays import Bools, Floats, Ints, group_max, group_min, ratio
from cat.problems.modelling.model import Model, activity_range, rows_of

USUAL_OPENING, SITE_TURNOVER = 0.25, 3.0
"""A binary's usual value, and the money that it moves as a multiple of its cost. Empirical."""


@dataclass(frozen=True, eq=False)
class Sizes:
    """For each column: its usual amount, and the money in a unit of it."""

    amount: Floats
    worth: Floats
    turnover: float

    @classmethod
    def of(cls, balances: Balances, bundled: Bundled, is_binary: Bools, quantities: Floats) -> Self:
        """`quantities` has the goods in a unit of each column that meets a demand."""
        model, needs = balances.model, np.flatnonzero(bundled.needs)
        duals = np.pad(np.abs(bundled.duals), (0, model.height - len(bundled.duals)))
        worth = np.abs(model.cost) + duals @ abs(model.matrix)
        entries = model.matrix[needs].tocoo()
        meets = (entries.data > 0) & (model.upper[entries.coords[1]] > 0)
        need, column, factor = entries.coords[0][meets], entries.coords[1][meets], entries.data[meets]
        size = group_max(need, factor * model.upper[column], len(needs))
        money = np.nan_to_num(group_min(need, worth[column] / factor, len(needs)), posinf=0.0) * size
        quantity = group_max(need, quantities[column] * model.upper[column], len(needs))
        money = (money + quantity * (money.sum() or 1.0) / (quantity.sum() or 1.0)) / 2
        worth[column] = money[need] / size[need] * factor
        taken = np.zeros(model.width)
        taken[column] = model.upper[column] / np.bincount(need)[need]
        amount = np.where(is_binary, USUAL_OPENING, usual_amounts(balances, taken))
        typical = float(np.median(money[money > 0])) if (money > 0).any() else 1.0
        worth = np.where(is_binary, np.maximum(SITE_TURNOVER * worth, typical), worth)
        return cls(
            amount, np.where(worth > 0, worth, typical / model.upper.clip(1e-100)), float(money.sum() / 2 or 1.0)
        )


def dual_rows(model: Model, rows: Ints, sizes: Sizes, is_binary: Bools, loose: Ints) -> Rows:
    """A stride is the inverse of the curvature that the dual would have if each column were smoothed by its worth."""
    matrix, lower, upper = sparse.csr_array(model.matrix[rows]), model.row_lower[rows], model.row_upper[rows]
    size = abs(matrix)
    side = np.maximum(*(np.abs(np.where(np.isfinite(one), one, 0.0)) for one in (lower, upper)))
    amount = sizes.amount + 1e-9 * model.upper
    on_binaries, on_others = (size.power(2) @ (amount / sizes.worth * one) for one in (is_binary, ~is_binary))
    side = np.maximum(side, group_max(rows_of(matrix), size.data * is_binary[matrix.indices], len(rows)))
    load = (size @ (amount * ~is_binary)).clip(1e-300)
    curvature = np.where(on_others > 0, on_others * np.maximum(1.0, side / load), on_binaries)
    least, most = np.where(np.isfinite(upper), -np.inf, 0.0), np.where(np.isfinite(lower), np.inf, 0.0)

    # A penalty that can make up for any violation of its row caps the multiplier.
    row, column, factor = rows_of(matrix), matrix.indices, matrix.data
    is_alone = np.zeros(model.width, dtype=bool)
    is_alone[loose] = (np.bincount(model.matrix.indices, minlength=model.width)[loose] == 1) & (model.cost[loose] >= 0)
    row, column, factor = (part[is_alone[column]] for part in (row, column, factor))
    if len(row):
        low, high = activity_range(matrix, model.lower, model.upper)
        worst = np.where(factor > 0, (lower - low)[row], (high - upper)[row])
        caps = np.abs(factor) * model.upper[column] >= 0.999 * worst
        price = model.cost[column] / factor
        most = np.minimum(most, group_min(row[caps & (factor > 0)], price[caps & (factor > 0)], len(rows)))
        least = np.maximum(least, group_max(row[caps & (factor < 0)], price[caps & (factor < 0)], len(rows), -np.inf))
    stride = np.where(curvature > 0, 1 / curvature.clip(1e-300), 0.0)
    return Rows(*map(floats, (lower, upper, least, most, stride, ratio(load, on_others))))
