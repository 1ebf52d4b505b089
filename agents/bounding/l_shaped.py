"""The integer L-shaped method."""

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Kind
from cat.agents.methods.two_stage.evaluator import Evaluator
from cat.agents.methods.two_stage.tree import Tree
from cat.agents.two_stage_agent import LongSearch, Work, bounding, cut_root, fixed, mean_point, within
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Floats

START_ROUNDS, NETWORK_START_ROUNDS = 10, 4


class LShaped(LongSearch):
    """Cuts the relaxation, searches near its solution for a first plan, and then searches all first stages."""

    name = "l-shaped"
    kind = Kind.BOUNDING
    share = 20.0

    def work(self, board: BoardView, rng: Generator) -> Work:
        evaluator = Evaluator.of(board)
        first = evaluator.program.first_stage
        undecided = first.integer & (first.lower < first.upper)
        if undecided.any() and not board.memory.get("started"):
            yield from cut_root(evaluator)
            if "root" in board.memory:
                yield from self._start(evaluator, np.array(board.memory["root"]))
            board.memory["started"] = True
        tree = Tree(evaluator, first, board.goal.gap / 2)
        if not undecided.any():
            start = evaluator.problem.first_stage(board.best) if board.members else mean_point(evaluator.program)
            if start is not None:
                tree.consider(start)
        yield from bounding(tree)

    def _start(self, evaluator: Evaluator, point: Floats) -> Work:
        """The 0- and the 1-neighbourhood of Baptista et al.: none or one of the relaxation's whole choices changes."""
        first, board = evaluator.program.first_stage, evaluator.board
        whole = evaluator.program.binary & (np.abs(point - np.round(point)) < 0.02)
        for near in (fixed(first, whole, point), within(first, whole, point, 1)):
            tree = Tree(evaluator, near, board.goal.gap / 2)
            yield from tree.scout(START_ROUNDS if evaluator.program.tied is None else NETWORK_START_ROUNDS)
            if tree.best is not None and not board.members:
                evaluator.examine(tree.best, until_a_plan=True)
            elif tree.best is not None and evaluator.problem.forecast is not None:  # its design is seldom good
                evaluator.examine(tree.best, board.cost)
