"""The most and the least that a platform handles."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from cat.problems.modelling.arrays import group_sum, ratio
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.audit import Audit, unit_of_totals
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.core_tables import ALL, PERIOD
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import Incentive
from cat.problems.tables.schema import Amount, Limit, Row, optional, required


class Capacity(Row):
    """The activities that each platform supports, and their limits. Blanks fall back on `platforms`."""

    table = "capacities"
    keys = ("site", "platform", "activity", "period")

    site: str | None = optional(ALL)
    platform: str | None = optional(ALL)
    activity: str = required("An activity that the platform supports.")
    period: str | None = optional(PERIOD)
    capacity: Limit | None = optional("Throughput in a period, weighted by `capacity_use`.")
    startup_loss: Amount | None = optional("Capacity lost in this period if the platform opened in its cycle.")
    min_throughput: Amount | None = optional(
        "Least throughput of this activity over a cycle of use. Of several in a cycle, the largest holds."
    )
    space: Limit | None = optional("Storage space. Default: unlimited.")
    space_loss: Amount | None = optional("Space lost in this period if the platform opened in its cycle.")


class Capacities(Rule):
    """A platform in use reaches its minimum throughput over the cycle (13), and keeps within its capacity (14)."""

    shares_its_rows = True
    tables = (Capacity,)
    remedies = MappingProxyType(
        {
            "Add capacity": [MovableLimit("capacity", "upper", "Capacity{place} must rise by {amount}.")],
            "Lower a minimum": [
                MovableLimit("min_throughput", "lower", "The minimum throughput{place} must fall by {amount}.")
            ],
        }
    )

    def incentive(self, network: Network) -> Incentive:
        outputs, processes = network.facilities.outputs, network.facilities.processes
        use = processes["capacity_use"]
        units = outputs.largest(processes, np.where(use > 0, ratio(processes["min_throughput"], use), 0.0))
        return Incentive(units=group_sum(outputs["product"], units, len(network.labels["product"])))

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        capacities = network.facilities.capacities
        load = variables.throughput * network.facilities.processes["capacity_use"]
        minimums = capacities.where(capacities["min_throughput"] > 0).keyed("site", "platform", "activity", "cycle")
        model.add("min_throughput", load.sum_by(minimums) >= minimums["min_throughput"] * variables.use.at(minimums))
        limited = capacities.where(np.isfinite(capacities["capacity"]))
        model.add("capacity", load.sum_by(limited) <= variables.available(limited, "capacity", "startup_loss"))

    def check(self, audit: Audit) -> Iterator[str]:
        capacities, load = audit.plan.loads, audit.plan.loads["load"]
        outputs = audit.plan.outputs
        unit = unit_of_totals(audit.network, capacities, outputs, audit.plan.throughput, outputs["capacity_use"])
        yield from audit.within(capacities, "throughput", load, 0.0, capacities["available"], unit)
        cycles = capacities.distinct("site", "platform", "activity", "cycle")
        least = cycles.total(capacities, capacities["min_throughput"])
        unit = cycles.largest(capacities, unit)
        yield from audit.within(cycles, "throughput", cycles.total(capacities, load), least, np.inf, unit)
