"""One run: it follows the blackboard's news, keeps the deadline, and writes down what comes of it."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from agents.agent import Agent
from blackboard.board import Blackboard, Goal, News
from blackboard.statistics import Record
from cat.options import RunOptions
from cat.result import AgentSummary, Progress, Result, Status
from cat.run_folder import RunFolder
from cat.team.team import Team
from problems.problem import Problem
from problems.solution import Solution, gap_between


def run(
    team: Team,
    problem: Problem,
    roster: Sequence[Agent],
    options: RunOptions,
    started: float,
    folder: RunFolder | None,
    on_progress: Callable[[Progress], None] | None,
) -> Result:
    """`started` is the moment, by `time.monotonic`, from which the time limit counts."""
    target = -np.inf if options.target is None else problem.model.reported(options.target)
    seconds = max(options.time_limit / 2, options.time_limit - max(0.0, problem.writing_seconds - 2))
    goal = Goal(
        seconds,
        options.gap,
        target + 1e-12 * abs(options.target or 0),
        options.steps,
        counted=bool(options.steps) and options.workers == 1,
    )
    records = [Record(agent.name, str(agent.kind)) for agent in roster]
    log = _Log(problem, started, [folder.add_progress if folder else None, on_progress], records)
    stop_reason = None
    try:
        team.start(
            Blackboard.new(problem.bare(), records, goal, time.monotonic() - started),
            roster,
            options.seed,
            options.seats(problem),
        )
        while stop_reason is None:
            news = team.next_news(min(0.1, started + seconds - time.monotonic()))
            stop_reason = team.stop_reason if news is None else log.take(news)
            if stop_reason is None and time.monotonic() >= started + seconds:
                stop_reason = "time_limit"
    except KeyboardInterrupt:
        stop_reason = "interrupted"
    for news in team.last_news():
        log.take(news)
    team.close()
    result = log.result(stop_reason, options, team, folder)
    if folder is not None:
        folder.write(result)
    return result


class _Log:
    def __init__(
        self,
        problem: Problem,
        started: float,
        listeners: Sequence[Callable[[Progress], None] | None],
        records: list[Record],
    ) -> None:
        self.problem, self.started, self.listeners, self.records = problem, started, listeners, records
        self.best: Solution | None = None
        self.bound, self.unbounded = -np.inf, False
        self.progress: list[Progress] = []
        self.faults: list[str] = []
        self.findings: dict[str, Any] = {}
        self.tasks = 0

    def take(self, news: News) -> str | None:
        """Returns the reason to stop, if there is one."""
        self.best, self.records, self.faults = news.best or self.best, news.records, news.faults
        self.findings, self.tasks = news.findings, news.tasks
        self.unbounded |= news.stop_reason == "unbounded"
        for event in news.events:
            self.bound = event.bound
            progress = Progress(self._seconds(), self._reported(event.cost), self._reported(event.bound), event.agent)
            if progress.objective is not None or progress.bound is not None:
                self.progress.append(progress)
                for listener in filter(None, self.listeners):
                    listener(progress)
        return news.stop_reason

    def result(self, stop_reason: str, options: RunOptions, team: Team, folder: RunFolder | None) -> Result:
        best = None if self.unbounded else self.best
        cost = np.inf if best is None else best.cost
        bound = -np.inf if self.unbounded else min(self.bound, cost)
        details = self.problem.conclusions(self.findings, cost)
        if best is not None and best.missing:
            details["left_out"] = list(best.missing)
        gap = gap_between(cost, bound)
        status: Status = "optimal" if gap <= max(options.gap, 1e-9) and "left_out" not in details else "feasible"
        if best is None:
            status = "unbounded" if self.unbounded else "infeasible" if bound == np.inf else "no_solution"
        return Result(
            status=status,
            sense="max" if self.problem.model.maximise else "min",
            objective=self._reported(cost),
            bound=self._reported(bound),
            gap=gap if np.isfinite(gap) else None,
            seconds=self._seconds(),
            stop_reason=stop_reason,
            seed=int(options.seed),
            ray_actors=team.ray_actors,
            ray_tasks=self.tasks,
            details=details,
            progress=self.progress,
            agents=[
                AgentSummary(one.agent, one.kind, one.steps, round(one.seconds, 3), one.posted, one.improved)
                for one in self.records
            ],
            faults=[*self.faults, *team.faults],
            folder=folder.path if folder else None,
            _problem=self.problem,
            _solution=best,
        )

    def _seconds(self) -> float:
        return round(time.monotonic() - self.started, 3)

    def _reported(self, cost: float) -> float | None:
        return self.problem.model.reported(float(cost)) if np.isfinite(cost) else None
