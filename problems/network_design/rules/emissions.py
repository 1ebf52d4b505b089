"""What sites and transport emit, with a price or a cap."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import NONE, Floats, group_sum, ratio
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.arcs import payers, refuse_unmeasured
from cat.problems.network_design.audit import unit_of_sums
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.facilities import is_transfer
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.standing import Standing, names_of
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import Incentive
from cat.problems.tables.schema import Amount, Limit, optional

SOURCES = {"sites": "emissions", "lanes": "emissions", "means": "emissions_per_km"}


@dataclass(frozen=True)
class Emissions(Rule):
    """The emissions of sites and of transport add up. Each unit of them pays `carbon_price`, and each period's total is
    at most `max_emissions`. The site that emits pays, or the one that pays the freight.
    """

    shares_its_rows = True
    columns = MappingProxyType(
        {
            "sites": {
                "emissions": (Amount | None, optional("For each unit of each activity's throughput. Default: 0."))
            },
            "lanes": {
                "emissions": (
                    Amount | None,
                    optional("For each unit. Default: load x distance x the mean's `emissions_per_km`."),
                )
            },
            "means": {"emissions_per_km": (Amount | None, optional("For each load and km. Default: 0."))},
            "settings": {
                "carbon_price": (Amount | None, optional("For each unit emitted.")),
                "max_emissions": (Limit | None, optional("The most that may be emitted in each period.")),
            },
        }
    )
    remedies = MappingProxyType(
        {
            "Allow more emissions": [
                MovableLimit("emissions_cap", "upper", "max_emissions{place} must rise by {amount}.")
            ]
        }
    )

    of_sites: Floats
    of_transport: Floats
    """For a unit on each arc. A site's throughput is what leaves it."""
    price: float
    cap: float

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        arcs, price, cap = (
            network.arcs,
            catalogue.setting("carbon_price", 0.0),
            catalogue.setting("max_emissions", np.inf),
        )
        if not any(catalogue.tables[table].given(column).any() for table, column in SOURCES.items()):
            if price or cap < np.inf:
                cause = "nothing emits. Give sites or lanes `emissions`, or means `emissions_per_km`."
                raise InputError(Fault(cause, f"the setting {'carbon_price' if price else 'max_emissions'}"))
            return None
        works, travels = (arcs["vendor"] == NONE) & ~is_transfer(catalogue, arcs["from_activity"]), arcs["mean"] != NONE
        rate = catalogue["means"].value(arcs, "emissions_per_km", 0.0)
        by_distance = np.where(rate > 0, rate * arcs["load"] * arcs["distance"], 0.0)
        moving = np.where(travels, catalogue.value("lanes", arcs, "emissions", by_distance), 0.0)
        refuse_unmeasured(catalogue, arcs, np.isnan(moving), "emissions_per_km")
        return cls(catalogue["sites"].value(arcs, "emissions", 0.0, site="origin") * works, moving, price, cap)

    def amend(self, network: Network) -> Network:
        arcs, rates = network.arcs, self.of_sites + self.of_transport
        return replace(network, arcs=arcs.having(emissions=rates, surcharge=arcs["surcharge"] + self.price * rates))

    def incentive(self, network: Network) -> Incentive:
        rates = self.of_sites + self.of_transport
        return Incentive(most=ratio(np.full(len(rates), self.cap), rates))

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        emitted = variables.flow * (self.of_sites + self.of_transport)
        if self.cap < np.inf:
            model.add("emissions_cap", emitted.sum_by(network.periods.only("period")) <= self.cap)
        if self.price:
            model.spend((emitted * self.price).reindexed(network.arcs.having(site=payers(network.arcs))))

    def standings(self, plan: Plan) -> Iterator[Standing]:
        network, arcs, periods = plan.network, plan.network.arcs, plan.network.periods["period"]
        totals = group_sum(arcs["period"], plan.flow * (self.of_sites + self.of_transport), len(periods))
        unit = unit_of_sums(network, arcs, arcs["period"], len(periods), plan.flow, self.of_sites + self.of_transport)
        yield Standing(
            "emissions", ["total"] * len(periods), periods, totals, most=self.cap, cost=self.price * totals, unit=unit
        )
        yield Standing(
            "emissions",
            ["of transport"] * len(periods),
            periods,
            group_sum(arcs["period"], plan.flow * self.of_transport, len(periods)),
        )
        sites = arcs.where(plan.flow * self.of_sites > 0).distinct("origin", "period")
        names = [f"of {name}" for name in names_of(network.labels, sites, "origin")]
        yield Standing("emissions", names, sites["period"], sites.total(arcs, plan.flow * self.of_sites))

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        if self.price:
            moves = plan.moves
            yield Expense(
                "carbon", moves.having(site=payers(moves)), self.price * moves["emissions"] * moves["quantity"]
            )
