"""What a model's columns mean, as labels. Agents read these instead of knowing the kind of problem."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints
from cat.problems.modelling.flowsheet import Flowsheet
from cat.problems.modelling.scaling import Scale
from cat.problems.modelling.sketch import Sketch
from cat.problems.modelling.tightening import Tightening


class Function(IntEnum):
    """The part of a supply chain that a decision belongs to."""

    OTHER = 0
    VENDOR = 1
    PLANT = 2
    DISTRIBUTION = 3
    TRANSPORT = 4
    MARKET = 5


@dataclass(frozen=True, eq=False)
class Structure:
    """An *owner* is something that is decided on: a site, a contract, a market, a transport option.

    A *design* gives a value to all columns that have an owner. The other columns are operations.
    """

    owner: Ints
    """For each column, or NONE."""
    decisions: Ints
    """The integer columns of a design. Its other columns follow from them."""
    group: Ints
    """For each column, or NONE. At most one column of a group is 1."""
    cycle: Ints
    """For each column, or NONE."""
    pool: Ints
    """For each column, or NONE. The columns of a pool meet the same need, so a plan uses few of them."""
    share: Floats
    """How much of its pool's need each column could meet."""
    served_by: Ints
    """For each column of a pool, the owner that it comes from; otherwise NONE."""
    pool_owner: Ints
    """For each pool, the site or market whose need it is, or NONE."""
    delivers: Bools
    """For each pool: whether its need is a customer's."""
    function: Ints
    """For each owner."""
    region: Ints
    """For each owner, or NONE."""
    states: sparse.csr_array
    """A row for each way in which one owner may be run over the horizon, with 1 in the columns that it sets."""
    state_owner: Ints
    cuts: Ints
    """Rows that follow from the others, and are there only to help a solver."""
    first_duals: Floats
    """A guess at the duals of the relaxation, for each row."""
    sketch: Sketch | None = None
    tightening: Tightening | None = None
    carriers: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """The columns of transport options without a capacity. In a relaxation, a sliver of one carries everything."""
    flowsheet: Flowsheet | None = None
    row_units: Floats | None = None
    """After scaling, the unit of each row as a multiple of the usual one."""

    @property
    def owners(self) -> int:
        return len(self.function)

    @property
    def pools(self) -> int:
        return len(self.delivers)

    @cached_property
    def cycles(self) -> int:
        return max(1, int(self.cycle.max(initial=0)) + 1)

    @cached_property
    def design(self) -> Ints:
        return np.flatnonzero(self.owner != NONE)

    def columns_of(self, owners: Bools) -> Bools:
        """Which columns belong to these owners."""
        return np.append(owners, False)[self.owner]

    def owners_of(self, columns: Bools | Ints) -> Bools:
        """Which owners have any of these columns."""
        found = np.zeros(self.owners + 1, dtype=bool)
        found[self.owner[columns]] = True
        return found[:-1]

    def in_units(self, scale: Scale) -> Self:
        return replace(
            self,
            first_duals=self.first_duals * scale.rows[: len(self.first_duals)] / scale.money,
            sketch=self.sketch and self.sketch.in_units(scale.money),
            tightening=self.tightening and self.tightening.in_units(scale),
            row_units=scale.rows / scale.quantity,
        )

    def widened(self, width: int) -> Self:
        """For a model with more columns, which have no labels."""
        more, states = width - len(self.owner), self.states
        blank = np.full(more, NONE)
        return replace(
            self,
            tightening=None,
            flowsheet=None,
            owner=np.append(self.owner, blank),
            group=np.append(self.group, blank),
            cycle=np.append(self.cycle, blank),
            pool=np.append(self.pool, blank),
            served_by=np.append(self.served_by, blank),
            share=np.append(self.share, np.zeros(more)),
            states=sparse.csr_array((states.data, states.indices, states.indptr), shape=(states.shape[0], width)),
        )
