"""Labels a network's columns by owner, function, region and cycle, for the agents."""

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Floats, Ints, group_max
from cat.problems.modelling.flowsheet import Flowsheet, Role
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.modelling.model import Model
from cat.problems.modelling.structure import Function, Structure
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import DEMAND
from cat.problems.network_design.limits import parallel_arcs
from cat.problems.network_design.network import Network
from cat.problems.network_design.origins import trace_origins
from cat.problems.network_design.outline import outline
from cat.problems.network_design.states import list_states
from cat.problems.network_design.variables import Variables

ROLES = {
    "demand": Role.DEMAND,
    "one_source": Role.ONE_SOURCE,
    **dict.fromkeys(("capacity", "vendor_capacity"), Role.CAPACITY),
    **dict.fromkeys(("balance", "cycle_stock_level", "cycle_stock_chord", "transfer_price"), Role.BALANCE),
    "components": Role.RECIPE,
    "outflow": Role.OUTLET,
}


def label(network: Network, model: Model, variables: Variables, builder: NetworkBuilder, duals: Floats) -> Structure:
    owner, group, cycle, pool, served_by = (np.full(model.width, NONE, dtype=np.int32) for _ in range(5))
    share = np.zeros(model.width)

    def mark(labels: Array, expression: Linear, values: Array) -> None:
        labels[expression.column] = values[expression.entry]

    sites, vendors, outputs = network.facilities.sites, network.supply.vendors, network.facilities.outputs
    markets, options = (
        network.demand.policies.distinct("market"),
        network.transport.option_cycles.distinct("option"),
    )
    makes = sites.total(outputs, outputs["kind"] == Kind.FABRICATION) > 0
    of_sites = [variables.use, variables.opening, variables.closed, variables.site_column]
    kinds: list[tuple[Frame, list[Linear], Ints | int, Ints | int]] = [
        (sites, of_sites, np.where(makes, Function.PLANT, Function.DISTRIBUTION), sites["region"]),
        (vendors, [variables.contract], Function.VENDOR, vendors["region"]),
        (markets, [variables.policy], Function.MARKET, _market_regions(network)),
        (options, [variables.option], Function.TRANSPORT, NONE),
    ]
    functions, regions = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
    for owners, expressions, function, region in kinds:
        for expression in expressions:
            mark(owner, expression, len(functions) + owners.locate(expression.index))
            mark(cycle, expression, expression.index["cycle"])
        functions = np.append(functions, np.broadcast_to(function, len(owners)))
        regions = np.append(regions, np.broadcast_to(region, len(owners)))

    for choice in (variables.use, variables.policy):
        group[choice.column] = owner[choice.column] * len(network.labels["cycle"]) + cycle[choice.column]
    for operation in (variables.flow, variables.throughput, variables.stock, variables.cycle_stock):
        mark(cycle, operation, network.periods["cycle"][operation.index["period"]])
    mark(cycle, variables.sales, variables.sales.index["cycle"])
    mark(cycle, variables.source, variables.source.index["cycle"])

    arcs, limits = network.arcs, variables.limits
    needs = arcs.distinct("destination", "to_activity", "product", "arrival")
    mark(pool, variables.flow, needs.locate(arcs))
    source = np.where(arcs["vendor"] == NONE, sites.locate(arcs, site="origin"), len(sites) + vendors.locate(arcs))
    mark(served_by, variables.flow, source)
    delivers, market = (
        needs["to_activity"] == DEMAND,
        network.demand.cells.at(needs, "market", NONE, customer="destination", period="arrival"),
    )
    market = np.where(market == NONE, NONE, len(sites) + len(vendors) + market)
    mark(share, variables.flow, limits.arcs / np.maximum(limits.arc_needs, 1e-300) / parallel_arcs(network))

    states, state_owner = list_states(model, variables, owner, cycle)
    hired = variables.option.at(network.transport.option_periods)
    return Structure(
        owner=owner,
        decisions=np.flatnonzero(model.integer & (owner != NONE)),
        group=group,
        cycle=cycle,
        pool=pool,
        share=share,
        served_by=served_by,
        pool_owner=np.where(delivers, market, sites.locate(needs, site="destination")),
        delivers=delivers,
        function=functions,
        region=regions,
        states=states,
        state_owner=state_owner,
        cuts=builder.cuts,
        flowsheet=_flowsheet(builder),
        first_duals=duals,
        sketch=outline(network, model, variables, states, state_owner),
        tightening=trace_origins(model, network, variables),
        carriers=np.unique(hired.column[np.isinf(hired.index["capacity"])[hired.entry]]),
    )


def _flowsheet(builder: NetworkBuilder) -> Flowsheet:
    role, node = np.zeros(builder.height + 1, dtype=np.int8), np.full(builder.height + 1, NONE, dtype=np.int32)
    for name in ROLES.keys() & builder.families.keys():
        role[builder.families[name][1]] = ROLES[name]
    outputs, rows = builder.families["outflow"]
    node[rows] = outputs.distinct("site", "activity", "period").locate(outputs)
    return Flowsheet(role[:-1], node[:-1])


def _market_regions(network: Network) -> Ints:
    """The region of a market whose customers are all in one."""
    cells, markets = network.demand.cells, len(network.labels["market"])
    region = network.demand.customers.at(cells, "region")
    last, first = (group_max(cells["market"], sign * region, markets, -np.inf) for sign in (1, -1))
    return np.where(last == -first, last, NONE).astype(np.int64)
