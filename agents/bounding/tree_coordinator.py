"""Holds the whole tree on one worker, and has its subtrees searched on all the cores that it can borrow."""

import zlib
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.methods.lagrangian.neighbourhoods import around
from cat.agents.methods.lagrangian.open_nodes import OpenNodes
from cat.agents.methods.lagrangian.root import Ascent, Root
from cat.agents.methods.lagrangian.subtrees import Terms, search_subtrees, searcher_in
from cat.agents.methods.lagrangian.tree import Node, packed
from cat.agents.methods.mip.sub_mip import Reach
from cat.blackboard.fan_out import TaskContext
from cat.blackboard.postings import Bound, Frontier, Posting, RuledOut
from cat.blackboard.view import BoardView

SHORTEST_ROUND, LONGEST_ROUND, NODES_IN_A_ROUND = 0.1, 2.0, 20
FIRST_SECONDS = 1.0
"""Most trees end by then, and need no neighbourhoods."""
FIRST_REACH, SIDE_SHARE, LEAST_SIDE_SHARE = 20, 0.5, 0.05
"""The owners that a neighbourhood frees at first; and the share of the batches that are neighbourhoods. Empirical."""


class Coordinator:
    def __init__(self, board: BoardView) -> None:
        """It goes on with the team's saved tree, unless that has left behind what a smaller gap needs."""
        self._searcher = searcher = searcher_in(TaskContext(board.problem, board.kept))
        self._planner, self._dual, taken = searcher.planner, searcher.dual, searcher.dual.decomposition
        self._all = np.ones(len(taken.choosers.chooser), dtype=bool)
        self._gains = searcher.gains.record.copy()
        self._ascent: Ascent | None = None
        self._root: Root | None = None
        self._open: OpenNodes | None = None
        states = (taken.binaries, taken.choosers.states.indptr, taken.choosers.states.indices, taken.choosers.chooser)
        self._layout = zlib.crc32(b"".join(one.astype("<i8").tobytes() for one in states))
        self._gap, self._ruled_out, self._side_credit, self._side_misses = board.goal.gap, 0, 0.0, 0
        self.nodes, self.seconds = 0, 0.0
        """These two are of the tree's own batches."""
        saved = board.frontier()
        if saved is not None and saved.layout == self._layout and saved.gap <= self._gap:
            self._open = OpenNodes.restored(saved, len(self._all))
            if saved.root:
                *root, self._gains, self.nodes, self.seconds = saved.root
                self._root = Root(*root)

    @property
    def bound(self) -> float:
        return max((one.bound for one in (self._ascent, self._open) if one is not None), default=-np.inf)

    @property
    def is_finished(self) -> bool:
        """No node is left that could raise the bound."""
        return self._open is not None and self._open.lowest >= min(self._open.closed, self._planner.cutoff)

    @property
    def is_planted(self) -> bool:
        return self._root is not None

    @property
    def tries(self) -> int:
        """How often the best node's operations were too hard for their time."""
        return self._open.nodes[0].tries if self._open and self._open.nodes else 0

    def advance(self, board: BoardView, budget: Budget, rng: Generator, is_closing: bool) -> Iterator[Posting]:
        """One round. A tree that `is_closing` leaves little time for neighbourhoods."""
        planner = self._planner
        planner.cost, planner.gap, planner.solver_seconds = board.cost, board.goal.gap, budget.total
        planner.counted, planner.plans = budget.counted, []
        if self._root is None or self._open is None:
            self._ascent = self._ascent or Ascent(self._dual, self._all)
            if self._ascent.is_done:
                yield from self._plant()
            else:
                self._ascent.advance(planner.cutoff)
        else:
            yield from self._search(board, self._root, self._open, budget, rng, is_closing)
        yield Bound(min(self.bound, planner.cost))
        if self._root is not None and planner.cost < np.inf and self._root.bound > -np.inf:
            columns = self._root.ruled_out(self._dual, planner.cost)
            if len(columns) > 1.05 * self._ruled_out:
                self._ruled_out = len(columns)
                yield RuledOut(columns)

    def frontier(self) -> Iterator[Frontier]:
        if self._open is not None and self._root is not None:
            known = (*self._root, self._gains, self.nodes, self.seconds)
            yield self._open.saved(self._layout, self._gap, known)

    def _plant(self) -> Iterator[Posting]:
        self._root = root = Root.at(self._dual)
        self._planner.root_bound = root.bound
        if not np.isfinite(root.bound):
            self._open = OpenNodes([], root.bound)
        elif self._open is None:
            self._open = OpenNodes([Node(root.bound, packed(self._all), root.duals)])
            if root.bound < self._planner.cutoff:
                self._planner.dive(self._all, root.duals, root.openings, root.choice)
            yield from self._planner.plans

    def _search(
        self, board: BoardView, root: Root, tree: OpenNodes, budget: Budget, rng: Generator, is_closing: bool
    ) -> Iterator[Posting]:
        planner, hands, reach = self._planner, 1 + board.offered_cores, Reach(board.memory, "reach", FIRST_REACH, 1e6)
        pace = self.seconds / max(1, self.nodes)
        seconds = float(np.clip(max(0.05 * self.seconds, NODES_IN_A_ROUND * pace), SHORTEST_ROUND, LONGEST_ROUND))
        seconds = 1.0 if budget.counted else seconds
        share = max(LEAST_SIDE_SHARE, SIDE_SHARE / (3 + self._side_misses if is_closing else 1 + self._side_misses / 8))
        share *= self.seconds >= FIRST_SECONDS
        self._side_credit += hands * share * (bool(board.members) and reach.size < board.structure.owners)
        sides = min(hands, int(self._side_credit))
        self._side_credit -= sides
        owner = board.structure.owner[self._dual.decomposition.binaries]
        batches = [
            [around(board.pick(rng), reach.size, root, planner, owner, toolkit_of(board).territory, rng)]
            for _ in range(sides)
        ]
        batches += tree.deal(hands - sides, 12 if budget.counted else 4 + int(2 * seconds / max(pace, 1e-3)))
        limits = (seconds, budget.total, budget.counted)
        terms = Terms(planner.cost, planner.gap, root.bound, root.duals, self._gains, *limits)
        done = board.map(search_subtrees, [(terms, nodes) for nodes in batches], seconds * len(batches))
        for one in done[:sides]:
            reach.learn(finished=not one.nodes)
            self._side_misses = 0 if one.plan else self._side_misses + 1
        for one in done[sides:]:
            tree.add(one.nodes, one.closed, len(root.duals) + 1)
            self._gains, self.nodes, self.seconds = (
                self._gains + one.gains,
                self.nodes + one.count,
                self.seconds + seconds,
            )
        plans = [one.plan for one in done if one.plan is not None]
        planner.cost = min([terms.cost, *(plan.cost for plan in plans)])
        yield from plans
