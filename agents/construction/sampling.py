"""Sample average approximation (Mak, Morton and Wood 1999; Linderoth, Shapiro and Wright 2006)."""

import time
from collections import abc
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.bounding.inner_problems import price, solve_inner
from cat.agents.two_stage_agent import two_stage
from cat.blackboard.fan_out import TaskContext
from cat.blackboard.messages import Goal
from cat.blackboard.postings import Bound, Estimate, Finding, Posting
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Floats
from cat.problems.protocols.solvable import Solvable
from cat.problems.two_stage.outcomes import sampled
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.program import Program

FIRST_SIZE, LAST_SIZE, COUNTED_SIZE = 8, 1000, 100
PRICING_FACTOR = 4
"""Pricing a design is cheap beside finding one, so its samples are that many times larger."""


@dataclass(frozen=True)
class Sample:
    seed: int
    size: int
    goal: Goal
    designs: Sequence[Floats] = ()

    def program(self, problem: Solvable) -> Program:
        assert isinstance(problem, TwoStageProblem)
        return replace(problem.program, scenarios=sampled(problem.blocks, self.size, np.random.default_rng(self.seed)))


class Sampling(Agent):
    """Each step is a whole experiment, with samples as large as the time seems to allow. The last one counts.

    The mean of the samples' bounds estimates a bound on the optimum. The best of their designs is chosen on
    a further sample, and is then priced on others again, so that choosing it does not flatter it.
    """

    name = "saa"
    kind = Kind.CONSTRUCTION
    exclusive = True
    overrun = np.inf

    def applies(self, problem: Solvable) -> bool:
        return isinstance(problem, TwoStageProblem)

    def ready(self, board: BoardView) -> bool:
        return not board.records[self.name].memory.get("_finished")

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> abc.Iterator[Posting]:
        asked, started = two_stage(board).settings.sample_size, time.monotonic()
        size = asked or (COUNTED_SIZE if budget.counted else board.memory.get("size", FIRST_SIZE))
        found = yield from self._experiment(board, size, rng)
        board.refresh()
        growth = min(5.0, (0.6 * board.time_left / (time.monotonic() - started)) ** 0.8)
        board.memory["size"] = min(LAST_SIZE, int(size * (growth if found else max(growth, 2.0))))
        board.memory["_finished"] = bool(asked) or budget.counted or board.memory["size"] < 1.2 * size

    def _experiment(self, board: BoardView, size: int, rng: Generator) -> abc.Generator[Posting, None, bool]:
        """Returns whether it found a design that was feasible in all its samples."""
        problem, count = two_stage(board), two_stage(board).settings.replications
        goal = replace(
            board.goal, seconds=0.6 * board.time_left * min(1.0, board.seats / count), gap=board.goal.gap / 10
        )

        def samples(count: int, size: int, designs: Sequence[Floats] = ()) -> list[Sample]:
            return [Sample(int(seed), size, goal, designs) for seed in rng.integers(2**62, size=count)]

        solved = board.map(solve_sample, samples(count, size))
        bounds, designs = np.array([bound for _, bound in solved]), [one for one, _ in solved if one is not None]
        if (bounds == np.inf).any():  # some scenarios that can occur have no first stage in common
            yield Bound(np.inf)
            return False
        if not designs:
            return False
        if not problem.program.first_stage.integer.any():
            designs.append(np.mean(designs, axis=0))
        designs = list(np.unique(designs, axis=0))
        trials = np.mean(board.map(price_sample, samples(2, 2 * size, designs)), axis=0)
        design = designs[int(np.argmin(trials))]
        recourse: Floats | sparse.csr_array = np.zeros(0)
        if problem.listed:
            cost, recourse = price(TaskContext(problem), design)
            costs = np.array([cost, cost])
        else:
            costs = np.ravel(board.map(price_sample, samples(count, PRICING_FACTOR * size, [design])))
        if not np.isfinite(costs).all():
            return False
        facts = {"sample_size": size, "replications": count, "confidence": problem.settings.confidence}
        yield Finding("estimate", facts | _interval(problem, "bound", bounds) | _interval(problem, "objective", costs))
        yield Estimate(problem.solution(design, recourse, float(costs.mean())), final=True)
        return True


def solve_sample(context: TaskContext, sample: Sample) -> tuple[Floats | None, float]:
    assert isinstance(context.problem, TwoStageProblem)
    design, _, bound = solve_inner(context.problem, sample.program(context.problem), sample.goal)
    return design, bound


def price_sample(context: TaskContext, sample: Sample) -> list[float]:
    assert isinstance(context.problem, TwoStageProblem)
    inner = TaskContext(context.problem.with_program(sample.program(context.problem)))
    return [price(inner, design)[0] for design in sample.designs]


def _interval(problem: TwoStageProblem, name: str, costs: Floats) -> dict[str, Any]:
    """Student's interval for the mean of independent replications, in the user's sense of the objective."""
    from scipy.special import stdtrit

    if not np.isfinite(costs).all():
        return {name: None, f"{name}_interval": None}
    costs = costs * problem.money
    mean, count = problem.model.reported(float(costs.mean())), len(costs)
    half = float(stdtrit(count - 1, (1 + problem.settings.confidence) / 2) * costs.std(ddof=1) / np.sqrt(count))
    return {name: mean, f"{name}_interval": [mean - half, mean + half]}
