"""The page that shows run folders side by side."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cat.problems.errors import InputError
from cat.problems.problem import Problem
from cat.report.page import write_page
from cat.runs.stored_run import StoredRun
from cat.studies.comparison import names_of, plan_of, result_of

if TYPE_CHECKING:
    from cat.report.side_by_side import Portrait


def write_comparison_page(runs: Sequence[Path], path: Path, names: Sequence[str] = ()) -> None:
    """Changes are from the first run."""
    from cat.report.side_by_side import sentences, views

    portraits = [portrait_of(run, name) for run, name in zip(runs, names or names_of(runs), strict=True)]
    write_page(path, "Cases side by side", sentences(portraits), views(portraits))


def portrait_of(run: Path, name: str, problem: Problem | None = None) -> "Portrait":
    """`problem` spares reading the run's input again. A run whose input cannot be read has no map."""
    from cat.report.side_by_side import Portrait

    result = result_of(run)
    plan = {} if result["objective"] is None else plan_of(run, ("throughput", "operations", "cost_to_serve"))
    if problem is None and "decisions" in plan:
        with suppress(InputError):
            problem = StoredRun.at(run).problem
    return Portrait.of(name, result, plan, problem)
