"""The files that a run leaves at its end, and a result read back from a run folder."""

import csv
import json
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import astuple, fields, replace
from pathlib import Path

from cat.blackboard.disk import replace_file
from cat.options import RunOptions
from cat.problems.errors import InputError
from cat.problems.modelling.solution import Solution
from cat.problems.problem import Problem
from cat.problems.protocols.solvable import Family
from cat.problems.tables.cells import inert
from cat.problems.tables.csv_files import joined_lines, read_csv, write_folder, written_numbers
from cat.result import AgentSummary, Result
from cat.runs.alternatives import Alternative
from cat.runs.answers import with_stored_answers
from cat.runs.stored_run import StoredRun
from cat.team.subtask import gathered

RESULT = "result.json"
ViewWriter = Callable[[Path, Result], None]
"""Adds the files for people to a run folder."""
WORTH_A_CHILD = 1.5
"""Seconds of writing. A child process takes half a second to start."""


def write_results(run: Path, result: Result, write_views: ViewWriter) -> None:
    """result.json comes last and whole, so a folder that has it is complete."""
    with (run / "agents.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(field.name for field in fields(AgentSummary))
        writer.writerows([inert(one.agent), *astuple(one)[1:]] for one in result.agents)
    with _solution_written(run / "solution.sol", result):
        if result.objective is not None:
            write_folder(draft := run / "plan.part", result._plan_tables)
            (run / "plan").mkdir(exist_ok=True)
            for schema in result._problem.answer_schemas:  # those of an earlier plan
                (run / "plan" / f"{schema.table}.csv").unlink(missing_ok=True)
            for table in draft.iterdir():
                replace_file(table, run / "plan" / table.name)
            shutil.rmtree(draft)
            if result._alternatives is not None:
                write_folder(run, {Alternative.table: result._alternatives})
        write_views(run, result)
    put(run / RESULT, (json.dumps(result.summary(), indent=2) + "\n").encode())


@contextmanager
def _solution_written(path: Path, result: Result) -> Iterator[None]:
    """A large one is written meanwhile, by a child process. If that fails it is written here, to raise the cause."""
    problem, solution, done = result._problem, result._solution, []
    if solution is not None and problem.family is Family.CATALOGUE and problem.writing_seconds > WORTH_A_CHILD:
        with ThreadPoolExecutor(1) as pool:
            subtask = pool.submit(gathered, _write_solution, (path.resolve(), problem.bare(), solution), lambda: True)
            yield
        done = subtask.result()
    else:
        yield
    if solution is not None and not done:
        next(_write_solution(path, problem, solution))


def _write_solution(path: Path, problem: Problem, solution: Solution) -> Iterator[Path]:
    names, values = problem.named_values(solution)
    lines = joined_lines([names, written_numbers(values)], " ")
    put(path, f"# objective {problem.model.reported(float(solution.cost))!r}\n{lines}".encode())
    yield path


def read_result(stored: StoredRun, problem: Problem | None = None) -> Result:
    """From the journal, with what only result.json knows if the run has ended."""
    log, records = stored.log(problem, only_best=True), stored.contents.records
    seconds = max((one["seconds"] for one in records if one["type"] == "progress"), default=0.0)
    result = log.result("unfinished", RunOptions(**stored.options), seconds, stored.path)
    with suppress(OSError, ValueError, KeyError, TypeError):
        ended = json.loads((stored.path / RESULT).read_text(encoding="utf-8"))
        details = {key: value for key, value in ended.items() if key not in replace(result, details={}).summary()}
        result = replace(result, details=details, **{key: ended[key] for key in ("status", "stop_reason", "seconds")})
        result = with_stored_answers(result, stored.path / "plan")
        with suppress(InputError):
            result = replace(result, _alternatives=read_csv(stored.path / f"{Alternative.table}.csv", Alternative))
    return result


def put(path: Path, data: bytes) -> None:
    draft = path.with_name(f"{path.name}.part")
    draft.write_bytes(data)
    replace_file(draft, path)
