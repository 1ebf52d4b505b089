"""Many independent parts as one problem. It has no model of its own: each part gets one only if it needs one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from cat.problems.bare_model import problem_of
from cat.problems.errors import Fault, InputError, InvalidPlanError
from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.model import Model
from cat.problems.modelling.naming import Naming
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Family
from cat.problems.spare_parts.formulation import Layout, formulate, labels_of
from cat.problems.spare_parts.network import Catalogue
from cat.problems.spare_parts.part import Part
from cat.problems.spare_parts.plan_tables import Outcome, PartPlan
from cat.problems.spare_parts.problem import PartProblem, SparesProblem
from cat.problems.tables.table import Table

NO_TIME = "no plan was found in time"
NO_ROOM = "no plan keeps its stock within the capacities"
CELLS_WRITTEN_PER_SECOND = 400_000


class Entry(NamedTuple):
    """What is known of one part. `rank` is its costs in their order of priority, with the weighted total last."""

    slots: Ints | None = None
    amounts: Floats | None = None
    rank: tuple[float, ...] = (np.inf,)
    bound: float = -np.inf
    failure: str = ""

    @property
    def cost(self) -> float:
        return self.rank[-1]


@dataclass(frozen=True, eq=False)
class CatalogueSolution(Solution):
    """A column is a part's number x the catalogue's slots + a slot."""

    outcomes: tuple[tuple[float, float, str], ...] = ()
    """For each part its cost, its bound, and why it has no plan."""


@dataclass(frozen=True, eq=False, repr=False)
class CatalogueProblem(SparesProblem):
    """A single part with strict priorities is one too, since it takes several solves."""

    family = Family.CATALOGUE

    @classmethod
    def of(cls, catalogue: Catalogue, tables: Mapping[str, Table]) -> Self:
        empty = problem_of(Model.empty())
        return cls(empty.model, empty.structure, tables, catalogue)

    def entry(self, number: int, slots: Ints, amounts: Floats) -> Entry:
        """A part's plan, verified and priced. Raises InvalidPlanError."""
        part = self.catalogue.part(number)
        quantity = quantities(part, slots, amounts)
        levels = part.levels(quantity)
        if cause := part.violation(quantity, levels):
            raise InvalidPlanError(f"for {self.catalogue.parts[number]}, {cause}")
        costs = part.components(quantity, levels)
        return Entry(slots, amounts, (*costs[list(self.catalogue.priority)].tolist(), float(costs @ part.weights)))

    def solution(self, entries: Sequence[Entry]) -> CatalogueSolution:
        catalogue, columns, amounts, outcomes = self.catalogue, [], [], []
        missing = [f"{part}: {fault}" for part, fault in catalogue.set_aside]
        for number, entry in enumerate(entries):
            if entry.slots is None or entry.amounts is None:
                outcomes.append((np.nan, np.nan, entry.failure or NO_TIME))
                missing.append(f"{catalogue.parts[number]}: {entry.failure or NO_TIME}.")
            else:
                outcomes.append((entry.cost, entry.bound if np.isfinite(entry.bound) else np.nan, ""))
                columns.append(number * catalogue.slots + entry.slots)
                amounts.append(entry.amounts)
        cost, width = float(np.nansum([cost for cost, *_ in outcomes])), len(entries) * catalogue.slots
        return CatalogueSolution(
            width, np.concatenate(columns), np.concatenate(amounts), cost, tuple(missing), tuple(outcomes)
        )

    def naming(self) -> Naming:
        return self.design_naming()

    def verified(self, posted: Solution) -> Solution:
        raise InvalidPlanError("the plans of a catalogue are posted part by part")

    def plans(self, solution: Solution) -> Iterator[PartPlan]:
        assert isinstance(solution, CatalogueSolution)
        slots = self.catalogue.slots
        starts = np.searchsorted(solution.columns, slots * np.arange(len(solution.outcomes) + 1))
        for number, (*_, cause) in enumerate(solution.outcomes):
            if not cause:
                part, own = self.catalogue.part(number), slice(starts[number], starts[number + 1])
                yield number, part, quantities(part, solution.columns[own] % slots, solution.amounts[own])

    def plan_tables(self, solution: Solution) -> Mapping[str, Table]:
        assert isinstance(solution, CatalogueSolution)
        aside = {part: (np.nan, np.nan, str(fault)) for part, fault in reversed(self.catalogue.set_aside)}
        cost, bound, cause = zip(*solution.outcomes, *aside.values(), strict=True)
        outcomes = Table.of(Outcome, part=[*self.catalogue.parts, *aside], cost=cost, bound=bound, cause=cause)
        return {**super().plan_tables(solution), "outcomes": outcomes}

    def has_hopeless_portions(self, solution: Solution) -> bool:
        assert isinstance(solution, CatalogueSolution)
        return any(cause == NO_ROOM for *_, cause in solution.outcomes)

    @property
    def writing_seconds(self) -> float:
        catalogue = self.catalogue
        return len(catalogue.parts) * len(catalogue.sites) * catalogue.calendar.size / CELLS_WRITTEN_PER_SECOND

    def method_for(self, asked: str) -> str:
        if asked == "bis" and self.catalogue.priority:
            raise InputError(Fault("bis cannot honour a strict priority. Use team or mip, or weights.", "--method"))
        return asked

    def whole_model(self) -> Model:
        catalogue = self.catalogue
        if catalogue.priority:
            raise InputError(Fault("one model cannot hold a strict priority. Use weights.", "the setting priority"))
        layouts = [Layout(catalogue.part(number), number) for number in range(len(catalogue.parts))]
        return formulate(layouts, labels_of(catalogue))


def quantities(part: Part, slots: Ints, amounts: Floats) -> Floats:
    """For each of the part's actions, from the amounts in some of its slots."""
    if not np.isin(slots, part.actions.slot, kind="table").all():
        raise InvalidPlanError("it takes an action that the routes do not have")
    quantity = np.zeros(len(part.actions))
    quantity[np.searchsorted(part.actions.slot, slots)] = amounts
    return quantity


def from_tables(tables: Mapping[str, Table]) -> SparesProblem:
    catalogue = Catalogue.from_tables(tables)
    if len(catalogue.parts) == 1 and not catalogue.priority and not catalogue.set_aside:
        return PartProblem.of(catalogue, catalogue.part(0), tables)
    return CatalogueProblem.of(catalogue, tables)
