"""The Python front door."""

import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from agents.agent import Agent
from cat.options import RunOptions, available_cores
from cat.reading import read
from cat.result import Progress, Result
from cat.run import run
from cat.run_folder import RunFolder, plan_folder
from cat.team.team import Team
from problems.errors import InputError
from problems.problem import Problem


def solve(
    problem: Any,
    *,
    method: str = "team",
    time_limit: float = 60.0,
    gap: float = 1e-4,
    target: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    steps: int | None = None,
    agents: Sequence[str | Agent] | None = None,
    out: str | os.PathLike[str] | None = None,
    format: str | None = None,
    settings: Mapping[str, Any] | None = None,
    design: str | os.PathLike[str] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a problem from `read`, anything that `read` takes, or a Pyomo model, which gets the values back.

    The arguments are those of `cateam solve`. The time limit counts from this call. Nothing is written
    unless `out` names a run folder. `agents` holds names, "all" for the standard team, and agents of your own.
    """
    started = time.monotonic()
    options = RunOptions(
        method,
        time_limit,
        gap,
        target,
        available_cores() if workers is None else workers,
        seed,
        steps,
        agents,
    )
    if out is not None:
        RunFolder.refuse_if_used(Path(out))
    with Team(options.seats()) as team:
        ready = _as_problem(problem, format, settings)
        ready = ready if design is None else ready.with_design(plan_folder(Path(design)))
        roster = options.roster(ready)
        result = run(team, ready, roster, options, started, None if out is None else RunFolder(Path(out)), on_progress)
    if result._solution is not None:
        ready.load(result._solution)
    return result


def to_pyomo(problem: Any) -> Any:
    """An indexed Pyomo model of a problem, or of anything that `read` takes.

    Add constraints and variables of your own, and give it to `solve`: the agents still know its sites and lanes.
    """
    from problems.generic import pyomo_out

    return pyomo_out.to_pyomo(_as_problem(problem, None, None))


def _as_problem(source: Any, named_format: str | None, settings: Mapping[str, Any] | None) -> Problem:
    if isinstance(source, str | os.PathLike | Mapping | list | tuple):
        return read(source, format=named_format, settings=settings)
    if named_format or settings:
        raise InputError("`format` and `settings` are for reading. Give them to cat.read, or give a path here.")
    if isinstance(source, Problem):
        return source
    if "pyomo" in sys.modules and hasattr(source, "component_data_objects"):
        from problems.generic.pyomo_in import PyomoProblem

        return PyomoProblem.from_model(source)
    raise InputError(f"A {type(source).__name__} is not a problem, a path, a dictionary of tables or a Pyomo model.")
