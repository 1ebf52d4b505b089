"""Parts of kernels that go through the entries of one column."""

import numpy as np

from cat.agents.methods.compiling import inlined
from cat.problems.modelling.arrays import Floats, Ints


@inlined
def signed(place: int) -> int:
    """Numba makes a float of a variable that holds both signed and unsigned numbers."""
    return np.int64(place)  # type: ignore[return-value]


@inlined
def reduced_cost(cost: Floats, start: Ints, row: Ints, factor: Floats, column: int, prices: Floats) -> float:
    total: float = cost[np.uint64(column)]
    for entry in range(start[np.uint64(column)], start[np.uint64(column + 1)]):
        total -= factor[entry] * prices[row[entry]]
    return total


@inlined
def add_column(start: Ints, row: Ints, factor: Floats, column: int, amount: float, activity: Floats) -> None:
    for entry in range(start[np.uint64(column)], start[np.uint64(column + 1)]):
        activity[row[entry]] += factor[entry] * amount
