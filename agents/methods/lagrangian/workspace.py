"""What the kernels write to. Each thread needs its own."""

from typing import NamedTuple

import numpy as np

from cat.agents.methods.lagrangian.knapsacks import Bag
from cat.agents.methods.lagrangian.parts import Columns, Items, Parts
from cat.problems.modelling.arrays import Bools, Floats, Ints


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
    supplied: Floats
    """These two are for each supplier."""
    cheapest: Ints
    """For each balance."""
    slope: Floats
    value: Floats
    """These two are for each outer column."""

    @classmethod
    def of(cls, parts: Parts) -> "Workspace":
        """Memory that is never written to is never taken, so the lists have room for everything."""
        items, hubs, states = parts.items, parts.hubs, len(parts.choices.weight)
        sizes = np.diff(items.start.astype(np.int64))
        room, options = int(sizes @ np.diff(hubs.option_start.astype(np.int64))) + 1, len(hubs.switch)
        listed = Items(Columns(*map(_blank, items.columns)), *map(_blank, items[1:]))
        filling = Filling(
            np.zeros(room, dtype=np.uint32),
            *(np.zeros(room) for _ in range(3)),
            *(np.zeros(options, dtype=np.int64) for _ in range(2)),
            np.zeros(options),
            Bag.sized(2 * int(sizes[hubs.is_whole].max(initial=0))),
        )
        balances, suppliers = len(parts.supply.start) - 1, len(parts.supply.switch)
        return cls(
            listed,
            np.zeros(len(items.weight), dtype=np.int32),
            np.zeros(len(items.weight)),
            np.full(2, 0.1),
            filling,
            Bag.sized(states),
            np.ones(states, dtype=bool),
            np.zeros(states),
            np.zeros(states, dtype=np.uint32),
            np.ones(parts.binaries + 1, dtype=bool),
            *np.zeros((2, len(parts.rows.lower) + balances)),
            *np.zeros((2, suppliers)),
            np.zeros(balances, dtype=np.int64),
            *np.zeros((2, len(parts.outer.cost))),
        )


def _blank(array: Floats) -> Floats:
    return np.zeros(array.shape, dtype=array.dtype)
