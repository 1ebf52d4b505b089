"""Ranks the columns of each pool by reduced cost, so that a working set can take the best few."""

import numpy as np

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, sum_before
from cat.problems.modelling.structure import Structure


class Ranking:
    def __init__(self, structure: Structure, reduced: Floats, among: Bools | bool = True) -> None:
        pooled = np.flatnonzero((structure.pool != NONE) & among)
        self.structure = structure
        self.order = pooled[order_within(structure.pool[pooled], reduced[pooled])]

    def best(self, weight: Floats | Bools, depth: Floats | float) -> Bools:
        """All columns outside pools; and in each pool the best ones that cover its need `depth` times.

        A column counts with its share of the need times its `weight`, which says how sure it is to be of use.
        One with no weight is left out. `depth` is one number, or one for each pool.
        """
        pool, share = self.structure.pool, self.structure.share
        order = self.order[weight[self.order] > 0]
        covered = sum_before(pool[order], share[order] * weight[order])
        chosen: Bools = pool == NONE
        chosen[order] = covered < (depth if isinstance(depth, float) else depth[pool[order]]) - 1e-6
        return chosen


def order_within(groups: Ints, values: Floats) -> Ints:
    """The order by group, and then by value to within single precision. One sort is faster than two."""
    bits = np.clip(values, -1e38, 1e38).astype(np.float32).view(np.int32).astype(np.int64)
    ascending = np.where(bits < 0, ~bits & 0x7FFFFFFF, bits + 2**31)
    return np.argsort(groups.astype(np.int64) << 32 | ascending)
