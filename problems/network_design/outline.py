"""Boils a network down to its sketch, from which the greedy agents build designs without any LP."""

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Array, Floats, Ints, group_min, group_sum, pick
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.modelling.model import Model
from cat.problems.modelling.sketch import Sketch
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.arcs import LEAVING, landed_costs
from cat.problems.network_design.catalogue import DEMAND, SUPPLY
from cat.problems.network_design.network import Network
from cat.problems.network_design.variables import Variables

UNLIMITED = 1e30


def outline(network: Network, model: Model, variables: Variables, states: sparse.csr_array, owner: Ints) -> Sketch:
    """`owner` is that of each state. Owners are numbered by sites, then vendors, then markets."""
    facilities, demand, periods = network.facilities, network.demand, network.periods
    level = group_sum(demand.cells["period"], demand.cells["most"], len(periods))
    level = np.maximum(level / level.max(), 1e-3)
    weight = float(periods["discount"] @ level)

    arcs = network.arcs.where(variables.limits.arcs > 0)
    items = arcs.distinct("origin", "from_activity", "product")
    items = items.having(own=np.where(items["from_activity"] == SUPPLY, items["product"], NONE))
    nodes = items.distinct("origin", "from_activity", "own")
    made, cells = facilities.processes, demand.cells.having(activity=DEMAND)
    needs = Frame.stack(
        [
            facilities.intakes.distinct("product", destination="site", to_activity="activity"),
            cells.distinct("product", destination="customer", to_activity="activity"),
        ]
    )
    first_market = len(facilities.sites) + len(network.supply.vendors)
    market = cells.keyed("customer", "activity", "product").at(
        needs, "market", NONE, customer="destination", activity="to_activity"
    )

    def by_state(expression: Linear, groups: Frame, **renamed: str) -> Frame:
        """state, group: value. The sum of the expression in each group, wherever a state makes it non-zero."""
        product = (states @ expression.sum_by(groups, **renamed).matrix(model.width).T).tocoo()
        return Frame.of(state=product.coords[0], group=product.coords[1]).having(value=product.data)

    limits, offers = facilities.capacities, network.supply.offers
    capacity = np.minimum(limits["capacity"], UNLIMITED) * variables.use.at(limits)
    capacity -= limits["startup_loss"] * variables.opened.at(limits)
    supply = np.minimum(offers["capacity"], UNLIMITED) * variables.contract.at(offers)
    timed = nodes.having(node=np.arange(len(nodes))).cross(periods.only("period"))
    at_sites = {"origin": "site", "from_activity": "activity"}
    in_time = Frame.stack(
        [
            by_state(_having(capacity, own=NONE), timed, **at_sites),
            by_state(_having(supply, from_activity=SUPPLY), timed, origin="vendor", own="product"),
        ]
    )
    in_time = in_time.having(node=timed["node"][in_time["group"]], period=timed["period"][in_time["group"]])
    capacities = in_time.distinct("state", "node")
    tightest = group_min(capacities.locate(in_time), in_time["value"] / level[in_time["period"]], len(capacities))
    minimum = _having(limits["min_throughput"] * variables.use.at(limits), own=NONE)
    minimum_by_state = by_state(minimum, nodes, **at_sites).at(capacities, "value", group="node")
    outputs, place = facilities.outputs, limits.locate(made)
    usual = _mean(outputs.locate(made), made["unit_cost"], len(outputs))
    extra = _mean(
        place, (made["unit_cost"] - outputs.at(made, usual)) / np.maximum(made["capacity_use"], 0.1), len(limits)
    )
    extra *= (periods["discount"] * level)[limits["period"]]
    extra_by_state = by_state(_having(extra * variables.use.at(limits), own=NONE), nodes, **at_sites)
    capacities = capacities.having(
        capacity=tightest,
        min_throughput=minimum_by_state / level.sum(),
        extra_unit_cost=extra_by_state.at(capacities, "value", group="node"),
    ).where(capacities.count(in_time) == len(periods))

    terms = demand.terms.having(activity=DEMAND)
    discount = periods["discount"][terms["period"]] / weight
    chosen = variables.policy.at(terms)
    at_customers = {"destination": "customer", "to_activity": "activity"}

    def offered(values: Array) -> Frame:
        free = needs.total(terms, values * discount * (terms["market"] == NONE), **at_customers)
        free_needs = np.flatnonzero(free)
        without_policy = Frame.of(state=np.full(len(free_needs), NONE), group=free_needs).having(value=free[free_needs])
        return Frame.stack([by_state(chosen * (values * discount), needs, **at_customers), without_policy])

    worth = terms["price"] + np.nan_to_num(terms["shortage_cost"])
    quantity = offered(terms["most"])
    policies = demand.policy_cycles
    bits = by_state(variables.policy * policies["bit"], demand.policies)
    bits = bits.having(bit=demand.policies["bit"][bits["group"]])
    bits = bits.where(np.bincount(bits["state"])[bits["state"]] == 1)
    bits = bits.where(bits["value"] == bits["bit"] * len(network.labels["cycle"])).keyed("state")
    sales = Frame.of(need=quantity["group"], state=quantity["state"]).having(
        quantity=quantity["value"],
        required=offered(terms["least"]).at(quantity, "value"),
        price=weight * offered(terms["most"] * worth).at(quantity, "value") / quantity["value"],
        bit=np.where(quantity["state"] == NONE, 1, bits.at(quantity, "bit")),
    )

    sure = chosen * (terms["least"] * terms["price"] * periods["discount"][terms["period"]])
    sure_revenue = group_sum(sure.column, sure.factor, model.width)
    bought = items["from_activity"] == SUPPLY
    return Sketch(
        items=Frame.of(item=np.arange(len(items))).having(
            node=nodes.locate(items),
            owner=np.where(
                bought,
                len(facilities.sites) + network.supply.vendors.locate(items, vendor="origin"),
                facilities.sites.locate(items, site="origin"),
            ),
            capacity_use=made.keyed("site", "activity", "product").at(items, "capacity_use", 1.0, **LEAVING),
            unit_cost=weight * _mean(items.locate(made, **at_sites), made["unit_cost"], len(items)),
        ),
        needs=Frame.of(need=np.arange(len(needs))).having(
            market=np.where(market == NONE, NONE, first_market + market),
            is_demand=needs["to_activity"] == DEMAND,
        ),
        arcs=_arcs(arcs, items, needs, weight),
        recipes=_recipes(network, items, needs),
        layouts=Frame.of(state=np.arange(len(owner))).having(owner=owner, cost=states @ (model.cost + sure_revenue)),
        capacities=capacities,
        terms=sales.where(sales["bit"] != 0),
        for_profit=demand.for_profit,
    )


