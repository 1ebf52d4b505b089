"""What one point of a sweep may take from the others.

Nothing is assumed of a setting. A plan is verified in the model that takes it. A bound is taken only from a model
that is the same but for limits on its rows, none of which is tighter.
"""

import hashlib
import pickle
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.blackboard.saving import Saved, solution_of
from cat.blackboard.stored_plans import numbered_plan
from cat.problems.errors import InvalidPlanError
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.designs import Design
from cat.problems.problem import Problem
from cat.problems.protocols.solvable import Family
from cat.result import Result
from cat.runs.stored_run import StoredRun

MOST_DESIGNS = 2


@dataclass(frozen=True, eq=False)
class Shape:
    """A model's limits on rows, and a digest of all the rest."""

    digest: bytes
    row_lower: Floats
    row_upper: Floats

    @classmethod
    def of(cls, problem: Problem) -> Self:
        model, matrix = problem.model, problem.model.matrix
        digest = hashlib.sha256(pickle.dumps((matrix.shape, model.offset, model.maximise, model.curves)))
        columns = (model.cost, model.lower, model.upper, model.integer, model.switch)
        for array in (*columns, matrix.data, matrix.indices, matrix.indptr):
            digest.update(array.tobytes())
        return cls(digest.digest(), model.row_lower, model.row_upper)

    def loosens(self, other: "Shape") -> bool:
        """Whether each plan of the other is one of this, at the same cost."""
        return self.digest == other.digest and bool(
            (self.row_lower <= other.row_lower).all() and (self.row_upper >= other.row_upper).all()
        )


@dataclass(frozen=True, eq=False)
class Handover:
    """What a run leaves to the others. Costs are as minimised. A problem in stages or parts leaves only designs."""

    designs: Sequence[Design] = ()
    shape: Shape | None = None
    cost: float = np.inf
    bound: float = -np.inf
    plans: Sequence[Saved] = ()
    """The best one, by name."""
    relaxation: Sequence[Saved] = ()
    """With the record of the team, which has its scale."""

    @classmethod
    def of(cls, result: Result) -> Self:
        if result.folder is None or result._solution is None:
            return cls()
        problem, records = result._problem, StoredRun.at(result.folder).contents.records
        designs = [problem.named_design(result._solution)]
        if problem.family is not Family.MODEL:
            return cls(designs)
        bound = -np.inf if result.bound is None else problem.model.reported(result.bound)
        plans = sorted((one for one in records if one["type"] == "plan"), key=lambda one: one["cost"])[:1]
        fresh = {"turns": 0, "admitted": 0, "stalled": 0, "findings": {}}
        team = [one | fresh for one in records if one["type"] == "team" and one.get("scale") is not None][-1:]
        relaxation = [one for one in records if one["type"] == "relaxation"][-1:]
        started = [*team, *(one | {"error": np.inf, "steps": 0} for one in relaxation)]
        return cls(designs, Shape.of(problem), result._solution.cost, bound, plans, started if team else ())

    def is_beaten_by(self, other: "Handover") -> bool:
        is_cheaper = other.cost < self.cost - 1e-9 * abs(other.cost)
        return is_cheaper and self.shape is not None and other.shape is not None and self.shape.loosens(other.shape)


def designs_in(others: Sequence[Handover]) -> list[Design]:
    """`others` are in the order of their nearness, here and below."""
    return [design for one in others for design in one.designs][:MOST_DESIGNS]


def records_for(problem: Problem, others: Sequence[Handover]) -> list[Saved]:
    """What a new run's blackboard starts with."""
    if problem.family is not Family.MODEL or not others:
        return []
    shape = Shape.of(problem)
    bound = max((one.bound for one in others if one.shape and one.shape.loosens(shape)), default=-np.inf)
    alike = (one.relaxation for one in others if one.shape and one.shape.digest == shape.digest and one.relaxation)
    return [*next(alike, ()), *plans_for(problem, others), {"type": "progress", "seconds": 0.0, "bound": bound}]


def plans_for(problem: Problem, others: Sequence[Handover]) -> Iterator[Saved]:
    naming = problem.naming()
    for plan in (numbered_plan(plan, naming) for one in others for plan in one.plans):
        with suppress(InvalidPlanError, KeyError):
            cost = problem.verified(solution_of(plan)).cost
            yield plan | {"cost": cost, "agent": "warm-start", "number": 0, "born": 0}
