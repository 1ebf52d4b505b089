"""Construction guided by the relaxation (the paper's RIRSS)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import can_relax, has_guidance, toolkit_of
from cat.agents.methods.heuristics.dive import dive
from cat.blackboard.view import BoardView
from cat.problems.modelling.slicing import Box
from cat.problems.modelling.solution import Solution


class ProgressiveFixing(Agent):
    """Fixes decisions a few at a time, in turn by their value and by cycle. It also completes partial plans."""

    name = "progressive-fixing"
    kind = Kind.CONSTRUCTION
    share = 2.0
    patience = 3.0

    def ready(self, board: BoardView) -> bool:
        is_due = has_guidance(board) or (board.partials > 0 and "relaxation" not in board.records)
        return is_due and can_relax(board)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        dives = board.memory["dives"] = board.memory.get("dives", 0) + 1
        box = Box.of(board.model)
        if (dives > 1 or board.relaxation is None) and (partial := board.take_partial()):
            values = np.zeros(board.model.width)
            values[partial.columns] = partial.values
            box = box.fixing(partial.columns, values)
        if priced := dive(toolkit_of(board), box, budget, rng, by_cycle=dives % 3 == 0):
            yield priced.solution
