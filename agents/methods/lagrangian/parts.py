"""The arrays that the kernels work on. Every column but a supplier runs from 0 to 1."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import Bools, Floats, Ints


class Columns(NamedTuple):
    cost: Floats
    start: Ints
    row: Ints
    factor: Floats

    @classmethod
    def of(cls, cost: Floats, entries: sparse.csr_array) -> Self:
        """`entries` has a row for each column."""
        return cls(floats(cost), places(entries.indptr), places(entries.indices), floats(entries.data))


class Rows(NamedTuple):
    """Those that have a multiplier. The balances are numbered after them."""

    lower: Floats
    upper: Floats
    least: Floats
    most: Floats
    """These two limit the multiplier."""
    stride: Floats
    """How far the multiplier moves for a unit of violation, relative to the others."""
    price: Floats
    """A multiplier of this size would change the cost of its columns by about their worth."""


class Supply(NamedTuple):
    """The balances, from upstream down. A supplier brings one unit to its balance, and lacks that entry."""

    suppliers: Columns
    start: Ints
    switch: Ints
    sweeps: int
    """More than one if goods can go round in a ring."""


class Items(NamedTuple):
    """What sites sell, or otherwise end with, by hub. A gate, such as a lane in use, is followed by its `members`."""

    columns: Columns
    weight: Floats
    worth: Floats
    """The usual money in each, by which its reduced cost is judged."""
    members: Ints
    start: Ints


class Hubs(NamedTuple):
    """A hub is a node of a site. It has an option for each platform, with its own supplier for each outlet."""

    option_start: Ints
    is_whole: Bools
    rate: Floats
    """The usual money in a unit of weight, where the rent alone says which items get room; otherwise 0."""
    outlet_start: Ints
    outlet: Ints
    switch: Ints
    capacity: Floats
    supplier_start: Ints
    supplier: Ints
    """NONE where the platform cannot supply that outlet."""

    def hub_of_option(self) -> Ints:
        return np.repeat(np.arange(len(self.is_whole)), np.diff(self.option_start))


class Choices(NamedTuple):
    """Each chooser takes one of its states, which sets some binaries. Those of a cover must weigh its need."""

    start: Ints
    column_start: Ints
    column: Ints
    weight: Floats
    cover_start: Ints
    """The choosers after the last cover are in none."""
    need: Floats


class Quotas(NamedTuple):
    """Rows on the binaries alone, each with an upper limit. An entry has a weight for each state of its chooser."""

    most: Floats
    start: Ints
    chooser: Ints
    weight_start: Ints
    weight: Floats


class Parts(NamedTuple):
    rows: Rows
    supply: Supply
    items: Items
    hubs: Hubs
    outer: Columns
    """The choosers' binaries, one that is always 1, and then the columns that belong to nothing."""
    binaries: int
    choices: Choices
    offset: float


def floats(values: Floats) -> Floats:
    """Kernels are compiled for arrays that can be written."""
    return np.array(values, dtype=np.float64)


def places(values: Ints) -> Ints:
    """Without a sign, numba does not check for an index that counts from the end."""
    return np.array(values, dtype=np.uint32)


def starts(sorted_groups: Ints, count: int) -> Ints:
    return places(np.searchsorted(sorted_groups, np.arange(count + 1)))
