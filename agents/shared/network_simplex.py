"""Min-cost flow by the primal network simplex method on strongly feasible trees, compiled.

The root is node `len(supply)`, and takes up whatever the others do not balance. A tree is an array with a row for
each node and the columns below.
"""

import numpy as np

from agents.shared.compiling import compiled
from problems.arrays import Array, Floats

PARENT, ARC, DEPTH, PRICED = range(4)
"""PRICED is the version of the tree for which the node's depth and price hold."""
AT_ZERO, AT_CAPACITY, SETTLED = 1, -1, 0
"""An arc is settled if it is in the tree, or if an earlier objective has fixed it."""

PRICING_BLOCK = 64


@compiled
def min_cost_flow(
    tails: Array, heads: Array, capacities: Floats, costs: Floats, supply: Floats, onward: Array, backward: Array
) -> tuple[bool, Floats]:
    """Whether there is a flow, and the cheapest by the rows of `costs`, each having priority over the next.

    The first tree sends each node's surplus over its `onward` arc, or covers its lack over its `backward` one.
    Both lead to a node with a higher number, or are -1. Every cycle of negative cost must have a capacity.
    """
    root, real = len(supply), len(tails)
    spare = np.full(root, root, dtype=np.int32)
    tail, head = np.concatenate((tails, spare)), np.concatenate((heads, spare))
    capacity, flow = np.concatenate((capacities, np.full(root, np.inf))), np.zeros(real + root)
    state, tree = np.full(real + root, AT_ZERO, dtype=np.int8), np.full((root + 1, 4), -1, dtype=np.int32)
    surplus, arcs = np.append(supply, 0.0), real
    for node in range(root):
        amount = surplus[node]
        arc = onward[node] if amount >= 0 else backward[node]
        if arc < 0 or amount >= capacity[arc] or -amount > capacity[arc]:
            arc, arcs = arcs, arcs + 1
            (tail if amount >= 0 else head)[arc] = node
        parent = tail[arc] + head[arc] - node
        flow[arc], state[arc] = abs(amount), SETTLED
        surplus[parent] += amount
        tree[node, PARENT], tree[node, ARC] = parent, arc
    cost = np.zeros(arcs)
    for stage in range(-1 if arcs > real else 0, len(costs)):  # stage -1 empties the artificial arcs
        cost[real:] = stage < 0
        if stage >= 0:
            cost[:real] = costs[stage]
        _optimise(tree, tail, head, capacity, cost, flow, state)
        if flow[real:].sum() > 0:
            return False, flow[:real]
    return True, flow[:real]


@compiled
def _optimise(
    tree: Array, tail: Array, head: Array, capacity: Floats, cost: Floats, flow: Floats, state: Array
) -> None:
    """Pivot until no arc gains, and then settle those that any cheapest flow leaves as they are."""
    arcs, root, version = len(cost), len(tree) - 1, 0
    price, path = np.zeros(root + 1), np.empty(root + 1, dtype=np.int32)
    tree[:, PRICED] = -1
    tree[root, DEPTH] = tree[root, PRICED] = version
    for node in range(root):
        _reprice(tree, node, version, tail, cost, price, path)
    noise = 1e-13 * max(np.abs(cost).max(), np.abs(price).max())
    arc = unfruitful = 0
    while unfruitful < arcs:
        entering, best = -1, -100 * noise
        for _ in range(min(PRICING_BLOCK, arcs)):
            if state[arc] != SETTLED:
                if tree[tail[arc], PRICED] != version:
                    _reprice(tree, tail[arc], version, tail, cost, price, path)
                if tree[head[arc], PRICED] != version:
                    _reprice(tree, head[arc], version, tail, cost, price, path)
                gain = state[arc] * (cost[arc] + price[tail[arc]] - price[head[arc]])
                if gain < best:
                    entering, best = arc, gain
            arc = arc + 1 if arc + 1 < arcs else 0
        unfruitful = unfruitful + PRICING_BLOCK if entering < 0 else 0
        if entering >= 0 and _pivot(tree, entering, tail, head, capacity, flow, state):
            version += 1
            tree[root, PRICED] = version
    for node in range(root):
        _reprice(tree, node, version, tail, cost, price, path)
    for arc in range(arcs):
        if abs(cost[arc] + price[tail[arc]] - price[head[arc]]) > 100 * noise:
            state[arc] = SETTLED


@compiled
def _pivot(tree: Array, entering: int, tail: Array, head: Array, capacity: Floats, flow: Floats, state: Array) -> bool:
    """Push flow round the arc's cycle. Returns whether the tree has changed.

    Of several arcs that block, the last one from the cycle's top leaves. That rules out cycling (Cunningham 1976).
    """
    start, end = (tail[entering], head[entering]) if state[entering] == AT_ZERO else (head[entering], tail[entering])
    top, other = start, end
    while top != other:
        if tree[top, DEPTH] >= tree[other, DEPTH]:
            top = tree[top, PARENT]
        else:
            other = tree[other, PARENT]
    amount, cut, inner = capacity[entering], -1, start
    for first, rising in ((start, False), (end, True)):
        node = first
        while node != top:
            arc = tree[node, ARC]
            room = capacity[arc] - flow[arc] if (tail[arc] == node) == rising else flow[arc]
            if room < amount or (rising and room == amount):
                amount, cut, inner = room, node, first
            node = tree[node, PARENT]
    if amount > 0:
        flow[entering] += state[entering] * amount
        for node, rising in ((start, False), (end, True)):
            while node != top:
                flow[tree[node, ARC]] += amount if (tail[tree[node, ARC]] == node) == rising else -amount
                node = tree[node, PARENT]
    if cut < 0:
        state[entering] = -state[entering]
        return False
    state[entering], state[tree[cut, ARC]] = SETTLED, AT_ZERO if flow[tree[cut, ARC]] == 0 else AT_CAPACITY
    node, parent, arc = inner, start + end - inner, entering
    while parent != cut:  # turn the path from `inner` to `cut` upside down
        above, old_arc = tree[node, PARENT], tree[node, ARC]
        tree[node, PARENT], tree[node, ARC] = parent, arc
        node, parent, arc = above, node, old_arc
    return True


@compiled
def _reprice(tree: Array, node: int, version: int, tail: Array, cost: Floats, price: Floats, path: Array) -> None:
    """Bring depth and price up to date from the root to this node.

    A pivot can move most of the tree, whose paths are short. So a node is priced only when an arc asks for it.
    """
    length = 0
    while tree[node, PRICED] != version:
        path[length], length, node = node, length + 1, tree[node, PARENT]
    for place in range(length - 1, -1, -1):
        child = path[place]
        parent, arc = tree[child, PARENT], tree[child, ARC]
        tree[child, DEPTH], tree[child, PRICED] = tree[parent, DEPTH] + 1, version
        price[child] = price[parent] - cost[arc] if tail[arc] == child else price[parent] + cost[arc]
