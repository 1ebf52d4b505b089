"""Sets a run up: a new one, or one that goes on from its journal."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import cat
from cat.agents.agent import Agent
from cat.agents.construction.warm_start import WarmStart
from cat.agents.roster import on_request, rosters
from cat.blackboard.disk import sync_folder
from cat.blackboard.journal import Journal
from cat.blackboard.saving import Saved, plan_record, solution_of
from cat.blackboard.stored_plans import StoredPlans, named_plan
from cat.options import RunOptions
from cat.problems.errors import Fault, InputError, InputWarning, RunError
from cat.problems.modelling.designs import Design
from cat.problems.modelling.solution import Solution
from cat.problems.problem import Problem
from cat.problems.protocols.solvable import Family
from cat.runs.checkpoints import Checkpoints
from cat.runs.origin import Origin
from cat.runs.result_files import RESULT
from cat.runs.run import Run
from cat.runs.run_folder import INPUT, JOURNAL, RunFolder
from cat.runs.stored_run import StoredRun

MOST_STARTS = 5
ONLY_THIS_TIME = ("time_limit", "steps", "address", "stall")
"""The options that a resumed run does not inherit."""


def designs_of(run: Path, problem: Problem | None = None) -> list[Design]:
    """`problem` spares reading the run's input again."""
    stored = StoredRun.at(run)
    problem = problem or stored.problem
    if not (plans := stored.plans(problem, MOST_STARTS)):
        raise InputError(Fault("this run has no plan to start from.", f"--start {run}"))
    return [problem.named_design(plan) for plan in plans]


def new_run(
    problem: Problem, origin: Origin, options: RunOptions, started: float, out: Path | None, starts: Sequence[Design]
) -> Run:
    """The caller must close the run's folder."""
    wishes = [wish for design in starts if (wish := problem.matched_design(design)) is not None]
    if starts and not WarmStart(wishes).applies(problem):
        cause = "sampling takes no start" if wishes else "its designs share no name with this input"
        warnings.warn(f"The earlier run is not used: {cause}.", InputWarning, stacklevel=2)
    roster = _roster(problem, options, wishes)
    if out is None:
        return Run(problem, roster, options, started)
    folder = RunFolder.create(out)
    try:
        header = {"version": cat.__version__, "input": origin.copy(problem, out / INPUT), "options": options.plain()}
        checkpoints = _checkpoints(out, header, problem, StoredPlans(problem), wishes, [])
        sync_folder(out / INPUT)
        checkpoints.save()
    except OSError as error:
        with folder:
            folder.abandon()
        raise RunError(f"{out} cannot be written: {error.strerror or error}.") from None
    return Run(problem, roster, options, started, checkpoints, folder)


def resumed_options(stored: StoredRun, changes: Mapping[str, Any]) -> RunOptions:
    """Those of the run, with the changes that are not None."""
    kept = {name: value for name, value in stored.options.items() if name not in ONLY_THIS_TIME}
    if stored.options.get("address") and not changes.get("address"):  # those were the cluster's cores
        kept.pop("workers", None)
    return RunOptions(**kept | {name: value for name, value in changes.items() if value is not None})


def resumed_run(folder: RunFolder, stored: StoredRun, changes: Mapping[str, Any], started: float) -> Run:
    """`stored` must have been read under the folder's lock."""
    problem, options, header = stored.problem, resumed_options(stored, changes), stored.contents.header
    notes = list(stored.contents.damage)
    if options.agents is not None and changes.get("agents") is None:
        names = options.agents.split(",") if isinstance(options.agents, str) else options.agents
        ours = [*rosters(problem.family)[problem.method_for("team")], *on_request(problem.family)]
        known = {"all", *(agent.name for agent in ours)}
        notes += [f"Agent {name} is your own, so only cat.resume can take it." for name in names if name not in known]
        options = replace(options, agents=[name for name in names if name in known] or None)
    costs = [record["cost"] for record in stored.contents.records if record["type"] == "plan"]
    if changes.get("target") is None and options.target is not None and costs:
        is_reached = min(costs) <= problem.model.reported(options.target) + 1e-12 * abs(options.target)
        options = replace(options, target=None) if is_reached else options
    records, wishes, plans = stored.records(problem), stored.starts(problem), StoredPlans(problem)
    if header.get("layout", {}).get("columns") not in (None, plans.layout["columns"]):
        wishes += _designs_in(records, problem)
    roster = _roster(problem, options, wishes)
    checkpoints = _checkpoints(folder.path, header | {"options": options.plain()}, problem, plans, wishes, records)
    try:
        checkpoints.save()
        folder.mend_progress()
        (folder.path / RESULT).unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"{folder.path} cannot be written: {error.strerror or error}. Nothing has changed.") from None
    run = Run(problem, roster, options, started, checkpoints, folder)
    run.notes += notes
    return run


def _checkpoints(
    run: Path,
    header: dict[str, Any],
    problem: Problem,
    plans: StoredPlans,
    wishes: Sequence[Solution],
    records: Sequence[Saved],
) -> Checkpoints:
    naming = problem.design_naming()
    header = header | {"layout": plans.layout, "starts": [named_plan(plan_record(one, ""), naming) for one in wishes]}
    return Checkpoints(Journal(run / JOURNAL, header), records, plans.named)


def _designs_in(records: Sequence[Saved], problem: Problem) -> list[Solution]:
    """Of the best plans of another formulation. One that is no plan of this one can still be repaired."""
    plans = sorted((one for one in records if "columns" in one), key=lambda one: one["cost"])[:MOST_STARTS]
    designs = [problem.named_design(solution_of(one)) for one in plans if problem.family is not Family.CATALOGUE]
    return [wish for design in designs if (wish := problem.matched_design(design)) is not None]


def _roster(problem: Problem, options: RunOptions, wishes: Sequence[Solution]) -> list[Agent]:
    start = WarmStart(wishes)
    return [*[start] * start.applies(problem), *options.roster(problem)]
