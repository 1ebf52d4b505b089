"""Iterated local search (the paper's ILS)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.improvement.neighbourhoods import around_seeds, lowest
from cat.agents.methods.heuristics.moves import Moves
from cat.agents.methods.heuristics.repair import realise
from cat.blackboard.view import BoardView
from cat.problems.modelling.solution import Solution, improves
from cat.problems.protocols.solvable import Solvable

PATIENCE = 8


class IteratedSearch(Agent):
    """Kicks a plan with a few random moves in one place, descends from there, and keeps the better plan.

    Each kick that leads nowhere makes the next one harder, up to four moves.
    """

    name = "iterated-search"
    share = 0.5
    patience = 1.5

    def applies(self, problem: Solvable) -> bool:
        return problem.structure.sketch is not None

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        tools = toolkit_of(board)
        moves = Moves(tools, budget, rng)
        home = moves.start(board.pick(rng).values)
        while home is not None and budget.allows():
            strength, values = board.memory.get("strength", 1), home.solution.values
            owners = lowest(around_seeds(board, values, 1, rng), 10 + 3 * strength)
            options = moves.propose(home, owners)[:16]
            for choice in rng.permutation(len(options))[:strength]:
                values = moves.applied(options[choice], values)
            board.memory["strength"] = strength % 4 + 1
            if kicked := realise(tools, values, budget, rng):
                reached = moves.descend(kicked, owners | np.asarray(rng.random(len(owners)) < 0.3), PATIENCE)
                yield reached.solution
                if improves(reached.solution.cost, home.solution.cost):
                    home, board.memory["strength"] = reached, 1
