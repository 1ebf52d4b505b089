"""Whether a part could be bought for gain without end."""

import numpy as np

from cat.problems.modelling.arrays import NONE, Bools, Floats, group_min, pick
from cat.problems.spare_parts.part import COMPONENTS, HEALTHY, STORAGE, Kind, Part


def has_endless_gain(part: Part, priority: tuple[int, ...]) -> bool:
    """By the first objective that is not zero along the way: those of priority, and then the weighted total."""
    barred = np.zeros(len(COMPONENTS), dtype=bool)
    for component in priority:
        if _cheapest_way(part, np.eye(len(COMPONENTS))[component], barred) < 0:
            return True
        barred[component] = True
    return _cheapest_way(part, part.weights, barred) < 0


def _cheapest_way(part: Part, weights: Floats, barred: Bools) -> float:
    """Of an item from a purchase to a sale or to the last stock, past no capacity and no cost of a `barred` kind."""
    actions, size = part.actions, part.entering.size
    is_open = np.isinf(actions.capacity) & (part.action_costs(barred.astype(np.float64)) <= 0)
    is_open &= np.isin(actions.kind, (Kind.PURCHASE, Kind.SUPPLY, Kind.SALE))
    cost = part.action_costs(weights)
    cost = np.where(is_open, cost + 1e-12 * np.abs(cost), np.inf)
    holding = part.holding_cost[HEALTHY]
    has_room = np.isinf(part.capacity[HEALTHY]) & ~(barred[STORAGE] & (holding > 0))
    holding, landed = np.where(has_room, weights[STORAGE] * holding, np.inf), np.full(size, np.inf)
    while True:
        onward = cost + pick(landed, actions.tail)
        before, landed = landed, np.minimum(landed, group_min(actions.head, onward, size))
        healthy = landed.reshape(part.entering.shape)[HEALTHY]
        for bucket in range(1, part.buckets):
            healthy[:, bucket] = np.minimum(healthy[:, bucket], healthy[:, bucket - 1] + holding[:, bucket - 1])
        if (before == landed).all():
            return float(min(onward[actions.head == NONE].min(initial=0.0), (healthy[:, -1] + holding[:, -1]).min()))
