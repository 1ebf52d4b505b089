"""A network design problem under scenarios: one design, and operations for each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints
from cat.problems.modelling.remedies import Remedy
from cat.problems.modelling.slicing import Box, propagate
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.structure import Function
from cat.problems.network_design.audit import violations
from cat.problems.network_design.fixed_design import held, of_today
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.plan_tables import plan_in, read_design
from cat.problems.network_design.problem import NetworkProblem
from cat.problems.network_design.remedies import remedies
from cat.problems.network_design.scenarios.explaining import explanations
from cat.problems.network_design.scenarios.futures import NOT_OF_THE_BASE
from cat.problems.network_design.scenarios.losses import losses
from cat.problems.network_design.scenarios.plan_tables import ForecastResult, SiteLoss, read_plans, write_plans
from cat.problems.network_design.scenarios.scenario_set import ScenarioSet
from cat.problems.protocols.reportable import Answer
from cat.problems.protocols.verdict import Verdict
from cat.problems.tables.account import counted
from cat.problems.tables.schema import Row
from cat.problems.tables.table import Table
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.settings import StochasticSettings

SECONDS_TO_WRITE, COLUMN_SECONDS, COLUMN_SECONDS_AFRESH = 0.01, 3e-7, 2e-6
"""For a scenario; and for each of its columns, if it shares the model and if it is read afresh."""


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioNetworkProblem(TwoStageProblem):
    tables: Mapping[str, Table]
    base: NetworkProblem
    scenario_set: ScenarioSet
    remarks: Sequence[str]
    chosen: Mapping[str, Bools] | None = None
    """The design that is held, by kind of decision."""

    @classmethod
    def from_tables(cls, tables: Mapping[str, Table]) -> Self:
        base = NetworkProblem.from_tables({name: one for name, one in tables.items() if name not in NOT_OF_THE_BASE})
        found, program, remarks = ScenarioSet.read(tables, base.tables, base.network)
        settings = StochasticSettings(**base.network.settings.model_dump(include={*StochasticSettings.model_fields}))
        use, structure = base.variables.use, base.structure
        is_plant = structure.function[structure.owner[use.column]] == Function.PLANT
        is_last = use.index["cycle"][use.entry] == len(base.network.labels["cycle"]) - 1
        plants = use.column[is_plant & is_last & (base.model.lower < base.model.upper)[use.column]]
        parts: dict[str, Any] = {"tables": tables, "base": base, "scenario_set": found, "remarks": remarks}
        return cls.of(program, settings, plants=plants, forecast=base.bare(), **parts)

    def describe(self) -> str:
        return f"{self.base.describe().partition(':')[0]}, in {super().describe()}"

    def overview(self) -> list[str]:
        scenarios = counted(len(self.program.scenarios), "scenario")
        return [*self.base.overview(), f"One design is chosen for the {scenarios} of {self.scenario_set.source}."]

    @property
    def doubts(self) -> Sequence[str]:
        return [*self.base.doubts, *self.remarks]

    @property
    def input_tables(self) -> Mapping[str, Table]:
        return self.tables

    @property
    def telling_columns(self) -> Ints:
        return self.base.telling_columns

    @property
    def writing_seconds(self) -> float:
        rates = (COLUMN_SECONDS_AFRESH if one is None else COLUMN_SECONDS for one in self.scenario_set.quantities)
        return sum(SECONDS_TO_WRITE + rate * self.model.width for rate in rates)

    def with_design(self, folder: Path) -> Self:
        return self._holding(read_design(self.base.network, folder), str(folder))

    def as_today(self) -> Self:
        return self._holding(of_today(self.base.network), "today")

    def explanations(self, solution: Solution | None, seconds: float) -> Iterator[str]:
        def of_scenario(number: int) -> list[Remedy]:
            network = self.scenario_set.network(number)
            return remedies(held(network, self.chosen or {}, ""), self.scenario_set.futures[number].tables)

        return explanations(self.program, of_scenario, seconds)

    def conclusions(self, findings: Mapping[str, Any], cost: float) -> dict[str, Any]:
        found = super().conclusions(findings, cost)
        if not (forecast := found.pop("forecast", None)):
            return found
        sites = self.base.plan(np.pad(forecast["design"], (0, self.base.model.width - len(forecast["design"]))))
        choices, expected = self.base.network.facilities.platform_cycles, forecast["in_scenarios"]
        names = [self.base.network.labels["site"][site] for site in np.unique(choices["site"][sites.use]).tolist()]
        facts = {
            "sites": names,
            "objective": self.model.reported(forecast["cost"]),
            "in_scenarios": self.model.reported(expected) if np.isfinite(expected) else None,
            "plan_saves": expected - cost if np.isfinite(expected - cost) else None,
            "is_feasible": None if np.isnan(expected) else bool(expected < np.inf),
        }
        return found | {"forecast_design": facts}

    def plan_tables(self, solution: Solution) -> Mapping[str, Table]:
        return write_plans(self.scenario_set.futures, self._plans(solution))

    @property
    def answer_schemas(self) -> Sequence[type[Row]]:
        return (ForecastResult, SiteLoss)

    @property
    def answering_seconds(self) -> float:
        return 3e-5 * self.model.width

    def answers(self, solution: Solution, seconds: float, spare: float) -> Iterator[Answer]:
        return losses(self.base, self.first_stage(solution), seconds)

    def check_plan(self, folder: Path) -> Verdict:
        futures, costs, broken = self.scenario_set.futures, [], []
        for number, tables in enumerate(read_plans(futures, folder)):
            plan, strays = plan_in(self.scenario_set.network(number), tables)
            broken += [f"scenario {futures[number].name}, {one}" for one in (*strays, *violations(plan))]
            costs.append(self.model.reported(plan.objective()))
        return Verdict(self.model.reported(float(self.program.weights(np.array(costs)) @ costs)), broken)

    def _plans(self, solution: Solution) -> Iterator[Plan]:
        design, recourse = self.first_stage(solution), self.sparse_recourse(solution)
        for number in range(recourse.shape[0]):
            yield self.scenario_set.plan(number, np.append(design, recourse[[number]].toarray()))

    def _holding(self, chosen: Mapping[str, Bools], source: str) -> Self:
        held(self.base.network, chosen, source)
        first, variables = self.program.first_stage, self.base.variables
        kinds = {"site": variables.use, "vendor": variables.contract, "market": variables.policy}
        values: Floats = np.full(first.width, np.nan)
        is_possible = True
        for kind, choice in (kinds | {"transport_option": variables.option}).items():
            if kind in chosen:
                values[choice.column] = chosen[kind][choice.entry]
                is_possible &= not (chosen[kind] & (choice.single_columns() == NONE)).any()
        box = propagate(first, Box.of(first).fixing(~np.isnan(values), values))
        if box is None or not is_possible:
            raise InputError(Fault("this design breaks a rule on what may be chosen, such as max_sites.", source))
        return replace(self.within(box.lower, box.upper), chosen=chosen)
