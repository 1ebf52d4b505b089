"""The least that a site with several activities handles."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, group_max, ratio
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.arcs import LEAVING, site_throughput
from cat.problems.network_design.audit import Audit, unit_of_totals
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.facilities import has_several_activities
from cat.problems.network_design.horizon import for_the_cycle
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import Incentive


@dataclass(frozen=True)
class SiteMinimums(Rule):
    """The `min_throughput` in `sites` is for the whole site over a cycle. Goods that pass from one of its activities
    to another count once, when they leave the last.
    """

    shares_its_rows = True
    remedies = MappingProxyType(
        {
            "Lower a minimum": [
                MovableLimit("site_minimum", "lower", "The minimum throughput{place} must fall by {amount}.")
            ]
        }
    )

    minimums: Frame
    """site, platform, cycle: min_throughput. Where a platform has one activity, that activity has the minimum."""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if not (catalogue.tables["sites"]["min_throughput"] > 0).any():
            return None
        timed = network.facilities.platform_periods.only("site", "platform", "period", "cycle")
        timed = timed.keyed("site", "platform", "period").having(first=network.periods["first"][timed["period"]])
        least = for_the_cycle(timed, "min_throughput", catalogue["sites"])
        least = least * has_several_activities(catalogue, network.facilities.capacities, timed)
        return cls(timed.having(min_throughput=least).where(least > 0).keyed("site", "platform", "cycle"))

    def incentive(self, network: Network) -> Incentive:
        if not len(self.minimums):
            return Incentive()
        outputs = network.facilities.outputs
        units = np.where(outputs["capacity_use"] > 0, ratio(np.ones(len(outputs)), outputs["capacity_use"]), 0.0)
        most = group_max(outputs["product"], units, len(network.labels["product"]))
        return Incentive(units=most * self.minimums["min_throughput"].sum())

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        if len(self.minimums):
            sites = self.minimums.distinct("site", "cycle")
            handled = (variables.flow * _weights(network, network.arcs)).sum_by(sites, site="origin")
            least = self.minimums["min_throughput"] * variables.use.at(self.minimums)
            model.add("site_minimum", handled >= least.sum_by(sites))

    def check(self, audit: Audit) -> Iterator[str]:
        minimums = self.minimums.where(audit.facilities.platform_cycles.at(self.minimums, audit.plan.use))
        sites, moves = minimums.keyed("site", "cycle"), audit.moves
        weights = _weights(audit.network, moves)
        handled = sites.total(moves, moves["quantity"] * weights, site="origin")
        unit = unit_of_totals(audit.network, sites, moves, moves["quantity"], weights, site="origin")
        return audit.within(sites, "throughput", handled, sites["min_throughput"], np.inf, unit)


def _weights(network: Network, arcs: Frame) -> Floats:
    use = network.facilities.outputs.at(arcs, "capacity_use", **LEAVING)
    return np.where(arcs["vendor"] == NONE, use * site_throughput(network.labels, arcs), 0.0)
