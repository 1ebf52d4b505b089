"""The plan tables that need a solver once the team has stopped, such as what each limit is worth."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from math import inf
from pathlib import Path

from cat.blackboard.disk import replace_file
from cat.problems.errors import InputError
from cat.problems.modelling.solution import Solution
from cat.problems.problem import Problem
from cat.problems.protocols.reportable import Answer
from cat.problems.tables.csv_files import read_csv, write_folder
from cat.problems.tables.table import Table
from cat.result import Result
from cat.team.child import Child
from cat.team.subtask import START_SECONDS, gathered

UNDONE = "left_undone"
MOMENT = 1.0
"""Seconds by which a run may pass its time limit for them."""
SHARE, LEAST_SECONDS, ON_DEMAND_SECONDS = 0.1, 0.3, 60.0
MOST_RESERVED = 0.05
WRITERS = ("xlsxwriter", "jinja2")
"""What a run folder needs next. They load while the child solves."""


def reserve_for(problem: Problem, seconds: float) -> float:
    """What a run of this length leaves for them."""
    return min(MOST_RESERVED * seconds, problem.answering_seconds)


def with_answers(result: Result, time_left: Callable[[], float], child: Child | None, waited: float) -> Result:
    """They get a tenth of the time that the run took, and the first of them what it needs of the time that is left.

    The `child` has had `waited` seconds to start.
    """
    problem, most = result._problem, max(time_left(), START_SECONDS - waited) + MOMENT
    most = min(max(most, MOMENT), 10 * (problem.answering_seconds + MOMENT) + SHARE * result.seconds)
    if time_left() == -inf or most < problem.answering_seconds / 4:
        most = 0.0
    return _answered(result, most, _spare(problem, result.seconds), lambda: time_left() > -inf, child)


def _spare(problem: Problem, seconds: float) -> float:
    """For the tables that take many solves. Nothing if that would hardly do for the first, on a large model."""
    spare = max(LEAST_SECONDS, SHARE * seconds)
    return spare if spare >= problem.answering_seconds else 0.0


def completed(result: Result) -> Result:
    """A stored result with what its run had no time for, which is also written to its plan folder."""
    if UNDONE not in result.details and len(result._answers) == len(result._problem.answer_schemas):
        return result
    fuller = _answered(result, ON_DEMAND_SECONDS, ON_DEMAND_SECONDS, lambda: True, None)
    if result.folder is not None and (result.folder / "plan").is_dir() and result.stop_reason != "unfinished":
        write_folder(result.folder / "plan", fuller._answers)
        if UNDONE in result.details:
            _note_undone(result.folder / "result.json", fuller.details.get(UNDONE))
    return fuller


def _note_undone(path: Path, undone: list[str] | None) -> None:
    summary = json.loads(path.read_text(encoding="utf-8")) | {UNDONE: undone}
    if not undone:
        del summary[UNDONE]
    (draft := path.with_name(f"{path.name}.part")).write_bytes((json.dumps(summary, indent=2) + "\n").encode())
    replace_file(draft, path)


def with_stored_answers(result: Result, plan: Path) -> Result:
    tables = {}
    for schema in result._problem.answer_schemas:
        if (path := plan / f"{schema.table}.csv").is_file():
            with suppress(InputError):
                tables[schema.table] = read_csv(path, schema)
    return replace(result, _answers=tables)


def _answered(result: Result, most: float, spare: float, goes_on: Callable[[], bool], child: Child | None) -> Result:
    problem, best, deadline = result._problem, result._solution, time.monotonic() + most
    if best is None or not problem.answer_schemas:
        return result
    found: list[Answer] = []
    tabulated: dict[str, Table] = {}

    def tabulate() -> None:
        if result.folder is not None:
            tabulated.update(problem.plan_tables(best))
            for library in WRITERS:
                import_module(library)

    if most > 0:
        arguments = (problem.portable(), best, 0.8 * most, spare)
        found = gathered(_answers, arguments, lambda: goes_on() and time.monotonic() < deadline, child, tabulate)
    last = {answer.table.schema.table: answer for answer in found}
    names = [schema.table for schema in problem.answer_schemas]
    details = {key: value for key, value in result.details.items() if key != UNDONE}
    if undone := [name for name in names if name not in last or not last[name].is_whole]:
        details[UNDONE] = undone
    tables = {**result._answers, **{name: answer.table for name, answer in last.items()}}
    return replace(result, details=details, _answers=tables, _tabulated=tabulated)


def _answers(problem: Problem, best: Solution, seconds: float, spare: float) -> Iterator[Answer]:
    return problem.answers(best, seconds, spare)
