"""What customers get, and what all flows cost and earn."""

from collections.abc import Iterator

from cat.problems.modelling.arrays import NONE
from cat.problems.network_design.arcs import unit_costs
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

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        cells, terms = network.demand.cells, network.demand.terms
        least, most = (cells.total(terms, terms[side] * (terms["market"] == NONE)) for side in ("least", "most"))
        model.add("demand", (variables.flow.sum_by(cells) - variables.sales.sum_by(cells)).between(least, most))

        arcs, list_price = network.arcs, cells.total(terms, terms["price"] * (terms["market"] == NONE))
        model.spend((unit_costs(arcs) - cells.at(arcs, list_price)) * variables.flow, -terms["price"] * variables.sales)

    def check(self, audit: Audit) -> Iterator[str]:
        terms = audit.plan.terms
        return audit.within(terms, "the quantity delivered", terms["quantity"], terms["least"], terms["most"])

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        moves = plan.moves
        for column, end, rate in [
            ("revenue", "origin", plan.terms.at(moves, "price")),
            ("procurement", "destination", moves["price"]),
            ("inbound", "destination", moves["destination_cost"]),
            ("handling", "origin", moves["handling_cost"]),
            ("outbound", "origin", moves["origin_cost"]),
        ]:
            yield Expense(column, moves.having(site=moves[end]), moves["quantity"] * rate)
