"""A network plan in the planner's terms, and what follows from it by plain arithmetic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, pick
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.arcs import ARRIVING, ENTERING, LEAVING
from cat.problems.network_design.network import Network
from cat.problems.network_design.variables import Variables

USUAL_AT_SITES = ("procurement", "inbound", "platforms", "processing", "handling", "holding", "outbound")
USUAL_IN_NETWORK = ("transport_options", "policies", "contracts")
SITE_EXPENSES = (*USUAL_AT_SITES, "lanes", "steps", "carbon", "duties", "transfers")
NETWORK_EXPENSES = (*USUAL_IN_NETWORK, "shortage", "penalties", "tax")
"""A statement has the usual ones, and the others where a rule that the input uses pays them."""


@dataclass(frozen=True, eq=False)
class Plan:
    """The choices, flows and strategic stocks. Nothing here or below uses the model's matrix."""

    network: Network
    use: Bools
    contract: Bools
    option: Bools
    policy: Bools
    flow: Floats
    stock: Floats
    """For each of the facilities' outputs."""
    own: Mapping[str, Floats] = field(default_factory=dict)
    """The decisions that belong to one rule."""

    @classmethod
    def from_values(cls, network: Network, variables: Variables, values: Floats) -> Self:
        choices = (variables.use, variables.contract, variables.option, variables.policy)
        use, contract, option, policy = (choice.value(values) > 0.5 for choice in choices)
        stock = variables.stock.sum_by(network.facilities.outputs).value(values)
        own = {name: one for rule in network.rules for name, one in rule.decided(variables, values).items()}
        return cls(network, use, contract, option, policy, variables.flow.value(values), stock, own)

    @cached_property
    def used_before(self) -> Bools:
        choices = self.network.facilities.platform_cycles
        earlier = choices.at(choices.having(cycle=choices["cycle"] - 1), self.use)
        return np.where(choices["cycle"] == 0, choices["in_place"], earlier)

    @cached_property
    def opened(self) -> Bools:
        return self.use & ~self.used_before

    @cached_property
    def closed(self) -> Bools:
        choices = self.network.facilities.platform_cycles
        return self.used_before & ~self.use & (choices.total(choices, self.opened, platform="parent") == 0)

    @cached_property
    def moves(self) -> Frame:
        """The arcs that carry anything, with their `quantity`."""
        return self.network.arcs.having(quantity=self.flow).where(self.flow != 0)

    @cached_property
    def throughput(self) -> Floats:
        return self.network.facilities.outputs.total(self.moves, self.moves["quantity"], **LEAVING)

    @cached_property
    def received(self) -> Floats:
        """For each of the facilities' intakes."""
        return self.network.facilities.intakes.total(self.moves, self.moves["quantity"], **ENTERING)

    @cached_property
    def cycle_stock(self) -> Floats:
        outputs, moves = self.network.facilities.outputs, self.moves
        if self.network.settings.inventory == "concave":
            return np.asarray(outputs["curve_factor"] * np.maximum(self.throughput, 0) ** outputs["stock_exponent"])
        waiting = outputs.total(moves, moves["quantity"] * moves["lead_time"], **ENTERING)
        return np.asarray(outputs["stock_factor"] * waiting)

    @cached_property
    def process(self) -> Ints:
        """For each output, its process on the platform in use, or NONE."""
        facilities = self.network.facilities
        running = np.flatnonzero(facilities.platform_cycles.at(facilities.processes, self.use))
        processes = facilities.processes.where(running).keyed(*facilities.outputs.keys)
        return pick(running, processes.locate(facilities.outputs), NONE)

    @cached_property
    def terms(self) -> Frame:
        """The terms of sale in force, with the `quantity` delivered. One for each cell that is served."""
        terms = self.network.demand.terms
        terms = terms.where((terms["market"] == NONE) | self.network.demand.policy_cycles.at(terms, self.policy))
        terms = terms.keyed(*self.network.demand.cells.keys)
        return terms.having(quantity=terms.total(self.moves, self.moves["quantity"], **ARRIVING))

    @cached_property
    def loads(self) -> Frame:
        """The capacities of the platforms in use, with their `load`, what is `available`, and whether `new`."""
        facilities = self.network.facilities
        capacities = facilities.capacities.where(facilities.platform_cycles.at(facilities.capacities, self.use))
        new = facilities.platform_cycles.at(capacities, self.opened)
        load = capacities.total(self.outputs, self.outputs["capacity_use"] * self.throughput)
        return capacities.having(
            new=new, load=load, available=capacities["capacity"] - new * capacities["startup_loss"]
        )

    @cached_property
    def outputs(self) -> Frame:
        """The facilities' outputs, each with the `platform` in use."""
        facilities = self.network.facilities
        return facilities.outputs.having(platform=pick(facilities.processes["platform"], self.process, NONE))

    def statement(self) -> Frame:
        """site (NONE for the whole network), period: revenue, the expenses, total and discounted.

        These are Tables 1 and 2 of Carle et al. The total is the profit, or the cost where that is the objective.
        `discounted` sums to the objective.
        """
        return self.books(self.network.rules)

    def books(self, rules: Sequence[Any]) -> Frame:
        """The statement under these rules alone."""
        sites = Frame.of(site=np.append(self.network.facilities.sites["site"], NONE))
        books = sites.cross(self.network.periods.only("period"))
        sums = {name: np.zeros(len(books)) for name in ("revenue", *USUAL_AT_SITES, *USUAL_IN_NETWORK)}
        for name, frame, amounts in (expense for rule in rules for expense in rule.expenses(self)):
            paid = books.total(frame.having(site=NONE) if name in NETWORK_EXPENSES else frame, amounts)
            sums[name] = sums.get(name, 0.0) + paid
        books = books.having(**sums)
        expenses = np.sum([amounts for name, amounts in sums.items() if name != "revenue"], axis=0)
        total = books["revenue"] - expenses if self.network.demand.for_profit else expenses
        return books.having(total=total, discounted=total * self.network.periods["discount"][books["period"]])

    def objective(self) -> float:
        return float(self.statement()["discounted"].sum())
