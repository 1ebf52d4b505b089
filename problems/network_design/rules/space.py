"""The room that stock takes."""

from collections.abc import Iterator
from types import MappingProxyType

import numpy as np

from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.audit import Audit, unit_of_totals
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables


class Space(Rule):
    """Strategic stock and the peak of cycle and safety stock fit the storage space (24)."""

    shares_its_rows = True
    remedies = MappingProxyType(
        {"Add space": [MovableLimit("space", "upper", "Storage space{place} must rise by {amount}.")]}
    )

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        capacities, processes = network.facilities.capacities, network.facilities.processes
        stores = capacities.where(np.isfinite(capacities["space"]) & (capacities["kind"] == Kind.STORAGE))
        taken = processes["space_use"] * (processes["peak_ratio"] * variables.cycle_stock + variables.stock)
        model.add("space", taken.sum_by(stores) <= variables.available(stores, "space", "space_loss"))

    def check(self, audit: Audit) -> Iterator[str]:
        plan, capacities, outputs = audit.plan, audit.plan.loads, audit.plan.outputs
        held = outputs["peak_ratio"] * plan.cycle_stock + plan.stock
        taken = capacities.total(outputs, outputs["space_use"] * held)
        unit = unit_of_totals(audit.network, capacities, outputs, held, outputs["space_use"])
        space = capacities["space"] - capacities["new"] * capacities["space_loss"]
        yield from audit.within(capacities, "the space used", taken, 0.0, space, unit)
