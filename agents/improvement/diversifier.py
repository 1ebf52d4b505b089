"""Diversification against the population's consensus (the paper's CBLS)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.improvement.neighbourhoods import STATES_PER_OWNER, first_reach, lowest
from cat.agents.methods.mip.sub_mip import Reach
from cat.blackboard.view import BoardView
from cat.problems.modelling.slicing import Box, propagate
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable

STALLED_STEPS = 20
ELITE = 8
LOW_DIVERSITY = 0.2
CONSENSUS = 0.8


class Diversifier(Agent):
    """Forbids a few choices that nearly all good plans share, and finds the best plan around them.

    It wakes only when the best plan has stalled and the good plans have grown alike.
    """

    name = "diversifier"
    share = 0.7

    def applies(self, problem: Solvable) -> bool:
        return problem.structure.owners > 0

    def ready(self, board: BoardView) -> bool:
        return len(board.members) > 2 and board.stalled >= STALLED_STEPS and diversity(board) < LOW_DIVERSITY

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        tools, model, structure, values = toolkit_of(board), board.model, board.structure, board.best.values
        designs = np.array([member.design for member in board.members[:ELITE]])
        shared = structure.decisions[((designs == designs[0]).mean(axis=0) >= CONSENSUS)]
        shared = shared[values[shared] > model.lower[shared]]
        reach = Reach(board.memory, "free", first_reach(board), structure.owners)
        while len(shared) and budget.allows():
            tabu = rng.choice(shared, min(len(shared), int(rng.integers(1, 4))), replace=False)
            near = lowest(tools.territory.distances(structure.owner[tabu], rng), reach.size + len(tabu))
            free = tools.guide.plausible(near, values, STATES_PER_OWNER, rng) | structure.columns_of(
                structure.owners_of(tabu)
            )
            box = Box.of(model).fixing(structure.decisions[~free[structure.decisions]], values)
            box.upper[tabu] = values[tabu] - 1
            if tight := propagate(model, box):
                attempt = tools.sub_mip.search(
                    tools.sub_mip.narrowed(tight, 3.0, values != 0), budget, rng, near=values, gap=1e-3
                )
                reach.learn(attempt.finished and budget.used < 0.5)
                if attempt.solution is not None:
                    yield attempt.solution
                    return


def diversity(board: BoardView) -> float:
    """The mean number of decisions in which a good plan differs from the best, over those that either uses."""
    designs = np.array([member.design for member in board.members[:ELITE]])
    used = ((designs[1:] != 0) | (designs[0] != 0)).sum()
    return float((designs[1:] != designs[0]).sum() / max(1, used))
