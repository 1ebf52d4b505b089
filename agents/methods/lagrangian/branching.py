"""Chooses the binary to branch on, by what branching on each has gained so far (pseudo-costs)."""

import numpy as np

from cat.problems.modelling.arrays import Bools, Floats, Ints

LEAST_MOVE = 0.05


class Gains:
    def __init__(self, cost: Floats, is_sliver: Bools) -> None:
        """A sliver of some binaries does all that a whole one does."""
        self.record = np.zeros((2, 2, len(cost)))
        """The sum of the gains for a move of 1, and their number: for each value, and each binary."""
        self._size = np.abs(cost) + 0.1 * np.abs(cost).mean() + 1e-300
        self._least = np.where(is_sliver, LEAST_MOVE, 1e-3)

    def learn(self, binary: int, value: int, opening: float, gain: float) -> None:
        self.record[0, value, binary] += max(0.0, gain) / max(LEAST_MOVE, abs(value - opening))
        self.record[1, value, binary] += 1

    def scores(self, is_free: Bools, openings: Floats) -> Floats:
        """The product of the two expected gains. A binary with no record is taken to gain in step with its cost."""
        (total, count), size = self.record, self._size
        usual = (total.sum(axis=1) + 1e-9 * size.mean()) / (count @ size + size.mean())
        rate = (total + 0.3 * usual[:, None] * size) / (count + 0.3)
        score = np.log(rate[0] * np.maximum(openings, self._least)) + np.log(rate[1] * (1.001 - openings))
        return np.where(is_free, score, -np.inf)

    def untried(self, scores: Floats, most: int) -> Ints:
        """Those of the best that lack a record."""
        best = np.argsort(-scores, kind="stable")[:most]
        return best[(scores[best] > -np.inf) & (self.record[1][:, best].min(axis=0) == 0)]
