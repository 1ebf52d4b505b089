"""Local search on a continuous first stage with integer recourse."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget
from cat.agents.methods.mip.sub_mip import Reach
from cat.agents.two_stage_agent import TwoStageAgent, suits_whole, two_stage, whole_plan
from cat.blackboard.view import BoardView
from cat.problems.modelling.highs import Search, Status, solve_mip
from cat.problems.modelling.slicing import Box
from cat.problems.modelling.solution import Solution, improves
from cat.problems.two_stage.program import Program


class TrustRegion(TwoStageAgent):
    """HiGHS on the extensive form, with the first stage near the best plan's. That settles most of the recourse."""

    name = "trust-region"
    share = 15.0
    patience = 3.0

    def suits(self, program: Program) -> bool:
        return suits_whole(program)

    def priority(self, board: BoardView) -> float:
        return self.share / (1 + board.stalled)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        problem, plan = two_stage(board), board.best
        model, design, free = problem.whole_model(), problem.first_stage(plan), np.flatnonzero(~problem.program.binary)
        reach = Reach(board.memory, "thousandths", first=150, most=1000)
        radius = reach.size / 1000 * (np.abs(design[free]) + max(1e-3, np.abs(design[free]).mean()))
        radius = np.where(model.integer[free], np.ceil(radius), radius)
        box = Box(model.lower.copy(), model.upper.copy())
        box.lower[free] = np.maximum(box.lower[free], design[free] - radius)
        box.upper[free] = np.minimum(box.upper[free], design[free] + radius)
        start = plan.values if plan.width == model.width else None
        search = Search(budget.seconds, budget.nodes, board.goal.gap / 5, start, seed=int(rng.integers(2**31)))
        outcome = solve_mip(replace(model, lower=box.lower, upper=box.upper), search)
        reach.learn(outcome.status is Status.OPTIMAL)
        values = None if outcome.values is None else model.settle(outcome.values)
        if values is not None and improves(model.price(values), plan.cost) and not model.violation(values):
            yield whole_plan(problem, model, values)
