"""A finite upper bound for every quantity, which some optimal plan respects.

Links and Lagrangian bounds need them. They rest on one argument: goods that are never sold can be left out of a plan,
unless they are initial stock, earn money, or are needed to reach a minimum. See `waste`. (Buying to reach a minimum
purchase never beats the penalty.)
"""

from dataclasses import dataclass

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, group_sum, pick, ratio
from cat.problems.network_design.activities import Kind, products_in_order
from cat.problems.network_design.arcs import ARRIVING, ENTERING, KEYS, LEAVING
from cat.problems.network_design.network import Network

MOST_ROUNDS = 6


@dataclass(frozen=True)
class Limits:
    """Each is aligned with the frame that it names."""

    arcs: Floats
    arc_needs: Floats
    """What the end of each arc can take from all arcs together."""
    intakes: Floats
    outputs: Floats
    process_throughput: Floats
    process_stock: Floats


def find_limits(network: Network) -> Limits:
    facilities, arcs = network.facilities, network.arcs
    outputs, intakes, processes = facilities.outputs, facilities.intakes, facilities.processes
    surplus, need = _needs(network)
    throughput = ratio(processes["capacity"], processes["capacity_use"])
    if network.settings.inventory == "concave":
        room = processes["space_use"] * processes["peak_ratio"] * processes["curve_factor"]
        with np.errstate(over="ignore"):
            throughput = np.minimum(throughput, ratio(processes["space"], room) ** (1 / processes["stock_exponent"]))
    stock = ratio(processes["space"], processes["space_use"]) * 1.0
    stock[processes["kind"] != Kind.STORAGE] = 0.0

    output = np.minimum(outputs.largest(processes, throughput), need[outputs["product"], outputs["period"]])
    stored = np.minimum(outputs.largest(processes, stock), need[outputs["product"], outputs["period"] + 1])
    start, end = outputs.locate(arcs, **LEAVING), intakes.locate(arcs, **ENTERING)
    sold, parallel = network.demand.cells.at(arcs, "most", **ARRIVING), parallel_arcs(network)
    uses = outputs.only(*outputs.keys).join(facilities.recipes, "activity", "product")
    made, used, same = (
        outputs.locate(uses),
        intakes.locate(uses, product="component"),
        outputs.locate(intakes),
    )
    periods = len(network.periods)
    for _ in range(MOST_ROUNDS):
        later = np.cumsum(output.reshape(-1, periods)[:, ::-1], axis=1)[:, ::-1].ravel() - output
        stored = np.minimum(stored, later + surplus[outputs["product"]])
        consumed = group_sum(used, uses["quantity"] * output[made], len(intakes)) + surplus[intakes["product"]]
        intake = np.where(intakes["kind"] == Kind.FABRICATION, consumed, pick(output + stored, same))
        intake = np.minimum(intake, need[intakes["product"], intakes["period"]])
        wanted = np.where(end == NONE, sold, pick(intake, end))
        reach = group_sum(start, wanted / parallel, len(outputs)) * (1 + 1e-12)
        if (reach >= output).all():
            break
        output = np.minimum(output, reach)
    offered = np.where(start == NONE, network.supply.offers.at(arcs, "capacity"), pick(output, start))
    return Limits(
        arcs=np.minimum(np.minimum(offered, wanted), arcs["capacity"]),
        arc_needs=wanted,
        intakes=intake,
        outputs=output,
        process_throughput=np.minimum(throughput, outputs.at(processes, output)),
        process_stock=np.minimum(stock, outputs.at(processes, stored)),
    )


def parallel_arcs(network: Network) -> Floats:
    """For each arc, how many means join its two ends."""
    if len(network.labels["mean"]) == 1:
        return np.ones(len(network.arcs))
    first = network.arcs.keyed(*(key for key in KEYS if key != "mean"), "arrival").first_alike()
    return np.bincount(first)[first].astype(np.float64)


def with_components(network: Network, need: Floats) -> Floats:
    """By product, along the first axis: that need, and what it takes to make the others'."""
    need, recipes = need.copy(), network.facilities.recipes
    for product in products_in_order(recipes, len(need)):
        mine = recipes["product"] == product
        for component in np.unique(recipes["component"][mine]):
            quantity = recipes["quantity"][mine & (recipes["component"] == component)].max()
            need[component] += quantity * need[product]
    return need


def _needs(network: Network) -> tuple[Floats, Floats]:
    """By product: the most that is worth moving unsold; and all that is worth moving from each period on."""
    facilities, cells, processes = network.facilities, network.demand.cells, network.facilities.processes
    products, periods = len(network.labels["product"]), len(network.periods)
    surplus = np.zeros(products) + network.surplus

    need = np.zeros((products, periods + 1))
    np.add.at(need, (cells["product"], cells["period"]), cells["most"])
    if (processes["kind"] == Kind.STORAGE).any() or network.has_transit:
        need = np.cumsum(need[:, ::-1], axis=1)[:, ::-1]
    need = with_components(network, need + surplus[:, None])
    initial = group_sum(facilities.outputs["product"], facilities.outputs["initial_stock"], products)
    return need[:, -1] + initial, need + initial[:, None]
