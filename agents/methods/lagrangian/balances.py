"""Finds the rows that pass goods on. Their multipliers are not searched for: each is the cheapest landed cost."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_sum
from cat.problems.modelling.flowsheet import Flowsheet, Role
from cat.problems.modelling.model import Model, activity_range, rows_of

MOST_SWEEPS = 60


@dataclass(frozen=True, eq=False)
class Balances:
    """In `model` each equals zero, and its suppliers are positive. It may have more columns and rows for that."""

    model: Model
    rows: Ints
    """From upstream down."""
    sign: Floats
    """By which each of the given rows was multiplied."""
    supplies: Ints
    """For each column, its balance's row or NONE."""
    amount: Floats
    """What a unit of each supplier brings."""
    sweeps: int

    @classmethod
    def of(cls, model: Model, sheet: Flowsheet, is_decided: Bools) -> Self:
        """A row that has a column which `is_decided` is no balance."""
        sign = np.where(sheet.rows(Role.RECIPE), -1.0, 1.0)
        row, column = rows_of(model.matrix), model.matrix.indices
        factor = model.matrix.data * sign[row]
        lower, upper = np.sort([model.row_lower * sign, model.row_upper * sign], axis=0)
        passes = (sheet.role >= Role.BALANCE) & (lower <= 0) & (np.isfinite(lower) | (upper == 0))
        brings = passes[row] & (factor > 0)
        is_odd = model.integer | (np.bincount(column[brings], minlength=model.width) > 1)
        passes[row[is_decided[column] | brings & is_odd[column]]] = False
        matrix = sparse.csr_array((factor, column, model.matrix.indptr), shape=model.matrix.shape, copy=True)
        model = _closed(replace(model, matrix=matrix, row_lower=lower, row_upper=upper), passes)

        rows = np.flatnonzero(passes)
        entries = model.matrix[rows].tocoo()
        (place, column), factor = entries.coords, entries.data
        supplies, amount = np.full(model.width, NONE), np.ones(model.width)
        supplies[column[factor > 0]], amount[column[factor > 0]] = place[factor > 0], factor[factor > 0]
        passed_on = (factor < 0) & (supplies[column] != NONE)
        order, sweeps = _downstream(place[passed_on], supplies[column[passed_on]], len(rows))
        return cls(model, rows[order], sign, np.append(rows, NONE)[supplies], amount, sweeps)


def _closed(model: Model, passes: Bools) -> Model:
    """Columns take what is spare, or bring what is lacking. Initial stock is a supplier, held by a row of its own."""
    if not (passes & ((model.row_lower != 0) | (model.row_upper != 0))).any():
        return model
    least, most = activity_range(model.matrix, model.lower, model.upper)
    lower = np.where(np.isinf(model.row_lower), 0.0, model.row_lower)
    spare, lacking, stocked = (
        np.flatnonzero(passes & one) for one in (model.row_upper > lower, np.isinf(model.row_lower), lower < 0)
    )
    rows, stock = np.concatenate([spare, lacking, stocked]), -lower[stocked]
    upper = np.concatenate([(np.minimum(most, model.row_upper) - lower)[spare], -least[lacking], stock]).clip(0)
    wider = model.with_columns(np.zeros(len(rows)), upper, np.zeros(len(rows), dtype=bool))
    new = model.width + np.arange(len(rows))
    added = sparse.csr_array((np.where(new < model.width + len(spare), -1.0, 1.0), (rows, new)), wider.matrix.shape)
    lower, upper = (np.where(passes, 0.0, side) for side in (model.row_lower, model.row_upper))
    wider = replace(wider, matrix=sparse.csr_array(wider.matrix + added), row_lower=lower, row_upper=upper)
    places = (np.arange(len(stock)), new[len(rows) - len(stock) :])
    return wider.with_rows(sparse.csr_array((np.ones(len(stock)), places), (len(stock), wider.width)), stock, stock)


def _downstream(tail: Ints, head: Ints, count: int) -> tuple[Ints, int]:
    """An order in which each tail comes before its head, but for rings; and how many sweeps the prices may need."""
    order, is_left = [np.zeros(0, dtype=np.int64)], np.ones(count, dtype=bool)
    while len(ready := np.flatnonzero(is_left & (np.bincount(head[is_left[tail]], minlength=count) == 0))):
        order.append(ready)
        is_left[ready] = False
    return np.concatenate([*order, np.flatnonzero(is_left)]), MOST_SWEEPS if is_left.any() else 1


def usual_amounts(balances: Balances, taken: Floats) -> Floats:
    """The amounts that are `taken`, and those of the suppliers if each balance drew on all of them alike."""
    model, supplier = balances.model, np.flatnonzero(balances.supplies != NONE)
    row, takers = balances.supplies[supplier], -model.signed_parts[1]
    count, amounts = group_sum(row, model.upper[supplier] > 0, model.height).clip(1), taken.copy()
    for _ in range(6):
        share = (takers @ amounts)[row] / count[row] / balances.amount[supplier]
        amounts[supplier] = np.minimum(share, model.upper[supplier])
    return amounts
