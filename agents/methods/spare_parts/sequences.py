"""Builds and takes apart a part's plans, sequence by sequence."""

from graphlib import TopologicalSorter

import numpy as np
from numpy.random import Generator

from cat.agents.methods.compiling import interpreted
from cat.agents.methods.kernels.readiness import is_ready
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.spare_parts import bis_kernel
from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints
from cat.problems.spare_parts.part import BACKORDER, SHORTFALL, STORAGE, Part

LAST_ALPHA = 0.15
INTERPRETED_SEQUENCES = 100
"""Until its kernel is compiled BIS runs as plain Python, and looks again after so many."""


class Sequences:
    def __init__(self, part: Part) -> None:
        self.part, actions, weights, nodes = part, part.actions, part.weights, part.entering.size

        def by_node(healthy: Floats, faulty: float = 0.0) -> Floats:
            return np.append(healthy, np.full(part.need.size, faulty))

        costs = part.action_costs(weights)
        holding = weights[STORAGE] * part.holding_cost.ravel()
        waiting, lacking = weights[BACKORDER] * part.backorder_cost, weights[SHORTFALL] * part.shortfall_cost
        dearest = max(np.abs(values).max(initial=0.0) for values in (costs, holding, waiting, lacking))
        self.graph = bis_kernel.Graph(
            part.buckets,
            actions.tail.astype(np.int64),
            actions.head.astype(np.int64),
            costs,
            part.most.copy(),  # from Ray it is read-only, which to numba is another type
            *_by_node(actions.tail, nodes),
            *_by_node(actions.head, nodes),
            latest_first=np.lexsort([-_instant_depth(part), -(np.arange(nodes) % part.buckets)]),
            balance=part.balance.flatten(),
            holding=holding,
            waiting=by_node(waiting),
            safety=by_node(part.safety_stock),
            lacking=by_node(lacking),
            room=part.capacity.flatten(),
            overflow=float(2.0 ** np.ceil(np.log2(1 + 8 * part.buckets * dearest))),
            noise=float(1e-9 * dearest + 1e-12),
        )

    def build(self, rng: Generator, alpha: float = 0.0, start: Floats | None = None) -> Floats | None:
        """A plan by BIS, from as much of `start` as the rule allows. None if some stock finds no room."""
        start = np.zeros(len(self.part.actions)) if start is None else start
        return self._built(start, alpha, int(rng.integers(2**31)))

    def restart(self, number: int, restarts: int, rng: Generator) -> Floats | None:
        """A plan from nothing. Alpha follows the paper's series 1 - (1 - v)^n, from 0 to LAST_ALPHA.

        Each value of it is tried in all of the kernel's styles.
        """
        step, style = divmod(number, bis_kernel.STYLES)
        alpha = 1 - (1 - LAST_ALPHA) ** (step / max(1, (restarts - 1) // bis_kernel.STYLES))
        return self._built(
            np.zeros(len(self.part.actions)), alpha, bis_kernel.STYLES * int(rng.integers(2**28)) + style
        )

    def _built(self, start: Floats, alpha: float, seed: int) -> Floats | None:
        quantity, is_whole, log = start, False, np.zeros((INTERPRETED_SEQUENCES, 3))
        while not (is_whole or is_ready(Kernels.SEQUENCES)):
            with np.errstate(all="ignore"):
                quantity, count = interpreted(bis_kernel.build)(self.graph, quantity, alpha, seed, log)
            is_whole = count < len(log)
        if not is_whole:
            quantity, _ = bis_kernel.build(self.graph, quantity, alpha, seed, np.zeros((0, 3)))
        return None if self.part.violation(quantity) else quantity

    def without(self, quantity: Floats, chosen: Bools) -> Floats:
        """Without the sequences that have one of the chosen actions, as far back and on as they can be traced."""
        graph, left = self.graph, quantity.copy()
        for action in np.flatnonzero(chosen & (quantity > 0)).tolist():
            items, left[action] = left[action], 0.0
            self._trace(left, action, items, graph.head, graph.leaving, graph.leaving_from, 1)
            self._trace(left, action, items, graph.tail, graph.entering, graph.entering_from, -1)
        return left

    def _trace(
        self, left: Floats, action: int, items: float, end: Array, listed: Array, starts: Array, way: int
    ) -> None:
        """Take the items off the nearest action that goes on from this one, or that leads to it; and so forth."""
        buckets = self.part.buckets
        while (node := end[action]) != NONE:
            first, last = (node, node - node % buckets + buckets) if way > 0 else (node - node % buckets, node + 1)
            nearby = listed[starts[first] : starts[last]][::way]
            if not len(used := nearby[left[nearby] > 0]):
                return
            action = used[0]
            items = min(items, left[action])
            left[action] -= items


def _by_node(ends: Ints, nodes: int) -> tuple[Array, Array]:
    order = np.argsort(ends, kind="stable")
    return order, np.searchsorted(ends[order], np.arange(nodes + 1))


def _instant_depth(part: Part) -> Ints:
    """For each node, how many actions that take no time can lead to it in a row."""
    actions, depth = part.actions, np.zeros(2 * part.sites, dtype=np.int64)
    instant = (actions.arrival == actions.departure) & (actions.tail != NONE) & (actions.head != NONE)
    sources: dict[int, set[int]] = {}
    for tail, head in np.column_stack([actions.tail[instant], actions.head[instant]]) // part.buckets:
        sources.setdefault(head, set()).add(tail)
    for chain in TopologicalSorter(sources).static_order():
        depth[chain] = max((depth[source] + 1 for source in sources.get(chain, ())), default=0)
    return np.repeat(depth, part.buckets)
