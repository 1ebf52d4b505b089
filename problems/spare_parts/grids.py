"""Spreads a table's rules over parts and buckets, without paying for an axis that no row names."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import NONE, Array, Floats, ranges
from cat.problems.modelling.frame import Frame
from cat.problems.size_limits import COMBINATIONS
from cat.problems.tables.lookup import Lookup
from cat.problems.tables.table import MOST_UNITS


@dataclass(frozen=True)
class Grid:
    rules: Lookup
    things: Frame
    """Sites or routes."""
    parts: int
    buckets: int
    time_key: str

    def of(self, column: str, default: float | str) -> Array:
        """The column by part, thing and bucket. An axis along which it does not vary has one entry."""
        given = self.rules.table.given(column)
        parts, buckets = (
            size if (self.rules.codes[key][given] != NONE).any() else 1
            for key, size in (("part", self.parts), (self.time_key, self.buckets))
        )
        _refuse_too_many(parts * len(self.things) * buckets, self.rules)
        cells = Frame.of(part=np.arange(parts)).cross(self.things)
        cells = cells.cross(Frame.of(**{self.time_key: np.arange(buckets)}))
        return self.rules.value(cells, column, default).reshape(parts, len(self.things), buckets)


def of_part(values: Array, part: int) -> Array:
    return values[part if len(values) > 1 else 0]


def covered(rules: Lookup, sizes: Mapping[str, int]) -> Frame:
    """The combinations of keys that some row applies to. A blank in one of `sizes` stands for all of its codes."""
    cells = rules.codes
    for key, size in sizes.items():
        if (blank := cells[key] == NONE).any():
            counts = np.where(blank, size, 1)
            _refuse_too_many(int(counts.sum()), rules)
            codes = ranges(np.where(blank, 0, cells[key]), counts)
            cells = cells.where(np.repeat(np.arange(len(cells)), counts)).having(**{key: codes}).distinct(*cells.keys)
    return cells


def _refuse_too_many(cells: int, rules: Lookup) -> None:
    if cells > COMBINATIONS:
        cause = (
            f"its blanks stand for {cells:,} values, and the limit is {COMBINATIONS:,}. Split the parts over inputs."
        )
        raise InputError(Fault(cause, rules.table.source))


def without_limit(capacities: Floats) -> Floats:
    """A column of whole numbers cannot hold infinity."""
    return np.where(capacities >= MOST_UNITS, np.inf, capacities)
