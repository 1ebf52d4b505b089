"""Spare-parts problems: what one part and a whole catalogue share, and the problem of one part."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from cat.problems.bare_model import problem_of
from cat.problems.errors import Fault, InvalidPlanError
from cat.problems.modelling.arrays import NONE, Floats, Ints
from cat.problems.modelling.blocks import Block, Key
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.designs import Choice, Design
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.model import TOLERANCE
from cat.problems.modelling.naming import Naming
from cat.problems.modelling.remedies import Remedy
from cat.problems.modelling.scaling import Scale
from cat.problems.modelling.solution import Solution
from cat.problems.problem import Problem
from cat.problems.protocols.solvable import Family
from cat.problems.protocols.verdict import Verdict
from cat.problems.spare_parts.audit import simulate
from cat.problems.spare_parts.formulation import Layout, formulate, labels_of
from cat.problems.spare_parts.network import Catalogue
from cat.problems.spare_parts.part import KINDS, Part
from cat.problems.spare_parts.plan_tables import Action, PartPlan, read_actions, slots_of, write_plan
from cat.problems.spare_parts.remedies import remedies
from cat.problems.tables.account import amount, some
from cat.problems.tables.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class SparesProblem(Problem, ABC):
    tables: Mapping[str, Table]
    catalogue: Catalogue

    @abstractmethod
    def plans(self, solution: Solution) -> Iterator[PartPlan]:
        """Of each part that has one."""

    def bare(self) -> Self:
        return replace(self, tables={}, reading=None)

    def describe(self) -> str:
        catalogue = self.catalogue
        counts = {"part": len(catalogue.parts), "site": len(catalogue.sites), "bucket": catalogue.calendar.size}
        return "spare parts: " + ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())

    def overview(self) -> list[str]:
        catalogue, cells = self.catalogue, len(self.catalogue.sites) * self.catalogue.calendar.size
        healthy, faulty, need = np.bincount(catalogue.changes.indices // cells, catalogue.changes.data, 3)
        kinds, buckets = some(self.tables["routes"].names("kind")), catalogue.calendar.labels
        return [
            f"Demand is {amount(need)} items, against {amount(healthy)} healthy ones in stock or under way. "
            f"{amount(faulty)} are or become faulty.",
            f"The routes are for {kinds}, in the buckets {buckets[0]} to {buckets[-1]}.",
            "The plan minimises cost.",
        ]

    @property
    def input_tables(self) -> Mapping[str, Table]:
        return self.tables

    @property
    def set_aside(self) -> tuple[Fault, ...]:
        return tuple(fault for _, fault in self.catalogue.set_aside)

    def plan_tables(self, solution: Solution) -> Mapping[str, Table]:
        return write_plan(self.catalogue, self.plans(solution))

    def named_values(self, solution: Solution) -> tuple[list[str], Floats]:
        naming, pieces = ModelBuilder(labels_of(self.catalogue)), dict[str, list[Frame]]()
        for number, part, quantity in self.plans(solution):
            for name, frame in Layout(part, number).nonzeros(quantity):
                pieces.setdefault(name, []).append(frame)
        frames, names = {name: Frame.stack(frames) for name, frames in pieces.items()}, []
        for name, frame in frames.items():
            names += Block(name, 0, len(frame), naming.keys(frame)).names(np.arange(len(frame)))
        return names, np.concatenate([frame["value"] for frame in frames.values()])

    @property
    def telling_columns(self) -> Ints:
        return np.zeros(0, dtype=np.int64)

    def remedies(self, solution: Solution | None) -> list[Remedy]:
        planned = set() if solution is None else {number for number, *_ in self.plans(solution)}
        return remedies(self.catalogue, [one for one in range(len(self.catalogue.parts)) if one not in planned])

    def design_naming(self) -> Naming:
        """A slot is named by its route and its departure."""
        catalogue, ends = self.catalogue, self.catalogue.routes.ends
        route, departure = np.divmod(np.arange(catalogue.slots), catalogue.calendar.size)
        labels = {"kind": KINDS, "origin": catalogue.sites, "destination": catalogue.sites}
        keys = [Key(name, ends[name][route], labels[name]) for name in labels]
        block = Block("action", 0, catalogue.slots, (*keys, Key("departure", departure, catalogue.calendar.labels)))
        return Naming([block], catalogue.slots, 0, catalogue.parts)

    def named_design(self, solution: Solution) -> Design:
        rows = self.plan_tables(solution)["actions"].rows(blanks=True)
        return [Choice("action", {key: row[key] or "" for key in Action.keys}, row["quantity"]) for row in rows]

    def matched_design(self, design: Design) -> Solution | None:
        """A column of it is a part's number x the catalogue's slots + a slot."""
        actions = [choice for choice in design if choice.block == "action"]
        table = Table.of(Action, **{key: [choice.labels[key] for choice in actions] for key in Action.keys})
        codes, slots = slots_of(self.catalogue, table, [])
        known = np.flatnonzero((slots != NONE) & (codes["part"] >= 0))
        columns, order = np.unique((codes["part"] * self.catalogue.slots + slots)[known], return_index=True)
        amounts = np.array([choice.value for choice in actions])[known][order]
        width = len(self.catalogue.parts) * self.catalogue.slots
        return Solution(width, columns, amounts, np.inf) if len(known) else None

    def check_plan(self, folder: Path) -> Verdict:
        plans, broken = read_actions(self.catalogue, folder)
        played = [simulate(self.catalogue, number, quantity) for number, quantity in plans.items()]
        broken += [f"{name} has no plan." for number, name in enumerate(self.catalogue.parts) if number not in plans]
        return Verdict(sum(cost for cost, _ in played), broken + [rule for _, rules in played for rule in rules])


@dataclass(frozen=True, eq=False, repr=False)
class PartProblem(SparesProblem):
    """One part, with its MIP. The first columns are the quantities of its actions; all others follow from them."""

    layout: Layout

    family = Family.PART

    @classmethod
    def of(cls, catalogue: Catalogue, part: Part, tables: Mapping[str, Table] | None = None) -> Self:
        layout = Layout(part)
        generic = problem_of(formulate([layout], labels_of(catalogue)))
        return cls(generic.model, generic.structure, tables or {}, catalogue, layout)

    @property
    def part(self) -> Part:
        return self.layout.part

    @cached_property
    def units(self) -> Scale:
        """Items are counted in the largest lot that all of a large part's quantities are multiples of."""
        model, lot = self.model, 1.0 if self.origin else self.part.lot
        columns = np.full(model.width, lot)
        for block in (block for block in model.columns if block.name == "has_backorders"):
            columns[block.span] = 1.0
        scale = Scale(columns, np.full(model.height, lot), quantity=lot)
        return scale if self.origin else scale.priced(model)

    def in_units(self, scale: Scale) -> Self:
        problem = self.of(self.catalogue, self.part.in_lots(scale.quantity, scale.money))
        dearest = None if scale.dearest is None else scale.dearest * scale.columns / scale.money
        return replace(problem, model=replace(Scale.plain(problem.model), dearest=dearest).capped(problem.model))

    def tightened(self) -> Self:
        return self

    def solution(self, quantity: Floats) -> Solution:
        """This does not check that the quantities are feasible."""
        return Solution.of(self.model, self.layout.values(quantity))

    def quantity(self, solution: Solution) -> Floats:
        return solution.values[: len(self.part.actions)]

    def plans(self, solution: Solution) -> Iterator[PartPlan]:
        yield 0, self.catalogue.part(0), self.quantity(solution)

    def verified(self, posted: Solution) -> Solution:
        """Only the actions count: stocks, backorders and costs are worked out from them."""
        if posted.width != self.model.width:
            raise InvalidPlanError(f"it has {posted.width} columns, and the model has {self.model.width}")
        quantity = self.quantity(posted)
        quantity = np.where(np.abs(quantity - np.round(quantity)) <= 10 * TOLERANCE, np.round(quantity), quantity)
        if cause := self.part.violation(quantity):
            raise InvalidPlanError(cause)
        return self.solution(quantity)
