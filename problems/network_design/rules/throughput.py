"""What each node makes or passes on."""

from collections.abc import Iterator
from types import MappingProxyType

from cat.problems.modelling.arrays import NONE, pick
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.core_tables import ALL, PERIOD
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Amount, Number, Row, optional


class Processing(Row):
    """Variable costs in detail. Blanks fall back on `sites`."""

    table = "processing"
    keys = ("site", "platform", "activity", "product", "period")
    falls_back = MappingProxyType(dict.fromkeys(("unit_cost", "holding_cost"), "sites"))

    site: str | None = optional(ALL)
    platform: str | None = optional(ALL)
    activity: str | None = optional(ALL)
    product: str | None = optional(ALL)
    period: str | None = optional(PERIOD)
    unit_cost: Number | None = optional("For each unit of throughput.")
    holding_cost: Amount | None = optional("For each unit of strategic, cycle or safety stock in a period.")


class Throughput(Rule):
    """A node's throughput is what leaves it (9). It needs a platform in use, and pays that platform's unit cost."""

    shares_its_rows = True
    tables = (Processing,)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        model.add("outflow", variables.throughput.sum_by(network.facilities.outputs).equals(variables.outflow))
        model.spend(network.facilities.processes["unit_cost"] * variables.throughput)

    def check(self, audit: Audit) -> Iterator[str]:
        plan, outputs = audit.plan, audit.facilities.outputs
        idle = (plan.process == NONE) & audit.is_some(outputs, plan.throughput + plan.stock + plan.cycle_stock)
        yield from audit.flag(outputs, idle, "there is throughput or stock, but no platform in use for it")

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        facilities = plan.network.facilities
        rates = pick(facilities.processes["unit_cost"], plan.process)
        yield Expense("processing", facilities.outputs, rates * plan.throughput)
