"""The value of the stochastic solution, and of perfect information."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget, Kind
from cat.agents.bounding.inner_problems import price, solve_inner
from cat.agents.two_stage_agent import TwoStageAgent, two_stage
from cat.blackboard.fan_out import TaskContext
from cat.blackboard.messages import Goal
from cat.blackboard.postings import Finding, Posting
from cat.blackboard.view import BoardView
from cat.problems.modelling.solution import gap_between
from cat.problems.protocols.solvable import Solvable
from cat.problems.two_stage.problem import TwoStageProblem

BATCH_COLUMNS = 2000


class Valuation(TwoStageAgent):
    """Finds what the design for the mean scenario would cost, and what could be had if the scenario were known.

    A figure whose problems are not solved to the run's gap is left out.
    """

    name = "valuation"
    kind = Kind.BOUNDING
    exclusive = True
    overrun = np.inf

    def applies(self, problem: Solvable) -> bool:
        return super().applies(problem) and "information" in problem.awaited

    def ready(self, board: BoardView) -> bool:
        return bool(board.members) and not board.records[self.name].tried

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        problem, found = two_stage(board).uncapped, {}
        program, goal = problem.program, replace(board.goal, seconds=board.time_left / 2, gap=board.goal.gap / 2)
        design, cost, bound = solve_inner(problem, program.on_average(), goal)
        if design is not None and gap_between(cost, bound) <= max(goal.gap, 1e-9):
            found["mean_design"], recourse = price(TaskContext(problem), design)
            if found["mean_design"] < np.inf:
                yield problem.solution(design, recourse, found["mean_design"])
        costs = np.concatenate(board.map(foresee, [(run, goal) for run in program.ranges(BATCH_COLUMNS)]))
        probability = program.scenarios.probability
        found["wait_and_see"] = float(probability @ costs / probability.sum())
        yield Finding("information", {name: cost * problem.money for name, cost in found.items()})


def foresee(context: TaskContext, batch: tuple[range, Goal]) -> list[float]:
    """The optimum of each scenario on its own; NaN if it is not proved."""
    assert isinstance(context.problem, TwoStageProblem)
    (run, goal), problem, costs = batch, context.problem.uncapped, []
    program = problem.program
    for scenario in run:
        _, cost, bound = solve_inner(
            problem, program.certain(*program.scenarios.changes(np.array([scenario]))[1:]), goal
        )
        costs.append(cost if gap_between(cost, bound) <= max(goal.gap, 1e-9) else np.nan)
    return costs
