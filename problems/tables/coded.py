"""A column of cells, held as its different values, so that each is looked at once however many rows have it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cat.problems.modelling.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Coded:
    """`values` may have repeats, and entries that no row uses."""

    values: list[Any]
    codes: Ints
    are_used: bool = False
    """True only if some row has each value."""

    @classmethod
    def of(cls, cells: Sequence[Any]) -> Self:
        if bool in set(map(type, cells)):  # as keys, 1 and True are one
            return cls(list(cells), np.arange(len(cells)))
        place = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
        return cls(list(place), np.fromiter(map(place.__getitem__, cells), np.int64, len(cells)))

    @classmethod
    def constant(cls, value: Any, size: int) -> Self:
        return cls([value], np.zeros(size, dtype=np.int64))

    @classmethod
    def stack(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        starts = np.cumsum([0, *(len(part.values) for part in parts)])
        codes = [part.codes + start for part, start in zip(parts, starts, strict=False)]
        return cls([value for part in parts for value in part.values], np.concatenate([starts[:0], *codes]))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int | np.integer[Any]) -> Any:
        return self.values[self.codes[row]]

    def __iter__(self) -> Iterator[Any]:
        return map(self.values.__getitem__, self.codes.tolist())

    def take(self, rows: Bools | Ints | slice) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        return type(self)(self.values, self.codes[rows])

    def map(self, change: Callable[[Any], Any]) -> Self:
        return type(self)(list(map(change, self.values)), self.codes, self.are_used)

    def test(self, holds: Callable[[Any], object]) -> Bools:
        verdicts = np.fromiter(map(bool, map(holds, self.values)), bool, len(self.values))
        return verdicts[self.codes] if verdicts.any() and not verdicts.all() else np.full(len(self), verdicts.any())

    def floats(self) -> Floats:
        """NaN for whatever is not a float."""
        return np.array([value if type(value) is float else np.nan for value in self.values], dtype=float)[self.codes]

    def replaced(self, rows: Bools | Ints, value: Any) -> Self:
        codes = self.codes.copy()
        codes[rows] = len(self.values)
        return type(self)([*self.values, value], codes)

    def used(self) -> Self:
        """Without the values that no row has."""
        if self.are_used:
            return self
        is_used = np.zeros(len(self.values), dtype=bool)
        is_used[self.codes] = True
        if is_used.all():
            return type(self)(self.values, self.codes, True)
        return type(self)(
            [self.values[at] for at in np.flatnonzero(is_used)], (np.cumsum(is_used) - 1)[self.codes], True
        )

    def distinct(self) -> Self:
        """With each value once, so that equal cells have equal codes."""
        used = self.used()
        once = self.of(used.values)
        return used if len(once.values) == len(used.values) else type(self)(once.values, once.codes[used.codes], True)

    def first(self, value: Any) -> int:
        """The first row that has this value."""
        return int(np.argmax(self.test(lambda cell: cell == value)))


def groups_of(columns: Sequence[Coded], size: int) -> tuple[Ints, Ints]:
    """Each row's group of rows that are equal in all columns, and each group's first row. Both in order of rows."""
    group, count = np.zeros(size, dtype=np.int64), 1
    for column in map(Coded.distinct, columns):
        group, count = group * len(column.values) + column.codes, count * len(column.values)
        if count > max(4 * size, 1000):
            used, group = np.unique(group, return_inverse=True)
            count = len(used)
    first = np.full(count, size)
    np.minimum.at(first, group, np.arange(size))
    firsts = np.sort(first[first < size])
    number = np.zeros(count, dtype=np.int64)
    number[group[firsts]] = np.arange(len(firsts))
    return number[group], firsts
