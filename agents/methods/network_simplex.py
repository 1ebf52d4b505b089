"""Min-cost flow by the primal network simplex method on strongly feasible trees, compiled.

The root is node `len(supply)`, and takes up whatever the others do not balance. A tree is an array with a row for
each node and the columns below.
"""

import numpy as np

from cat.agents.methods.compiling import compiled, inlined
from cat.problems.modelling.arrays import Array, Floats

PARENT, ARC, DEPTH, PRICED = range(4)
"""PRICED is the version of the tree for which the node's depth and price hold."""
AT_ZERO, AT_CAPACITY, SETTLED = 1, -1, 0
"""An arc is settled if it is in the tree, or if an earlier objective has fixed it."""

PRICING_BLOCK = 20
"""The best of so many arcs enters. Empirical."""


def min_cost_flow(
    tails: Array,
    heads: Array,
    capacities: Floats,
    costs: Floats,
    guides: int,
    supply: Floats,
    onward: Array,
    backward: Array,
) -> tuple[bool, Floats]:
    """Whether there is a flow, and the cheapest by the rows of `costs`, each having priority over the next.

    The first `guides` rows only lead it to a good start.
    The first tree sends each node's surplus over its `onward` arc, or covers its lack over its `backward` one.
    Both lead to a node with a higher number, or are -1. Every cycle of negative cost must have a capacity.
    """
    root, real = len(supply), len(tails)
    spare = np.full(root, root, dtype=np.int32)
    tail, head = np.concatenate((tails, spare)), np.concatenate((heads, spare))
    capacity, flow = np.concatenate((capacities, np.full(root, np.inf))), np.zeros(real + root)
    state, tree = np.full(real + root, AT_ZERO, dtype=np.int8), np.full((root + 1, 4), -1, dtype=np.int32)
    arcs = _first_tree(tree, tail, head, capacity, flow, state, np.append(supply, 0.0), onward, backward)
    cost = np.zeros(arcs)
    for stage in range(-1 if arcs > real else 0, len(costs)):  # stage -1 empties the artificial arcs
        cost[real:] = stage < 0
        if stage >= 0:
            cost[:real] = costs[stage]
        _optimise(tree, tail, head, capacity, cost, flow, state, not 0 <= stage < guides)
        if flow[real:].sum() > 0:
            return False, flow[:real]
    return True, flow[:real]


@compiled
def _first_tree(
    tree: Array,
    tail: Array,
    head: Array,
    capacity: Floats,
    flow: Floats,
    state: Array,
    surplus: Floats,
    onward: Array,
    backward: Array,
) -> int:
    """The arcs end in a spare one for each node. Returns how many there are, with those that it has put to use."""
    arcs = len(tail) - len(onward)
    for node in range(len(onward)):
        amount = surplus[node]
        arc = onward[node] if amount >= 0 else backward[node]
        if arc < 0 or amount >= capacity[arc] or -amount > capacity[arc]:
            arc, arcs = arcs, arcs + 1
            (tail if amount >= 0 else head)[arc] = node
        parent = tail[arc] + head[arc] - node
        flow[arc], state[arc] = abs(amount), SETTLED
        surplus[parent] += amount
        tree[node, PARENT], tree[node, ARC] = parent, arc
    return arcs


def _optimise(
    tree: Array, tail: Array, head: Array, capacity: Floats, cost: Floats, flow: Floats, state: Array, settle: bool
) -> None:
    """Pivot until no arc gains, and then `settle` those that any cheapest flow leaves as they are."""
    price, path = np.zeros(len(tree)), np.empty(len(tree), dtype=np.int32)
    tree[:, PRICED] = tree[-1, DEPTH] = 0
    price_all(tree, tail, cost, price, path)
    noise = 1e-11 * max(np.abs(cost).max(), np.abs(price).max())
    pivot_among(np.arange(len(cost), dtype=np.int32), tree, tail, head, capacity, cost, flow, state, price, path, noise)
    price_all(tree, tail, cost, price, path)
    if settle:
        used = slice(len(cost))
        state[used][np.abs(cost + price[tail[used]] - price[head[used]]) > noise] = SETTLED


@compiled
def price_all(tree: Array, tail: Array, cost: Floats, price: Floats, path: Array) -> None:
    tree[-1, PRICED] += 1
    for node in range(len(tree) - 1):
        _reprice(tree, node, tree[-1, PRICED], tail, cost, price, path)


@compiled
def pivot_among(
    arcs: Array,
    tree: Array,
    tail: Array,
    head: Array,
    capacity: Floats,
    cost: Floats,
    flow: Floats,
    state: Array,
    price: Floats,
    path: Array,
    noise: float,
) -> int:
    """Pivot until none of these arcs gains more than `noise`. Costs may have changed. Returns the pivots."""
    root, ends, costs = len(tree) - 1, np.empty((len(arcs), 2), dtype=np.int32), np.empty(len(arcs))
    for place, arc in enumerate(arcs):  # side by side, they stay in the processor's cache
        ends[place, 0], ends[place, 1], costs[place] = tail[arc], head[arc], cost[arc]
    tree[root, PRICED] += 1
    version, place, unfruitful, pivots = tree[root, PRICED], 0, 0, 0
    while unfruitful < len(arcs):
        entering, best = -1, -noise
        for _ in range(min(PRICING_BLOCK, len(arcs))):
            arc, start, end = arcs[place], ends[place, 0], ends[place, 1]
            if state[arc] != SETTLED:
                if tree[start, PRICED] != version:
                    _reprice(tree, start, version, tail, cost, price, path)
                if tree[end, PRICED] != version:
                    _reprice(tree, end, version, tail, cost, price, path)
                gain = state[arc] * (costs[place] + price[start] - price[end])
                if gain < best:
                    entering, best = arc, gain
            place = place + 1 if place + 1 < len(arcs) else 0
        unfruitful, pivots = unfruitful + PRICING_BLOCK if entering < 0 else 0, pivots + (entering >= 0)
        if entering >= 0 and _pivot(tree, entering, tail, head, capacity, flow, state):
            version += 1
            tree[root, PRICED] = version
    return pivots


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


@inlined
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
