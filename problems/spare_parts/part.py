"""One part's planning problem as arrays over the space-time graph, and what a plan comes to in it."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, Ints, group_sum

COMPONENTS = ("backorder", "repair", "storage", "transfer", "trade", "shortfall")
BACKORDER, REPAIR, STORAGE, TRANSFER, TRADE, SHORTFALL = range(len(COMPONENTS))
HEALTHY, FAULTY = 0, 1
MANY_ITEMS = 100_000


class Kind(IntEnum):
    SUPPLY = 0
    RETURN = 1
    REPAIR = 2
    PURCHASE = 3
    SALE = 4
    SCRAP = 5


KINDS = [kind.name.lower() for kind in Kind]
TAKES = np.array([HEALTHY, FAULTY, FAULTY, NONE, HEALTHY, FAULTY])
GIVES = np.array([HEALTHY, FAULTY, HEALTHY, HEALTHY, NONE, NONE])
PAID_AS = np.array([TRANSFER, TRANSFER, REPAIR, TRADE, TRADE, TRADE])
"""For each kind of action: the condition of the items before and after it, and the component of its cost."""


@dataclass(frozen=True, eq=False)
class Actions:
    """All that can be done, sorted by kind. A *node* is a condition, a site and a bucket, in that order."""

    kind: Ints
    slot: Ints
    """Its route x the number of buckets + its departure; ascending."""
    origin: Ints
    destination: Ints
    departure: Ints
    arrival: Ints
    tail: Ints
    head: Ints
    """The nodes that its items leave and reach, or NONE outside the network."""
    cost: Floats
    capacity: Floats

    def __len__(self) -> int:
        return len(self.kind)


@dataclass(frozen=True, eq=False)
class Part:
    """A plan is a quantity for each action. Other arrays are by site and bucket, some by condition first.

    The *level* of a node is its stock at the end of the bucket; a negative one counts backorders. Keeping
    both in one number is the priority rule's first half. Its second is that no items leave below zero.
    """

    actions: Actions
    entering: Floats
    """Starting stock, arrivals of actions under way, and the faulty items that demand leaves."""
    need: Floats
    holding_cost: Floats
    capacity: Floats
    backorder_cost: Floats
    safety_stock: Floats
    shortfall_cost: Floats
    weights: Floats
    """For each component."""
    limits: tuple[tuple[int, float], ...] = ()
    """Components of higher priority, and the most that they may cost."""

    @property
    def sites(self) -> int:
        return self.need.shape[0]

    @property
    def buckets(self) -> int:
        return self.need.shape[1]

    @cached_property
    def balance(self) -> Floats:
        """What each node gains if nothing is done."""
        return np.stack([self.entering[HEALTHY] - self.need, self.entering[FAULTY]])

    @cached_property
    def most(self) -> Floats:
        """For each action a finite quantity that some optimal plan keeps to.

        Buying without limit never pays beyond all need, all safety stock and all limited sales. Where some way of a
        bought item might gain, any other capacity may be what holds it back.
        """
        actions = self.actions
        capacity, buying = actions.capacity, actions.kind == Kind.PURCHASE
        limited_sales = capacity[(actions.kind == Kind.SALE) & np.isfinite(capacity)].sum()
        useful = self.need.sum() + self.safety_stock.sum() + limited_sales
        costs, selling = actions.cost[np.isinf(capacity)], actions.kind[np.isinf(capacity)] == Kind.SALE
        cheapest = costs[buying[np.isinf(capacity)]].min(initial=np.inf) + costs[selling].min(initial=0.0)
        if cheapest < 0 or (actions.cost[buying | (actions.kind == Kind.SUPPLY)] < 0).any():
            limits = np.append(capacity[actions.kind == Kind.SUPPLY], self.capacity[HEALTHY])
            useful += limits[np.isfinite(limits)].sum()
        bought = capacity[buying & np.isfinite(capacity)].sum() + useful * np.isinf(capacity[buying]).any()
        return np.where(buying & np.isinf(capacity), useful, np.minimum(capacity, self.entering.sum() + bought))

    @cached_property
    def lot(self) -> float:
        """The greatest common divisor of its quantities, if they are too large for a solver's tolerances; or 1."""
        amounts = np.concatenate([one.ravel() for one in (self.entering, self.need, self.safety_stock)])
        if amounts.sum() < MANY_ITEMS:
            return 1.0
        amounts = np.concatenate([amounts, self.capacity.ravel(), self.actions.capacity])
        return float(np.gcd.reduce(amounts[amounts < 2.0**62].astype(np.int64)))

    def in_lots(self, lot: float, money: float) -> "Part":
        """With quantities in that unit, and its weighted cost in that unit of money. Its optimum is the same."""
        return replace(
            self,
            actions=replace(self.actions, capacity=self.actions.capacity / lot),
            entering=self.entering / lot,
            need=self.need / lot,
            capacity=self.capacity / lot,
            safety_stock=self.safety_stock / lot,
            weights=self.weights * (lot / money),
            limits=tuple((component, most / lot) for component, most in self.limits),
        )

    def action_costs(self, weights: Floats) -> Floats:
        return self.actions.cost * weights[PAID_AS[self.actions.kind]]

    def leaving(self, quantity: Floats) -> Floats:
        return group_sum(self.actions.tail, quantity, self.entering.size).reshape(self.entering.shape)

    def levels(self, quantity: Floats) -> Floats:
        arriving = group_sum(self.actions.head, quantity, self.entering.size).reshape(self.entering.shape)
        return np.cumsum(self.balance + arriving - self.leaving(quantity), axis=2)

    def components(self, quantity: Floats, levels: Floats | None = None) -> Floats:
        """The plan's costs, without their weights."""
        levels = self.levels(quantity) if levels is None else levels
        stock = np.maximum(levels, 0.0)
        costs = group_sum(PAID_AS[self.actions.kind], quantity * self.actions.cost, len(COMPONENTS))
        costs[BACKORDER] = np.sum((stock[HEALTHY] - levels[HEALTHY]) * self.backorder_cost)
        costs[STORAGE] = np.sum(stock * self.holding_cost)
        costs[SHORTFALL] = np.sum(np.maximum(self.safety_stock - stock[HEALTHY], 0.0) * self.shortfall_cost)
        return costs

    def cost(self, quantity: Floats) -> float:
        return float(self.components(quantity) @ self.weights)

    def violation(self, quantity: Floats, levels: Floats | None = None) -> str | None:
        """Why the quantities are no plan, or None if they are one."""
        if not (np.isfinite(quantity) & (quantity >= 0) & (quantity == np.round(quantity))).all():
            return "a quantity is not a whole number of 0 or more"
        levels = self.levels(quantity) if levels is None else levels
        if (quantity > self.actions.capacity).any() or (levels > self.capacity).any():
            return "a capacity is exceeded"
        if (levels[self.leaving(quantity) > 0] < 0).any():
            return "items leave a site that does not have them, or that has open orders"
        costs = self.components(quantity, levels) if self.limits else np.zeros(0)
        for component, most in self.limits:
            if costs[component] > most + 1e-9 * max(1e-3, abs(most)):
                return f"it gives up {COMPONENTS[component]} costs, which have priority"
        return None
