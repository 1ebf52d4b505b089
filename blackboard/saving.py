"""A blackboard's state as the records of a journal, and back. docs/runs.md describes them.

The names here are part of the stored format, so each is spelled out and none is taken from a class.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import isclose
from typing import Any

import numpy as np

from cat.blackboard.packing import pack
from cat.blackboard.postings import Cuts, Evaluation, Frontier, PartPlan, Relaxation
from cat.blackboard.state import State
from cat.blackboard.statistics import Record
from cat.problems.errors import InvalidPlanError
from cat.problems.modelling.solution import ZERO, Solution
from cat.problems.protocols.solvable import Solvable
from cat.problems.spare_parts.catalogue import CatalogueProblem, CatalogueSolution
from cat.problems.two_stage.problem import TwoStageProblem

Saved = dict[str, Any]

_AGENT = ("steps", "seconds", "posted", "improved", "gain", "effort", "budget", "budget_used", "turn")
_RELAXATION = ("values", "duals", "error", "steps", "weight", "depth")
_FRONTIER = ("layout", "gap", "closed", "bounds", "alive")
_CUTS = ("group", "constant", "slopes")
NOTES_IN_A_RECORD = 500


def plan_record(solution: Solution, agent: str, number: int = 0, born: int = 0) -> Saved:
    record = {"type": "plan", "agent": agent, "number": number, "born": born, "cost": solution.cost}
    record |= {"width": solution.width, "columns": solution.columns, "amounts": solution.amounts}
    if isinstance(solution, CatalogueSolution):
        record["bounds"] = np.array([bound for _, bound, _ in solution.outcomes])
        record["planned"] = np.array([not cause for *_, cause in solution.outcomes])
    return record


def solution_of(record: Saved) -> Solution:
    """It is not verified. Raises InvalidPlanError if it is not even of the right shape."""
    columns, amounts = record["columns"], record["amounts"]
    if columns.shape != amounts.shape or not ((columns >= 0) & (columns < record["width"])).all():
        raise InvalidPlanError("its columns are not those of a plan")
    return Solution(record["width"], columns, amounts, record["cost"])


def saved(state: State, records: Iterable[Record], scale: str = "") -> list[Saved]:
    """All but the best plan of a catalogue or of sampling, which has no population. The driver adds that."""
    found = [plan_record(one.solution, one.agent, one.number, one.born) for one in state.population.members]
    counts = {"turns": state.turns, "admitted": state.population.admitted, "scale": scale}
    found.append(
        {"type": "team", "findings": dict(state.findings), "stalled": state.steps - state.improved_at} | counts
    )
    for record in records:
        learned = {name: getattr(record, name) for name in _AGENT} | {"memory": _lasting(record.memory)}
        found.append({"type": "agent", "agent": record.agent, "kind": record.kind} | learned)
    if state.relaxation is not None:
        found.append({"type": "relaxation"} | {name: getattr(state.relaxation, name) for name in _RELAXATION})
    if state.frontier is not None:
        found.append({"type": "frontier"} | {name: getattr(state.frontier, name) for name in _FRONTIER})
    for start in range(0, len(state.notes), NOTES_IN_A_RECORD):
        notes = state.notes[start : start + NOTES_IN_A_RECORD]
        cuts = [[getattr(one, name) for name in _CUTS] for one in notes if isinstance(one, Cuts)]
        looks = [[one.design, one.least] for one in notes if isinstance(one, Evaluation)]
        found.append({"type": "notes", "cuts": cuts, "evaluations": looks})
    return found


def usable(records: Sequence[Saved], scale: str) -> Sequence[Saved]:
    """Without what the agents learned in other units; and without a bound on a model that lacked its scaling."""
    then = next((one.get("scale") for one in records if one["type"] == "team"), scale)
    if (then or "") == scale:
        return records
    dropped = ("relaxation", "frontier", "notes", *["progress"] * (then is None))
    return [one | {"memory": {}} if "memory" in one else one for one in records if one["type"] not in dropped]


def restore(state: State, problem: Solvable, records: Sequence[Saved]) -> None:
    """Every plan is verified again. A record that is missing costs only what it held."""
    for record in sorted(records, key=lambda one: one["type"] != "team"):
        try:
            _RESTORERS.get(record["type"], lambda *_: None)(state, problem, record)
        except (InvalidPlanError, KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
            state.faults.append(f"A saved {record['type']} was left out: {error}.")
    saved_costs = {one["cost"] for one in records if one["type"] == "plan" and isinstance(one.get("cost"), float)}
    best = state.population.best
    is_as_saved = not saved_costs or (
        best and isclose(best.solution.cost, min(saved_costs), rel_tol=1e-6, abs_tol=ZERO)
    )
    if isinstance(problem, TwoStageProblem) and problem.listed and not is_as_saved:  # its files are read otherwise now
        state.faults.append("The saved plan does not cost what it did, so the saved bound and cuts are left out.")
        state.bound, state.notes, state.note_bytes = -np.inf, [], 0
    if state.part_results is not None:
        state.bound = state.part_results.bound if np.isfinite(state.part_results.cost) else -np.inf


def _team(state: State, problem: Solvable, record: Saved) -> None:
    state.steps = state.turns = int(record["turns"])
    state.improved_at, state.findings = state.steps - int(record["stalled"]), dict(record["findings"])
    state.population.admitted = int(record["admitted"])


def _plan(state: State, problem: Solvable, record: Saved) -> None:
    solution = solution_of(record)
    if state.part_results is not None and isinstance(problem, CatalogueProblem):
        parts, slots = np.divmod(solution.columns, problem.catalogue.slots)
        starts = np.searchsorted(parts, np.arange(len(record["bounds"]) + 1))
        bounds = np.where(np.isnan(record["bounds"]), -np.inf, record["bounds"]).tolist()
        for part in np.flatnonzero(record["planned"]).tolist():
            own = slice(starts[part], starts[part + 1])
            state.part_results.enter(
                problem, PartPlan(part, slots[own], solution.amounts[own], bounds[part], attempt=False)
            )
    elif isinstance(problem, TwoStageProblem) and not problem.listed:
        state.estimate = problem.verified(solution)
    else:
        state.population.admit(problem, solution, str(record["agent"]), int(record["born"]), int(record["number"]))
    state.plans += 1


def _progress(state: State, problem: Solvable, record: Saved) -> None:
    """That there is no plan is proved again, since only a proof ends a run with that status."""
    state.bound = float(record["bound"]) if record["bound"] < np.inf else -np.inf


def _agent(state: State, problem: Solvable, record: Saved) -> None:
    if known := state.schedule.records.get(record["agent"]):
        for name in _AGENT:
            setattr(known, name, type(getattr(known, name))(record[name]))
        known.memory = dict(record["memory"])


def _relaxation(state: State, problem: Solvable, record: Saved) -> None:
    if (len(record["values"]), len(record["duals"])) == (problem.model.width, problem.model.height):
        state.relaxation, state.relaxations = Relaxation(**{name: record[name] for name in _RELAXATION}), 1


def _frontier(state: State, problem: Solvable, record: Saved) -> None:
    state.frontier = Frontier(**{name: record[name] for name in _FRONTIER})


def _notes(state: State, problem: Solvable, record: Saved) -> None:
    """An evaluation keeps its bound alone. Its plan may not have been saved, so it is never taken as final."""
    notes = [Cuts(*cuts) for cuts in record["cuts"]]
    state.notes += [*notes, *(Evaluation(design, 0, least, False) for design, least in record["evaluations"])]
    state.note_bytes = sum(note.size for note in state.notes)


def _lasting(memory: dict[str, Any]) -> dict[str, Any]:
    kept = {}
    for key, value in memory.items():
        with suppress(TypeError, ValueError, OverflowError):
            if isinstance(key, str) and not key.startswith("_") and pack(value):
                kept[key] = value
    return kept


_RESTORERS = {
    "team": _team,
    "plan": _plan,
    "progress": _progress,
    "agent": _agent,
    "relaxation": _relaxation,
    "frontier": _frontier,
    "notes": _notes,
}
