"""A network in a few lines, by which its author can tell whether it is the one that they meant."""

import numpy as np

from cat.problems.modelling.arrays import NONE, group_max
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.catalogue import DEMAND, SUPPLY, TRANSFER
from cat.problems.network_design.network import Network
from cat.problems.tables.account import amount, counted

_ROLES = ("vendor", "plant", "warehouse", "customer")


def overview(network: Network) -> list[str]:
    facilities, arcs, periods = network.facilities, network.arcs, len(network.periods)
    size, limits = len(network.labels["place"]), facilities.capacities
    makes = np.bincount(limits["site"][limits["kind"] == Kind.FABRICATION], minlength=size) > 0
    role = np.where(makes, 1, 2)
    nouns = (
        _ROLES if makes.any() and not makes[facilities.sites["site"]].all() else ("vendor", "site", "site", "customer")
    )

    demand = np.bincount(network.demand.cells["period"], network.demand.cells["most"], periods)
    busiest = int(demand.argmax())
    own = limits.where((limits["period"] == busiest) & ((limits["kind"] == Kind.FABRICATION) == makes[limits["site"]]))
    if TRANSFER in network.labels["activity"]:
        own = own.where(own["activity"] != network.labels["activity"].index(TRANSFER))
    largest = group_max(own["site"], own["capacity"], size)
    totals = [(nouns[one], largest[role == one].sum()) for one in np.unique(role[own["site"]]).tolist()]
    when = f" in {counted(periods, 'period')}, and {amount(demand[busiest])} in the busiest" * (periods > 1)
    capacity = ", ".join(f"{amount(total)} at {noun}s" for noun, total in totals)

    shipped = arcs["mean"] != NONE
    starts, ends = arcs["origin"][shipped], arcs["destination"][shipped]
    legs = 4 * np.where(arcs["from_activity"][shipped] == SUPPLY, 0, role[starts])
    legs += np.where(arcs["to_activity"][shipped] == DEMAND, 3, role[ends])
    echelons = []
    for leg in np.flatnonzero(np.bincount(legs)).tolist():
        counts = [np.count_nonzero(np.bincount(places[legs == leg])) for places in (starts, ends)]
        echelons.append(f"from {counted(int(counts[0]), nouns[leg // 4])} to {counted(int(counts[1]), nouns[leg % 4])}")
    cycles = len(network.labels["cycle"])
    aim = (
        "maximises profit, and may leave demand unmet"
        if network.demand.for_profit
        else "minimises cost, and meets all demand"
    )
    if not network.demand.for_profit and not np.isnan(network.demand.terms["shortage_cost"]).all():
        aim += " that has no shortage_cost"
    return [
        f"Demand is {amount(demand.sum())}{when}. Capacity{' in that period' * (periods > 1)} is {capacity}.",
        f"Goods go {'; '.join(echelons)}.",
        *[f"Sites may open or close at the start of each of {cycles} cycles, unless one_design is set."] * (cycles > 1),
        f"The plan {aim}.",
    ]
