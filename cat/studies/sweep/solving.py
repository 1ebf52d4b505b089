"""Solves one point of a sweep, in whichever process or on whichever node it is given to."""

import shutil
import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cat.blackboard.saving import Saved
from cat.blackboard.stored_plans import StoredPlans
from cat.options import RunOptions
from cat.problems.errors import InputError, InputWarning, RunError
from cat.report import wording
from cat.report.files import write_views
from cat.result import Result
from cat.runs.checkpoints import Checkpoints
from cat.runs.origin import Origin
from cat.runs.result_files import read_result
from cat.runs.run import Run
from cat.runs.run_folder import INPUT, RunFolder
from cat.runs.starting import new_run, resumed_run
from cat.runs.stored_run import StoredRun
from cat.studies.curve import Point
from cat.studies.sweep.sharing import Handover, designs_in, plans_for, records_for
from cat.team.team import Team

Files = Mapping[str, bytes]


@dataclass(frozen=True)
class Order:
    home: Path
    """The sweep's folder."""
    name: str
    """Of the point's folder."""
    facts: Mapping[str, Any]
    """Of the sweep's copy of the input."""
    key: str
    value: str
    options: RunOptions
    others: Sequence[Handover]
    files: Files | None = None
    """The copy of the input, for a node that cannot see `home`."""


@dataclass(frozen=True)
class Outcome:
    point: Point
    handover: Handover = field(default_factory=Handover)
    noun: str = ""
    """What the objective is."""
    is_interrupted: bool = False
    files: Files = field(default_factory=dict)
    """The run folder, from another node."""

    @classmethod
    def of(cls, value: str, result: Result) -> "Outcome":
        cause = "" if result.objective is not None else "\n".join(wording.verdict(result))
        numbers = (result.objective, result.bound, result.gap, result.seconds)
        point = Point(value, result.status, *numbers, _open_sites(result), result.folder, cause)
        return cls(point, Handover.of(result), wording.objective_noun(result), result.stop_reason == "interrupted")


def solve_point(order: Order) -> Outcome:
    if order.files is not None:
        with TemporaryDirectory() as home:
            unpack(order.files, Path(home, INPUT))
            outcome = solve_point(replace(order, home=Path(home), files=None))
            return replace(outcome, files=packed(Path(home, order.name)))
    started, out, options = time.monotonic(), order.home / order.name, order.options
    shutil.rmtree(out, ignore_errors=True)
    try:
        with Team(options.seats(), use_ray=False) as team, warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            copy = Origin.of_copy(order.home / INPUT, order.facts)
            origin = replace(copy, settings={**copy.settings, order.key: order.value}, stored=None)
            run = new_run(problem := origin.read(), origin, options, started, out, designs_in(order.others))
            assert run.folder is not None
            with run.folder:
                _add(run, records_for(problem, order.others))
                return Outcome.of(order.value, run.go(team, write_views))
    except (InputError, RunError) as error:
        return Outcome(Point(order.value, "refused" if isinstance(error, InputError) else "failed", cause=str(error)))


def stored_point(value: str, folder: Path) -> Outcome:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return Outcome.of(value, read_result(StoredRun.at(folder)))


def improved_point(value: str, folder: Path, better: Handover, seconds: float) -> Outcome:
    """The run takes the better plan of another point, and searches no further. `seconds` are for its tables."""
    with RunFolder(folder) as held, Team(1) as team, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        stored = StoredRun.at(folder)
        target = stored.problem.model.reported(better.cost + 1e-10 * abs(better.cost))
        run = resumed_run(held, stored, {"time_limit": seconds, "target": target, "workers": 1}, time.monotonic())
        _add(run, [*plans_for(run.problem, [better])])
        return Outcome.of(value, run.go(team, write_views))


def packed(folder: Path) -> Files:
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def unpack(files: Files, folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _add(run: Run, records: Sequence[Saved]) -> None:
    if records:
        own = run.checkpoints
        run.checkpoints = Checkpoints(own.journal, [*own.records, *records], StoredPlans(run.problem).named)


def _open_sites(result: Result) -> tuple[str, ...] | None:
    from cat.report.key_figures import key_figures_of

    if "statement" not in result._plan_tables:
        return None
    return tuple(key_figures_of(result._plan_tables, result.sense == "max").sites)
