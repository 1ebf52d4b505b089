"""The cuts that a worker knows of. A master takes from them only what its solution violates."""

import numpy as np

from cat.blackboard.postings import Cuts
from cat.problems.modelling.arrays import NONE, Floats, Ints, group_max

MOST_NUMBERS = 4_000_000


class CutPool:
    """A cut keeps its number for good. When the pool is full, its older half goes."""

    def __init__(self, columns: int, groups: int) -> None:
        self.size = self.dropped = 0
        self.covered = np.zeros(groups, dtype=bool)
        """The groups that have had a cut."""
        self._rows, self._group = np.zeros((64, columns + 1)), np.zeros(64, dtype=np.int64)

    def add(self, cuts: Cuts) -> None:
        count, width = len(cuts.group), self._rows.shape[1]
        if self.size * width > MOST_NUMBERS and self.size > 8 * len(self.covered):
            half = self.size // 2
            self._rows, self._group = self._rows[half:].copy(), self._group[half:].copy()
            self.size, self.dropped = self.size - half, self.dropped + half
        if self.size + count > len(self._group):
            self._rows = np.resize(self._rows, (2 * (self.size + count), width))
            self._group = np.resize(self._group, 2 * (self.size + count))
        self._rows[self.size : self.size + count] = np.column_stack([cuts.constant, cuts.slopes])
        self._group[self.size : self.size + count] = cuts.group
        self.size += count
        self.covered[cuts.group[cuts.group != NONE]] = True

    def cuts(self, numbers: Ints) -> Cuts:
        rows = self._rows[numbers - self.dropped]
        return Cuts(self._group[numbers - self.dropped], rows[:, 0], rows[:, 1:])

    def violated(self, design: Floats, estimates: Floats, tolerance: float) -> Ints:
        """The numbers of the most violated cut of each group, and of the most violated feasibility cut."""
        group = self._group[: self.size]
        excess = self._rows[: self.size] @ np.append(1.0, design) - np.append(estimates, 0.0)[group]
        over = np.flatnonzero(excess > np.where(group == NONE, 1e-9, tolerance))
        slot = group[over] + 1
        worst = excess[over] == group_max(slot, excess[over], len(estimates) + 1)[slot]
        return over[worst][np.unique(slot[worst], return_index=True)[1]] + self.dropped
