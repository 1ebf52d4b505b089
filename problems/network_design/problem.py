"""A network design problem: its tables, the network that they describe, and its model."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.remedies import Remedy
from cat.problems.modelling.solution import Solution
from cat.problems.network_design.answer_schemas import BindingLimit, SiteValue
from cat.problems.network_design.answers.tables import answer_tables
from cat.problems.network_design.audit import violations
from cat.problems.network_design.fixed_design import held, of_today
from cat.problems.network_design.formulation import formulate, read_network
from cat.problems.network_design.network import Network
from cat.problems.network_design.overview import overview
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.plan_tables import read_design, read_plan, write_plan
from cat.problems.network_design.remedies import remedies
from cat.problems.network_design.variables import Variables
from cat.problems.problem import Problem
from cat.problems.protocols.reportable import Answer
from cat.problems.protocols.verdict import Verdict
from cat.problems.tables.schema import Row
from cat.problems.tables.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class NetworkProblem(Problem):
    tables: Mapping[str, Table]
    network: Network
    variables: Variables

    @classmethod
    def from_tables(cls, tables: Mapping[str, Table]) -> Self:
        return cls.of(read_network(tables), tables)

    @classmethod
    def of(cls, network: Network, tables: Mapping[str, Table]) -> Self:
        model, variables, structure = formulate(network)
        return cls(model, structure, tables, network, variables)

    def describe(self) -> str:
        network = self.network
        counts = {
            "site": len(network.facilities.sites),
            "customer": len(network.demand.customers),
            "product": len(network.labels["product"]),
            "period": len(network.periods),
        }
        parts = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
        return f"a network of {parts}: {super().describe()}"

    def overview(self) -> list[str]:
        return overview(self.network)

    @property
    def doubts(self) -> Sequence[str]:
        return self.network.doubts

    def plan(self, values: Floats) -> Plan:
        return Plan.from_values(self.network, self.variables, values)

    @property
    def input_tables(self) -> Mapping[str, Table]:
        return self.tables

    def with_design(self, folder: Path) -> Self:
        return self.of(held(self.network, read_design(self.network, folder), str(folder)), self.tables)

    def as_today(self) -> Self:
        return self.of(held(self.network, of_today(self.network), "today"), self.tables)

    @property
    def telling_columns(self) -> Ints:
        return self.variables.use.column

    def remedies(self, solution: Solution | None) -> list[Remedy]:
        return remedies(self.network, self.tables)

    def plan_tables(self, solution: Solution) -> Mapping[str, Table]:
        plan = self.plan(solution.values)
        return write_plan(plan) | answer_tables(plan)

    def conclusions(self, findings: Mapping[str, Any], cost: float) -> dict[str, Any]:
        today = self.network.today
        return dict(findings) | ({} if today is None else {"baseline": today.objective()})

    @property
    def answer_schemas(self) -> Sequence[type[Row]]:
        """Where the design is given, no site could be decided otherwise."""
        sites = self.network.facilities.site_cycles
        return (BindingLimit,) if (sites["forced"] | sites["barred"]).all() else (BindingLimit, SiteValue)

    @property
    def answering_seconds(self) -> float:
        return 5e-6 * self.model.width

    def answers(self, solution: Solution, seconds: float, spare: float) -> Iterator[Answer]:
        from cat.problems.network_design.answers.binding_limits import binding_limits
        from cat.problems.network_design.answers.site_values import site_values

        plan, deadline = self.plan(solution.values), time.monotonic() + seconds
        yield from binding_limits(plan, self.model, solution.values, seconds, spare)
        if SiteValue in self.answer_schemas and spare > 0:
            for table in site_values(self, self.variables, plan, solution, min(spare, deadline - time.monotonic())):
                yield Answer(table, len(table) == len(self.network.facilities.sites))

    def check_plan(self, folder: Path) -> Verdict:
        plan, strays = read_plan(self.network, folder)
        return Verdict(plan.objective(), strays + violations(plan))
