"""Min-cost flow by the primal network simplex method on strongly feasible trees, compiled.

The root is node `len(supply)`, and takes up whatever the others do not balance. A tree is an array with a row for
each node and the columns below.
"""

import numpy as np

from agents.shared.compiling import compiled
from problems.arrays import Array, Floats

PARENT, ARC, DEPTH, CHILD, NEXT, PREVIOUS = range(6)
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
    state, tree = np.full(real + root, AT_ZERO, dtype=np.int8), np.full((root + 1, 6), -1, dtype=np.int32)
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
        _attach(tree, node, parent, arc)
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
    arcs, root = len(cost), len(tree) - 1
    price = np.zeros(root + 1)
    tree[root, DEPTH] = 0
    _hang(tree, root, tail, cost, price)
    noise = 1e-13 * max(np.abs(cost).max(), np.abs(price).max())
    arc = unfruitful = 0
    while unfruitful < arcs:
        entering, best = -1, -100 * noise
        for _ in range(min(PRICING_BLOCK, arcs)):
            gain = state[arc] * (cost[arc] + price[tail[arc]] - price[head[arc]])
            if gain < best:
                entering, best = arc, gain
            arc = arc + 1 if arc + 1 < arcs else 0
        unfruitful = unfruitful + PRICING_BLOCK if entering < 0 else 0
        moved = _pivot(tree, entering, tail, head, capacity, flow, state) if entering >= 0 else -1
        if moved >= 0:
            _reprice(tree, moved, tail, cost, price)
            _hang(tree, moved, tail, cost, price)
    for arc in range(arcs):
        if abs(cost[arc] + price[tail[arc]] - price[head[arc]]) > 100 * noise:
            state[arc] = SETTLED


@compiled
def _pivot(tree: Array, entering: int, tail: Array, head: Array, capacity: Floats, flow: Floats, state: Array) -> int:
    """Push flow round the arc's cycle. Returns the top of the subtree that has moved, or -1.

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
        return -1
    state[entering], state[tree[cut, ARC]] = SETTLED, AT_ZERO if flow[tree[cut, ARC]] == 0 else AT_CAPACITY
    node, parent, arc = inner, start + end - inner, entering
    while parent != cut:  # turn the path from `inner` to `cut` upside down
        above, old_arc = tree[node, PARENT], tree[node, ARC]
        _detach(tree, node)
        _attach(tree, node, parent, arc)
        node, parent, arc = above, node, old_arc
    return inner


@compiled
def _hang(tree: Array, top: int, tail: Array, cost: Floats, price: Floats) -> None:
    """Work out the depth and the price of every node below `top`."""
    node = top
    while node >= 0:
        if tree[node, CHILD] >= 0:
            node = tree[node, CHILD]
        else:
            while node != top and tree[node, NEXT] < 0:
                node = tree[node, PARENT]
            if node == top:
                return
            node = tree[node, NEXT]
        _reprice(tree, node, tail, cost, price)


@compiled
def _reprice(tree: Array, node: int, tail: Array, cost: Floats, price: Floats) -> None:
    parent, arc = tree[node, PARENT], tree[node, ARC]
    tree[node, DEPTH] = tree[parent, DEPTH] + 1
    price[node] = price[parent] - cost[arc] if tail[arc] == node else price[parent] + cost[arc]


@compiled
def _attach(tree: Array, node: int, parent: int, arc: int) -> None:
    first = tree[parent, CHILD]
    tree[node, PARENT], tree[node, ARC], tree[node, NEXT], tree[node, PREVIOUS] = parent, arc, first, -1
    tree[parent, CHILD] = node
    if first >= 0:
        tree[first, PREVIOUS] = node


@compiled
def _detach(tree: Array, node: int) -> None:
    before, after = tree[node, PREVIOUS], tree[node, NEXT]
    if before >= 0:
        tree[before, NEXT] = after
    else:
        tree[tree[node, PARENT], CHILD] = after
    if after >= 0:
        tree[after, PREVIOUS] = before
