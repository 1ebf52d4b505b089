"""Greedy facility location on a sketch, echelon by echelon from the customers back to the vendors."""

import heapq

import numpy as np
from numpy.random import Generator

from cat.agents.methods.lp.ranking import order_within
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_max, group_min, group_sum, ratio, sum_before
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.sketch import Sketch

MOST_ECHELONS = 8
UNREACHABLE = 1e18


class Siting:
    """One randomised reading of a sketch: a layout for each owner, a policy for each market, and prices.

    `noise` blurs the fixed costs, and `margin` is how much more than its load a node must be able to take.
    """

    def __init__(self, sketch: Sketch, owners: int, rng: Generator, noise: float, margin: float) -> None:
        self.sketch, self.owners, self.margin = sketch, owners, margin
        items, layouts, capacities = sketch.items, sketch.layouts, sketch.capacities
        self.nodes = int(items["node"].max(initial=0)) + 1
        self.idle_state = cheapest(layouts["owner"], layouts["cost"], owners)
        extra = layouts["cost"] - group_min(layouts["owner"], layouts["cost"], owners)[layouts["owner"]]
        self.choose_policies(np.ones(owners, dtype=bool), by_reach=True)
        usable = np.minimum(capacities["capacity"], 20 * self.demand.sum())
        size = group_sum(capacities["state"], usable, len(layouts))
        value = np.where(size > 0, (extra + 1e-9) / np.maximum(size, 1e-9) ** rng.uniform(0.8, 1.0), np.inf)
        self.layout = cheapest(layouts["owner"], value * rng.lognormal(0, noise + 0.02, len(value)), owners)
        self.fixed = np.append(extra, 0.0)[self.layout] * rng.lognormal(0, noise, owners)
        chosen = np.isin(capacities["state"], self.layout)
        self.capacity = group_sum(capacities["node"][chosen], capacities["capacity"][chosen], self.nodes) / margin
        self.size = np.append(size, 0.0)[self.layout]

    def unit_costs(self, allowed: Bools, with_fixed: bool = True) -> tuple[Floats, Floats]:
        """What a unit of each item costs up to its node, and the least that each need can be met for."""
        items, arcs, recipes = self.sketch.items, self.sketch.arcs, self.sketch.recipes
        amortised = (
            with_fixed * np.minimum(ratio(self.fixed, self.size), UNREACHABLE)[items["owner"]] * items["capacity_use"]
        )
        own = np.where(allowed[items["owner"]], items["unit_cost"], UNREACHABLE)
        inner = arcs.where(~self.sketch.needs["is_demand"][arcs["need"]])
        need = np.full(len(self.sketch.needs), UNREACHABLE)
        for _ in range(MOST_ECHELONS):
            item = own + group_sum(recipes["item"], recipes["quantity"] * need[recipes["need"]], len(items))
            need = group_min(inner["need"], inner["cost"] + (item + amortised)[inner["item"]], len(need), UNREACHABLE)
        return item, need

    def choose_policies(self, allowed: Bools, by_reach: bool = False) -> None:
        """For each market the policy that earns most from the `allowed` owners, or that admits most lanes."""
        sketch, terms, arcs = self.sketch, self.sketch.terms, self.sketch.arcs
        score = np.zeros(len(terms))
        if (terms["state"] != NONE).any():
            delivered = arcs["cost"] + (0.0 if by_reach else self.unit_costs(allowed, False)[0][arcs["item"]])
            for bit in np.unique(terms["bit"]):
                admitted, mine = arcs["admitted"] & bit != 0, terms["bit"] == bit
                cost = group_min(arcs["need"][admitted], delivered[admitted], len(sketch.needs), UNREACHABLE)
                cost = cost[terms["need"]]
                gain = np.where(terms["price"] > cost, terms["quantity"], terms["required"]) * (terms["price"] - cost)
                lanes = np.bincount(arcs["need"][admitted], minlength=len(sketch.needs))[terms["need"]]
                score[mine] = (lanes if by_reach else gain)[mine]
        layouts = sketch.layouts
        earned = group_sum(terms["state"], score, len(layouts)) - (0.0 if by_reach else layouts["cost"])
        serves = np.bincount(terms["state"] + 1, minlength=len(layouts) + 1)[1:] > 0
        self.markets = np.bincount(layouts["owner"][serves], minlength=self.owners) > 0
        may_decline = (np.arange(len(layouts)) == self.idle_state[layouts["owner"]]) & sketch.for_profit
        self.policy = cheapest(layouts["owner"], np.where(serves | may_decline, -earned, np.inf), self.owners)
        in_force = terms.where((terms["state"] == NONE) | np.isin(terms["state"], self.policy))
        self.demand = group_sum(in_force["need"], in_force["quantity"], len(sketch.needs))
        self.bit = np.full(len(sketch.needs), -1)
        self.bit[in_force["need"]] = in_force["bit"]

    def admitted_arcs(self) -> Frame:
        arcs = self.sketch.arcs
        return arcs.where(arcs["admitted"] & self.bit[arcs["need"]] != 0)

    def build(self, from_markets: bool, allowed: Bools) -> Floats:
        """The load of each node. Each echelon's output becomes the need of the one before it."""
        items, recipes, arcs = self.sketch.items, self.sketch.recipes, self.admitted_arcs()
        arcs = arcs.having(
            cost=arcs["cost"] + self.unit_costs(allowed)[0][arcs["item"]], owner=items["owner"][arcs["item"]]
        )
        arcs = arcs.where(arcs["cost"] < UNREACHABLE / 1e3)
        load, fixed, pending = np.zeros(self.nodes), self.fixed.copy(), self.demand.copy()
        for _ in range(MOST_ECHELONS):
            if not pending.any():
                break
            echelon = _Echelon(self, arcs.where(pending[arcs["need"]] > 0), pending, load, fixed)
            made = echelon.serve_markets() if from_markets else echelon.open_sites()
            pending = group_sum(recipes["need"], recipes["quantity"] * made[recipes["item"]], len(pending))
        return load

    def busy(self, load: Floats) -> Bools:
        items = self.sketch.items
        return group_max(items["owner"], load[items["node"]], self.owners) > 0

    def states(self, load: Floats) -> Ints:
        """For each owner the cheapest state that fits its load. NONE for one that the sketch does not know."""
        items, layouts, capacities = self.sketch.items, self.sketch.layouts, self.sketch.capacities
        node_owner = group_max(items["node"], items["owner"], self.nodes).astype(np.int64)
        loaded = group_sum(node_owner, load > 0, self.owners)[layouts["owner"]]
        needed = load[capacities["node"]]
        fitting = group_sum(
            capacities["state"],
            (needed > 0) & (capacities["capacity"] * (1 + 1e-9) >= needed * self.margin),
            len(layouts),
        )
        starved = group_sum(capacities["state"], capacities["min_throughput"] > needed, len(layouts)) > 0
        cost = np.where(fitting == loaded, layouts["cost"] + starved * np.abs(layouts["cost"]).max(initial=0.0), np.inf)
        fitted = cheapest(layouts["owner"], cost, self.owners)
        has_nodes = np.bincount(items["owner"], minlength=self.owners) > 0
        states = np.where(self.busy(load), np.where(fitted == NONE, self.layout, fitted), self.idle_state)
        return np.where(self.markets, self.policy, np.where(has_nodes, states, NONE))


