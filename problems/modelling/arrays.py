"""Array types, and the few grouped operations that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Array = NDArray[Any]

NONE = -1
"""The code of a blank name, and the position of something that is absent."""


def pick(values: Array, positions: Ints, missing: float = 0.0) -> Array:
    """`values[positions]`, with `missing` where the position is NONE."""
    return np.append(values, np.array(missing, dtype=values.dtype))[positions]


def group_sum(groups: Ints, values: Array, size: int) -> Floats:
    """The sum of `values` in each of `size` groups. Values in group NONE are left out."""
    return np.bincount(groups + 1, weights=values, minlength=size + 1)[1:].astype(np.float64)


def group_max(groups: Ints, values: Array, size: int, empty: float = 0.0) -> Floats:
    """The largest of `empty` and the values in each group."""
    largest = np.full(size + 1, empty, dtype=np.float64)
    np.maximum.at(largest, groups, values.astype(np.float64, copy=False))
    return largest[:size]


def group_min(groups: Ints, values: Array, size: int, empty: float = np.inf) -> Floats:
    """The smallest of `empty` and the values in each group."""
    return -group_max(groups, -values, size, -empty)


def sum_before(sorted_groups: Ints, values: Floats) -> Floats:
    """For each value, the sum of those that come before it in its group."""
    before = np.cumsum(values) - values
    starts = np.flatnonzero(np.diff(sorted_groups, prepend=NONE - 1))
    return before - np.repeat(before[starts], np.diff(starts, append=len(values)))


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The ranges from each start with its count, laid end to end."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def ratio(limit: Array, use: Array) -> Floats:
    """How many units fit in `limit`; any number of them when a unit uses nothing."""
    return np.divide(limit, use, out=np.full(np.broadcast(limit, use).shape, np.inf), where=use > 0)


def at_most(amount: Array | float, limit: Array | float) -> Bools:
    """For numbers that were added or multiplied: 0.1 + 0.2 is at most 0.3."""
    return np.asarray(amount <= limit + 1e-12 * np.abs(limit))


def distinct_codes(codes: Ints, size: int) -> tuple[Ints, Ints]:
    """`np.unique` with its inverse, for codes that are NONE or below `size`. Many codes are counted, not sorted."""
    if len(codes) < size:
        return np.unique(codes, return_inverse=True)
    used = np.bincount(codes + 1, minlength=size + 1) > 0
    return np.flatnonzero(used) - 1, (np.cumsum(used) - 1)[codes + 1]
