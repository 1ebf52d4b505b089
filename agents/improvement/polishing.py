"""Solution polishing (the paper's CPLEX-SP)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.improvement.neighbourhoods import STATES_PER_OWNER, first_reach, lowest
from cat.agents.methods.mip.sub_mip import Reach
from cat.blackboard.view import BoardView
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable


class Polishing(Agent):
    """Mutation and crossover by sub-MIP (Rothberg 2007).

    A mutation frees owners at random. A crossover frees those on which a few plans disagree.
    """

    name = "polishing"

    def applies(self, problem: Solvable) -> bool:
        return problem.structure.owners > 0

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        tools, structure = toolkit_of(board), board.structure
        crossing = len(board.members) > 2 and rng.random() < 0.5
        reach = Reach(board.memory, "crossover" if crossing else "mutation", first_reach(board), structure.owners)
        keys = rng.random(structure.owners)
        if crossing:
            plan, *others = board.pick_diverse(int(rng.integers(3, 6)), rng)
            disputed = np.any([other.values != plan.values for other in others], axis=0) & board.model.integer
            free = disputed & structure.columns_of(lowest(keys - structure.owners_of(disputed), reach.size))
        else:
            plan = board.pick(rng)
            free = tools.guide.plausible(lowest(keys, reach.size), plan.values, STATES_PER_OWNER, rng)
        attempt = tools.sub_mip.improve(plan, free, budget, rng)
        reach.learn(attempt.finished and budget.used < 0.5)
        if attempt.solution is not None:
            yield attempt.solution