class _Echelon:
    """Meets the `pending` needs. An owner's offer is its cheapest average cost for some of them (Chvatal)."""

    def __init__(self, siting: Siting, arcs: Frame, pending: Floats, load: Floats, fixed: Floats) -> None:
        self.pending, self.load, self.fixed, self.capacity = pending, load, fixed, siting.capacity
        items = siting.sketch.items
        regret = arcs["cost"] - group_min(arcs["need"], arcs["cost"], len(pending))[arcs["need"]]
        arcs = arcs.having(regret=regret, node=items["node"][arcs["item"]], use=items["capacity_use"][arcs["item"]])
        arcs = arcs.where(order_within(arcs["owner"], regret))
        self.arcs = arcs = arcs.where(arcs.keyed("owner", "need").first_alike() == np.arange(len(arcs)))
        self.starts = np.searchsorted(arcs["owner"], np.arange(siting.owners + 1))
        self.made = np.zeros(len(items))

    def open_sites(self) -> Floats:
        """Always take the best offer of all. An offer only gets worse, so most need no second look."""
        offers = [(self._offer(owner)[0], owner) for owner in np.flatnonzero(np.diff(self.starts)).tolist()]
        heapq.heapify(offers)
        while offers:
            owner = heapq.heappop(offers)[1]
            price, arcs, amounts = self._offer(owner)
            if price < np.inf and (not offers or price <= offers[0][0]):
                self._accept(owner, arcs, amounts)
                price = self._offer(owner)[0]
            if price < np.inf:
                heapq.heappush(offers, (price, owner))
        return self.made

    def serve_markets(self) -> Floats:
        """Take the largest need first, and the best offer among the few owners that are nearest to it."""
        order = order_within(self.arcs["need"], self.arcs["regret"])
        starts = np.searchsorted(self.arcs["need"][order], np.arange(len(self.pending) + 1))
        for need in np.argsort(-self.pending)[: np.count_nonzero(self.pending)].tolist():
            nearest = order[starts[need] : starts[need + 1]]
            while self.pending[need] > 0:
                node = self.arcs["node"][nearest]
                owners = self.arcs["owner"][nearest[self.capacity[node] - self.load[node] > 1e-9 * self.load[node]][:5]]
                offers = [(self._offer(owner), owner) for owner in owners.tolist()]
                if not offers or min(offer[0] for offer, _ in offers) == np.inf:
                    break
                (_, arcs, amounts), owner = min(offers, key=lambda offer: offer[0][0])
                self._accept(owner, arcs, amounts)
        return self.made

    def _offer(self, owner: int) -> tuple[float, Ints, Floats]:
        span = slice(self.starts[owner], self.starts[owner + 1])
        arcs = span.start + np.flatnonzero(self.pending[self.arcs["need"][span]] > 0)
        wanted, node, use = (
            self.pending[self.arcs["need"][arcs]],
            self.arcs["node"][arcs],
            self.arcs["use"][arcs],
        )
        by_node = np.argsort(node, kind="stable")
        room = self.capacity[node] - self.load[node] * (1 + 1e-9)
        room[by_node] -= sum_before(node[by_node], (wanted * use)[by_node])
        amounts = np.clip(ratio(room, use), 0.0, wanted)
        arcs, amounts = arcs[amounts > 0], amounts[amounts > 0]
        if not len(arcs):
            return np.inf, arcs, amounts
        average = (self.fixed[owner] + np.cumsum(amounts * self.arcs["regret"][arcs])) / np.cumsum(amounts)
        count = len(average) - int(average[::-1].argmin())
        return float(average[count - 1]), arcs[:count], amounts[:count]

    def _accept(self, owner: int, arcs: Ints, amounts: Floats) -> None:
        self.fixed[owner] = 0.0
        self.pending[self.arcs["need"][arcs]] -= amounts
        np.add.at(self.load, self.arcs["node"][arcs], amounts * self.arcs["use"][arcs])
        np.add.at(self.made, self.arcs["item"][arcs], amounts)


def cheapest(groups: Ints, costs: Floats, size: int) -> Ints:
    """The position of the lowest finite cost in each group, or NONE."""
    best = np.full(size, NONE)
    winners = np.flatnonzero(np.isfinite(costs) & (costs == group_min(groups, costs, size)[groups]))[::-1]
    best[groups[winners]] = winners
    return best
