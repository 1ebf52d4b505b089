"""The best design for the forecast, priced in every scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.alone import solve_alone
from cat.agents.methods.two_stage.bundle import UndecidedError
from cat.agents.methods.two_stage.subproblems import BUNDLE_COLUMNS, Answer, Batch, Question, settle, shares
from cat.agents.two_stage_agent import TwoStageAgent, two_stage
from cat.blackboard.fan_out import TaskContext
from cat.blackboard.postings import Finding, Posting
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Floats
from cat.problems.protocols.solvable import Solvable
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.recourse import stacked

TIME_SHARE, MOST_SECONDS, COUNTED_STEPS = 0.15, 120.0, 100
BATCHES_FOR_A_CORE = 8


class Forecast(TwoStageAgent):
    """A team of its own solves the network as it is given. That is a first plan, and what the last is measured by."""

    name = "forecast"
    kind = Kind.CONSTRUCTION
    exclusive = True
    overrun = np.inf

    def __init__(self, team: Sequence[Agent]) -> None:
        self.team = team

    def applies(self, problem: Solvable) -> bool:
        return super().applies(problem) and "forecast" in problem.awaited

    def ready(self, board: BoardView) -> bool:
        return not board.records[self.name].memory.get("done")

    def priority(self, board: BoardView) -> float:
        first = two_stage(board).program.first_stage
        return 1e3 if (first.lower < first.upper).any() else 1.0

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        problem = two_stage(board)
        assert problem.forecast is not None
        seconds = np.inf if budget.counted else min(MOST_SECONDS, TIME_SHARE * board.time_left)
        goal = replace(board.goal, seconds=seconds, steps=COUNTED_STEPS if budget.counted else None, target=-np.inf)
        best, found = solve_alone(problem.forecast, self.team, goal, int(rng.integers(2**31)))[0], {}
        if best is not None:
            design = best.values[: problem.program.first_columns].round()
            found = {"design": design.tolist(), "cost": best.cost, "in_scenarios": np.nan}
            yield from self._priced(board, design, best.cost / problem.money, found)
        board.memory["done"] = True
        yield Finding("forecast", found)

    def _priced(self, board: BoardView, design: Floats, size: float, found: dict[str, object]) -> Iterator[Posting]:
        problem = two_stage(board).uncapped
        program, runs = problem.program, problem.program.ranges(BUNDLE_COLUMNS)
        board.refresh()
        seconds = np.inf if board.goal.counted else max(0.05, TIME_SHARE * board.time_left / len(program.scenarios))
        question = Question(design, seconds=seconds, slack=max(board.goal.gap / 4, 1e-10) * abs(size))
        done = board.map(_settle, [(question, share) for share in shares(runs, BATCHES_FOR_A_CORE * board.seats)])
        if not all(done):
            return
        answers = [answer for batch in done for answer in batch]
        cost = program.total(design, np.concatenate([one.costs for one in answers]))
        found["in_scenarios"] = cost * problem.money
        if cost < np.inf and not program.first_stage.violation(design):
            yield problem.solution(design, stacked([one.recourse for one in answers]), cost)


def _settle(context: TaskContext, batch: Batch) -> list[Answer]:
    """With every cost as it is. Empty if some scenario cannot be decided."""
    assert isinstance(context.problem, TwoStageProblem)
    if (uncapped := context.problem.uncapped) is not context.problem:
        context = context.kept.setdefault(Forecast, TaskContext(uncapped))
    try:
        return settle(context, batch)
    except UndecidedError:
        return []
