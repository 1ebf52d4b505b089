"""Puts the variables, the constraints and the objective of a network together."""

from dataclasses import replace

import numpy as np

from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.model import Model
from cat.problems.modelling.structure import Structure
from cat.problems.network_design import constraints
from cat.problems.network_design.labels import label
from cat.problems.network_design.limits import find_limits
from cat.problems.network_design.network import Network
from cat.problems.network_design.prices import landed_cost_duals
from cat.problems.network_design.variables import Variables

FAMILIES = (
    constraints.select_platforms,
    constraints.track_platforms,
    constraints.limit_sites,
    constraints.select_policies,
    constraints.limit_vendor_supply,
    constraints.define_throughput,
    constraints.supply_components,
    constraints.balance_flows,
    constraints.limit_throughput,
    constraints.limit_docks,
    constraints.limit_transport,
    constraints.meet_demand,
    constraints.admit_sources,
    constraints.source_singly,
    constraints.limit_space,
)


def new_builder(network: Network) -> ModelBuilder:
    limits = int(network.facilities.site_limits["limit"].max()) + 1
    tiers = len(np.unique(network.arcs["admitted"]))
    counters = {key: [str(n + 1) for n in range(size)] for key, size in [("limit", limits), ("tier", tiers)]}
    return ModelBuilder({**network.labels, **counters})


def formulate(network: Network) -> tuple[Model, Variables, Structure]:
    builder = new_builder(network)
    variables = Variables(builder, network, find_limits(network))
    for add_family in FAMILIES:
        add_family(builder, network, variables)
    penalties = constraints.charge_penalties(builder, network, variables)
    curves = constraints.define_cycle_stock(builder, network, variables)
    cuts = constraints.cover_demand(builder, network, variables)
    count_money(builder, network, variables)
    model = builder.build(maximise=network.demand.for_profit)
    model = replace(model, curves=curves, shortfalls=penalties if len(penalties[0]) else None)
    return model, variables, label(network, model, variables, cuts, landed_cost_duals(builder, network))


def count_money(model: ModelBuilder, network: Network, variables: Variables) -> None:
    """Discounted expenses less revenues: the paper's Tables 1 and 2, and equations (25) to (29)."""
    arcs, terms, processes = network.arcs, network.demand.terms, network.facilities.processes
    platforms, vendors = network.facilities.platform_periods, network.supply.vendor_periods
    options, policies = network.transport.option_periods, network.demand.policy_periods
    list_price = network.demand.cells.total(terms, terms["price"] * (terms["market"] == NONE))
    per_unit = arcs["price"] + arcs["origin_cost"] + arcs["destination_cost"] + arcs["handling_cost"]
    for money in (
        options["fixed_cost"] * variables.option.at(options),
        policies["fixed_cost"] * variables.policy.at(policies),
        vendors["fixed_cost"] * variables.contract.at(vendors) + variables.penalty,
        platforms["fixed_cost"] * variables.use.at(platforms),
        platforms["opening_cost"] * variables.opened.at(platforms),
        platforms["closing_cost"] * variables.closed.at(platforms),
        processes["unit_cost"] * variables.throughput,
        processes["holding_cost"] * (variables.cycle_stock + variables.stock),
        (per_unit - network.demand.cells.at(arcs, list_price)) * variables.flow,
        -terms["price"] * variables.sales,
    ):
        model.pay(money * network.periods["discount"][money.index["period"]])
