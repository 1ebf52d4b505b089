"""BIS, the Best Improving Sequence heuristic of Desport et al."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget, Kind
from cat.agents.board_tools import has_kernels
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.part_agent import PartAgent, part_problem, sequences_of
from cat.blackboard.view import BoardView
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable
from cat.problems.spare_parts.problem import PartProblem


class Bis(PartAgent):
    """Builds plans from nothing, with ever more chance in its choices, until it has made the set number."""

    name = "bis"
    kind = Kind.CONSTRUCTION
    patience = 0.3
    exclusive = True

    def applies(self, problem: Solvable) -> bool:
        return isinstance(problem, PartProblem) and not problem.part.limits

    def ready(self, board: BoardView) -> bool:
        done = board.records[self.name].memory.get("restart", 0)
        return done < part_problem(board).catalogue.settings.restarts and has_kernels(board, Kernels.SEQUENCES)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        problem, best = part_problem(board), np.inf
        restarts = problem.catalogue.settings.restarts
        while (restart := board.memory.get("restart", 0)) < restarts and best > board.goal.target and budget.allows():
            board.memory["restart"] = restart + 1
            quantity = sequences_of(board).restart(restart, restarts, rng)
            if quantity is not None and (cost := problem.part.cost(quantity)) < best:
                best = cost
                yield problem.solution(quantity)
