"""The compiled loops of BIS, the Best Improving Sequence heuristic (Desport et al.).

A *sequence* takes one item from where it is, through returns, a repair and supplies, to where it stays. The paper's
gainC of an action is `value[head] - cost`, where a node's `value` is the most that one more item there could gain
from then on. Its gainI adds what taking the item away gains at the origin.
"""

from typing import NamedTuple

import numpy as np

from cat.agents.methods.compiling import compiled
from cat.problems.modelling.arrays import Array, Floats

STAY = -1
STYLES = 4


class Graph(NamedTuple):
    """A *chain* is the nodes of one site and condition. Costs are weighted, and all but `cost` are by node."""

    buckets: int
    tail: Array
    head: Array
    cost: Floats
    most: Floats
    leaving: Array
    leaving_from: Array
    """The actions that leave node n are `leaving[leaving_from[n]:leaving_from[n + 1]]`."""
    entering: Array
    entering_from: Array
    latest_first: Array
    """The nodes, each after all that an action leads to from it."""
    balance: Floats
    holding: Floats
    waiting: Floats
    safety: Floats
    lacking: Floats
    room: Floats
    overflow: float
    """The cost of an item beyond the room: more than anything else can gain."""
    noise: float


class Tables(NamedTuple):
    quantity: Floats
    level: Floats
    sent: Floats
    value: Floats
    onward: Array
    """For each node the best action from it, or STAY."""
    stale: Array
    release: Floats
    """For each node the gain of taking one item away for good; minus infinity if the plan cannot spare one."""
    best_gain: Floats
    best_start: Array
    touched: Array
    """These three are by chain."""
    barred: Array
    change: Floats


