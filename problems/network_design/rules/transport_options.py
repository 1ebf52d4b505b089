"""Fleets and contracts for transport."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from cat.problems.modelling.arrays import group_min
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.audit import Audit, unit_of_totals
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.core_tables import FIXED_COST, PERIOD, STATUS, Status
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import Incentive
from cat.problems.tables.schema import STATUSES, Amount, Limit, Row, optional, required


class TransportOption(Row):
    """Fleets and contracts that give a mean its capacity. A mean with no options is unlimited."""

    table = "transport_options"
    keys = ("option", "period")

    option: str = required("Its name.")
    mean: str = required("The mean that it provides.")
    period: str | None = optional(PERIOD)
    capacity: Limit | None = optional("Loads x travel time in a period. Default: unlimited.")
    min_usage: Amount | None = optional("The least that must be used in a period. Default: 0.")
    fixed_cost: Amount | None = optional(FIXED_COST)
    status: Status | None = optional(STATUS, **STATUSES)


class TransportOptions(Rule):
    """A mean is used at least as much as its selected options ask, and no more than they provide (16). Each of them
    pays its fixed cost.
    """

    shares_its_rows = True
    tables = (TransportOption,)
    remedies = MappingProxyType(
        {
            "Add transport": [
                MovableLimit("transport_capacity", "upper", "Transport capacity{place} must rise by {amount}.")
            ],
            "Lower a minimum": [
                MovableLimit("transport_minimum", "lower", "The minimum usage{place} must fall by {amount}.")
            ],
        }
    )

    def incentive(self, network: Network) -> Incentive:
        arcs, options, products = network.arcs, network.transport.option_periods, len(network.labels["product"])
        units = np.zeros(products)
        for mean in np.unique(options["mean"][options["min_usage"] > 0]):
            on_mean = (arcs["mean"] == mean) & (arcs["usage"] > 0)
            lightest = group_min(arcs["product"][on_mean], arcs["usage"][on_mean], products)
            units += options["min_usage"][options["mean"] == mean].sum() / lightest
        return Incentive(units=units)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        arcs, options = network.arcs, network.transport.option_periods
        fleets = options.distinct("mean", "period")
        if len(fleets):
            usage, selected = (variables.flow * arcs["usage"]).sum_by(fleets), variables.option.at(options)
            ends = arcs.distinct("destination", "to_activity", "product", "mean", "period", "arrival")
            most = fleets.total(ends, ends.largest(arcs, arcs["usage"] * variables.limits.arc_needs))
            capacity = np.minimum(options["capacity"], fleets.at(options, most))
            model.add("transport_capacity", usage <= (capacity * selected).sum_by(fleets))
            model.add("transport_minimum", usage >= (options["min_usage"] * selected).sum_by(fleets))
        model.spend(options["fixed_cost"] * variables.option.at(options))

    def check(self, audit: Audit) -> Iterator[str]:
        moves, transport = audit.moves, audit.network.transport
        fleets = transport.option_periods.distinct("mean", "period")
        hired = transport.option_periods.where(transport.option_cycles.at(transport.option_periods, audit.plan.option))
        least, most = (fleets.total(hired, hired[side]) for side in ("min_usage", "capacity"))
        usage = fleets.total(moves, moves["quantity"] * moves["usage"])
        unit = unit_of_totals(audit.network, fleets, moves, moves["quantity"], moves["usage"])
        yield from audit.within(fleets, "usage", usage, least, most, unit)

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        options, choices = plan.network.transport.option_periods, plan.network.transport.option_cycles
        yield Expense("transport_options", options, options["fixed_cost"] * choices.at(options, plan.option))
