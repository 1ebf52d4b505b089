"""The index sets of a closed loop's decisions, which all scenarios share, and their columns in one scenario."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.problems.closed_loop.futures import Future, Futures
from cat.problems.closed_loop.loop import COMPONENT, MADE, RETURNED, SOLD, Echelon, Loop
from cat.problems.errors import InputError
from cat.problems.modelling.arrays import Floats, group_sum
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear

OPERATIONS = {
    "make": (Echelon.PLANT, MADE),
    "buy": (Echelon.PLANT, COMPONENT),
    "pack": (Echelon.WAREHOUSE, SOLD),
    "resell": (Echelon.DISASSEMBLY, RETURNED),
    "remanufacture": (Echelon.DISASSEMBLY, RETURNED),
    "dispose": (Echelon.DISASSEMBLY, RETURNED),
}
"""Where each is done, and the products that it is counted in."""

SORTING = ("resell", "remanufacture", "dispose")


@dataclass(frozen=True, eq=False)
class Sets:
    stocks: Frame
    """site, product, period: a site keeps what it receives and what it ships."""
    operations: dict[str, Frame]
    """site, product, period"""
    late_sites: Frame
    """site, macro_period"""
    late_steps: Frame
    """site, step, macro_period: capacity, cost"""
    collections: Frame
    """customer, product, macro_period"""
    limited_lanes: Frame
    forced_lanes: Frame
    """origin, destination, period: macro_period. Those with a `max_flow`, and a `min_flow`, in some scenario."""
    most: float
    """No site of some optimal plan handles or keeps more: all demand and all minimums, in every echelon's units."""

    @classmethod
    def of(cls, loop: Loop, futures: Futures) -> Self:
        sites, products = loop.sites, loop.products
        pairs = sites.only("site").cross(products.only("product"))
        place, kind = sites["echelon"][pairs["site"]], products["echelon"][pairs["product"]]
        stocks = pairs.where((kind == place) | ((kind + 1) % 4 == place)).cross(loop.periods)
        place, kind = sites["echelon"][stocks["site"]], products["echelon"][stocks["product"]]
        operations = {name: stocks.where((place == at) & (kind == of)) for name, (at, of) in OPERATIONS.items()}
        operations["buy"] = operations["buy"].where(
            np.isfinite(products["purchase_cost"][operations["buy"]["product"]])
        )
        later = loop.macros.where(loop.macros["invest"]).only("macro_period")
        undecided = (sites["echelon"] != Echelon.PLANT) & sites["may_open"] & ~sites["must_open"]
        timed = loop.arcs.distinct("origin", "destination", "period", "macro_period")
        timed, (lanes, limits) = timed.keyed("origin", "destination", "period"), futures.columns["lanes"]
        return cls(
            stocks,
            operations,
            sites.where(undecided).only("site").cross(later),
            loop.steps.cross(later),
            loop.customers.only("customer").cross(loop.of_echelon(RETURNED)).cross(loop.macros.only("macro_period")),
            timed.where(np.isfinite(lanes.at(timed, limits["max_flow"].min(axis=0)))),
            timed.where(lanes.at(timed, limits["min_flow"].max(axis=0)) > 0),
            _most(loop, futures),
        )


