"""The files that a run leaves at its end, and a result read back from a run folder."""

import csv
import json
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import astuple, fields, replace
from pathlib import Path

from cat import wording
from cat.options import RunOptions
from cat.problems.alternatives import Alternative
from cat.problems.errors import InputError
from cat.problems.problem import Family, Problem
from cat.problems.solution import Solution
from cat.problems.tables.cells import inert
from cat.problems.tables.csv_files import joined_lines, read_csv, write_folder, written_numbers
from cat.report.page import write_report
from cat.result import AgentSummary, Result
from cat.stored_run import StoredRun
from cat.team.errand import gathered

RESULT, REPORT, WORKBOOK = "result.json", "report.html", "plan.xlsx"
QUICK_CELLS = 200_000
"""A workbook of that many cells takes about a second to write, which is what the end of a run can spare."""
WORTH_A_CHILD = 1.5
"""Seconds of writing. A child process takes half a second to start."""


def write_results(run: Path, result: Result) -> None:
    """result.json comes last and whole, so a folder that has it is complete."""
    with (run / "agents.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(field.name for field in fields(AgentSummary))
        writer.writerows([inert(one.agent), *astuple(one)[1:]] for one in result.agents)
    with _solution_written(run / "solution.sol", result):
        if result.objective is not None:
            write_folder(draft := run / "plan.part", result._plan_tables)
            (run / "plan").mkdir(exist_ok=True)
            for table in draft.iterdir():
                table.replace(run / "plan" / table.name)
            shutil.rmtree(draft)
            if result._alternatives is not None:
                write_folder(run, {Alternative.table: result._alternatives})
        write_views(run, result, QUICK_CELLS)
    _put(run / RESULT, (json.dumps(result.summary(), indent=2) + "\n").encode())


@contextmanager
def _solution_written(path: Path, result: Result) -> Iterator[None]:
    """A large one is written meanwhile, by a child process. If that fails it is written here, to raise the cause."""
    problem, solution, done = result._problem, result._solution, []
    if solution is not None and problem.family is Family.CATALOGUE and problem.writing_seconds > WORTH_A_CHILD:
        with ThreadPoolExecutor(1) as pool:
            errand = pool.submit(gathered, _write_solution, (path.resolve(), problem.bare(), solution), lambda: True)
            yield
        done = errand.result()
    else:
        yield
    if solution is not None and not done:
        next(_write_solution(path, problem, solution))


def _write_solution(path: Path, problem: Problem, solution: Solution) -> Iterator[Path]:
    names, values = problem.named_values(solution)
    lines = joined_lines([names, written_numbers(values)], " ")
    _put(path, f"# objective {problem.model.reported(float(solution.cost))!r}\n{lines}".encode())
    yield path


def write_views(run: Path, result: Result, most_cells: float) -> None:
    if result.objective is not None:
        _put(run / WORKBOOK, plan_workbook(result, most_cells))
    write_report(draft := run / f"{REPORT}.part", result, run.resolve().name)
    draft.replace(run / REPORT)


def plan_workbook(result: Result, most_cells: float) -> bytes:
    """The smallest tables go in first, and the summary names those that are left out."""
    from cat.problems.tables.workbook_writer import SHEET_ROWS, WorkbookWriter

    tables, left_out = dict(result._plan_tables), []
    for name, table in sorted(tables.items(), key=lambda item: len(item[1])):
        most_cells -= len(table) * len(table.columns)
        if most_cells < 0 or len(table) > SHEET_ROWS:
            advice = " `cateam report` adds it here." * (len(table) <= SHEET_ROWS)
            left_out.append((name, f"This table is large, and is in plan/{name}.csv.{advice}"))
            del tables[name]
    book = WorkbookWriter()
    numbers = [(name, getattr(result, name)) for name in ("status", "objective", "bound", "gap", "seconds")]
    book.add_text("summary", [*numbers, (), *(("", line) for line in wording.verdict(result)), *left_out], (16, 22))
    for table in [*tables.values(), *([] if result._alternatives is None else [result._alternatives])]:
        book.add_table(table)
    return book.finished()


def read_result(stored: StoredRun, problem: Problem | None = None) -> Result:
    """From the journal, with what only result.json knows if the run has ended."""
    log, records = stored.log(problem, only_best=True), stored.contents.records
    seconds = max((one["seconds"] for one in records if one["type"] == "progress"), default=0.0)
    result = log.result("unfinished", RunOptions(**stored.options), seconds, stored.path)
    with suppress(OSError, ValueError, KeyError, TypeError):
        ended = json.loads((stored.path / RESULT).read_text(encoding="utf-8"))
        details = {key: value for key, value in ended.items() if key not in replace(result, details={}).summary()}
        result = replace(result, details=details, **{key: ended[key] for key in ("status", "stop_reason", "seconds")})
        with suppress(InputError):
            result = replace(result, _alternatives=read_csv(stored.path / f"{Alternative.table}.csv", Alternative))
    return result


def _put(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.part")
    draft.write_bytes(data)
    draft.replace(path)
