"""A two-stage problem. Its `model` is the core, and a plan holds the first stage and every scenario's recourse."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from scipy import sparse

from cat.problems.bare_model import problem_of
from cat.problems.errors import Fault, InputError, InvalidPlanError
from cat.problems.modelling.arrays import NONE, Floats, Ints
from cat.problems.modelling.model import Model, Units, rows_of
from cat.problems.modelling.naming import Naming
from cat.problems.modelling.remedies import Remedy
from cat.problems.modelling.scaling import Scale
from cat.problems.modelling.solution import Solution
from cat.problems.problem import Problem
from cat.problems.protocols.solvable import Family, Origin
from cat.problems.protocols.verdict import Verdict
from cat.problems.tables.table import Table
from cat.problems.two_stage import plan_tables, units
from cat.problems.two_stage.extensive import extensive_form
from cat.problems.two_stage.outcomes import Outcomes, combinations
from cat.problems.two_stage.program import Program
from cat.problems.two_stage.recourse import settled, verified_recourse
from cat.problems.two_stage.settings import StochasticSettings

COLUMNS_IN_A_LEVEL, MOST_LEVELS = 5, 4


@dataclass(frozen=True, eq=False, repr=False)
class TwoStageProblem(Problem):
    """If the scenarios are too many to list, the program has none, and a plan is only a first stage."""

    program: Program
    blocks: Sequence[Outcomes]
    """Independent of each other. A scenario is an outcome of each."""
    settings: StochasticSettings
    level: Ints
    """For each column of the first stage, its turn in fix-and-relax; NONE if it is continuous."""
    plants: Ints
    """The columns that the backward step of fix-and-relax takes one fewer of."""
    forecast: Problem | None = field(default=None, kw_only=True)
    """The problem as it is with no scenarios, in the user's units. Its first columns are the first stage."""

    family = Family.TWO_STAGE

    @classmethod
    def of(cls, program: Program, settings: StochasticSettings, blocks: Sequence[Outcomes] = (), **more: Any) -> Self:
        if not program.first_columns or not program.recourse_columns:
            raise InputError("Each of the two stages needs a variable.")
        if settings.value_of_information and not len(program.scenarios):
            raise InputError(Fault("this needs scenarios that are few enough to list.", "value_of_information"))
        if settings.value_of_information and settings.risk_weight:
            raise InputError(
                Fault("this is defined for the expectation, so not with risk_weight.", "value_of_information")
            )
        first = problem_of(program.first_stage)
        limits: dict[str, Any] = {
            name: np.append(getattr(first.model, name), getattr(program.core, name)[program.first_columns :])
            for name in ("lower", "upper")
        }
        risk: dict[str, Any] = {"risk_weight": settings.risk_weight, "risk_level": settings.risk_level}
        program = replace(program, core=replace(program.core, **limits), **risk)
        integers = np.flatnonzero(first.model.integer)
        level, levels = (
            np.full(program.first_columns, NONE),
            np.clip(len(integers) // COLUMNS_IN_A_LEVEL, 1, MOST_LEVELS),
        )
        level[integers] = np.arange(len(integers)) * levels // max(1, len(integers))
        labels: dict[str, Any] = {"level": level, "plants": integers[:0]} | more
        return cls(program.core, first.structure, program, blocks or [program.scenarios], settings, **labels)

    @property
    def listed(self) -> bool:
        return len(self.program.scenarios) > 0

    def bare(self) -> "TwoStageProblem":
        names = [one.name for one in fields(TwoStageProblem) if one.name != "reading"]
        return TwoStageProblem(**{name: getattr(self, name) for name in names})

    def with_program(self, program: Program) -> "TwoStageProblem":
        """A problem within this one, such as a sample."""
        plain = self.settings.model_copy(update={"value_of_information": False})
        inner = replace(self.bare(), model=program.core, program=program, origin=None, forecast=None)
        return replace(inner, blocks=[program.scenarios], settings=plain)

    @cached_property
    def typical_model(self) -> Model:
        return units.envelope(self.program, self.blocks)

    def in_units(self, scale: Scale) -> Self:
        program, scale = self.program, units.capping(self.program, scale)
        scenarios = units.in_units(program, program.scenarios, scale)
        blocks = [scenarios if one is program.scenarios else units.in_units(program, one, scale) for one in self.blocks]
        mean = program.mean and units.in_units(program, program.mean, scale)
        program = replace(program, core=scale.applied(program.core), scenarios=scenarios, mean=mean)
        return replace(self, model=program.core, program=program, blocks=blocks)

    def tightened(self) -> Self:
        program = units.with_small_ms(self.program, self.magnitudes.loose_rows(self.typical_model))
        if program is self.program:
            return self
        return replace(self, model=program.core, program=program, blocks=[program.scenarios])

    @cached_property
    def uncapped(self) -> Self:
        """In the same units, with every cost as it is. Its figures can be reported."""
        if self.origin is None or self.origin.scale.dearest is None:
            return self
        scale, given = replace(self.origin.scale, dearest=None), self.origin.problem
        return cast(Self, replace(given.tightened().in_units(scale), origin=Origin(given, scale, None)))

    def plan_units(self, scale: Scale, solution: Solution) -> Floats | None:
        first, columns = self.program.first_columns, solution.columns
        own = np.where(columns < first, columns, first + (columns - first) % self.program.recourse_columns)
        return scale.columns[own] if solution.width == self.program.width else None

    def price(self, solution: Solution) -> float:
        design = self.first_stage(solution)
        return self.program.total(design, self.scenario_costs(solution) - self.program.first_stage.price(design))

    def mean_values(self, solution: Solution) -> Floats:
        return np.append(
            self.first_stage(solution), self.program.scenarios.probability @ self.sparse_recourse(solution)
        )

    def solution(self, design: Floats, recourse: Floats | sparse.csr_array, cost: float) -> Solution:
        """`recourse` has a row for each scenario. This checks nothing."""
        width, used = self.program.recourse_columns, np.flatnonzero(design)
        late = sparse.csr_array(recourse.reshape(-1, width) if isinstance(recourse, np.ndarray) else recourse)
        columns = np.append(used, len(design) + rows_of(late) * width + late.indices)
        return Solution(len(design) + late.shape[0] * width, columns, np.append(design[used], late.data), cost)

    def first_stage(self, solution: Solution) -> Floats:
        design, own = np.zeros(self.program.first_columns), solution.columns < self.program.first_columns
        design[solution.columns[own]] = solution.amounts[own]
        return design

    def design(self, solution: Solution) -> Floats:
        return self.first_stage(solution)

    @property
    def design_columns(self) -> Ints:
        return np.arange(self.program.first_columns)

    def naming(self) -> Naming:
        return replace(super().naming(), once=self.program.first_columns, copies=self.program.scenarios.names)

    def recourse(self, solution: Solution) -> Floats:
        return solution.values[self.program.first_columns :].reshape(-1, self.program.recourse_columns)

    def sparse_recourse(self, solution: Solution) -> sparse.csr_array:
        """It shares the plan's amounts where it can, since those of many scenarios are large."""
        columns, first, width = solution.columns, self.program.first_columns, self.program.recourse_columns
        shape = (len(self.program.scenarios), width)
        if not (columns[1:] > columns[:-1]).all():
            is_late = columns >= first
            return sparse.csr_array((solution.amounts[is_late], np.divmod(columns[is_late] - first, width)), shape)
        starts = np.searchsorted(columns, first + width * np.arange(shape[0] + 1))
        own = columns[starts[0] :] - first
        own %= width
        return sparse.csr_array((solution.amounts[starts[0] :], own, starts - starts[0]), shape)

    def verified(self, posted: Solution) -> Solution:
        """Without scenarios there is nothing to work the cost out from, so it stays the estimate that it is."""
        program, first = self.program, self.program.first_stage
        if posted.width != program.width:
            raise InvalidPlanError(f"it has {posted.width} columns, and a plan has {program.width}")
        design = first.settle(self.first_stage(posted), self.units)
        if cause := first.violation(design, self._first_units):
            raise InvalidPlanError(cause)
        if not self.listed:
            return self.solution(design, np.zeros(0), posted.cost)
        recourse, costs = verified_recourse(program, self.units, design, self.sparse_recourse(posted))
        return self.solution(design, recourse, program.total(design, costs))

    def scenario_costs(self, solution: Solution) -> Floats:
        """The whole cost in each scenario, the first stage's included."""
        design = self.first_stage(solution)
        costs = [one.costs for one in settled(self.program, self.units, design, self.sparse_recourse(solution))]
        return self.program.first_stage.price(design) + np.concatenate([np.zeros(0), *costs])

    @property
    def entries(self) -> int:
        return 2 * super().entries + len(self.program.scenarios.places)

    @property
    def awaited(self) -> tuple[str, ...]:
        return ("information",) * self.settings.value_of_information + ("forecast",) * (self.forecast is not None)

    def describe(self) -> str:
        program, count = self.program, combinations(self.blocks)
        scenarios = f"{count:,}" if count < 10**9 else f"about 10^{len(str(count)) - 1}"
        return (
            f"two stages: {program.first_columns:,} columns ({program.first_stage.integer.sum():,} integer), "
            f"then {program.recourse_columns:,} in each of {scenarios} scenario{'s' * (count != 1)}"
        )

    def method_for(self, asked: str) -> str:
        if asked == "saa" and self.settings.value_of_information:
            raise InputError(Fault("saa does not find it. Choose another method.", "value_of_information"))
        if not self.listed and asked not in ("team", "saa"):
            raise InputError(Fault(f"the scenarios are too many to list, as {asked} must. Use saa.", "--method"))
        return asked if self.listed else "saa"

    def whole_model(self) -> Model:
        if not self.listed:
            raise InputError(f"The {combinations(self.blocks):,} scenarios are too many to put in one model.")
        return extensive_form(self.program)

    def with_design(self, folder: Path) -> Self:
        first, design = self.program.first_stage, self.read_design(folder)
        if cause := first.violation(design := first.settle(design, self.units), self._first_units):
            raise InputError(Fault(f"this design does not fit the input: {cause}.", str(folder)))
        return self.within(design, design)

    def within(self, lower: Floats, upper: Floats) -> Self:
        """With other limits on the first stage."""
        model, first = self.model, self.program.first_columns
        core = replace(model, lower=np.append(lower, model.lower[first:]), upper=np.append(upper, model.upper[first:]))
        return replace(self, model=core, program=replace(self.program, core=core))

    def remedies(self, solution: Solution | None) -> list[Remedy]:
        return super().remedies(solution) if self.listed else []

    def read_design(self, folder: Path) -> Floats:
        return plan_tables.read_design(self.program, folder)

    def conclusions(self, findings: Mapping[str, Any], cost: float) -> dict[str, Any]:
        if not self.settings.value_of_information:
            return dict(findings)
        found = findings.get("information", {})

        def known(value: float) -> float | None:
            return float(value) if np.isfinite(value) else None

        on_average, with_foresight = (found.get(name, np.nan) for name in ("mean_design", "wait_and_see"))
        information = {
            "vss": known(on_average - cost),
            "evpi": known(cost - with_foresight),
            "mean_design_feasible": None if np.isnan(on_average) else bool(on_average < np.inf),
            "mean_design_objective": known(self.model.reported(on_average)),
            "wait_and_see_objective": known(self.model.reported(with_foresight)),
        }
        return {**findings, "information": information}

    def named_values(self, solution: Solution) -> tuple[list[str], Floats]:
        design = self.first_stage(solution)
        return self.program.first_stage.column_names(np.flatnonzero(design)), design[design != 0]

    def plan_tables(self, solution: Solution) -> Mapping[str, Table]:
        costs = self.scenario_costs(solution)
        return plan_tables.write_plan(self.program, self.first_stage(solution), self.recourse(solution), costs)

    def check_plan(self, folder: Path) -> Verdict:
        design = self.read_design(folder)
        recourse = plan_tables.read_recourse(self.program, folder)
        try:
            cost = self.verified(self.solution(design, recourse, np.nan)).cost
        except InvalidPlanError as error:
            return Verdict(None, [f"{error}."])
        return Verdict(self.model.reported(cost) if self.listed else None)

    @property
    def _first_units(self) -> Units:
        return Units(self.units.columns[: self.program.first_columns], self.units.rows[: self.program.first_rows])
