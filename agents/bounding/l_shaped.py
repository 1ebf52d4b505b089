"""The integer L-shaped method."""

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Kind
from cat.agents.shared.two_stage.judge import Judge
from cat.agents.shared.two_stage.searches import LongSearch, Work, bounding, cut_root, fixed, mean_point, within
from cat.agents.shared.two_stage.tree import Tree
from cat.blackboard.view import BoardView
from cat.problems.arrays import Floats

START_ROUNDS = 10


class LShaped(LongSearch):
    """Cuts the relaxation, searches near its solution for a first plan, and then searches all first stages."""

    name = "l-shaped"
    kind = Kind.BOUNDING
    share = 20.0

    def work(self, board: BoardView, rng: Generator) -> Work:
        judge = Judge.of(board)
        first = judge.program.first_stage
        undecided = first.integer & (first.lower < first.upper)
        if undecided.any() and not board.memory.get("started"):
            yield from cut_root(judge)
            if "root" in board.memory:
                yield from self._start(judge, np.array(board.memory["root"]))
            board.memory["started"] = True
        tree = Tree(judge, first, board.goal.gap / 2)
        if not undecided.any():
            start = judge.problem.first_stage(board.best) if board.members else mean_point(judge.program)
            if start is not None:
                tree.consider(start)
        yield from bounding(tree)

    def _start(self, judge: Judge, point: Floats) -> Work:
        """The 0- and the 1-neighbourhood of Baptista et al.: none or one of the relaxation's whole choices changes."""
        first, board = judge.program.first_stage, judge.board
        whole = judge.program.binary & (np.abs(point - np.round(point)) < 0.02)
        for near in (fixed(first, whole, point), within(first, whole, point, 1)):
            tree = Tree(judge, near, board.goal.gap / 2)
            yield from tree.scout(START_ROUNDS)
            if tree.best is not None and not board.members:
                judge.examine(tree.best, until_a_plan=True)
