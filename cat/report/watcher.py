"""The views of a run folder, kept up to date without taking much from the run."""

import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from cat.problems.problem import Problem
from cat.report.sections import Section
from cat.report.views import plan_views, run_views, summary
from cat.result import AgentSummary, Result
from cat.runs.control import read_status
from cat.runs.result_files import RESULT, read_result
from cat.runs.run_folder import JOURNAL
from cat.runs.stored_run import StoredRun

LEAST_PAUSE, PAUSE_FACTOR = 1.0, 10.0


class Watcher:
    def __init__(self, run: Path, problem: Problem | None = None) -> None:
        self.run, self._problem = run, problem or StoredRun.at(run).problem
        self._lock, self._due, self._stamp = threading.Lock(), 0.0, ""
        self._plan: tuple[object, list[Section]] = (None, [])
        self._views: dict[str, Any] = {}

    def result(self) -> Result:
        return read_result(StoredRun.at(self.run), self._problem)

    def views(self) -> dict[str, Any]:
        with self._lock:
            journal, has_ended = (self.run / JOURNAL).stat(), (self.run / RESULT).exists()
            stamp, started = f"{journal.st_mtime_ns} {journal.st_size} {has_ended}", time.monotonic()
            if stamp != self._stamp and (has_ended or started >= self._due):
                self._stamp, self._views = stamp, self._fresh() | {"version": stamp}
                self._due = time.monotonic() + max(LEAST_PAUSE, PAUSE_FACTOR * (time.monotonic() - started))
            return self._views

    def _fresh(self) -> dict[str, Any]:
        result = self.result()
        if status := read_status(self.run):
            agents = [
                AgentSummary(*(one[name] for name in AgentSummary.__dataclass_fields__)) for one in status["agents"]
            ]
            result = replace(result, agents=agents, faults=status["faults"], seconds=status["seconds"])
        if (key := (result.objective, result.stop_reason)) != self._plan[0]:  # a run's end adds tables
            self._plan = (key, list(plan_views(result)))
        sections = [*self._plan[1], *run_views(result)]
        return {"summary": summary(result), "sections": sections, "has_plan": result.objective is not None}
