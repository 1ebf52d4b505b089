"""HiGHS on the extensive form of a two-stage problem."""

import time
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget, Kind
from cat.agents.methods.two_stage.evaluator import Evaluator
from cat.agents.two_stage_agent import TwoStageAgent, suits_whole, two_stage, whole_plan
from cat.blackboard.postings import Bound, Posting, Unbounded, doubt
from cat.blackboard.statistics import PROOF_IN_SIGHT
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.highs import Search, Status, Watch
from cat.problems.modelling.verdicts import solve_proved
from cat.problems.two_stage.program import Program


class ExtensiveSearch(TwoStageAgent):
    """In the team, it runs only where decomposition would leave a gap and the whole model is small.

    HiGHS cannot pause, so each search starts afresh from the best plan, with three times as long as the last. Beside
    other cores the first is long, and takes up their plans as it goes.
    """

    name = "extensive-search"
    kind = Kind.BOUNDING
    share = 15.0
    exclusive = True
    threads, holds_ray_back = 1, True

    def suits(self, program: Program) -> bool:
        return suits_whole(program)

    def ready(self, board: BoardView) -> bool:
        return not board.records[self.name].memory.get("_finished")

    def step_seconds(self, board: BoardView) -> float:
        return (15.0 if board.seats == 1 else 100.0) * 3.0 ** min(20, board.records[self.name].memory.get("_tries", 0))

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        if self.holds_ray_back and PROOF_IN_SIGHT not in board.memory:  # Ray would only take CPU from it
            board.memory[PROOF_IN_SIGHT] = True
            return
        board.memory |= {PROOF_IN_SIGHT: False, "_tries": board.memory.get("_tries", 0) + 1}
        problem, offered = two_stage(board), board.cost
        model, width, posted_at = problem.whole_model(), problem.program.width, 0.0

        def found(values: Floats) -> None:
            if not model.violation(model.settle(values)):
                board.post(whole_plan(problem, model, values))

        def proved(bound: float) -> bool:
            nonlocal posted_at
            if time.monotonic() > posted_at + 0.25 and not budget.counted:
                posted_at = time.monotonic()
                board.post(Bound(bound))
                board.refresh()
            return budget.seconds > 0

        def offer() -> Floats | None:
            nonlocal offered
            if board.cost >= offered or model.width != width or board.members[0].agent == self.name:
                return None
            offered = board.cost
            return board.best.values

        start = board.best.values if board.members and model.width == width else None
        limits = (
            budget.seconds,
            budget.nodes,
            0.9 * board.goal.gap,
            start,
            np.inf,
            int(rng.integers(2**31)),
            self.threads,
        )
        outcome = solve_proved(model, Search(*limits, Watch(found, proved, offer)))
        board.memory["_finished"] = outcome.status is not Status.STOPPED
        if outcome.status is Status.UNBOUNDED:
            yield Unbounded()
            return
        if outcome.doubt:
            yield doubt(outcome.doubt)
        if outcome.values is not None and model.violation(model.settle(outcome.values)):
            Evaluator.of(board).examine(
                problem.program.first_stage.settle(outcome.values[: problem.program.first_columns])
            )
        elif outcome.values is not None:
            yield whole_plan(problem, model, outcome.values)
        yield Bound(outcome.bound)


class ExtensiveMip(ExtensiveSearch):
    """`--method mip`."""

    name = "mip"
    holds_ray_back = False

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def suits(self, program: Program) -> bool:
        return True

    def ready(self, board: BoardView) -> bool:
        return not board.records[self.name].tried

    def step_seconds(self, board: BoardView) -> float:
        return np.inf
