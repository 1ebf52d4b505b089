"""A closed-loop problem: its tables, the loop and scenarios that they describe, and its two-stage program."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from cat.problems.closed_loop import plan_tables
from cat.problems.closed_loop.audit import Audit, Design, Operations
from cat.problems.closed_loop.formulation import formulate
from cat.problems.closed_loop.futures import Futures
from cat.problems.closed_loop.loop import Echelon, Loop
from cat.problems.closed_loop.variables import Sets, Variables
from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.remedies import SHORTAGE, MovableLimit, Remedy
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.verdict import Verdict
from cat.problems.tables.account import amount, counted
from cat.problems.tables.table import Table
from cat.problems.two_stage.plan_tables import scenario_results
from cat.problems.two_stage.problem import TwoStageProblem

LEVELS = np.array([0, 1, 1, 2])
"""For each echelon, its turn in fix-and-relax. Customers go with distribution."""

COLUMNS_WRITTEN_PER_SECOND = 1_000_000

LIMITS = {
    "Deliver less": [SHORTAGE],
    "Collect less": [
        MovableLimit("returns", "lower", "Returns{place} exceed what can be taken back by {amount}.", ("customer",))
    ],
    "Add capacity": [MovableLimit("capacity", "upper", "Capacity{place} must rise by {amount}.")],
    "Raise the budget": [MovableLimit("budget", "upper", "The budget{place} must rise by {amount}.")],
    "Add space": [MovableLimit("space", "upper", "Storage space{place} must rise by {amount}.")],
    "Widen a lane": [MovableLimit("max_flow", "upper", "max_flow{place} must rise by {amount}.")],
    "Lower a minimum": [
        MovableLimit("min_throughput", "lower", "The minimum throughput{place} must fall by {amount}."),
        MovableLimit("min_flow", "lower", "min_flow{place} must fall by {amount}."),
    ],
}


@dataclass(frozen=True, eq=False, repr=False)
class ClosedLoopProblem(TwoStageProblem):
    tables: Mapping[str, Table]
    loop: Loop
    futures: Futures
    sets: Sets
    variables: Variables

    @classmethod
    def from_tables(cls, tables: Mapping[str, Table]) -> Self:
        loop = Loop.from_tables(tables)
        futures = Futures.of(loop)
        sets = Sets.of(loop, futures)
        program, variables = formulate(loop, sets, futures)
        counts = [len(loop.customers), len(loop.steps)]
        echelon = np.append(loop.sites["echelon"], np.repeat([Echelon.CUSTOMER, Echelon.PLANT], counts))
        labels: dict[str, Any] = {
            "level": LEVELS[echelon],
            "plants": np.flatnonzero(loop.sites["echelon"] == Echelon.PLANT),
        }
        parts: dict[str, Any] = {
            "tables": tables,
            "loop": loop,
            "futures": futures,
            "sets": sets,
            "variables": variables,
        }
        return cls.of(program, loop.settings, **labels, **parts)

    def describe(self) -> str:
        loop = self.loop
        size = f"{len(loop.sites):,} sites and {len(loop.customers):,} customers"
        return f"a closed loop of {size}, in {super().describe()}"

    def overview(self) -> list[str]:
        loop, sites = self.loop, self.loop.sites
        demand = self.futures.columns["demand"][1]["demand"].sum(axis=1)
        expected = float(np.broadcast_to(demand, len(self.futures.probability)) @ self.futures.probability)
        nouns = {Echelon.PLANT: "plant", Echelon.WAREHOUSE: "warehouse", Echelon.DISASSEMBLY: "disassembly centre"}
        counts = [counted(int((sites["echelon"] == echelon).sum()), noun) for echelon, noun in nouns.items()]
        totals = [
            f"{amount(sites['capacity'][sites['echelon'] == one].sum())} at {noun}s" for one, noun in nouns.items()
        ]
        return [
            f"Expected demand is {amount(expected)} in {counted(len(loop.periods), 'period')}. Capacity in a period"
            f"{', before any step,' * bool(len(loop.steps))} is {', '.join(totals)}.",
            f"Goods go from {counts[0]} to {counts[1]} to {counted(len(loop.customers), 'customer')}, and back "
            f"through {counts[2]}.",
            f"The plan {'maximises expected profit' if loop.for_profit else 'minimises expected cost'}.",
        ]

    @property
    def input_tables(self) -> Mapping[str, Table]:
        return self.tables

    @property
    def writing_seconds(self) -> float:
        return self.program.width / COLUMNS_WRITTEN_PER_SECOND

    def as_today(self) -> Self:
        """The sites with the status `open`, and no others and no capacity steps at the start."""
        first = self.program.first_stage
        if not self.loop.sites["must_open"].any():
            raise InputError(Fault("no site has the status open, so there is no network today.", "today"))
        upper = first.lower.copy()
        upper[self.variables.serve.column] = first.upper[self.variables.serve.column]
        return self.within(first.lower, upper)

    def remedies(self, solution: Solution | None) -> list[Remedy]:
        model, shut = self.whole_model(), self.model.upper[self.variables.open.column] == 0
        barred = frozenset(self.loop.labels["site"][site] for site in np.flatnonzero(shut).tolist())
        return [Remedy(title, model, limits, barred=barred) for title, limits in LIMITS.items()]

    def read_design(self, folder: Path) -> Floats:
        design = plan_tables.read_design(self.loop, folder)
        return np.concatenate([design.open, design.serve, design.step])

    def plan_tables(self, solution: Solution) -> Mapping[str, Table]:
        first, variables, audits = self.first_stage(solution), self.variables, []
        design = Design(*(columns.value(first) for columns in (variables.open, variables.serve, variables.step)))
        for scenario, recourse in enumerate(self.recourse(solution)):
            values = np.append(first, recourse)
            opened, stepped, flow = (
                columns.value(values) for columns in (variables.open_later, variables.step_later, variables.flow)
            )
            done = {name: columns.value(values) for name, columns in variables.operations.items()}
            audits.append(
                Audit(self.loop, self.sets, self.futures[scenario], design, Operations(opened, stepped, flow, done))
            )
        results = scenario_results(self.program, self.scenario_costs(solution))
        return {**plan_tables.write_plan(self.loop, self.sets, audits), "scenario_results": results}

    def check_plan(self, folder: Path) -> Verdict:
        design, costs = plan_tables.read_design(self.loop, folder), []
        recourse, broken = plan_tables.read_operations(self.loop, self.sets, folder)
        for scenario, operations in enumerate(recourse):
            audit = Audit(self.loop, self.sets, self.futures[scenario], design, operations)
            broken += [f"scenario {self.loop.labels['scenario'][scenario]}, {rule}" for rule in audit.broken]
            costs.append(sum(audit.money.values()))
        first = self.read_design(folder)
        total = self.program.total(first, np.array(costs) - self.program.first_stage.price(first))
        return Verdict(self.model.reported(total), broken)
