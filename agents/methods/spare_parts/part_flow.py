"""A part's problem without the priority rule, as a min-cost flow.

Items flow along a chain of nodes for each site and condition, and backorders flow back along it. Buckets in which
nothing happens at a site get no node. Where a site could gain by a backorder, its demand has a chain of its own,
which items enter and never leave: otherwise it would ship items that do not exist.
"""

from dataclasses import dataclass

import numpy as np

from cat.agents.methods.flow_by_lp import flow_by_lp
from cat.agents.methods.kernels.readiness import is_ready
from cat.agents.methods.kernels.sets import Kernels
from cat.problems.modelling.arrays import NONE, Array, Floats
from cat.problems.spare_parts.part import BACKORDER, FAULTY, HEALTHY, SHORTFALL, STORAGE, Part

DEMAND = 2
WIDEST = 1e8
"""The ratio of costs that one solve tells apart."""


@dataclass(frozen=True)
class FreeFlow:
    """If the quantities are a plan with these costs, that plan is optimal."""

    quantity: Floats
    costs: Floats
    """For each objective. The first is a bound."""


def free_flow(part: Part, objectives: Floats) -> FreeFlow | None:
    """The best flow for the rows of weights in `objectives`, in strict order. None if there is none at all."""
    actions, owed, safety = part.actions, np.cumsum(part.need, axis=1), part.safety_stock
    busy = np.zeros(part.entering.size + 1, dtype=bool)
    busy[actions.tail] = busy[actions.head] = True
    ships = part.leaving(np.ones(len(actions)))[HEALTHY].any(axis=1, keepdims=True)
    apart = (ships | safety.any(axis=1, keepdims=True)) & (owed > 0)
    supply = np.stack([part.entering[HEALTHY] - part.need * ~apart, part.entering[FAULTY], -part.need * apart])
    kept = supply != 0
    kept[:DEMAND] |= busy[:-1].reshape(part.entering.shape)
    kept[HEALTHY] |= (part.need > 0) | (safety > 0) | (np.diff(safety, axis=1, prepend=0) != 0)
    kept[DEMAND] = kept[HEALTHY] & apart

    cells, node_of = np.flatnonzero(kept), np.append(np.cumsum(kept) - 1, kept.sum())
    root, nodes = len(cells), np.arange(len(cells))
    if not root:
        return FreeFlow(np.zeros(len(actions)), np.zeros(len(objectives)))
    chain, bucket = np.divmod(cells, part.buckets)
    layer, site = np.divmod(chain, part.sites)
    goes_on = np.append(chain[1:] == chain[:-1], False)
    following, until = np.where(goes_on, nodes + 1, root), np.where(goes_on, np.roll(bucket, -1), part.buckets)
    held, serving = nodes[layer != DEMAND], nodes[layer == DEMAND]
    waiting = nodes[(layer == DEMAND) | (layer == HEALTHY) & (owed[site, bucket] > 0) & ~apart[site, bucket]]
    safe = nodes[(layer == HEALTHY) & (safety[site, bucket] > 0)]

    def spanned(costs: Floats, rows: Array, at: Array) -> Floats:
        """The sum over the buckets from each of these nodes to the next."""
        sums = np.pad(np.cumsum(costs.reshape(-1, part.buckets), axis=1), [(0, 0), (1, 0)])
        return sums[rows[at], until[at]] - sums[rows[at], bucket[at]]

    ends = np.column_stack([cells[held], chain[held] * part.buckets + until[held]]).ravel()
    room = np.minimum.reduceat(np.append(part.capacity, np.inf), ends)[::2]
    reserved = np.minimum(safety[site[safe], bucket[safe]], room[safe])
    room[safe] -= reserved
    holding, lacking = spanned(part.holding_cost, chain, held), part.shortfall_cost[site[safe], bucket[safe]]
    owing = spanned(part.backorder_cost, site, waiting)
    served_from = node_of[cells[serving] - DEMAND * part.need.size]
    tails = [node_of[actions.tail], held, following[waiting], safe, served_from]
    heads = [node_of[actions.head], following[held], waiting, following[safe], serving]
    capacity = [part.most, room, owed[site[waiting], bucket[waiting]], reserved, np.full(len(serving), np.inf)]
    # Free storage leaves so many ties that it is quicker to go by way of a small cost for it.
    first = objectives[:1]
    guide = first + 1e-4 * first[0, BACKORDER] * (np.arange(first.size) == STORAGE)
    guides = int(first[0, STORAGE] == 0 < first[0, BACKORDER])
    costs = np.array(
        [
            np.concatenate(
                [
                    *(part.action_costs(weights), weights[STORAGE] * holding, weights[BACKORDER] * owing),
                    *(weights[STORAGE] * holding[safe] - weights[SHORTFALL] * lacking, np.zeros(len(serving))),
                ]
            )
            for weights in [*guide[:guides], *objectives]
        ]
    )
    onward, backward = np.full((2, root), NONE, dtype=np.int32)
    onward[held] = len(actions) + np.arange(len(held))
    backward[waiting] = len(actions) + len(held) + np.arange(len(waiting))
    tail, head = (np.concatenate(ends).astype(np.int32) for ends in (tails, heads))
    arcs, supplied = (tail, head, np.concatenate(capacity)), supply.ravel()[cells]

    def solve(costs: Floats, guides: int) -> tuple[bool, Floats]:
        solved = flow_by_lp(*arcs, costs[guides:], supplied, _lacks_kernels) if _lacks_kernels() else None
        if solved is not None:
            return solved
        from cat.agents.methods.network_simplex import min_cost_flow  # numba takes a while to load

        return min_cost_flow(*arcs, costs, guides, supplied, onward, backward)

    unkept = objectives[:, SHORTFALL] * np.sum(safety * part.shortfall_cost)
    sizes = np.abs(costs[-1][costs[-1] != 0])
    if len(objectives) > 1 or sizes.max(initial=0.0) <= (most := WIDEST * sizes.min(initial=np.inf)):
        feasible, flow = solve(costs, guides)
        return FreeFlow(flow[: len(actions)].copy(), costs[guides:] @ flow + unkept) if feasible else None
    # The least of a sum is at least the sum of the least, and each of these two is within what the method resolves.
    small = np.clip(costs[-1], -most, most)
    (feasible, flow), (_, other) = solve(small[None], 0), solve(np.array([costs[-1] - small, small]), 0)
    best = min(flow, other, key=lambda one: float(costs[-1] @ one))
    bound = small @ flow + (costs[-1] - small) @ other
    return FreeFlow(best[: len(actions)].copy(), bound + unkept) if feasible else None


def _lacks_kernels() -> bool:
    return not is_ready(Kernels.MIN_COST_FLOW)
