"""What customers get, and what all flows cost and earn."""

from collections.abc import Iterator

import numpy as np

from cat.problems.modelling.arrays import NONE
from cat.problems.network_design.arcs import ARRIVING, unit_costs
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.variables import Variables


class Deliveries(Rule):
    """Deliveries are within the range of the chosen policy (17), or the customer's own, and earn its price. Every flow
    pays for its purchase, its transport and its handling.
    """

    shares_its_rows = True

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        cells, terms = network.demand.cells, network.demand.terms
        least, most = (cells.total(terms, terms[side] * (terms["market"] == NONE)) for side in ("least", "most"))
        short = (variables.shortage * (terms["market"] == NONE)).sum_by(cells)
        least = np.where(short.single_columns() == NONE, least, most)
        delivered = variables.flow.sum_by(cells, **ARRIVING)
        model.add("demand", (delivered + short - variables.sales.sum_by(cells)).between(least, most))

        arcs, discount = network.arcs, network.periods["discount"]
        list_price = cells.total(terms, terms["price"] * (terms["market"] == NONE))
        revenue = cells.at(arcs, list_price, **ARRIVING) * (discount[arcs["arrival"]] / discount[arcs["period"]])
        model.spend((unit_costs(arcs) - revenue) * variables.flow, -terms["price"] * variables.sales)
        if network.borders is not None:
            model.book(variables.flow * (arcs["origin_cost"] + arcs["handling_cost"]), "from_country")
            model.book(variables.flow * (arcs["price"] + arcs["destination_cost"]), "to_country")

    def check(self, audit: Audit) -> Iterator[str]:
        terms = audit.plan.terms
        return audit.within(terms, "the quantity delivered", terms["quantity"], terms["least"], terms["most"])

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        moves = plan.moves
        sales = moves.having(site=moves["origin"], period=moves["arrival"])
        yield Expense("revenue", sales, moves["quantity"] * plan.terms.at(sales, "price"))
        for column, end, rate in [
            ("procurement", "destination", moves["price"]),
            ("inbound", "destination", moves["destination_cost"]),
            ("handling", "origin", moves["handling_cost"]),
            ("outbound", "origin", moves["origin_cost"]),
        ]:
            yield Expense(column, moves.having(site=moves[end]), moves["quantity"] * rate)
