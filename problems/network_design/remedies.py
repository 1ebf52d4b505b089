"""The ways in which a network without a plan could be given one."""

from dataclasses import replace

import numpy as np

from cat.problems.modelling.frame import Frame
from cat.problems.modelling.model import Model
from cat.problems.modelling.remedies import SHORTAGE, Limit, Remedy, Side
from cat.problems.network_design import constraints
from cat.problems.network_design.formulation import FAMILIES, new_builder
from cat.problems.network_design.limits import find_limits
from cat.problems.network_design.network import Network
from cat.problems.network_design.variables import Variables

COUNT_WEIGHT = 1e3
_FORCED: dict[Side, str] = {"upper": "closed", "lower": "open"}
_STATUSES = {
    "site": "The site",
    "platform": "The platform",
    "vendor": "The contract",
    "option": "The transport option",
    "policy": "The policy",
}

LIMITS = {
    "Add capacity": [Limit("capacity", "upper", "Capacity{place} must rise by {amount}.")],
    "Buy more": [Limit("vendor_capacity", "upper", "The offer{place} must rise by {amount}.")],
    "Add space": [Limit("space", "upper", "Storage space{place} must rise by {amount}.")],
    "Add docks": [Limit("dock_capacity", "upper", "Dock capacity{place} must rise by {amount}.")],
    "Add transport": [Limit("transport_capacity", "upper", "Transport capacity{place} must rise by {amount}.")],
    "Change the number of sites": [
        Limit("site_limit", "upper", "max_sites{place} must rise by {amount}.", ("limit",), COUNT_WEIGHT),
        Limit("site_limit", "lower", "min_sites{place} must fall by {amount}.", ("limit",), COUNT_WEIGHT),
    ],
    "Change a status": [
        Limit(f"{block}_status", side, f"{noun}{{place}} must not be forced {word}.", weight=COUNT_WEIGHT)
        for block, noun in _STATUSES.items()
        for side, word in _FORCED.items()
    ],
    "Lower a minimum": [
        Limit("min_throughput", "lower", "The minimum throughput{place} must fall by {amount}."),
        Limit("transport_minimum", "lower", "The minimum usage{place} must fall by {amount}."),
    ],
}


def remedies(network: Network) -> list[Remedy]:
    model, products = _with_limits_as_rows(network), network.labels["product"]
    only = {"product": products[0]} if len(products) == 1 and products != ["product"] else {}
    found = [Remedy("Deliver less", model, [replace(SHORTAGE, only_labels=only)])]
    found += [Remedy(title, model, limits) for title, limits in LIMITS.items()]
    if (customers := network.demand.customers)["single_sourcing"].any():
        demand = replace(network.demand, customers=customers.having(single_sourcing=False))
        found.append(
            Remedy("Let customers have several sources", _with_limits_as_rows(replace(network, demand=demand)))
        )
    return found


def _with_limits_as_rows(network: Network) -> Model:
    """The usual model puts capacities and statuses into the limits of its columns, where they could not move."""
    facilities, supply, transport, demand = network.facilities, network.supply, network.transport, network.demand

    def free(choices: Frame) -> Frame:
        return choices.having(forced=False, barred=False)

    loose = replace(
        network,
        facilities=replace(
            facilities,
            processes=facilities.processes.having(capacity=np.inf, space=np.inf),
            site_cycles=free(facilities.site_cycles),
            platform_cycles=free(facilities.platform_cycles),
        ),
        supply=replace(supply, offers=supply.offers.having(capacity=np.inf), vendor_cycles=free(supply.vendor_cycles)),
        transport=replace(transport, option_cycles=free(transport.option_cycles)),
        demand=replace(demand, policy_cycles=free(demand.policy_cycles)),
    )
    builder = new_builder(network)
    variables = Variables(builder, loose, find_limits(loose))
    for add_family in (*FAMILIES, constraints.define_cycle_stock):
        add_family(builder, network, variables)
    for name, chosen, choices in [
        ("platform", variables.use, facilities.platform_cycles),
        ("vendor", variables.contract, supply.vendor_cycles),
        ("option", variables.option, transport.option_cycles),
        ("policy", variables.policy, demand.policy_cycles),
    ]:
        builder.add(f"{name}_status", chosen.between(1.0 * choices["forced"], 1.0 * ~choices["barred"]))
    return builder.build()
