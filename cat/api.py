"""The Python front door."""

import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from math import inf
from pathlib import Path
from typing import Any

from cat.agents.agent import Agent
from cat.inputs.reading import read
from cat.options import RunOptions
from cat.problems.errors import Fault, InputError
from cat.problems.modelling.designs import Design
from cat.problems.problem import Problem
from cat.problems.tables.sources.inputs import GivenMapping
from cat.report.files import write_views
from cat.result import Progress, Result
from cat.runs.origin import Origin
from cat.runs.run_folder import RunFolder, journal_of
from cat.runs.starting import designs_of, new_run, resumed_options, resumed_run
from cat.runs.stored_run import StoredRun
from cat.team.team import Team


def solve(
    problem: Any,
    *,
    method: str = "team",
    time_limit: float | None = 60.0,
    gap: float = 1e-4,
    target: float | None = None,
    stall: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    steps: int | None = None,
    agents: Sequence[str | Agent] | None = None,
    out: str | os.PathLike[str] | None = None,
    format: str | None = None,
    settings: Mapping[str, Any] | None = None,
    mapping: GivenMapping | None = None,
    design: str | os.PathLike[str] | None = None,
    start: Result | str | os.PathLike[str] | None = None,
    alternatives: int = 0,
    address: str | None = None,
    worker_memory: float | None = None,
    hang_limit: float = 60.0,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Solve a problem from `read`, anything that `read` takes, or a Pyomo model, which gets the values back.

    The arguments are those of `cateam solve`. The time limit counts from this call, and None is no limit. Nothing is
    written unless `out` names a run folder. `agents` holds names, "all" for the standard team, and agents of your own.
    """
    started, limit = time.monotonic(), inf if time_limit is None else time_limit
    limits = (stall, address, worker_memory, hang_limit, alternatives)
    options = RunOptions(method, limit, gap, target, workers, seed, steps, agents, *limits)
    if out is not None:
        RunFolder.refuse_if_used(Path(out))
    with Team.of(options) as team:
        is_path = isinstance(problem, str | os.PathLike)
        origin = Origin(Path(problem), format, settings or {}, design, mapping) if is_path else Origin(design=design)
        ready = origin.held(_as_problem(problem, format, settings, mapping))
        run = new_run(ready, origin, options, started, None if out is None else Path(out), _designs(start))
        run.on_progress = on_progress
        with run.folder or nullcontext():
            result = run.go(team, write_views)
    if result._solution is not None:
        ready.load(result._solution)
    return result


def resume(
    run: str | os.PathLike[str],
    *,
    time_limit: float | None = 60.0,
    gap: float | None = None,
    target: float | None = None,
    stall: float | None = None,
    workers: int | None = None,
    steps: int | None = None,
    agents: Sequence[str | Agent] | None = None,
    address: str | None = None,
    worker_memory: float | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Go on with a run folder for `time_limit` more seconds. The arguments are those of `cateam resume`."""
    started, path = time.monotonic(), journal_of(Path(run)).parent
    changes = {"time_limit": inf if time_limit is None else time_limit, "gap": gap, "target": target, "stall": stall}
    others = {"workers": workers, "steps": steps, "agents": agents, "address": address, "worker_memory": worker_memory}
    with RunFolder(path) as folder, Team.of(resumed_options(stored := StoredRun.at(path), changes | others)) as team:
        resumed = resumed_run(folder, stored, changes | others, started)
        resumed.on_progress = on_progress
        return resumed.go(team, write_views)


def to_pyomo(problem: Any, *, mapping: GivenMapping | None = None) -> Any:
    """An indexed Pyomo model of a problem, or of anything that `read` takes.

    Add constraints and variables of your own, and give it to `solve`: the agents still know its sites and lanes.
    """
    from cat.problems.generic import pyomo_out

    return pyomo_out.to_pyomo(_as_problem(problem, None, None, mapping))


def _as_problem(
    source: Any, named_format: str | None, settings: Mapping[str, Any] | None, mapping: GivenMapping | None
) -> Problem:
    if isinstance(source, str | os.PathLike | Mapping | list | tuple):
        return read(source, format=named_format, settings=settings, mapping=mapping)
    if named_format or settings or mapping is not None:
        raise InputError(
            "`format`, `mapping` and `settings` are for reading. Give them to cat.read, or give a path here."
        )
    if isinstance(source, Problem):
        return source
    if "pyomo" in sys.modules and hasattr(source, "component_data_objects"):
        from cat.problems.generic.pyomo_in import PyomoProblem

        return PyomoProblem.from_model(source)
    raise InputError(f"A {type(source).__name__} is not a problem, a path, a dictionary of tables or a Pyomo model.")


def _designs(start: Result | str | os.PathLike[str] | None) -> list[Design]:
    if not isinstance(start, Result):
        return [] if start is None else designs_of(Path(start))
    if start._solution is None:
        raise InputError(Fault("this result has no plan to start from.", "start"))
    return [start._problem.named_design(start._solution)]
