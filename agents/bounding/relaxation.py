"""The LP relaxation: the first bound, and the duals that steer the other agents."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import WORTH_COMPILING, can_relax, toolkit_of
from cat.agents.bounding.lagrangian import falls_short
from cat.agents.methods.heuristics.dive import suits_simplex
from cat.agents.methods.lp.working_lp import Request
from cat.blackboard.postings import Bound, Posting, Relaxation
from cat.blackboard.view import BoardView
from cat.problems.modelling.highs import Status
from cat.problems.modelling.proofs import proven_bound, refutes
from cat.problems.modelling.slicing import Box
from cat.problems.modelling.solution import gap_between


class LpRelaxation(Agent):
    """Simplex on a working set; or for a large network, first-order steps that post a bound after each round."""

    name = "relaxation"
    kind = Kind.BOUNDING
    exclusive = True

    def ready(self, board: BoardView) -> bool:
        if not can_relax(board):
            return False
        if board.relaxation is None:
            return not board.records[self.name].memory.get("_settled")
        return board.relaxation.error > _good_enough(board)

    def priority(self, board: BoardView) -> float:
        """High until its own error is small beside the gap that is left, or a tighter relaxation has taken over."""
        tighter = ["tight-search"] if falls_short(board) else ["tight-search", "lagrangian"]
        rivals = [name for name in tighter if name in board.records]
        if board.relaxation is None:
            return 1.0 if "lagrangian" in rivals and board.model.width >= WORTH_COMPILING else 100.0
        most = 1.0 if any(board.records[name].tried for name in rivals) else 80.0 if falls_short(board) else 20.0
        gap = min(0.1, max(1e-9, gap_between(board.cost, board.bound)))
        return float(np.clip(60 * board.relaxation.error / gap, 0.2, most))

    def step_seconds(self, board: BoardView) -> float:
        unfinished: int = board.records[self.name].memory.get("unfinished", 0)
        return super().step_seconds(board) * 2.0**unfinished

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        box = Box.of(board.model)
        exact = suits_simplex(board.model, board.structure, box)
        return self._by_simplex(board, box, budget) if exact else self._by_descent(board, box, budget)

    def _by_simplex(self, board: BoardView, box: Box, budget: Budget) -> Iterator[Posting]:
        tools = toolkit_of(board)
        outcome = tools.lp.solve(Request(box, tools.guide.ranking), budget)
        board.memory["_settled"] = outcome.status is not Status.STOPPED
        board.memory["unfinished"] = min(20, board.memory.get("unfinished", 0) + 1)
        if outcome.values is not None and outcome.duals is not None:
            yield Relaxation(outcome.values, outcome.duals)
            yield Bound(proven_bound(board.model, outcome.duals))
        elif outcome.status is Status.INFEASIBLE and refutes(board.model, outcome.duals):
            yield Bound(np.inf)

    def _by_descent(self, board: BoardView, box: Box, budget: Budget) -> Iterator[Posting]:
        from cat.agents.methods.lp.descent import (
            descend,
        )  # numba takes a while to load, and small problems never need it

        model, point = board.model, board.relaxation
        dearest = model.price(np.where(model.cost > 0, model.upper, model.lower))
        while budget.allows():
            steps = 120 if point is None else int(np.clip(0.4 * point.steps, 120, 1200))
            point, bound = descend(model, board.structure, box, point, steps, budget)
            # Duals that prove a cost above that of any point at all prove that there is no plan.
            yield Bound(np.inf if bound > dearest + 1e-3 * (1 + abs(dearest)) else bound)
            yield point
            if point.error <= _good_enough(board):
                return


def _good_enough(board: BoardView) -> float:
    return max(1e-7, min(1e-5, board.goal.gap / 10))
