"""Scatter search by the restricted MIP over a union of plans (the paper's PIRSS)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import toolkit_of
from cat.agents.improvement.neighbourhoods import first_reach, lowest
from cat.agents.methods.mip.sub_mip import Reach
from cat.blackboard.view import BoardView
from cat.problems.modelling.solution import Solution


class UnionMip(Agent):
    """Searches all that can be built from the choices and lanes of the best plan and one or two unlike it.

    The decisions on which they disagree are freed first, and then, as far as a step can solve, those that
    all of them use.
    """

    name = "union-mip"
    kind = Kind.INTEGRATION
    share = 1.5

    def ready(self, board: BoardView) -> bool:
        return len(board.members) > 1

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        structure, tools = board.structure, toolkit_of(board)
        plans = board.pick_diverse(int(rng.integers(2, 4)), rng)
        values = np.array([plan.values for plan in plans])
        union = (values != 0).any(axis=0)
        disputed = structure.owners_of((values != values[0]).any(axis=0) & board.model.integer)
        distance = tools.territory.distances(np.array([rng.choice(np.flatnonzero(disputed))]), rng)
        keys = np.where(structure.owners_of(union), distance + 1e9 * ~disputed, np.inf)
        reach = Reach(board.memory, "free", 2 * first_reach(board), np.isfinite(keys).sum())
        free = union & structure.columns_of(lowest(keys, reach.size))
        attempt = tools.sub_mip.improve(plans[0], free, budget, rng, keep=union)
        reach.learn(attempt.finished and budget.used < 0.5)
        if attempt.solution is not None:
            yield attempt.solution