@compiled
def build(graph: Graph, start: Floats, alpha: float, seed: int, log: Floats) -> tuple[Floats, int]:
    """Add sequences to the plan `start` until none gains, or until a `log` with rows is full.

    With probability `alpha`, each choice is any that gains, instead of the best. A sequence moves as many items at
    once as gain the same. The seed's remainder by STYLES says whether an item leaves as early as it can among
    equal gains, and whether healthy stock is used up before any faulty item moves. Without the latter, a repair
    that also saves storage always outbids the item on the shelf, which is then never used.

    The log gets its gainI, its exact gain for one item, and the number of items.
    """
    np.random.seed(seed)
    nodes, actions, chains = len(graph.balance), len(start), len(graph.balance) // graph.buckets
    quantity, level, sent = trim(graph, start)
    tables = Tables(
        quantity,
        level,
        sent,
        np.zeros(nodes + 1),
        np.full(nodes, STAY),
        np.ones(nodes + 1, dtype=np.bool_),
        np.zeros(nodes + 1),
        np.zeros(chains),
        np.zeros(chains, dtype=np.int64),
        np.ones(chains + 1, dtype=np.bool_),
        np.zeros(actions, dtype=np.bool_),
        np.zeros(nodes),
    )
    path, count, eager = np.zeros(nodes + 1, dtype=np.int64), 0, seed % 2 == 0
    starting = chains // 2 if seed % STYLES < 2 else chains
    while len(log) == 0 or count < len(log):
        _update(graph, tables, eager)
        first = _first_action(graph, tables, starting, np.random.random() < alpha)
        if first < 0 and starting < chains:
            starting = chains
            continue
        if first < 0:
            break
        length, promised = _follow(graph, tables, first, alpha, path)
        gain, items = _apply(graph, tables, path[:length])
        if items == 0:  # it passes its origin again, and would have to take the item from there twice
            tables.barred[first] = tables.touched[_home(graph, first) // graph.buckets] = True
            continue
        if len(log):
            log[count, 0], log[count, 1], log[count, 2] = promised, gain, items
        count += 1
    return quantity, count


@compiled
def trim(graph: Graph, wanted: Floats) -> tuple[Floats, Floats, Floats]:
    """As much of each action as its origin can spare; and the levels and departures that follow."""
    quantity, level, sent = wanted.copy(), graph.balance.copy(), np.zeros(len(graph.balance))
    for node in graph.latest_first[::-1]:
        if node % graph.buckets:
            level[node] += level[node - 1]
        for action in graph.entering[graph.entering_from[node] : graph.entering_from[node + 1]]:
            level[node] += quantity[action]
        for action in graph.leaving[graph.leaving_from[node] : graph.leaving_from[node + 1]]:
            quantity[action] = min(quantity[action], max(0.0, level[node]))
            level[node] -= quantity[action]
            sent[node] += quantity[action]
    return quantity, level, sent


@compiled
def _next_item_cost(graph: Graph, node: int, level: float) -> float:
    """What it costs to raise a node's level by one."""
    if level < 0:
        return -graph.waiting[node]
    return (
        graph.holding[node]
        - graph.lacking[node] * (level < graph.safety[node])
        + graph.overflow * (level >= graph.room[node])
    )


@compiled
def _gain_c(graph: Graph, tables: Tables, action: int) -> float:
    if tables.quantity[action] >= graph.most[action]:
        return -np.inf
    return tables.value[graph.head[action]] - graph.cost[action]


@compiled
def _gain_i(graph: Graph, tables: Tables, action: int) -> float:
    return -np.inf if tables.barred[action] else tables.release[graph.tail[action]] + _gain_c(graph, tables, action)


@compiled
def _home(graph: Graph, action: int) -> int:
    """A purchase has no origin, so it counts among the starts of the chain that it supplies."""
    return graph.tail[action] if graph.tail[action] >= 0 else graph.head[action]


@compiled
def _update(graph: Graph, tables: Tables, eager: bool) -> None:
    """The paper's Algorithm 3: in reverse time order, and only where something has changed."""
    value, stale, buckets = tables.value, tables.stale, graph.buckets
    for node in graph.latest_first:
        if not stale[node]:
            continue
        stale[node], tables.touched[node // buckets] = False, True
        best = (value[node + 1] if (node + 1) % buckets else 0.0) - _next_item_cost(graph, node, tables.level[node])
        tables.onward[node] = STAY
        if tables.level[node] >= 0:
            for place in range(graph.leaving_from[node], graph.leaving_from[node + 1]):
                gain = _gain_c(graph, tables, graph.leaving[place])
                if gain > best or (eager and gain == best and graph.head[graph.leaving[place]] >= 0):
                    best, tables.onward[node] = gain, graph.leaving[place]
        if best != value[node]:
            value[node] = best
            if node % buckets:
                stale[node - 1] = True
            for place in range(graph.entering_from[node], graph.entering_from[node + 1]):
                stale[graph.tail[graph.entering[place]]] = True
    for chain in range(len(tables.best_gain)):
        if tables.touched[chain]:
            tables.touched[chain] = False
            _release(graph, tables, chain)
            tables.best_gain[chain], tables.best_start[chain] = _start_in(graph, tables, chain, False)


@compiled
def _release(graph: Graph, tables: Tables, chain: int) -> None:
    """An item can be spared if it is in stock, and no later departure needs it."""
    gain, needed = 0.0, False
    for node in range((chain + 1) * graph.buckets - 1, chain * graph.buckets - 1, -1):
        level = tables.level[node]
        gain += _next_item_cost(graph, node, level - 1)
        needed |= tables.sent[node] > 0 and level < 1
        tables.release[node] = gain if level >= 1 and not needed else -np.inf


@compiled
def _start_in(graph: Graph, tables: Tables, chain: int, any_gain: bool) -> tuple[float, int]:
    """The chain's best first action, or any that gains; by chance among equals."""
    best, chosen, equals = graph.noise, -1, 0
    first, last = chain * graph.buckets, (chain + 1) * graph.buckets
    for listed, starts, buying in (
        (graph.leaving, graph.leaving_from, False),
        (graph.entering, graph.entering_from, True),
    ):
        for place in range(starts[first], starts[last]):
            action = listed[place]
            if (graph.tail[action] < 0) != buying or tables.release[graph.tail[action]] == -np.inf:
                continue
            gain = _gain_i(graph, tables, action)
            if gain > best and not any_gain:
                best, equals = gain, 0
            if gain >= best and gain > graph.noise:
                equals += 1
                if equals == 1 or np.random.random() * equals < 1:
                    chosen = action
    return best if chosen >= 0 else -np.inf, chosen


@compiled
def _first_action(graph: Graph, tables: Tables, starting: int, any_gain: bool) -> int:
    least = graph.noise if any_gain else max(graph.noise, tables.best_gain[:starting].max())
    chains = np.flatnonzero(tables.best_gain[:starting] >= least)
    if not len(chains):
        return -1
    chain = chains[np.random.randint(len(chains))]
    return _start_in(graph, tables, chain, True)[1] if any_gain else tables.best_start[chain]


@compiled
def _follow(graph: Graph, tables: Tables, action: int, alpha: float, path: Array) -> tuple[int, float]:
    """The paper's Algorithm 2. Returns the length of the sequence that it puts in `path`, and its gain."""
    length, gain = 0, tables.release[graph.tail[action]]
    while action != STAY:
        path[length], length, gain = action, length + 1, gain - graph.cost[action]
        node, action = graph.head[action], STAY
        if node < 0:
            break
        astray, choices, held = np.random.random() < alpha, 0, gain
        for later in range(node, (node // graph.buckets + 1) * graph.buckets):
            if not astray and tables.onward[later] != STAY:
                action, gain = tables.onward[later], held
                break
            if astray and tables.level[later] >= 0:
                for other in graph.leaving[graph.leaving_from[later] : graph.leaving_from[later + 1]]:
                    if held + _gain_c(graph, tables, other) > graph.noise:
                        choices += 1
                        if np.random.random() * choices < 1:
                            action, gain = other, held
            held -= _next_item_cost(graph, later, tables.level[later])
        if action == STAY or (astray and held > graph.noise and np.random.random() * (choices + 1) < 1):
            action, gain = STAY, held
    return length, gain


@compiled
def _mark_changes(graph: Graph, tables: Tables, path: Array) -> Array:
    """Put what one item on the sequence does to each level in `tables.change`. Returns its chains, in order."""
    chains, count = np.zeros(2 * len(path), dtype=np.int64), 0
    for action in path:
        for end, change in ((graph.tail[action], -1.0), (graph.head[action], 1.0)):
            if end < 0:
                continue
            chain, place = end // graph.buckets, 0
            for node in range(end, (chain + 1) * graph.buckets):
                tables.change[node] += change
            while place < count and chains[place] < chain:
                place += 1
            if place == count or chains[place] != chain:
                for later in range(count, place, -1):
                    chains[later] = chains[later - 1]
                chains[place], count = chain, count + 1
    return chains[:count]


@compiled
def _leaves(graph: Graph, path: Array, node: int) -> bool:
    leaves = False
    for action in path:
        leaves |= graph.tail[action] == node
    return leaves


@compiled
def _apply(graph: Graph, tables: Tables, path: Array) -> tuple[float, float]:
    """Move as many items along the sequence as each gain the same. Returns that gain, and their number."""
    change, level, buckets = tables.change, tables.level, graph.buckets
    chains, cost, items = _mark_changes(graph, tables, path), 0.0, np.inf
    for action in path:
        cost, items = cost + graph.cost[action], min(items, graph.most[action] - tables.quantity[action])
    gain = -cost
    for chain in chains:
        for node in range(chain * buckets, (chain + 1) * buckets):
            if change[node] != 0:
                gain -= change[node] * _next_item_cost(graph, node, min(level[node], level[node] + change[node]))
                for kink in (0.0, graph.safety[node], graph.room[node]):
                    if (kink - level[node]) * change[node] > 0:
                        items = min(items, abs(kink - level[node]))
            if change[node] < 0 and level[node] < 1 and (tables.sent[node] > 0 or _leaves(graph, path, node)):
                items = 0.0
    items = items if gain > graph.noise / 2 else 0.0
    for action in path:
        tables.quantity[action] += items
        if graph.tail[action] >= 0:
            tables.sent[graph.tail[action]] += items
        tables.stale[_home(graph, action)] = True
    for chain in chains:
        for node in range(chain * buckets, (chain + 1) * buckets):
            if change[node] != 0:
                level[node] += items * change[node]
                change[node], tables.stale[node] = 0.0, True
        if items > 0:
            for place in range(graph.leaving_from[chain * buckets], graph.leaving_from[(chain + 1) * buckets]):
                tables.barred[graph.leaving[place]] = False
    return gain, items
