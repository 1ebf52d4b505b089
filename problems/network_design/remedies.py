"""The ways in which a network without a plan could be given one."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.modelling.model import Model
from cat.problems.modelling.remedies import SHORTAGE, Remedy
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.formulation import read_network
from cat.problems.network_design.limits import find_limits
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.table import Table

LIKELIEST = ("Add capacity", "Buy more", "Add space", "Add docks", "Add transport", "Change the number of sites")
"""These are tried and told first."""


def remedies(network: Network, tables: Mapping[str, Table]) -> list[Remedy]:
    (model, flow), products = _with_limits_as_rows(network), network.labels["product"]

    def remark(rule: Rule, block: str, labels: Mapping[str, str], values: Floats) -> str:
        return rule.remark(network, block, labels, flow.value(values))

    only = {"product": products[0]} if len(products) == 1 and products != ["product"] else {}
    found = [Remedy("Deliver less", model, [replace(SHORTAGE, only_labels=only)])]
    for title in dict.fromkeys([*LIKELIEST, *(title for rule in network.rules for title in rule.remedies)]):
        limits = [
            replace(limit, remark=partial(remark, rule, limit.block))
            for rule in network.rules
            for limit in rule.remedies.get(title, ())
        ]
        found.append(Remedy(title, model, limits))
    if (customers := network.demand.customers)["single_sourcing"].any():
        demand = replace(network.demand, customers=customers.having(single_sourcing=False))
        found.append(
            Remedy("Let customers have several sources", _with_limits_as_rows(replace(network, demand=demand))[0])
        )
    for rule in network.rules:
        for title, changed in rule.relaxations(tables):
            found.append(Remedy(title, _with_limits_as_rows(read_network(changed))[0], kind=type(rule).__name__))
    return found


def _with_limits_as_rows(network: Network) -> tuple[Model, Linear]:
    """The usual model puts capacities and statuses into the limits of its columns, where they could not move."""
    facilities, supply, transport, demand = network.facilities, network.supply, network.transport, network.demand

    def free(choices: Frame) -> Frame:
        return choices.having(forced=False, barred=False)

    loose = replace(
        network,
        arcs=network.arcs.having(capacity=np.inf),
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
    builder = NetworkBuilder(network)
    variables = Variables(builder, loose, find_limits(loose))
    for rule in (rule for rule in network.rules if rule.can_rule_out):
        rule.constrain(builder, network, variables)
    for name, chosen, choices in [
        ("platform", variables.use, facilities.platform_cycles),
        ("vendor", variables.contract, supply.vendor_cycles),
        ("option", variables.option, transport.option_cycles),
        ("policy", variables.policy, demand.policy_cycles),
    ]:
        builder.add(f"{name}_status", chosen.between(1.0 * choices["forced"], 1.0 * ~choices["barred"]))
    model = builder.build()
    return replace(model, cost=np.zeros(model.width), offset=0.0), variables.flow
