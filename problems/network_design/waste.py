"""How much an optimal plan may make or move that it never sells. The limits on columns must leave room for that.

Any plan is a sum of paths to customers, paths that end in the last stock or as discarded components, and rings. One of
the last two kinds can be taken out unless it earns money or a minimum relies on it.
"""

from dataclasses import dataclass

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, group_min, group_sum, pick, ratio
from cat.problems.network_design.activities import Kind, products_in_order
from cat.problems.network_design.arcs import ENTERING, LEAVING, landed_costs
from cat.problems.network_design.network import Network

ROUNDING = 1e-12


@dataclass(frozen=True)
class Incentive:
    """What a rule gives a plan for goods that it does not sell."""

    units: Floats | float = 0.0
    """By product: the most that it may take to reach the rule's minimums."""
    growth: float = 1.0
    """The factor by which all flows may grow for the sake of its shares."""
    relief: Floats | float = 0.0
    """For each arc: the most that a unit may gain by the rule."""
    most: Floats | float = np.inf
    """For each arc: the most that the rule lets it carry, which puts an end to any gain."""


def gainful_units(network: Network, relief: Floats | float = 0.0, most: Floats | float = np.inf) -> Floats:
    """By product: the most unsold goods that earn money. Infinite if no capacity is in their way."""
    products, routes = len(network.labels["product"]), Routes(network, relief, most=most)
    if not routes.any_gain():
        return np.zeros(products)
    if routes.any_gain(only_unlimited=True):
        return np.full(products, np.inf)
    outputs = network.facilities.outputs
    owners = np.concatenate([routes.arcs["product"], outputs["product"], outputs["product"]])
    limits = np.concatenate([routes.arc_limit, routes.throughput_limit, routes.stock_limit])
    return with_products(network, group_sum(owners, np.where(np.isfinite(limits), limits, 0.0), products))


def with_products(network: Network, units: Floats) -> Floats:
    """By product: these units, and all that could be made of them."""
    units, recipes = units.copy(), network.facilities.recipes
    for product in products_in_order(recipes, len(units))[::-1]:
        own = recipes.where(recipes["product"] == product)
        units[product] += (units[own["component"]] / own["quantity"]).sum()
    return units


class Routes:
    """The arcs between the firm's own nodes and from its vendors, each at the least that it can cost."""

    def __init__(
        self, network: Network, relief: Floats | float = 0.0, deductible: float = 0.0, most: Floats | float = np.inf
    ) -> None:
        """`deductible` is the share of any cost that a tax may give back."""
        facilities, discount, is_inner = (
            network.facilities,
            network.periods["discount"],
            network.arcs["customer"] == NONE,
        )
        self.outputs, self.intakes, processes = facilities.outputs, facilities.intakes, facilities.processes
        outputs, self._recipes, self._periods = self.outputs, facilities.recipes, len(network.periods)
        node, self.arcs = outputs.locate(processes), network.arcs.where(is_inner)

        def net(costs: Floats) -> Floats:
            return np.minimum(costs, costs * (1 - deductible))

        self.running, self.holding = (
            group_min(node, net(processes[name]), len(outputs)) * discount[outputs["period"]]
            for name in ("unit_cost", "holding_cost")
        )
        self.moving = (net(landed_costs(network.arcs)) - relief)[is_inner] * discount[self.arcs["period"]]
        if network.settings.inventory == "linear":
            waiting = np.nan_to_num(self.holding, posinf=0.0) * outputs["stock_factor"]
            self.moving = self.moving + outputs.at(self.arcs, waiting, **ENTERING) * self.arcs["lead_time"]
        offered = np.where(self.arcs["vendor"] == NONE, np.inf, network.supply.offers.at(self.arcs, "capacity"))
        self.arc_limit = np.minimum(offered, np.minimum(network.arcs["capacity"], most)[is_inner])
        self.throughput_limit = outputs.largest(processes, ratio(processes["capacity"], processes["capacity_use"]))
        self.stock_limit = outputs.largest(processes, ratio(processes["space"], processes["space_use"]))

    def any_gain(self, only_unlimited: bool = False) -> bool:
        if min(self.moving.min(initial=0.0), self.running.min(initial=0.0)) >= 0:
            return False
        return self.cheapest(only_unlimited) < 0 or self._search(only_unlimited, anywhere=True) == -np.inf

    def cheapest(self, only_unlimited: bool = False) -> float:
        """What a unit costs at least that is never sold."""
        return self._search(only_unlimited, anywhere=False)

    def _search(self, only_unlimited: bool, anywhere: bool) -> float:
        """Bellman and Ford. Minus infinity for a ring that gains; with `anywhere`, also one that no source reaches."""
        outputs, intakes = self.outputs, self.intakes
        moving, running, holding = (
            np.where(only_unlimited & np.isfinite(limit) | (limit == 0), np.inf, cost + ROUNDING * np.abs(cost))
            for cost, limit in [
                (self.moving, self.arc_limit),
                (self.running, self.throughput_limit),
                (self.holding, self.stock_limit),
            ]
        )
        holding = np.where(outputs["kind"] == Kind.STORAGE, holding, np.inf).reshape(-1, self._periods)
        start, same = outputs.locate(self.arcs, **LEAVING), intakes.locate(outputs)
        end, makes = intakes.locate(self.arcs, **ENTERING), outputs["kind"] == Kind.FABRICATION
        uses = outputs.only(*outputs.keys).join(self._recipes, "activity", "product")
        made, used = outputs.locate(uses), intakes.locate(uses, product="component")
        entering = np.full(len(intakes), 0.0 if anywhere else np.inf)
        for _ in range(3 + len(intakes.distinct("site", "activity", "product")) + self._periods):
            on_hand = pick(entering, same, np.inf).reshape(-1, self._periods)
            for period in range(1, self._periods):
                on_hand[:, period] = np.minimum(on_hand[:, period], on_hand[:, period - 1] + holding[:, period - 1])
            parts = group_sum(made, uses["quantity"] * entering[used], len(outputs))
            leaving = running + np.where(makes, parts, on_hand.ravel())
            before, entering = (
                entering,
                np.minimum(entering, group_min(end, moving + pick(leaving, start), len(intakes))),
            )
            if (before == entering).all():
                discarded = entering[intakes["kind"] == Kind.FABRICATION].min(initial=np.inf)
                return float(min(discarded, (on_hand[:, -1] + holding[:, -1]).min(initial=np.inf)))
        return -np.inf
