"""The least that a vendor contract buys."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.frame import Frame
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.horizon import by_period
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Amount, optional


@dataclass(frozen=True)
class MinimumPurchases(Rule):
    """What purchases lack of a selected contract's minimum is paid as a penalty (8)."""

    shares_its_rows = True
    columns = MappingProxyType(
        {
            "vendors": {
                "min_purchase": (
                    Amount | None,
                    optional("Value to buy in a period; what is lacking is paid as a penalty."),
                )
            }
        }
    )
    can_rule_out = False

    vendors: Frame
    """vendor, period: min_purchase"""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self:
        vendors = network.supply.vendors.only("vendor")
        return cls(by_period(catalogue["vendors"], vendors, network.periods, min_purchase=0.0))

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        least = self.vendors["min_purchase"]
        penalty = variables.columns("penalty", self.vendors, least)
        paid = (variables.flow * np.maximum(network.arcs["price"], 0.0)).sum_by(self.vendors) + penalty
        model.follows(penalty, model.add("min_purchase", paid >= least * variables.contract.at(self.vendors)))
        model.spend(penalty)

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        signed = plan.network.supply.vendor_cycles.at(self.vendors, plan.contract)
        bought = self.vendors.total(plan.moves, plan.moves["quantity"] * np.maximum(plan.moves["price"], 0.0))
        yield Expense("contracts", self.vendors, np.maximum(0.0, self.vendors["min_purchase"] * signed - bought))
