"""Looks for a direction in which a plan gains for ever."""

from dataclasses import replace

import numpy as np

from cat.problems.modelling.highs import Simplex
from cat.problems.modelling.model import Model
from cat.problems.modelling.proofs import is_endless

COST_RANGE = 1e6


def has_ray(model: Model, seconds: float) -> bool:
    """Only a column that gains towards a side with no limit can lead one. Its gain counts, however faint."""
    lower, upper = (np.where(np.isinf(side), np.sign(side), 0.0) for side in (model.lower, model.upper))
    gains = -np.minimum(model.cost * lower, model.cost * upper)
    if not (gains > 0).any():
        return False
    cost = model.cost * (lower < upper)
    cost = cost / max(gains[gains > 0].min(), np.abs(cost).max() / COST_RANGE)
    sides = [np.where(np.isinf(side), side, 0.0) for side in (model.row_lower, model.row_upper)]
    cone = replace(model, cost=cost, offset=0.0, lower=lower, upper=upper, row_lower=sides[0], row_upper=sides[1])
    direction = Simplex.of(cone, strict=True).solve(seconds).values
    return direction is not None and is_endless(model, direction)
