"""Verifies a plan against a network's tables, rule by rule, without the model."""

from collections.abc import Iterator

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Bools
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.arcs import ENTERING
from cat.problems.network_design.facilities import counted_sites
from cat.problems.network_design.plan import Plan

SLACK = 1e-5
RELATIVE_SLACK = 1e-7


def violations(plan: Plan) -> list[str]:
    """Every rule that the plan breaks, in the user's names."""
    audit = _Audit(plan)
    families = (
        audit.choices,
        audit.platforms,
        audit.supply,
        audit.nodes,
        audit.limits,
        audit.transport,
        audit.sales,
    )
    return [violation for family in families for violation in family()]


def exceeds(amount: Array | float, limit: Array | float) -> Bools:
    return np.asarray(amount - SLACK - RELATIVE_SLACK * np.abs(amount) > limit)


class _Audit:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.network, self.moves = plan, plan.network, plan.moves
        self.facilities = facilities = plan.network.facilities
        self.open = facilities.site_cycles.total(facilities.platform_cycles, plan.use)

    def choices(self) -> Iterator[str]:
        plan, network = self.plan, self.network
        for choices, chosen in [
            (self.facilities.site_cycles, self.open > 0),
            (self.facilities.platform_cycles, plan.use),
            (network.supply.vendor_cycles, plan.contract),
            (network.transport.option_cycles, plan.option),
            (network.demand.policy_cycles, plan.policy),
        ]:
            yield from self._flag(choices, choices["forced"] & ~chosen, "it is forced open, but not chosen")
            yield from self._flag(choices, choices["barred"] & chosen, "it is forced closed, but chosen")
        limits, counted = self.facilities.site_limits, counted_sites(self.facilities)
        count = limits.total(counted, self.facilities.site_cycles.at(counted, self.open))
        limits = limits.keyed("group", "region", "cycle")
        yield from self._within(limits, "the number of sites", count, limits["min_sites"], limits["max_sites"])

    def platforms(self) -> Iterator[str]:
        plan, sites, choices = self.plan, self.facilities.sites, self.facilities.platform_cycles
        yield from self._flag(self.facilities.site_cycles, self.open > 1, "it uses more than one platform")
        is_upgrade = choices["parent"] != NONE
        starts = plan.opened & ~is_upgrade | choices["in_place"] & (choices["cycle"] == 0)
        yield from self._flag(sites, sites.total(choices, starts) > 1, "it opens again after it has been open")
        from_parent = choices.at(choices, plan.used_before & ~plan.use, platform="parent")
        cause = "an upgrade must replace its parent platform, in use in the cycle before"
        yield from self._flag(choices, plan.opened & is_upgrade & ~from_parent, cause)

    def supply(self) -> Iterator[str]:
        supply, moves = self.network.supply, self.moves
        signed = supply.vendor_cycles.at(supply.offers, self.plan.contract)
        shipped = supply.offers.total(moves, moves["quantity"])
        yield from self._within(supply.offers, "supply", shipped, 0.0, np.where(signed, supply.offers["capacity"], 0.0))

    def nodes(self) -> Iterator[str]:
        plan, outputs, intakes = self.plan, self.facilities.outputs, self.facilities.intakes
        received = intakes.total(self.moves, self.moves["quantity"], **ENTERING)
        idle = (plan.process == NONE) & exceeds(plan.throughput + plan.stock + plan.cycle_stock, 0.0)
        yield from self._flag(outputs, idle, "there is throughput or stock, but no platform in use for it")
        timed = intakes.having(cycle=self.network.periods["cycle"][intakes["period"]])
        shut = self.facilities.site_cycles.at(timed, self.open) == 0
        yield from self._flag(intakes, shut & exceeds(received, 0.0), "a closed site receives goods")
        stray = (outputs["kind"] != Kind.STORAGE) & exceeds(plan.stock, 0.0)
        yield from self._flag(outputs, stray, "only storage can keep stock")

        uses = outputs.having(made=plan.throughput).join(self.facilities.recipes, "activity", "product")
        needed = intakes.total(uses, uses["made"] * uses["quantity"], product="component")
        yield from self._within(intakes, "the use of this component", needed, 0.0, received)
        before = outputs.at(outputs.having(period=outputs["period"] - 1), plan.stock) + outputs["initial_stock"]
        out = plan.throughput + plan.stock
        available = np.where(outputs["kind"] == Kind.FABRICATION, out, intakes.at(outputs, received) + before)
        yield from self._within(outputs, "what leaves or stays in stock", out, available, available)

    def limits(self) -> Iterator[str]:
        plan, capacities, outputs = self.plan, self.plan.loads, self.plan.outputs
        new, load = capacities["new"], capacities["load"]
        yield from self._within(capacities, "throughput", load, 0.0, capacities["available"])
        cycles = capacities.distinct("site", "platform", "activity", "cycle")
        least = cycles.total(capacities, capacities["min_throughput"])
        yield from self._within(cycles, "throughput", cycles.total(capacities, load), least, np.inf)
        taken = outputs["space_use"] * (outputs["peak_ratio"] * plan.cycle_stock + plan.stock)
        space = capacities["space"] - new * capacities["space_loss"]
        yield from self._within(capacities, "the space used", capacities.total(outputs, taken), 0.0, space)

    def transport(self) -> Iterator[str]:
        moves, facilities, transport = self.moves, self.facilities, self.network.transport
        docks = facilities.docks.where(facilities.platform_cycles.at(facilities.docks, self.plan.use))
        docks, units = docks.keyed("site", "mode", "period"), moves["quantity"] * moves["handling_units"]
        handled = docks.total(moves, units * (moves["vendor"] == NONE), site="origin")
        handled += docks.total(moves, units * (moves["customer"] == NONE), site="destination")
        yield from self._within(docks, "the use of the docks", handled, 0.0, docks["capacity"])
        fleets = transport.option_periods.distinct("mean", "period")
        hired = transport.option_periods.where(transport.option_cycles.at(transport.option_periods, self.plan.option))
        least, most = (fleets.total(hired, hired[side]) for side in ("min_usage", "capacity"))
        yield from self._within(fleets, "usage", fleets.total(moves, moves["quantity"] * moves["usage"]), least, most)

    def sales(self) -> Iterator[str]:
        plan, demand, terms = self.plan, self.network.demand, self.plan.terms
        markets = demand.policy_cycles.distinct("market", "cycle")
        fewest = (not demand.for_profit) * (markets.count(demand.cells) > 0)
        count = markets.total(demand.policy_cycles, plan.policy)
        yield from self._within(markets, "the number of policies", count, fewest, 1.0)
        yield from self._within(terms, "the quantity delivered", terms["quantity"], terms["least"], terms["most"])
        sales = self.moves.where((self.moves["customer"] != NONE) & exceeds(self.moves["quantity"], 0.0))
        yield from self._flag(sales, sales["admitted"] & terms.at(sales, "bit") == 0, "no policy in force admits this")
        single = sales.where(demand.customers.at(sales, "single_sourcing"))
        buyers = single.distinct(*self.network.buyer_keys)
        sources = buyers.count(single.distinct(*buyers.keys, "origin"))
        yield from self._within(buyers, "the number of sources", sources, 0.0, 1.0)

    def _flag(self, frame: Frame, wrong: Bools, cause: str) -> Iterator[str]:
        return (f"{self.network.describe(frame, entry)}: {cause}." for entry in np.flatnonzero(wrong).tolist())

    def _within(
        self, frame: Frame, what: str, amount: Array, least: Array | float, most: Array | float
    ) -> Iterator[str]:
        for wrong, limit, side in [
            (exceeds(least, amount), least, "least"),
            (exceeds(amount, most), most, "most"),
        ]:
            for entry in np.flatnonzero(wrong).tolist():
                bound = np.broadcast_to(limit, len(frame))[entry]
                place = self.network.describe(frame, entry)
                yield f"{place}: {what} is {amount[entry]:,.10g}, but must be at {side} {bound:,.10g}."
