"""Sums over the rows of a table."""

from collections.abc import Sequence
from math import prod

import numpy as np

from cat.problems.modelling.arrays import Array, Floats, distinct_codes
from cat.problems.tables.table import Table


def totals(table: Table, keys: Sequence[str], amounts: str | Floats) -> dict[tuple[str, ...], float]:
    """For each combination of the keys that occurs."""
    coded = [table.coded(key) for key in keys]
    shape = [max(1, len(names)) for names, _ in coded]
    used, group = distinct_codes(np.ravel_multi_index([codes for _, codes in coded], shape), prod(shape))
    sums = np.bincount(group, np.nan_to_num(table[amounts] if isinstance(amounts, str) else amounts), len(used))
    labels = (names[codes] for (names, _), codes in zip(coded, np.unravel_index(used, shape), strict=True))
    return dict(zip(zip(*labels, strict=True), sums.tolist(), strict=True))


def by(table: Table, key: str, amounts: str | Floats) -> dict[str, float]:
    """In the order in which the names first appear."""
    return {name: total for (name,), total in totals(table, [key], amounts).items()}


def looked_up(values: dict[str, float], names: Array) -> Floats:
    return np.fromiter(map(values.__getitem__, names), np.float64, len(names))
