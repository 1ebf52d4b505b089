"""Checks of what an LP solver says, by our own arithmetic on the model as it stands."""

from dataclasses import replace

import numpy as np

from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.implied import implied_limits
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box

EPSILON = float(np.finfo(np.float64).eps)
FLAT, FLAT_SHARE = 1e-9, 1e-12
"""A column without a limit would turn any rounding into minus infinity. So towards such a side, a reduced cost this
small, plus this share of its terms, counts as zero, unless it is the column's own gain, which no dual offsets. Nothing
else here is taken on trust.
"""


def safe_bound(model: Model, duals: Floats, box: Box | None = None) -> float:
    """The Lagrangian bound of any duals, less all that rounding could have added."""
    box, duals = box or Box.of(model), model.usable(duals)
    return bound_with(model, duals, reduced_range(model, duals), box)


def reduced_range(model: Model, duals: Floats) -> tuple[Floats, Floats]:
    """The reduced costs, and the size of the terms that each is summed from."""
    return model.cost - model.transposed @ duals, np.abs(model.cost) + model.transposed_sizes @ np.abs(duals)


def bound_with(model: Model, duals: Floats, reduced: tuple[Floats, Floats], box: Box) -> float:
    terms = np.append(column_terms(model, reduced, box), row_terms(model, duals))
    return float(model.offset + terms.sum() - 32 * EPSILON * (abs(model.offset) + np.abs(terms).sum()))


def column_terms(model: Model, reduced: tuple[Floats, Floats], box: Box) -> Floats:
    """The least that each column adds at its reduced cost. A switch stands for its linked columns too."""
    slopes, sizes = reduced
    error = EPSILON * (1 + np.diff(model.transposed.indptr)) * sizes
    slopes = slopes + np.where(box.lower >= 0, -error, np.where(box.upper <= 0, error, 0.0))
    if len(model.linked):
        slopes = model.switch_costs(slopes, box.upper)
        slopes[model.linked] = 0.0
    limits = np.where(slopes > 0, box.lower, np.where(slopes < 0, box.upper, 0.0))
    flat = np.flatnonzero(np.isinf(limits) & (np.abs(slopes) <= FLAT + FLAT_SHARE * sizes))
    slope, cost = slopes[flat], model.cost[flat]
    is_own_gain = (np.sign(slope) == np.sign(cost)) & (2 * np.abs(slope) > sizes[flat])
    limits[flat[~is_own_gain]] = 0.0
    return slopes * limits - error * np.abs(np.nan_to_num(limits, posinf=0.0, neginf=0.0)) * (box.lower < 0)


def row_terms(model: Model, duals: Floats) -> Floats:
    return duals * np.where(duals > 0, model.row_lower, np.where(duals < 0, model.row_upper, 0.0))


def proven_bound(model: Model, duals: Floats) -> float:
    """As `safe_bound`, with the limits that the rows imply where the columns' own do not give a bound."""
    bound = safe_bound(model, duals)
    return bound if bound > -np.inf else safe_bound(model, duals, implied_limits(model, spare=True))


def refutes(model: Model, ray: Floats | None, box: Box | None = None) -> bool:
    """Whether this sum of the rows cannot hold within the limits (Farkas), by more than its terms' rounding."""
    if box is not None and (box.lower > box.upper).any():
        return True
    if ray is None or not np.abs(ray).max(initial=0.0) > 0:
        return False
    aimless, ray = replace(model, cost=np.zeros(model.width), offset=0.0), model.usable(ray / np.abs(ray).max())
    return safe_bound(aimless, ray, box) > 1e-11 * np.abs(row_terms(model, ray)).sum()


def is_endless(model: Model, direction: Floats) -> bool:
    """Whether any plan could move this way for ever, and gain by it."""
    direction = np.clip(
        direction, np.where(np.isinf(model.lower), -np.inf, 0.0), np.where(np.isinf(model.upper), np.inf, 0.0)
    )
    change, noise = model.matrix @ direction, FLAT_SHARE * (abs(model.matrix) @ np.abs(direction))
    leaves = np.isfinite(model.row_upper) & (change > noise) | np.isfinite(model.row_lower) & (change < -noise)
    return bool(not leaves.any() and model.cost @ direction < -FLAT_SHARE * (np.abs(model.cost) @ np.abs(direction)))
