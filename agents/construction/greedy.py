"""Greedy construction (the paper's Greedy)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import toolkit_of
from cat.agents.methods.heuristics.dive import dive, suits_simplex
from cat.agents.methods.heuristics.repair import realise
from cat.agents.methods.kernels.readiness import is_ready
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.sketch.siting import Siting
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import NONE, Ints
from cat.problems.modelling.slicing import Box, propagate
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.structure import Function
from cat.problems.protocols.solvable import Solvable

RULES = ("sites", "markets", "vendors")
MOST_MARGIN = 3.0


class Greedy(Agent):
    """Builds a design on the sketch, then solves its flows. It needs no relaxation, so it goes first.

    The rules take turns: open the site with the best offer; serve the largest market first; or choose the
    vendors, and then site the rest around them. Each time that a design proves too tight, the next gets
    more spare capacity. A step ends once that cannot be the cause, since there may be no plan at all.
    """

    name = "greedy"
    kind = Kind.CONSTRUCTION
    share = 0.5
    patience = 3.0

    def applies(self, problem: Solvable) -> bool:
        return problem.structure.sketch is not None

    def priority(self, board: BoardView) -> float:
        return 1000.0 if not (board.records[self.name].steps or board.members) else super().priority(board)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        structure, tools = board.structure, toolkit_of(board)
        while budget.allows():
            tries, margin = board.memory.get("tries", 0), board.memory.get("margin", 1.0)
            board.memory["tries"] = tries + 1
            states = self._states(board, RULES[tries % len(RULES)], margin, 0.1 * min(tries, 2), rng)
            values = np.zeros(board.model.width)
            values[structure.states[states[states != NONE]].indices] = 1.0
            box = Box.of(board.model).fixing(structure.columns_of(states != NONE), values)
            dived = dive(tools, box, budget, rng) if _can_dive(board, box) else None
            priced = dived or realise(tools, values, budget, rng)
            if priced is not None:
                board.memory["margin"] = 1 + (margin - 1) * 0.8
                yield priced.solution
                return
            board.memory["margin"] = 1.0 if margin > MOST_MARGIN else 1.1 * margin
            if margin > MOST_MARGIN:
                return

    def _states(self, board: BoardView, rule: str, margin: float, noise: float, rng: Generator) -> Ints:
        structure = board.structure
        assert structure.sketch is not None
        siting = Siting(structure.sketch, structure.owners, rng, noise, margin)
        allowed = np.ones(structure.owners, dtype=bool)
        load = siting.build(rule == "markets", allowed)
        if rule == "vendors":
            allowed = siting.busy(load) | (structure.function != Function.VENDOR)
            siting.fixed[structure.function == Function.VENDOR] = 0.0
            load = siting.build(False, allowed)
        if siting.markets.any():
            allowed = siting.busy(load)
            siting.choose_policies(allowed)
            load = siting.build(False, allowed | (structure.function == Function.VENDOR))
        return siting.states(load)


def _can_dive(board: BoardView, box: Box) -> bool:
    """Without a wait for the compiler. A dive starts with all carriers hired."""
    structure = board.structure
    if suits_simplex(board.model, structure, box) or is_ready(Kernels.FIRST_ORDER):
        return True
    start = propagate(board.model, box.fixing(structure.carriers, box.upper))
    return suits_simplex(board.model, structure, start or box)