def _having(expression: Linear, **columns: float) -> Linear:
    return expression.at(expression.index.having(**columns))


def _mean(groups: Ints, values: Floats, size: int) -> Floats:
    return group_sum(groups, values, size) / np.maximum(1, group_sum(groups, np.ones(len(groups)), size))


def _arcs(arcs: Frame, items: Frame, needs: Frame, weight: float) -> Frame:
    """An arc for each mean, at its average cost over the periods."""
    ends = Frame.of(item=items.locate(arcs), need=needs.locate(arcs), arc=arcs["mean"])
    first, route = np.unique(ends.first_alike(), return_inverse=True)
    cost = landed_costs(arcs)
    admitted = np.full(len(first), -1)
    np.bitwise_and.at(admitted, route, np.where(arcs["customer"] == NONE, -1, arcs["admitted"]))
    return ends.where(first).having(cost=weight * _mean(route, cost, len(first)), admitted=admitted)


def _recipes(network: Network, items: Frame, needs: Frame) -> Frame:
    """Fabrication needs its components, and any other activity needs the product itself."""
    items = items.having(item=np.arange(len(items)), activity=items["from_activity"])
    kind = pick(network.facilities.outputs["kind"], network.facilities.outputs.keyed("activity").locate(items))
    made = items.where(kind == Kind.FABRICATION).join(network.facilities.recipes, "activity", "product")
    passed = items.where(kind != Kind.FABRICATION)
    uses = Frame.stack([made, passed.having(component=passed["product"], quantity=1.0)])
    need = needs.locate(uses, destination="origin", to_activity="from_activity", product="component")
    return Frame.of(item=uses["item"], need=need).having(quantity=uses["quantity"])
