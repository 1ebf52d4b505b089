"""How much of the demand must come from near by."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Bools, at_most, group_sum
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.arcs import refuse_unmeasured
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.core_tables import ALL, PERIOD
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.standing import Standing, distinct_names
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Amount, Row, Share, optional, required


class ServiceLevel(Row):
    """Shares of demand that must be delivered from within a distance. Every row is a limit of its own."""

    table = "service_levels"
    keys = ("region", "product", "period")
    repeats = True
    named_only = ("distance",)

    distance: Amount = required("The longest last lane that counts.")
    share: Share = required("Of the demand that the row covers, delivered or not, from 0 to 1.")
    region: str | None = optional("The customers' region. Blank pools them all.")
    product: str | None = optional(f"{ALL} They are pooled.")
    period: str | None = optional(f"{PERIOD} Each period has the limit for itself.")


@dataclass(frozen=True)
class ServiceLevels(Rule):
    """In each period, at least the `share` of the demand that a row covers is delivered over a last lane no longer than
    its `distance`.
    """

    tables = (ServiceLevel,)
    remedies = MappingProxyType(
        {
            "Lower a service level": [
                MovableLimit(
                    "service_level", "lower", "The service level{place} must fall by {amount} units of demand."
                )
            ]
        }
    )

    rows: Frame
    """rule: region, product, period (or NONE), distance (in km), share"""
    names: list[str]

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if not len(table := catalogue.tables["service_levels"]):
            return None
        rows = Frame.of(rule=np.arange(len(table))).having(
            **catalogue.encoded(table, *ServiceLevel.keys),
            distance=table["distance"] * network.settings.km_in_unit,
            share=table["share"],
        )
        names = [
            ", ".join(filter(None, [f"within {row['distance']:g}", row.get("region"), row.get("product")]))
            for row in table.rows()
        ]
        rule, arcs = cls(rows, distinct_names(names)), network.arcs
        for row in range(len(rows)):
            refuse_unmeasured(catalogue, arcs, rule._covers(network, row, arcs, "arrival"), "a service level")
            if not rule._covers(network, row, network.demand.cells).any():
                catalogue.account.warn(
                    table.fault(row, "region", "no demand is in this region, of this product and period.")
                )
        return rule

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        terms, limits, periods = network.demand.terms, self._limits(network), len(network.periods)
        demand = (variables.policy.at(terms) + (terms["market"] == NONE)) * terms["most"]
        surplus = Linear.fixed(limits)
        for row, share in enumerate(self.rows["share"].tolist()):
            near = np.where(self._is_near(network, row, network.arcs), row * periods + network.arcs["arrival"], NONE)
            asked = np.where(self._covers(network, row, terms), row * periods + terms["period"], NONE)
            surplus += variables.flow.gathered(near, limits) - demand.gathered(asked, limits) * share
        model.name("rule", self.names)
        model.add("service_level", surplus >= 0.0)

    def standings(self, plan: Plan) -> Iterator[Standing]:
        network, moves, terms, periods = plan.network, plan.moves, plan.terms, plan.network.periods["period"]
        for row, name in enumerate(self.names):
            near = group_sum(moves["arrival"], moves["quantity"] * self._is_near(network, row, moves), len(periods))
            asked = group_sum(terms["period"], terms["most"] * self._covers(network, row, terms), len(periods))
            held = periods[asked > 0]
            yield Standing(
                "service level", [name] * len(held), held, near[held] / asked[held], self.rows["share"][row], unit=0.1
            )

    def _limits(self, network: Network) -> Frame:
        return self.rows.only("rule").cross(network.periods.only("period"))

    def _covers(self, network: Network, row: int, frame: Frame, period: str = "period") -> Bools:
        """Of a frame with a customer, a product and that column of periods."""
        own = {
            "region": network.demand.customers.at(frame, "region", NONE),
            "product": frame["product"],
            "period": frame[period],
        }
        fits = [(self.rows[key][row] == NONE) | (self.rows[key][row] == codes) for key, codes in own.items()]
        return np.all([frame["customer"] != NONE, *fits], axis=0)

    def _is_near(self, network: Network, row: int, arcs: Frame) -> Bools:
        return self._covers(network, row, arcs, "arrival") & at_most(arcs["distance"], self.rows["distance"][row])
