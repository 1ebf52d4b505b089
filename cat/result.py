"""What a run comes to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import cat
from cat.problems.modelling.solution import Solution, gap_between
from cat.problems.problem import Problem
from cat.problems.tables.table import Table

Status = Literal["optimal", "feasible", "infeasible", "unbounded", "no_solution"]


@dataclass(frozen=True)
class Progress:
    """A better plan or bound. Numbers are in the user's sense, and None where there is none yet."""

    seconds: float
    objective: float | None
    bound: float | None
    agent: str

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.bound is None:
            return None
        return gap_between(self.objective, self.objective - abs(self.objective - self.bound))


@dataclass(frozen=True)
class AgentSummary:
    agent: str
    kind: str
    steps: int
    seconds: float
    posted: int
    improved: int


@dataclass(frozen=True)
class Result:
    """`optimal` means that the proven gap is within the one asked for. Unknown numbers are None."""

    status: Status
    sense: Literal["min", "max"]
    objective: float | None
    bound: float | None
    gap: float | None
    seconds: float
    stop_reason: str
    seed: int
    ray_actors: int
    ray_tasks: int
    details: dict[str, Any]
    """What only some runs have: `baseline`, `estimate`, `information`, `forecast_design`, `fix_and_relax`,
    `left_out`, `left_undone`, `remedies`, `nodes`.
    """
    progress: list[Progress] = field(repr=False)
    agents: list[AgentSummary] = field(repr=False)
    faults: list[str] = field(repr=False)
    """What went wrong on the way, such as an agent that failed."""
    folder: Path | None = field(repr=False)
    _problem: Problem = field(repr=False)
    _solution: Solution | None = field(repr=False)
    _alternatives: Table | None = field(repr=False, default=None)
    _answers: Mapping[str, Table] = field(repr=False, default_factory=dict)
    _tabulated: Mapping[str, Table] = field(repr=False, default_factory=dict)
    """The other plan tables, if they have been made already."""

    @property
    def alternatives(self) -> list[dict[str, Any]]:
        """The best few designs that differ, as the rows of alternatives.csv."""
        return [] if self._alternatives is None else self._alternatives.rows(blanks=True)

    @cached_property
    def tables(self) -> dict[str, list[dict[str, Any]]]:
        """The plan: for each table a list of rows, which `pandas.DataFrame` takes as it is."""
        return {name: table.rows(blanks=True) for name, table in self._plan_tables.items()}

    @cached_property
    def variables(self) -> dict[str, float]:
        """The variables that are not zero, named as in the problem's MPS file."""
        if self._solution is None:
            return {}
        names, values = self._problem.named_values(self._solution)
        return dict(zip(names, values.tolist(), strict=True))

    @cached_property
    def _plan_tables(self) -> Mapping[str, Table]:
        if self._solution is None:
            return {}
        return {**(self._tabulated or self._problem.plan_tables(self._solution)), **self._answers}

    def summary(self) -> dict[str, Any]:
        """The content of result.json."""
        names = ("status", "sense", "objective", "bound", "gap", "seconds", "stop_reason", "seed")
        counts = {"ray_actors": self.ray_actors, "ray_tasks": self.ray_tasks}
        return {name: getattr(self, name) for name in names} | {"version": cat.__version__} | counts | self.details
