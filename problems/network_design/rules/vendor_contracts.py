"""What vendors supply."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.core_tables import ALL, FIXED_COST, LATITUDE, LONGITUDE, PERIOD, STATUS, Status
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import (
    STATUSES,
    Addressed,
    Amount,
    Latitude,
    Limit,
    Longitude,
    Number,
    Row,
    optional,
    required,
)


class Vendor(Addressed):
    """Vendor contracts. Give each alternative contract of a vendor a name of its own."""

    table = "vendors"
    keys = ("vendor", "period")

    vendor: str = required("The contract's name.")
    period: str | None = optional(PERIOD)
    fixed_cost: Amount | None = optional(FIXED_COST)
    status: Status | None = optional(STATUS, **STATUSES)
    region: str | None = optional("A territory, for `flow_limits` and the regional search.")
    latitude: Latitude | None = optional(LATITUDE)
    longitude: Longitude | None = optional(LONGITUDE)


class Offer(Row):
    """What each contract supplies. Without this table, every vendor supplies everything for free."""

    table = "offers"
    keys = ("vendor", "product", "period")

    vendor: str = required("A vendor contract.")
    product: str | None = optional(ALL)
    period: str | None = optional(PERIOD)
    price: Number | None = optional("For each unit. Default: 0.")
    capacity: Limit | None = optional("Units in a period. Default: unlimited.")


class VendorContracts(Rule):
    """A vendor ships only under a selected contract, which pays its fixed cost, and within its capacity (7)."""

    shares_its_rows = True
    tables = (Vendor, Offer)
    remedies = MappingProxyType(
        {"Buy more": [MovableLimit("vendor_capacity", "upper", "The offer{place} must rise by {amount}.")]}
    )

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        offers = network.supply.offers.where(np.isfinite(network.supply.offers["capacity"]))
        model.add(
            "vendor_capacity", variables.flow.sum_by(offers) <= offers["capacity"] * variables.contract.at(offers)
        )
        vendors = network.supply.vendor_periods
        model.spend(vendors["fixed_cost"] * variables.contract.at(vendors))

    def check(self, audit: Audit) -> Iterator[str]:
        supply, moves = audit.network.supply, audit.moves
        signed = supply.vendor_cycles.at(supply.offers, audit.plan.contract)
        shipped = supply.offers.total(moves, moves["quantity"])
        yield from audit.within(supply.offers, "supply", shipped, 0.0, np.where(signed, supply.offers["capacity"], 0.0))

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        vendors, choices = plan.network.supply.vendor_periods, plan.network.supply.vendor_cycles
        yield Expense("contracts", vendors, vendors["fixed_cost"] * choices.at(vendors, plan.contract))
