"""What the kernels write to. Each thread needs its own."""

from typing import NamedTuple

import numpy as np

from cat.agents.methods.lagrangian.knapsacks import Bag
from cat.agents.methods.lagrangian.parts import Columns, Items, Parts
from cat.problems.modelling.arrays import Array, Bools, Floats, Ints


class Filling(NamedTuple):
    """For each option, what it would take: the `item`s from its `start` to before its `end`, each by a `share`."""

    item: Ints
    rate: Floats
    weight: Floats
    share: Floats
    start: Ints
    end: Ints
    rent: Floats
    """For each option: the price of its capacity."""
    bag: Bag


class Workspace(NamedTuple):
    listed: Items
    """The items that are profitable, or nearly."""
    gate: Ints
    opened: Floats
    """These two are for each listed item: its gate, itself if it is one, or NONE; and how far a gate is open."""
    margin: Floats
    """By what share of its worth an item may miss a profit: to be in the next list, and in this one."""
    filling: Filling
    bag: Bag
    alive: Bools
    regret: Floats
    """These two are for each state. With a state, the bound is at least that much higher."""
    bag_state: Ints
    may: Bools
    """For each binary: whether some state that is alive sets it."""
    prices: Floats
    activity: Floats
    """These two are for each row with a multiplier, and each balance."""
    landed: Floats
    """For each supplier."""
    cheapest: Ints
    """For each balance."""
    slope: Floats
    value: Floats
    """These two are for each outer column."""

    @classmethod
    def of(cls, parts: Parts) -> "Workspace":
        """Memory that is never written to is never taken, so the lists have room for everything."""
        items, hubs, states = parts.items, parts.hubs, len(parts.choices.weight)
        sizes, count = np.diff(items.start), len(items.weight)
        room, options = int(np.sum(sizes[hubs.hub_of_option()])) + 1, len(hubs.switch)
        balances, suppliers, outer = len(parts.supply.start) - 1, len(parts.supply.switch), len(parts.outer.cost)
        filling = Filling(
            item=np.zeros(room, dtype=np.uint32),
            rate=np.zeros(room),
            weight=np.zeros(room),
            share=np.zeros(room),
            start=np.zeros(options, dtype=np.int64),
            end=np.zeros(options, dtype=np.int64),
            rent=np.zeros(options),
            bag=Bag.sized(2 * int(sizes[hubs.is_whole].max(initial=0))),
        )
        return cls(
            listed=Items(Columns(*map(_blank, items.columns)), *map(_blank, items[1:])),
            gate=np.zeros(count, dtype=np.int32),
            opened=np.zeros(count),
            margin=np.full(2, 0.1),
            filling=filling,
            bag=Bag.sized(states),
            alive=np.ones(states, dtype=bool),
            regret=np.zeros(states),
            bag_state=np.zeros(states, dtype=np.uint32),
            may=np.ones(parts.binaries + 1, dtype=bool),
            prices=np.zeros(len(parts.rows.lower) + balances),
            activity=np.zeros(len(parts.rows.lower) + balances),
            landed=np.zeros(suppliers),
            cheapest=np.zeros(balances, dtype=np.int64),
            slope=np.zeros(outer),
            value=np.zeros(outer),
        )


def _blank(array: Array) -> Array:
    return np.zeros(array.shape, dtype=array.dtype)
