"""Limits that a model's rows imply for its columns, and the big Ms that those limits make smaller."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import Bools, Floats, Ints, group_max, group_min, group_sum
from cat.problems.modelling.model import TOLERANCE, Model, rows_of
from cat.problems.modelling.slicing import Box

ROUNDS = 8
SAFETY = 2.0**-7
"""Each sum is widened by this share of its terms. So no limit is a mere difference of roundings."""


def implied_limits(model: Model, spare: Bools | bool = False, cutoff: float = np.inf) -> Box:
    """Every plan up to the `cutoff` keeps to them, once its `spare` columns have lost what they are not needed for.

    That never raises its cost. Limits that would cross are left as they were: they prove nothing here.
    """
    if cutoff < np.inf:
        model = model.with_rows(sparse.csr_array(model.cost[None]), -np.inf, cutoff - model.offset)
    matrix = sparse.csr_array(model.matrix, copy=True)
    matrix.eliminate_zeros()
    row, column, factor = rows_of(matrix), matrix.indices, matrix.data
    rises, lower, upper = factor > 0, model.lower, model.upper
    may_fall = spare & (model.cost >= 0) & np.isfinite(lower) & (model.curves is None)
    may_fall[model.switch[model.linked]] = False
    for _ in range(ROUNDS):
        least = _others(row, factor * np.where(rises, lower[column], upper[column]), model.height)
        most = -_others(row, -factor * np.where(rises, upper[column], lower[column]), model.height)
        below, above = model.row_lower[row], model.row_upper[row]
        top = group_min(column, np.where(rises, above - least, below - most) / factor, model.width)
        floor = group_max(column, np.where(rises, below - most, above - least) / factor, model.width, -np.inf)
        holds_up = np.isfinite(np.where(rises, below, above))
        needed = np.where(rises[holds_up], below[holds_up], above[holds_up]) - np.where(rises, least, most)[holds_up]
        enough = np.maximum(lower, group_max(column[holds_up], needed / factor[holds_up], model.width, -np.inf))
        top = np.where(model.integer, np.floor(top + TOLERANCE), top)
        floor = np.maximum(lower, np.where(model.integer, np.ceil(floor - TOLERANCE), floor))
        enough = np.maximum(floor, np.where(model.integer, np.ceil(enough), enough))
        top = np.minimum(np.minimum(upper, top), np.where(may_fall, enough, np.inf))
        moved = (floor <= top) & (_differ(top, upper) | _differ(floor, lower))
        if not moved.any():
            break
        lower, upper = np.where(moved, floor, lower), np.where(moved, top, upper)
    return Box(lower, upper)


def tightened(model: Model, box: Box, rows: Bools) -> Model:
    """In these rows, if they have one side, no binary relaxes more than the columns within `box` can use.

    The same goes for a whole number from zero up. All plans within the box stay plans, and no others are added.
    """
    if not rows.any():
        return model
    matrix = sparse.csr_array(model.matrix, copy=True)
    row, column = rows_of(matrix), matrix.indices
    sign = np.where(np.isfinite(model.row_upper), 1.0, -1.0)
    rows = rows & (np.isfinite(model.row_lower) != np.isfinite(model.row_upper))
    side, factor = np.where(rows, np.where(sign > 0, model.row_upper, -model.row_lower), 0.0), matrix.data * sign[row]
    counts = model.integer & (model.lower == 0)
    presses = rows[row] & (factor > 0) & (counts & (model.upper == 1))[column]
    relaxes = rows[row] & (factor < 0) & counts[column]
    rest = np.flatnonzero(~presses & ~relaxes & (factor != 0))
    terms = factor[rest] * np.where(factor[rest] > 0, box.upper[column[rest]], box.lower[column[rest]])
    room = side - group_sum(row, factor * presses, model.height)
    excess = group_sum(row[rest], terms + 1e-12 * np.abs(terms), model.height) - room
    excess = np.maximum(excess, 0.0)[row]
    shrinks = (presses | relaxes) & (np.abs(factor) > 2 * excess)
    if not shrinks.any():
        return model
    factor = np.where(shrinks, np.sign(factor) * excess, factor)
    side = room + group_sum(row, factor * presses, model.height)
    changed = np.bincount(row[shrinks], minlength=model.height) > 0
    matrix.data = factor * sign[row]
    matrix.eliminate_zeros()
    return replace(
        model,
        matrix=matrix,
        row_lower=np.where(changed & (sign < 0), -side, model.row_lower),
        row_upper=np.where(changed & (sign > 0), side, model.row_upper),
    )


def _others(row: Ints, terms: Floats, height: int) -> Floats:
    """For each term, at most the sum of the others in its row. None of them may be plus infinity."""
    endless = np.isinf(terms)
    finite = np.where(endless, 0.0, terms)
    total = group_sum(row, finite - SAFETY * np.abs(finite), height)[row] - finite
    return np.where(group_sum(row, endless, height)[row] > endless, -np.inf, total)


def _differ(new: Floats, old: Floats) -> Bools:
    return ~np.isclose(new, old, rtol=1e-3, atol=0.0)
