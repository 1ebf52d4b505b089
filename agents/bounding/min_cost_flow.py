"""The bound of a spare part, which is also its optimum wherever the priority rule does not bind."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget, Kind
from cat.agents.methods.spare_parts.part_flow import free_flow
from cat.agents.part_agent import PartAgent, part_problem, sequences_of
from cat.blackboard.postings import Bound, Posting
from cat.blackboard.view import BoardView


class MinCostFlow(PartAgent):
    """Solves the problem without the rule. If that flow breaks it, BIS goes on from as much of it as is allowed."""

    name = "min-cost-flow"
    kind = Kind.BOUNDING
    share = 1000.0
    exclusive = True

    def ready(self, board: BoardView) -> bool:
        return not board.records[self.name].tried

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        problem = part_problem(board)
        flow = free_flow(problem.part, problem.part.weights[None])
        yield Bound(np.inf if flow is None else float(flow.costs[0]))
        if flow is not None:
            allowed = problem.part.violation(flow.quantity) is None
            quantity = flow.quantity if allowed else sequences_of(board).build(rng, start=flow.quantity)
            if quantity is not None:
                yield problem.solution(quantity)