class Variables:
    """The first stage comes first: `open`, `serve` and `step`."""

    def __init__(self, model: ModelBuilder, loop: Loop, sets: Sets, future: Future) -> None:
        sites, customers = loop.sites, loop.customers
        self.open = model.variables("open", sites, 1.0 * sites["may_open"], 1.0 * sites["must_open"], integer=True)
        self.serve = model.variables("serve", customers, 1.0, 1.0 * np.isinf(customers["penalty"]), integer=True)
        self.step = model.variables("step", loop.steps, 1.0, integer=True)
        self.first_columns = model.width
        self.open_later = model.variables("open_later", sets.late_sites, 1.0, integer=True)
        self.step_later = model.variables("step_later", sets.late_steps, 1.0, integer=True)
        self.flow = model.variables("flow", loop.arcs, np.inf)
        self.stock = model.variables("stock", sets.stocks, np.inf)
        self.operations = {name: model.variables(name, index, np.inf) for name, index in sets.operations.items()}
        self.lost = model.variables("lost", future.demand, _allowed(future.demand["lost_cost"]))
        collections = sets.collections.having(cost=future.recovery.at(sets.collections, "uncollected_cost"))
        self.uncollected = model.variables("uncollected", collections, _allowed(collections["cost"]))
        self.site_macros = sites.only("site").cross(loop.macros.only("macro_period"))
        self.is_open = self.so_far(self.open, self.open_later)

    def so_far(self, at_first: Linear, later: Linear) -> Linear:
        """By site and macro period: the sum of what was decided for the site until then."""
        macros = self.site_macros.distinct(until="macro_period")
        lasting = later.index.cross(macros)
        lasting = lasting.where(lasting["macro_period"] <= lasting["until"])
        first = at_first.sum_by(self.site_macros.distinct("site")).at(self.site_macros)
        return first + later.at(lasting).sum_by(self.site_macros, macro_period="until")

    def in_loop(self, frame: Frame, key: str, macro_period: str = "macro_period") -> Linear:
        """Whether the site or customer in the column `key` is open or served."""
        return self.is_open.at(frame, site=key, macro_period=macro_period) + self.serve.at(frame, customer=key)


def _allowed(cost: Floats) -> Floats:
    return np.where(np.isinf(cost), 0.0, np.inf)


def _most(loop: Loop, futures: Futures) -> float:
    conversions, products, rates = loop.conversions, loop.products, futures.largest("returns", "rate")
    recovering = products["echelon"][conversions["input"]] == RETURNED
    counted_in = np.where(recovering, conversions["input"], conversions["output"])
    growth = np.maximum(1.0, group_sum(counted_in, conversions["ratio"], len(products)))
    made, packed, recovered = (growth[products["echelon"] == kind].max(initial=1.0) for kind in (MADE, SOLD, RETURNED))
    returned = futures.largest("demand", "demand").total(rates, rates["rate"]).max(initial=1.0)
    lanes = futures.largest("lanes", "min_flow")
    least = lanes.distinct("origin", "destination").largest(lanes, lanes["min_flow"])
    forced = len(loop.periods) * (loop.sites["min_throughput"].sum() + least.sum() + _made_for_rebates(loop, futures))
    base = futures.largest("demand", "demand")["demand"].sum() + forced
    return float(np.ceil(base * (1 + packed + packed * made + returned + returned * recovered)))


def _made_for_rebates(loop: Loop, futures: Futures) -> float:
    """The most that plants make in a period, where a lane to a warehouse pays more than making costs."""
    routes, costs = futures.columns["transport"]
    sites, conversions, products = loop.sites, loop.conversions, loop.products
    if costs["unit_cost"].min(initial=0.0) >= 0:
        return 0.0
    parts = conversions.where(products["echelon"][conversions["input"]] == COMPONENT)
    bought = group_sum(parts["output"], parts["ratio"] * products["purchase_cost"][parts["input"]], len(products))
    making = sites.at(routes, "unit_cost", site="origin") + bought[routes["product"]]
    gains = (products["echelon"][routes["product"]] == MADE) & (costs["unit_cost"].min(axis=0) + making < 0)
    lanes = futures.largest("lanes", "max_flow")
    capacity = sites["capacity"] + sites.largest(loop.steps, loop.steps["capacity"]) * len(loop.macros)
    most = np.minimum(sites.at(routes, capacity, site="origin"), lanes.at(routes, "max_flow"))
    most = np.where(np.isfinite(most), most, sites.at(routes, sites["space"] + sites["capacity"], site="destination"))
    for entry in np.flatnonzero(gains & np.isinf(most))[:1]:
        rules = loop.rules["lanes"]
        is_own = (rules.codes["origin"] == routes["origin"][entry]) & (rules.table["unit_cost"] < 0)
        cause = "with this, goods that are never sold earn money without end. Give the plant a capacity."
        raise InputError(rules.table.fault(int(is_own.argmax()), "unit_cost", cause))
    return float(most[gains].sum())
