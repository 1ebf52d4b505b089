"""Branch and bound on a large network's tightened relaxation, by first-order steps. It only raises the bound."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import can_relax
from cat.agents.bounding.lagrangian import falls_short
from cat.agents.methods.heuristics.dive import suits_simplex
from cat.blackboard.postings import Bound, Relaxation
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.slicing import Box, propagate
from cat.problems.modelling.solution import gap_between
from cat.problems.protocols.solvable import Solvable

WORTH_IT = 0.01
"""The gap from which it runs."""
STEPS, MOST_ROUNDS, ENOUGH = 400, 40, 0.03
"""A node is left once the error of its point is that share of its gap. Empirical."""
MOST_NODES, KEPT_BYTES = 100_000, 3e7


class TightSearch(Agent):
    """Its tree stays on one worker. One that takes over starts again, and the bound that was posted stands."""

    name = "tight-search"
    kind = Kind.BOUNDING
    share = 8.0
    exclusive = True

    def applies(self, problem: Solvable) -> bool:
        model, structure = problem.model, problem.structure
        return structure.tightening is not None and not suits_simplex(model, structure, Box.of(model))

    def ready(self, board: BoardView) -> bool:
        gap, point = gap_between(board.cost, board.bound), board.relaxation
        is_due = point is not None and WORTH_IT < gap < np.inf and point.error < 0.5 * min(gap, 0.5)
        return is_due and board.may_go_on(self.name) and can_relax(board)

    def priority(self, board: BoardView) -> float:
        """Most of a wide gap is the bound's."""
        return super().priority(board) * (3.0 if falls_short(board) else 1.0)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Bound]:
        board.memory["_seat"] = board.seat
        if self.name not in board.kept:
            board.kept[self.name] = BoundTree(board.problem, board.relaxation)
        tree: BoundTree = board.kept[self.name]
        while tree.is_open and budget.allows():
            tree.advance(board.cost, budget)
            yield Bound(min(tree.bound, board.cost))
        board.memory["_finished"] = not tree.is_open


@dataclass(order=True)
class _Node:
    bound: float
    number: int
    fixed: tuple[tuple[int, float], ...] = field(compare=False)
    point: Relaxation | None = field(compare=False)
    rounds: int = field(compare=False, default=0)


class BoundTree:
    """Always works on the node with the lowest bound. Any duals give a valid bound, so no node is solved to its end."""

    def __init__(self, problem: Solvable, start: Relaxation | None) -> None:
        assert problem.structure.tightening is not None
        self.model = model = problem.structure.tightening.applied(problem.model)
        duals = _padded(problem.structure.first_duals, model.height)
        self._structure = replace(problem.structure.widened(model.width), first_duals=duals)
        if start is not None:
            start = replace(start, values=_padded(start.values, model.width), duals=_padded(start.duals, model.height))
        self._open, self._closed, self._numbers = [_Node(-np.inf, 0, (), start)], np.inf, count(1)
        self._last = start

    @property
    def is_open(self) -> bool:
        return 0 < len(self._open) < MOST_NODES

    @property
    def bound(self) -> float:
        return min(self._closed, self._open[0].bound if self._open else np.inf)

    def advance(self, cutoff: float, budget: Budget) -> None:
        """One round of steps on one node."""
        from cat.agents.methods.lp.descent import descend  # numba takes a while to load

        node = heapq.heappop(self._open)
        if (box := self._box(node)) is None:
            return
        start = node.point or self._last
        start = start and replace(start, steps=start.steps if node.rounds else min(start.steps, 2 * STEPS))
        steps = STEPS * min(3, 1 + node.rounds // 2)
        self._last, bound = descend(self.model, self._structure, box, start, steps, budget)
        node.point, node.bound, node.rounds = self._last, max(node.bound, bound), node.rounds + 1
        if node.bound >= cutoff:
            self._closed = min(self._closed, node.bound)
        elif node.point.error > ENOUGH * gap_between(cutoff, node.bound) and node.rounds < MOST_ROUNDS:
            heapq.heappush(self._open, node)
        else:
            self._branch(node, node.point, box)

    def _box(self, node: _Node) -> Box | None:
        lower, upper = self.model.lower.copy(), self.model.upper.copy()
        for column, value in node.fixed:
            lower[column] = upper[column] = value
        return propagate(self.model, Box(lower, upper))

    def _branch(self, node: _Node, point: Relaxation, box: Box) -> None:
        """On the dearest fractional decision. A sliver of a carrier counts as wholly in doubt."""
        model, decisions = self.model, self._structure.decisions
        decisions = decisions[box.free[decisions] & (model.upper[decisions] - model.lower[decisions] == 1)]
        if not len(decisions):
            self._closed = min(self._closed, node.bound)
            return
        values, cost = point.values[decisions] - model.lower[decisions], np.maximum(model.cost[decisions], 0.0)
        is_sliver = np.isin(decisions, self._structure.carriers) & (values > 0) & (values < 0.1)
        doubt = np.where(is_sliver, 1.0, np.minimum(values, 1 - values))
        column = int(decisions[np.argmax((cost + 1e-9) * doubt)])
        for value in (model.lower[column], model.upper[column]):
            heapq.heappush(self._open, _Node(node.bound, -next(self._numbers), (*node.fixed, (column, value)), point))
        for far in sorted(self._open)[2 + int(KEPT_BYTES / point.values.nbytes) :]:
            far.point = None


def _padded(values: Floats, size: int) -> Floats:
    return np.append(values, np.zeros(size - len(values)))
