"""What enters a node, what leaves it, and what stays."""

from collections.abc import Iterator

import numpy as np

from cat.problems.modelling.arrays import pick
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.core_tables import ALL
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Amount, Row, optional


class Inventory(Row):
    """Facts about the stock of a storage activity at a site."""

    table = "inventory"
    keys = ("site", "activity", "product")

    site: str | None = optional(ALL)
    activity: str | None = optional("A storage activity. Blank means all.")
    product: str | None = optional(ALL)
    initial_stock: Amount | None = optional("Strategic stock at the start. Default: 0.")
    lead_time: Amount | None = optional("The usual lead time, for concave stock. Default: 1.")


class Balance(Rule):
    """What enters a consolidation node leaves it (11). A storage node may keep it in stock instead (12). All stock
    pays its holding cost.
    """

    shares_its_rows = True
    tables = (Inventory,)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        outputs = network.facilities.outputs
        nodes = outputs.where(outputs["kind"] != Kind.FABRICATION)
        stock = variables.stock.sum_by(nodes)
        before = stock.at(nodes.having(period=nodes["period"] - 1))
        available = variables.inflow.at(nodes) + before + nodes["initial_stock"]
        model.add("balance", available.equals(variables.throughput.sum_by(nodes) + stock))
        model.spend(network.facilities.processes["holding_cost"] * (variables.cycle_stock + variables.stock))

    def check(self, audit: Audit) -> Iterator[str]:
        plan, outputs, intakes = audit.plan, audit.facilities.outputs, audit.facilities.intakes
        stray = (outputs["kind"] != Kind.STORAGE) & audit.is_some(outputs, plan.stock)
        yield from audit.flag(outputs, stray, "only storage can keep stock")
        before = outputs.at(outputs.having(period=outputs["period"] - 1), plan.stock) + outputs["initial_stock"]
        out = plan.throughput + plan.stock
        available = np.where(outputs["kind"] == Kind.FABRICATION, out, intakes.at(outputs, plan.received) + before)
        yield from audit.within(outputs, "what leaves or stays in stock", out, available, available)

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        facilities = plan.network.facilities
        rates = pick(facilities.processes["holding_cost"], plan.process)
        yield Expense("holding", facilities.outputs, rates * (plan.cycle_stock + plan.stock))
