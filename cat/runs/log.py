"""What the driver knows of a run, from the blackboard's news."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from cat.blackboard.messages import Event, News
from cat.blackboard.statistics import Record
from cat.options import RunOptions
from cat.problems.modelling.solution import Solution, gap_between
from cat.problems.problem import Problem
from cat.result import AgentSummary, Progress, Result, Status

MOST_ROWS = 20_000
"""Of progress in memory. Beyond that, rows that have only a better bound are thinned out."""


class Log:
    def __init__(self, problem: Problem, progress: Iterable[Progress] = ()) -> None:
        self.problem = problem
        self.best: Solution | None = None
        self.bound, self.unbounded = -np.inf, False
        self.progress: list[Progress] = []
        self.faults: list[str] = []
        self.records: list[Record] = []
        self.findings: dict[str, Any] = {}
        self.population: list[tuple[float, str, int]] = []
        self.actors = 0
        self._steps, self._tasks = Counter[str](), Counter[str]()
        self._last: News | None = None
        for row in progress:
            self._add(row)

    def take(self, news: News, seconds: float) -> list[Progress]:
        """Returns the rows to announce."""
        self.best, self.records, self.findings = news.best or self.best, news.records, news.findings
        self.population, self._last = news.population, news
        self.unbounded |= news.stop_reason == "unbounded"
        return [row for event in news.events if (row := self.row(event, seconds))]

    def row(self, event: Event, seconds: float) -> Progress | None:
        self.bound = event.bound
        row = Progress(round(seconds, 3), self.reported(event.cost), self.reported(event.bound), event.agent)
        return None if row.objective is None and row.bound is None else self._add(row)

    @property
    def nodes(self) -> dict[str, dict[str, int]]:
        """The steps and tasks that each Ray node has done."""
        steps, tasks = self._steps.copy(), self._tasks.copy()
        if self._last is not None:
            steps.update(self._last.node_steps)
            tasks.update(self._last.node_tasks)
        return {node: {"steps": steps[node], "tasks": tasks[node]} for node in steps + tasks if node}

    @property
    def seated_actors(self) -> int:
        """The agent actors that have joined the present team."""
        return 0 if self._last is None else self._last.actors

    def end_team(self, had_board_actor: bool) -> None:
        """A blackboard counts from zero."""
        self.actors += had_board_actor
        if self._last is not None:
            self.actors += self._last.actors
            self._steps.update(self._last.node_steps)
            self._tasks.update(self._last.node_tasks)
        self._last = None

    def result(self, stop_reason: str, options: RunOptions, seconds: float, folder: Path | None) -> Result:
        best = None if self.unbounded else self.best
        cost = np.inf if best is None else best.cost
        bound = -np.inf if self.unbounded else min(self.bound, cost)
        details = self.problem.conclusions(self.findings, cost)
        if best is not None and best.missing:
            details["left_out"] = list(best.missing)
        if options.address:
            details["nodes"] = self.nodes
        gap = gap_between(cost, bound)
        status: Status = "optimal" if gap <= max(options.gap, 1e-9) and "left_out" not in details else "feasible"
        if best is None:
            status = "unbounded" if self.unbounded else "infeasible" if bound == np.inf else "no_solution"
        if (unproved := details.pop("unproved", None)) and status in ("feasible", "no_solution"):
            details["reason"] = f"No proof: {unproved['reason']}"
        if best is not None and (blurred := self.problem.blurred(best, options.gap)):
            details["caution"] = blurred
        return Result(
            status=status,
            sense="max" if self.problem.model.maximise else "min",
            objective=self.reported(cost),
            bound=self.reported(bound),
            gap=gap if np.isfinite(gap) else None,
            seconds=round(seconds, 3),
            stop_reason=stop_reason,
            seed=int(options.seed),
            ray_actors=self.actors,
            ray_tasks=self._tasks.total(),
            details=details,
            progress=list(self.progress),
            agents=[
                AgentSummary(one.agent, one.kind, one.steps, round(one.seconds, 3), one.posted, one.improved)
                for one in self.records
            ],
            faults=list(self.faults),
            folder=folder,
            _problem=self.problem,
            _solution=best,
        )

    def reported(self, cost: float) -> float | None:
        return self.problem.model.reported(float(cost)) if np.isfinite(cost) else None

    def _add(self, row: Progress) -> Progress:
        rows = self.progress
        if len(rows) and not len(rows) % MOST_ROWS:
            self.progress = [one for at, one in enumerate(rows) if at % 2 or one.objective != rows[at - 1].objective]
        self.progress.append(row)
        return row
