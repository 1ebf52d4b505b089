"""Demand that may go unmet, at a price."""

from collections.abc import Iterator
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Floats
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.standing import Standing, names_of
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Amount, optional

ROUNDING = 1e-9


class Shortages(Rule):
    """Demand with a `shortage_cost` may go unmet, and pays that for each unit. It is then lost. For profit,
    `min_demand` still holds, and a market that has no policy has no demand.
    """

    shares_its_rows = True
    columns = MappingProxyType(
        {
            "customers": {
                "shortage_cost": (
                    Amount | None,
                    optional("For each unit not delivered. Blank: none may lack, for cost."),
                )
            },
            "demand": {
                "shortage_cost": (Amount | None, optional("For each unit not delivered. Overrides `customers`."))
            },
        }
    )

    @staticmethod
    def terms_of_sale(catalogue: Catalogue, terms: Frame, for_profit: bool) -> Frame:
        cost: Array | float = np.nan
        for table in ("customers", "demand"):
            cost = catalogue.value(table, terms, "shortage_cost", cost)
        return terms.having(shortage_cost=cost, least=terms["least"] * (for_profit | np.isnan(cost)))

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        return None if np.isnan(network.demand.terms["shortage_cost"]).all() else cls()

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        """Outside a market, the shortage is in the row of its demand."""
        terms = network.demand.terms
        accounted = variables.sales + variables.shortage - variables.policy.at(terms) * terms["most"]
        is_offered = (terms["market"] != NONE) & ~np.isnan(terms["shortage_cost"])
        model.add("sold_or_short", accounted.where(is_offered).equals(0.0))
        model.spend(variables.shortage * np.nan_to_num(terms["shortage_cost"]))

    def standings(self, plan: Plan) -> Iterator[Standing]:
        short = _short(plan)
        terms, names = plan.terms.where(short > 0), ("customer", "product")
        cost = terms["shortage_cost"] * short[short > 0]
        yield Standing(
            "shortage", names_of(plan.network.labels, terms, *names), terms["period"], short[short > 0], cost=cost
        )

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        yield Expense("shortage", plan.terms, np.nan_to_num(plan.terms["shortage_cost"]) * _short(plan))


def _short(plan: Plan) -> Floats:
    terms = plan.terms
    short = terms["most"] - terms["quantity"]
    return np.where((short > ROUNDING * terms["most"]) & ~np.isnan(terms["shortage_cost"]), short, 0.0)
