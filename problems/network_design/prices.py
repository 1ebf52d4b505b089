"""A first guess at the duals: what each product costs at each node, by the cheapest way there.

Fixed costs are spread over full capacity. That gives a bound before any LP is solved, ranks the lanes by
their landed cost, and spares the first-order method the slow passing of prices from echelon to echelon.
"""

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, group_min, group_sum, pick, ratio
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.arcs import ARRIVING, ENTERING, LEAVING, landed_costs
from cat.problems.network_design.network import Network

ECHELONS = 6


def landed_cost_duals(model: ModelBuilder, network: Network) -> Floats:
    facilities, arcs, discount = network.facilities, network.arcs, network.periods["discount"]
    outputs, intakes, processes = facilities.outputs, facilities.intakes, facilities.processes
    platforms, capacities = facilities.platform_periods, facilities.capacities
    rent = platforms["fixed_cost"] * discount[platforms["period"]]
    capacity_price = platforms.at(
        capacities,
        np.nan_to_num(ratio(rent, platforms.total(capacities, capacities["capacity"])), posinf=0.0),
    )
    running = (
        processes["unit_cost"] * discount[processes["period"]]
        + capacities.at(processes, capacity_price) * processes["capacity_use"]
    )
    node = outputs.locate(processes)
    running, holding = (group_min(node, cost, len(outputs)) for cost in (running, processes["holding_cost"]))
    holding = np.nan_to_num(holding, posinf=0.0) * discount[outputs["period"]]

    start, end, same = (
        outputs.locate(arcs, **LEAVING),
        intakes.locate(arcs, **ENTERING),
        intakes.locate(outputs),
    )
    moving = np.where(arcs["capacity"] > 0, landed_costs(arcs) * discount[arcs["period"]], np.inf)
    if network.settings.inventory == "linear":
        moving = moving + outputs.at(arcs, holding * outputs["stock_factor"], **ENTERING) * arcs["lead_time"]
    uses = outputs.only(*outputs.keys).join(facilities.recipes, "activity", "product")
    made, used, inner = outputs.locate(uses), intakes.locate(uses, product="component"), end != NONE
    entering = np.full(len(intakes), np.inf)
    for _ in range(ECHELONS):
        parts = group_sum(made, uses["quantity"] * entering[used], len(outputs))
        leaving = running + np.where(outputs["kind"] == Kind.FABRICATION, parts, pick(entering, same))
        entering = group_min(end[inner], moving[inner] + pick(leaving, start[inner]), len(intakes))

    cells, terms = network.demand.cells, network.demand.terms
    delivered = group_min(cells.locate(arcs, **ARRIVING), moving + pick(leaving, start), len(cells))
    list_price = cells.total(terms, terms["price"] * (terms["market"] == NONE)) * discount[cells["period"]]
    lacking = group_min(cells.locate(terms), np.nan_to_num(terms["shortage_cost"], nan=np.inf), len(cells))
    margin = terms["price"] * discount[terms["period"]] - cells.at(terms, np.nan_to_num(delivered, posinf=0.0))
    policies, markets = network.demand.policy_cycles, network.demand.policy_cycles.distinct("market", "cycle")
    earnings = policies.total(terms, margin * np.where(margin > 0, terms["most"], terms["least"]))
    guesses: dict[str, tuple[Frame, Floats]] = {
        "one_policy": (markets, -markets.largest(policies, earnings)),
        "capacity": (capacities, -capacity_price),
        "outflow": (outputs, leaving),
        "cycle_stock_level": (outputs, holding),
        "components": (intakes, -entering),
        "balance": (intakes, entering),
        "demand": (cells, np.minimum(delivered - list_price, lacking * discount[cells["period"]])),
    }
    duals = np.zeros(model.height + 1)
    for name, (frame, prices) in guesses.items():
        if name in model.families:
            index, rows = model.families[name]
            duals[rows] = frame.at(index, np.where(np.isfinite(prices), prices, 0.0))
    return duals[:-1] * (1 - network.usual_tax)
