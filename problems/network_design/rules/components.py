"""What fabrication uses."""

from collections.abc import Iterator

from cat.problems.network_design.activities import Kind
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Amount, Row, optional, required


class Component(Row):
    """What fabrication uses. A product with no components is made from nothing."""

    table = "bill_of_materials"
    keys = ("activity", "product", "component")

    activity: str | None = optional("A fabrication activity. Blank means all.")
    product: str = required("What is made.")
    component: str = required("A product that goes into it.")
    quantity: Amount = required("Units of the component for one unit of the product.")


class Components(Rule):
    """Fabrication needs its components (10). It may discard some, but a closed site takes none in."""

    shares_its_rows = True
    tables = (Component,)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        facilities, made = network.facilities, network.facilities.intakes["kind"] == Kind.FABRICATION
        received = variables.inflow.where(made)
        uses = facilities.outputs.only(*facilities.outputs.keys).join(facilities.recipes, "activity", "product")
        throughput = variables.throughput.sum_by(facilities.outputs).at(uses)
        model.add("components", (throughput * uses["quantity"]).sum_by(received.index, product="component") <= received)
        timed = received.index.having(cycle=network.periods["cycle"][received.index["period"]])
        model.add("receive_if_open", received <= variables.limits.intakes[made] * variables.site_open.at(timed))

    def check(self, audit: Audit) -> Iterator[str]:
        plan, outputs, intakes = audit.plan, audit.facilities.outputs, audit.facilities.intakes
        timed = intakes.having(cycle=audit.network.periods["cycle"][intakes["period"]])
        shut = audit.facilities.site_cycles.at(timed, audit.open) == 0
        yield from audit.flag(intakes, shut & audit.is_some(intakes, plan.received), "a closed site receives goods")
        uses = outputs.having(made=plan.throughput).join(audit.facilities.recipes, "activity", "product")
        needed = intakes.total(uses, uses["made"] * uses["quantity"], product="component")
        yield from audit.within(intakes, "the use of this component", needed, 0.0, plan.received)
