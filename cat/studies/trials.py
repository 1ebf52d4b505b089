"""Changes that are tried from the live page. Each is solved from a run's plans, and saved in its folder as a case."""

import re
import threading
import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from cat.inputs.kinds import kind_of
from cat.options import RunOptions
from cat.problems.errors import Fault, InputError, RunError, unknown_choice
from cat.problems.problem import Problem
from cat.problems.tables.cases import Edit, cases_of
from cat.problems.tables.csv_files import write_folder
from cat.problems.tables.schema import columns_of
from cat.problems.tables.table import Table
from cat.report import wording
from cat.report.files import write_views
from cat.runs.origin import Origin
from cat.runs.result_files import RESULT
from cat.runs.run_folder import INPUT, unused
from cat.runs.starting import designs_of, new_run
from cat.runs.stored_run import StoredRun
from cat.studies.comparison_page import portrait_of
from cat.team.team import Team

CASES = "cases"


@dataclass(frozen=True)
class Kind:
    """It scales a column, or sets it to a value: for one name of `key`, or for all."""

    title: str
    sheet: str
    column: str
    key: str = ""
    value: str = ""


KINDS = {
    "close": Kind("Close a site", "sites", "status", "site", "closed"),
    "open": Kind("Open a site", "sites", "status", "site", "open"),
    "demand": Kind("Change the demand of customers", "", "demand", "customer"),
    "product_demand": Kind("Change the demand for products", "", "demand", "product"),
    "freight": Kind("Change the cost of freight", "lanes", "unit_cost"),
    "fixed_cost": Kind("Change the fixed cost of sites", "sites", "fixed_cost", "site"),
    "unit_cost": Kind("Change the unit cost of sites", "sites", "unit_cost", "site"),
}


class Change(BaseModel):
    kind: str
    target: str = ""
    percent: float = Field(0.0, ge=-100, allow_inf_nan=False)


class Request(BaseModel):
    name: str = Field("", max_length=60)
    seconds: float = Field(30.0, gt=0, allow_inf_nan=False)
    changes: list[Change] = Field(min_length=1)


class Trials:
    """One at a time, with one worker."""

    def __init__(self, run: Path, problem: Problem) -> None:
        self._run, self._problem, self._busy = run, problem, threading.Lock()
        self.state: dict[str, Any] = _state([])

    def is_possible(self) -> bool:
        return bool(self._problem.input_tables) and (self._run / RESULT).exists()

    @cached_property
    def choices(self) -> list[dict[str, Any]]:
        """The kinds of change that this input has the columns for, each with the names that it can apply to."""
        tables, choices = self._problem.input_tables, []
        for name, kind in KINDS.items():
            schemas = [one for one in kind_of(tables).schemas if kind.sheet in ("", one.table)]
            if any({kind.column, kind.key} - {""} <= columns_of(one).keys() for one in schemas):
                targets = [*dict.fromkeys(one for table in tables.values() for one in table.names(kind.key))]
                choices.append({"kind": name, "title": kind.title, "scales": not kind.value, "targets": targets})
        return choices

    def start(self, body: bytes) -> bool:
        """False if another is being solved. Raises an InputError for a change that cannot be made."""
        try:
            request = Request.model_validate_json(body)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(Fault(f"{first['msg']}.", str(first["loc"][-1]) if first["loc"] else "request")) from None
        name = request.name.strip() or _named(request.changes[0])[:60] + " and more" * (len(request.changes) > 1)
        edits = Table.from_rows(Edit, [{"case": name} | self._edit(one) for one in request.changes], "the changes")
        if not self._busy.acquire(blocking=False):
            return False
        self.state = _state([f"Solving, for up to {request.seconds:g} seconds."], is_solving=True)
        threading.Thread(target=self._finish, args=(name, edits, request.seconds), daemon=True).start()
        return True

    def _edit(self, change: Change) -> dict[str, str]:
        targets = {choice["kind"]: choice["targets"] for choice in self.choices}
        if change.kind not in targets:
            raise InputError(unknown_choice("change", change.kind, targets))
        kind = KINDS[change.kind]
        if (change.target or kind.value) and change.target not in targets[change.kind]:
            raise InputError(Fault(unknown_choice(kind.key or "name", change.target, targets[change.kind]), kind.title))
        how = ("set", kind.value) if kind.value else ("multiply", f"{1 + change.percent / 100:.12g}")
        where = f"{kind.key}={change.target}" if change.target else ""
        return {"action": how[0], "sheet": kind.sheet, "where": where, "column": kind.column, "value": how[1]}

    def _finish(self, name: str, edits: Table, seconds: float) -> None:
        state = _state(["This change could not be solved. The terminal has the cause."], failed=True)
        try:
            state = self._solved(name, edits, seconds)
        except (InputError, RunError, OSError) as error:
            state = _state([str(error)], failed=True)
        finally:
            self.state = state
            self._busy.release()

    def _solved(self, name: str, edits: Table, seconds: float) -> dict[str, Any]:
        from cat.report import side_by_side

        stored, kind = StoredRun.at(self._run), kind_of(tables := self._problem.input_tables)
        (case,) = cases_of(edits, tables, kind.schemas, kind.settings)
        origin = Origin(design=Origin.of_copy(self._run / INPUT, stored.contents.header["input"]).design)
        problem, base = (
            origin.held(kind.from_tables(case.tables)),
            portrait_of(self._run, "the present plan", self._problem),
        )
        starts = [] if base.objective is None else designs_of(self._run, self._problem)
        kept: Mapping[str, Any] = {key: one for key, one in stored.options.items() if key in ("method", "gap", "seed")}
        options = RunOptions(time_limit=seconds, workers=1, **kept)
        folder = unused(self._run / CASES / (re.sub(r"\W+", "-", name.lower()).strip("-") or "case"))
        with Team.of(options) as team:
            run = new_run(problem, origin, options, time.monotonic(), folder, starts)
            with run.folder or nullcontext():
                result = run.go(team, write_views)
        write_folder(folder, {Edit.table: edits})
        both = [base, side_by_side.Portrait.of(name, result.summary(), result._plan_tables, problem)]
        lines = [side_by_side.sentences(both)[-1], *wording.remedies(result), f"The case is saved in {folder}."]
        return _state(lines) | {"sections": [*side_by_side.views(both)]}


def _named(change: Change) -> str:
    if change.kind in KINDS and KINDS[change.kind].value:
        return f"{change.kind} {change.target}"
    return " ".join(filter(None, [change.kind.replace("_", " "), change.target, f"{change.percent:+g}%"]))


def _state(lines: list[str], is_solving: bool = False, failed: bool = False) -> dict[str, Any]:
    return {"is_solving": is_solving, "failed": failed, "lines": lines, "sections": []}
