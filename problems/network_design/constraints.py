"""The constraints of Carle et al., one function to a family. Numbers in brackets are their equations."""

import numpy as np

from cat.problems.modelling.arrays import NONE, Ints, sum_before
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.curves import Curves
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.arcs import ENTERING
from cat.problems.network_design.facilities import counted_sites
from cat.problems.network_design.network import Network
from cat.problems.network_design.variables import Variables


def select_platforms(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """A site uses one platform at a time (1), and opens (2) and closes (3) at most once."""
    sites, cycles, choices = network.facilities.sites, network.facilities.site_cycles, variables.use.index
    in_use = variables.use.sum_by(cycles)
    model.add("one_platform", in_use.equals(variables.site_open))
    model.add("site_status", variables.site_open.between(1.0 * cycles["forced"], 1.0 * ~cycles["barred"]))
    model.add("open_once", (variables.opened * (choices["parent"] == NONE)).sum_by(sites) <= 1.0)
    model.add("close_once", variables.closed.sum_by(sites) <= 1.0)


def track_platforms(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """A platform in use may be upgraded or closed (4); otherwise it stays in use (5)."""
    left = variables.opened.sum_by(variables.use.index, platform="parent") + variables.closed
    model.add("leave_platform", left <= variables.used_before)
    model.add("platform_state", variables.use.equals(variables.used_before + variables.opened - left))


def limit_sites(model: ModelBuilder, network: Network, variables: Variables) -> None:
    limits = network.facilities.site_limits
    count = variables.site_open.at(counted_sites(network.facilities)).sum_by(limits)
    model.add("site_limit", count.between(limits["min_sites"], limits["max_sites"]))


def select_policies(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """A market has at most one policy (6). When demand must be met, it has exactly one."""
    markets = network.demand.policy_cycles.distinct("market", "cycle")
    fewest = 0.0 if network.demand.for_profit else 1.0 * (markets.count(network.demand.cells) > 0)
    model.add("one_policy", variables.policy.sum_by(markets).between(fewest, 1.0))


def limit_vendor_supply(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """A vendor ships only under a selected contract, and within its capacity (7)."""
    offers = network.supply.offers.where(np.isfinite(network.supply.offers["capacity"]))
    model.add("vendor_capacity", variables.flow.sum_by(offers) <= offers["capacity"] * variables.contract.at(offers))


def charge_penalties(model: ModelBuilder, network: Network, variables: Variables) -> tuple[Ints, Ints]:
    """What purchases lack of a contract's minimum is paid as a penalty (8). Returns those columns and rows."""
    vendors = network.supply.vendor_periods
    paid = (variables.flow * network.arcs["price"]).sum_by(vendors) + variables.penalty
    rows = model.add("min_purchase", paid >= vendors["min_purchase"] * variables.contract.at(vendors))
    penalties = variables.penalty.single_columns()
    return penalties[rows != NONE], rows[rows != NONE]


def define_throughput(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """A node's throughput is what leaves it (9)."""
    model.add("outflow", variables.throughput.sum_by(network.facilities.outputs).equals(variables.outflow))


def supply_components(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """Fabrication needs its components (10). It may discard some, but a closed site takes none in."""
    facilities, made = network.facilities, network.facilities.intakes["kind"] == Kind.FABRICATION
    received = variables.inflow.where(made)
    uses = facilities.outputs.only(*facilities.outputs.keys).join(facilities.recipes, "activity", "product")
    throughput = variables.throughput.sum_by(facilities.outputs).at(uses)
    model.add("components", (throughput * uses["quantity"]).sum_by(received.index, product="component") <= received)
    timed = received.index.having(cycle=network.periods["cycle"][received.index["period"]])
    model.add("receive_if_open", received <= variables.limits.intakes[made] * variables.site_open.at(timed))


def balance_flows(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """What enters a consolidation node leaves it (11). A storage node may keep it in stock instead (12)."""
    outputs = network.facilities.outputs
    nodes = outputs.where(outputs["kind"] != Kind.FABRICATION)
    stock = variables.stock.sum_by(nodes)
    available = variables.inflow.at(nodes) + stock.at(nodes.having(period=nodes["period"] - 1)) + nodes["initial_stock"]
    model.add("balance", available.equals(variables.throughput.sum_by(nodes) + stock))


def limit_throughput(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """A platform in use reaches its minimum over the cycle (13), and keeps within its capacity (14)."""
    capacities = network.facilities.capacities
    load = variables.throughput * network.facilities.processes["capacity_use"]
    minimums = capacities.where(capacities["min_throughput"] > 0).keyed("site", "platform", "activity", "cycle")
    model.add("min_throughput", load.sum_by(minimums) >= minimums["min_throughput"] * variables.use.at(minimums))
    limited = capacities.where(np.isfinite(capacities["capacity"]))
    model.add("capacity", load.sum_by(limited) <= _available(variables, limited, "capacity", "startup_loss"))


def limit_docks(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """What a site receives and ships by one mode fits its platform's docks (15)."""
    arcs, docks = network.arcs, network.facilities.docks
    gates = docks.where(np.isfinite(docks["capacity"])).distinct("site", "mode", "period")
    if len(gates):
        units = variables.flow * arcs["handling_units"]
        handled = (units * (arcs["vendor"] == NONE)).sum_by(gates, site="origin")
        handled += (units * (arcs["customer"] == NONE)).sum_by(gates, site="destination")
        capacity = np.minimum(docks["capacity"], gates.at(docks, model.most(handled)))
        model.add("dock_capacity", handled <= (capacity * variables.use.at(docks)).sum_by(gates))


def limit_transport(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """A mean is used at least as much as its selected options ask, and no more than they provide (16)."""
    arcs, options = network.arcs, network.transport.option_periods
    fleets = options.distinct("mean", "period")
    if len(fleets):
        usage, selected = (variables.flow * arcs["usage"]).sum_by(fleets), variables.option.at(options)
        ends = arcs.distinct("destination", "to_activity", "product", "mean", "period")
        most = fleets.total(ends, ends.largest(arcs, arcs["usage"] * variables.limits.arc_needs))
        capacity = np.minimum(options["capacity"], fleets.at(options, most))
        model.add("transport_capacity", usage <= (capacity * selected).sum_by(fleets))
        model.add("transport_minimum", usage >= (options["min_usage"] * selected).sum_by(fleets))


def meet_demand(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """Deliveries are within the range of the chosen policy (17), or the customer's own."""
    cells, terms = network.demand.cells, network.demand.terms
    least, most = (cells.total(terms, terms[side] * (terms["market"] == NONE)) for side in ("least", "most"))
    model.add("demand", (variables.flow.sum_by(cells) - variables.sales.sum_by(cells)).between(least, most))


def admit_sources(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """A lane carries only what is sold under the policies that admit it: the sets NS of (17).

    The paper copies each flow for each policy. One policy holds at a time, so a row for each set of
    policies does the same: lanes that no other policy admits carry at most that set's sales.
    """
    terms, cells, keys = network.demand.terms, network.demand.cells, network.demand.cells.keys
    arcs = network.arcs.only(*network.arcs.keys).having(
        customer=network.arcs["customer"], bits=network.arcs["admitted"]
    )
    arcs = arcs.where(arcs["customer"] != NONE)
    arcs = arcs.where(arcs["bits"] != cells.at(arcs, _all_bits(cells, terms)))
    tiers = arcs.distinct(*keys, allowed="bits")
    tiers = tiers.having(tier=sum_before(cells.locate(tiers), np.ones(len(tiers))).astype(np.int64))
    tiers = tiers.keyed(*keys, "tier")
    lanes, policies = arcs.join(tiers, *keys), terms.join(tiers, *keys)
    carried = variables.flow.at(lanes.where(lanes["bits"] & ~lanes["allowed"] == 0)).sum_by(tiers)
    sold = variables.sales.at(policies.where(policies["bit"] & policies["allowed"] != 0)).sum_by(tiers)
    model.add("admitted_sources", carried <= sold)


def source_singly(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """A single-sourced customer has one source, which is open. Its flows are linked to that choice."""
    sources = variables.source.index
    model.add("one_source", variables.source.sum_by(sources.distinct(*network.buyer_keys)) <= 1.0)
    model.add("source_open", variables.source <= variables.site_open.at(sources))


def define_cycle_stock(model: ModelBuilder, network: Network, variables: Variables) -> Curves | None:
    """Cycle and safety stock follow inflow and lead time (23), or a concave power of throughput (20, 21)."""
    outputs, curved = network.facilities.outputs, variables.curved
    if network.settings.inventory == "linear":
        model.add("cycle_stock_level", variables.cycle_stock.sum_by(outputs).equals(variables.stock_needed))
    if not curved.any():
        return None
    stock, throughput = variables.cycle_stock.where(curved), variables.throughput.where(curved)
    factor, exponent = stock.index["curve_factor"], stock.index["stock_exponent"]
    chord = factor * variables.limits.process_throughput[curved] ** (exponent - 1)
    model.add("cycle_stock_chord", stock >= chord * throughput)
    stores = stock.index.distinct(*outputs.keys)
    return Curves(
        input=throughput.single_columns(),
        output=stock.single_columns(),
        use=variables.process_use[curved],
        factor=factor,
        exponent=exponent,
        group=stores.locate(stock.index),
        group_keys=model.keys(stores),
    )


def limit_space(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """Strategic stock and the peak of cycle and safety stock fit the storage space (24)."""
    capacities, processes = network.facilities.capacities, network.facilities.processes
    stores = capacities.where(np.isfinite(capacities["space"]) & (capacities["kind"] == Kind.STORAGE))
    taken = processes["space_use"] * (processes["peak_ratio"] * variables.cycle_stock + variables.stock)
    model.add("space", taken.sum_by(stores) <= _available(variables, stores, "space", "space_loss"))


def cover_demand(model: ModelBuilder, network: Network, variables: Variables) -> Ints:
    """Global capacity cuts (Paquet et al. 2004): an activity that some sales cannot avoid has room for them.

    The other rows imply these, but a solver derives its knapsack cuts only from a row that it can see.
    """
    facilities, terms, periods = network.facilities, network.demand.terms, network.periods
    capacities = facilities.capacities
    echelons = capacities.distinct("activity", "period")
    unavoidable = _unavoidable(network).cross(periods.only("period"))
    required = variables.policy.at(terms) * terms["least"] + terms["least"] * (terms["market"] == NONE)
    required = required.sum_by(terms.distinct("product", "period")).at(unavoidable) * unavoidable["capacity_use"]
    required = required.sum_by(echelons)
    most = model.most(required)
    capacity = np.minimum(capacities["capacity"], echelons.at(capacities, most))
    rows = model.add("global_capacity", (capacity * variables.use.at(capacities)).sum_by(echelons) >= required)
    return rows[rows != NONE]


def _unavoidable(network: Network) -> Frame:
    """activity, product: capacity_use. The activities that every unit sold passes in the period of its sale."""
    outputs, products = network.facilities.outputs, len(network.labels["product"])
    moves = network.arcs.distinct("product", "from_activity", "to_activity", sold="customer")
    passed = []
    front = moves.where(moves["sold"] != NONE).distinct("product", activity="from_activity")
    holds_stock = len(network.periods) > 1 or outputs["initial_stock"].any()
    kinds = outputs.keyed("activity")
    for _ in network.labels["activity"]:
        front = front.where(np.bincount(front["product"], minlength=products)[front["product"]] == 1)
        passed.append(front)
        kind = kinds.at(front, "kind", Kind.FABRICATION)
        passes_on = (kind == Kind.CONSOLIDATION) | (kind == Kind.STORAGE) & (not holds_stock)
        feeding = moves.where(front.where(passes_on).locate(moves, **ENTERING) != NONE)
        front = feeding.distinct("product", activity="from_activity")
    found = Frame.stack(passed).distinct("activity", "product")
    return found.having(capacity_use=outputs.keyed("activity", "product").at(found, "capacity_use"))


def _all_bits(cells: Frame, terms: Frame) -> Ints:
    bits = np.zeros(len(cells), dtype=np.int64)
    np.bitwise_or.at(bits, cells.locate(terms), terms["bit"])
    return bits


def _available(variables: Variables, limited: Frame, limit: str, loss: str) -> Linear:
    return limited[limit] * variables.use.at(limited) - limited[loss] * variables.opened.at(limited)
