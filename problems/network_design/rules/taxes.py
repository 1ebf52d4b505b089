"""What each country takes of the profit that is made in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cat.problems.errors import InputError, raise_any
from cat.problems.modelling.arrays import Floats, group_max, group_min, group_sum, ratio
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.network_design.arcs import ARRIVING, LEAVING, landed_costs
from cat.problems.network_design.borders import refuse_without_value
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.core_tables import PERIOD
from cat.problems.network_design.limits import with_components
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.standing import Standing, names_of
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import Incentive, Routes
from cat.problems.tables.schema import Row, Share, optional, required


class Tax(Row):
    """Rates on the profit of the sites in each `country`. One with no row takes none."""

    table = "taxes"
    keys = ("country", "period")
    has_own_keys = True

    country: str | None = optional("Blank means all.")
    period: str | None = optional(PERIOD)
    rate: Share = required("From 0 to 1.")


@dataclass(frozen=True)
class Taxes(Rule):
    """Each country's profit in a period, if positive, is taxed, and the objective is the profit after tax. A loss earns
    no refund and is not carried forward. A country's profit is that of its sites in the plan's statement. Shortages,
    penalties, vendor contracts, transport options and policies belong to no country.
    """

    tables = (Tax,)
    can_rule_out = False

    rates: Frame
    """country, period: rate. Only those above zero."""
    min_purchases: float

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if network.borders is None or not len(table := catalogue.tables["taxes"]):
            return None
        if not network.demand.for_profit:
            cause = "a tax is on profit, so it needs sales prices, and an objective that is not cost."
            raise InputError(table.fault(0, "rate", cause))
        raise_any([*network.borders.unplaced(catalogue, "taxes need the country of each site.", "site")])
        arcs, countries = network.arcs, np.unique(network.borders.of_sites(network.facilities.sites["site"]))
        rates = Frame.of(country=countries).cross(network.periods.only("period"))
        rates = rates.having(rate=network.borders.lookup(catalogue, "taxes").value(rates, "rate", 0.0))
        is_taxed = rates.at(arcs, "rate", country="from_country") + rates.at(arcs, "rate", country="to_country") > 0
        purpose = "or a row in transfer_prices, since it is shipped between the firm's countries."
        refuse_without_value(catalogue, arcs.where(np.isnan(arcs["least_price"]) & is_taxed), purpose)
        least = np.nansum(catalogue.tables["vendors"]["min_purchase"]) * len(network.periods)
        return cls(rates.where(rates["rate"] > 0), float(least))

    def amend(self, network: Network) -> Network:
        return replace(network, usual_tax=float(self.rates["rate"].mean()) if len(self.rates) else 0.0)

    def incentive(self, network: Network) -> Incentive:
        """Goods that are never sold may be worth a tax: as a purchase in place of a penalty, or to move profit.

        The second cannot save more than all tax, and each unit that crosses a border has its real cost.
        """
        arcs, products, top = network.arcs, len(network.labels["product"]), self.rates["rate"].max(initial=0.0)
        bought, prices = arcs.where(arcs["price"] > 0), np.nan_to_num(arcs["most_price"])
        units = self.min_purchases / group_min(bought["product"], bought["price"], products)
        relief = self.rates.at(arcs, "rate", country="to_country") * prices
        if not Routes(network, relief, deductible=top).any_gain():
            return Incentive(units)
        terms, discount, outputs = network.demand.terms, network.periods["discount"], network.facilities.outputs
        cells, dearest = network.demand.cells, group_max(arcs["product"], prices, products)
        needs = with_components(network, group_sum(cells["product"], cells["most"], products))
        income = (
            cells.largest(terms, terms["most"] * terms["price"]).sum()
            + len(network.labels["country"]) * needs @ dearest
        )
        processes, crossing = network.facilities.processes, arcs.where(arcs["transfer"])
        running = group_min(outputs.locate(processes), processes["unit_cost"], len(outputs))
        cost = group_min(
            crossing["product"], landed_costs(crossing) + outputs.at(crossing, running, **LEAVING), products
        )
        steps = np.diff(np.unique(np.concatenate([[0.0], prices, np.nan_to_num(arcs["least_price"])])))
        by_cost = ratio(np.full(products, top * income * discount[0] / discount[-1]), cost)
        return Incentive(units + np.where(cost > 0, by_cost, income / steps.min(initial=np.inf)))

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        """The tax is the rate on the profit plus the loss. So a country that makes a profit needs no row that binds."""
        rates = self.rates
        profit = self._revenue(model, network, variables) - model.booked(rates)
        loss = variables.columns("loss", rates, np.maximum(model.most(profit * -1.0), 0.0))
        model.follows(loss, model.add("no_refund", profit + loss >= 0.0))
        model.spend((profit + loss) * rates["rate"])

    def standings(self, plan: Plan) -> Iterator[Standing]:
        rates, profit = self.rates, self._profits(plan)
        names = names_of(plan.network.labels, rates, "country")
        yield Standing("taxed profit", names, rates["period"], profit, cost=rates["rate"] * np.maximum(profit, 0.0))

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        yield Expense("tax", self.rates, self.rates["rate"] * np.maximum(self._profits(plan), 0.0))

    def _profits(self, plan: Plan) -> Floats:
        assert plan.network.borders is not None
        books = plan.books([rule for rule in plan.network.rules if rule is not self])
        return self.rates.total(books.having(country=plan.network.borders.of_sites(books["site"])), books["total"])

    def _revenue(self, model: NetworkBuilder, network: Network, variables: Variables) -> Linear:
        """Where the policy decides the price, what is sold under each is shared out among the countries that ship."""
        arcs, terms, cells = network.arcs, network.demand.terms, network.demand.cells
        cell = cells.locate(terms)
        price = group_max(cell, terms["price"], len(cells))
        varies = price != group_min(cell, terms["price"], len(cells))
        plain = variables.flow * cells.at(arcs, price * ~varies, **ARRIVING)
        sent = arcs.where(cells.at(arcs, varies, **ARRIVING)).distinct(
            "customer", "product", period="arrival", country="from_country"
        )
        shares = terms.join(sent, *cells.keys)
        sold = variables.columns("sold_from", shares, shares["most"])
        offered = terms.where(varies[cell])
        model.add("sold_by_policy", sold.sum_by(offered).equals(variables.sales.at(offered)))
        model.add(
            "sold_by_country", sold.sum_by(sent).equals(variables.flow.sum_by(sent, country="from_country", **ARRIVING))
        )
        return plain.sum_by(self.rates, country="from_country", **ARRIVING) + (sold * shares["price"]).sum_by(
            self.rates
        )
