"""A closed-loop problem: its tables, the loop and scenarios that they describe, and its two-stage program."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from problems.arrays import Floats
from problems.closed_loop import plan_tables
from problems.closed_loop.audit import Audit, Design, Operations
from problems.closed_loop.formulation import formulate
from problems.closed_loop.futures import Futures
from problems.closed_loop.loop import Echelon, Loop
from problems.closed_loop.variables import Sets, Variables
from problems.problem import Verdict
from problems.solution import Solution
from problems.tables.table import Table
from problems.two_stage.plan_tables import scenario_results
from problems.two_stage.problem import TwoStageProblem

LEVELS = np.array([0, 1, 1, 2])
"""For each echelon, its turn in fix-and-relax. Customers go with distribution."""

COLUMNS_WRITTEN_PER_SECOND = 1_000_000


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
        labels = {"level": LEVELS[echelon], "plants": np.flatnonzero(loop.sites["echelon"] == Echelon.PLANT)}
        parts = {"tables": tables, "loop": loop, "futures": futures, "sets": sets, "variables": variables}
        return cls.of(program, loop.settings, **labels, **parts)

    def describe(self) -> str:
        loop = self.loop
        size = f"{len(loop.sites):,} sites and {len(loop.customers):,} customers"
        return f"a closed loop of {size}, in {super().describe()}"

    @property
    def input_tables(self) -> Mapping[str, Table]:
        return self.tables

    @property
    def writing_seconds(self) -> float:
        return self.program.width / COLUMNS_WRITTEN_PER_SECOND

    def read_design(self, folder: Path) -> Floats:
        design = plan_tables.read_design(self.loop, folder)
        return np.concatenate([design.open, design.serve, design.step])

    def plan_tables(self, solution: Solution) -> Mapping[str, Table]:
        first, variables, audits = self.first_stage(solution), self.variables, []
        design = Design(*(columns.value(first) for columns in (variables.open, variables.serve, variables.step)))
        for scenario, recourse in enumerate(self.recourse(solution)):
            values = np.append(first, recourse)
            amounts = (
                columns.value(values) for columns in (variables.open_later, variables.step_later, variables.flow)
            )
            done = {name: columns.value(values) for name, columns in variables.operations.items()}
            audits.append(Audit(self.loop, self.sets, self.futures[scenario], design, Operations(*amounts, done=done)))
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
