"""A network with its design held, so that a run prices that design."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import Bools
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.network import Network


def of_today(network: Network) -> dict[str, Bools]:
    """The platforms that are in place stay, and no other opens. Contracts, transport and policies are free."""
    choices = network.facilities.platform_cycles
    if not choices["in_place"].any():
        raise InputError(Fault("no site or platform is marked in_place, so there is no network today.", "today"))
    return {"site": choices["in_place"] == 1}


def held(network: Network, chosen: Mapping[str, Bools], source: str) -> Network:
    """`chosen` is by kind of decision. A kind that it lacks stays free."""
    facilities, supply, transport, demand = network.facilities, network.supply, network.transport, network.demand
    faults: list[Fault] = []

    def hold(choices: Frame, taken: Bools | None) -> Frame:
        if taken is None:
            return choices
        for entry in np.flatnonzero(choices["forced"] & ~taken | choices["barred"] & taken).tolist():
            faults.append(Fault(f"its status contradicts the design: {network.describe(choices, entry)}.", source))
        return choices.having(forced=taken, barred=~taken)

    in_use = facilities.site_cycles.total(facilities.platform_cycles, chosen["site"]) > 0 if "site" in chosen else None
    fixed = replace(
        network,
        facilities=replace(
            facilities,
            site_cycles=hold(facilities.site_cycles, in_use),
            platform_cycles=hold(facilities.platform_cycles, chosen.get("site")),
        ),
        supply=replace(supply, vendor_cycles=hold(supply.vendor_cycles, chosen.get("vendor"))),
        transport=replace(transport, option_cycles=hold(transport.option_cycles, chosen.get("transport_option"))),
        demand=replace(demand, policy_cycles=hold(demand.policy_cycles, chosen.get("market"))),
    )
    raise_any(faults)
    return fixed
