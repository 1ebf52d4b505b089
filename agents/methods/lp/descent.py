"""Approaches the optimum of a large relaxation: first-order steps on a working set that follows the duals."""

from dataclasses import replace

import numpy as np

from cat.agents.agent import Budget
from cat.agents.methods.lp.first_order import CHECK_EVERY, FirstOrder
from cat.agents.methods.lp.ranking import Ranking
from cat.blackboard.postings import Relaxation
from cat.problems.modelling.arrays import NONE, group_max, group_sum, sum_before
from cat.problems.modelling.model import Model
from cat.problems.modelling.proofs import safe_bound
from cat.problems.modelling.slicing import Box, cut_out
from cat.problems.modelling.structure import Structure

FIRST_DEPTH = 8.0


def descend(
    model: Model, structure: Structure, box: Box, start: Relaxation | None, steps: int, budget: Budget
) -> tuple[Relaxation, float]:
    """One round: choose the working set, take the steps. Returns the new point, and a bound within `box`.

    The last column taken from a pool loses its link. That caps the pool's dual at about the price of the
    columns left out, which would otherwise swing from round to round. A pool that uses it is deepened.
    """
    point = start or Relaxation(np.zeros(model.width), model.usable(structure.first_duals))
    reduced = model.reduced_costs(point.duals)
    ranking = Ranking(structure, reduced, box.upper > 0)
    order, pool = ranking.order, structure.pool[ranking.order]
    rank, size = sum_before(pool, np.ones(len(order))), np.bincount(pool, minlength=structure.pools)
    if point.depth is None:
        depth = group_sum(pool, ranking.best(box.upper > 0, FIRST_DEPTH)[order], structure.pools)
    else:
        in_use = group_max(pool, (rank + 1) * ((reduced[order] < 0) | (point.values[order] > 0)), structure.pools)
        depth = np.maximum(np.ceil(1.3 * in_use + 3), point.depth)
    depth = np.minimum(depth, size)
    last = order[(rank == depth[pool] - 1) & (depth < size)[pool]]
    part = cut_out(model, box.fixing(order[(rank >= depth[pool]) & (box.lower[order] == 0)], 0.0), point.duals != 0)
    part.model.switch[np.isin(part.columns, last)] = NONE

    solver = FirstOrder(part.model, point.values[part.columns], point.duals[part.rows], point.weight)
    done = point.steps
    while done < point.steps + steps and (budget.seconds > 0 or done == point.steps):
        solver.advance(done)
        done += CHECK_EVERY
    solver.restart()

    # A row that is tight but has no column in the working set keeps its dual, which holds those columns out.
    values = part.lift(solver.values)
    activity = model.matrix @ values
    duals = point.duals * ((activity == model.row_lower) | (activity == model.row_upper))
    duals[part.rows] = solver.duals
    bound = safe_bound(model, duals, box)
    missed = np.maximum(0.0, np.maximum(model.row_lower - activity, activity - model.row_upper))
    cost = model.price(values)
    error = (abs(cost - bound) + float(np.sum(np.abs(duals) * missed))) / max(1.0, min(abs(cost), abs(bound)))
    overflows = group_sum(structure.pool[last], values[last] > 0, structure.pools) > 0
    depth = np.where(overflows, 2 * depth, np.floor(0.7 * depth))
    return replace(point, values=values, duals=duals, error=error, steps=done, weight=solver.weight, depth=depth), bound
