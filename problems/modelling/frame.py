"""Index sets with data: the "for all sites and periods" of an equation, held as whole arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.problems import size_limits
from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints, group_max, group_sum, pick, ranges

DENSE_LOOKUP_SIZE = 4_000_000


@dataclass(frozen=True)
class Frame:
    """Columns of one length. The `keys` are integer codes that together identify an entry.

    Methods that match two frames do so on equal column names. `site="origin"` among their arguments says
    that the key `site` of the one is called `origin` in the other.
    """

    keys: tuple[str, ...]
    columns: Mapping[str, Array]

    @classmethod
    def of(cls, **keys: Ints) -> Self:
        return cls(tuple(keys), keys)

    @classmethod
    def stack(cls, frames: Sequence[Self]) -> Self:
        first = frames[0]
        return cls(first.keys, {name: np.concatenate([f[name] for f in frames]) for name in first.columns})

    def __len__(self) -> int:
        return len(self.columns[self.keys[0]])

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def having(self, **columns: Array | float) -> Self:
        """With more data columns, or new values for old ones."""
        filled = {name: np.broadcast_to(values, len(self)) for name, values in columns.items()}
        return type(self)(self.keys, {**self.columns, **filled})

    def without(self, name: str) -> Self:
        return type(self)(self.keys, {key: values for key, values in self.columns.items() if key != name})

    def keyed(self, *keys: str) -> Self:
        return type(self)(keys, self.columns)

    def only(self, *names: str, **renamed: str) -> Self:
        """Just these columns, all as keys."""
        return self.of(**{name: self[name] for name in names}, **{new: self[old] for new, old in renamed.items()})

    def where(self, chosen: Bools | Ints) -> Self:
        return type(self)(self.keys, {name: values[chosen] for name, values in self.columns.items()})

    def distinct(self, *names: str, **renamed: str) -> Self:
        """The combinations of these columns that occur, sorted."""
        part = self.only(*names, **renamed)
        (codes,) = _combine([part[key] for key in part.keys])
        return part.where(np.unique(codes, return_index=True)[1])

    def first_alike(self) -> Ints:
        """For each entry, the position of the first one with the same keys."""
        (codes,) = _combine([self[key] for key in self.keys])
        _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
        return first[inverse]

    def cross(self, other: Self) -> Self:
        """Every entry paired with every entry of `other`."""
        self._refuse_too_many(other, len(self) * len(other))
        mine, theirs = np.divmod(np.arange(len(self) * len(other)), max(1, len(other)))
        return self._paired(mine, other, theirs)

    def join(self, other: Self, *on: str) -> Self:
        """Every entry paired with the entries of `other` that agree with it in the columns `on`."""
        mine, theirs = _combine([self[name] for name in on], [other[name] for name in on])
        order = np.argsort(theirs, kind="stable")
        starts = np.searchsorted(theirs[order], mine, side="left")
        counts = np.searchsorted(theirs[order], mine, side="right") - starts
        self._refuse_too_many(other, int(counts.sum()))
        return self._paired(np.repeat(np.arange(len(self)), counts), other, order[ranges(starts, counts)])

    def locate(self, other: "Frame", /, **renamed: str) -> Ints:
        """For each entry of `other`, the position of the entry here with its keys, or NONE."""
        if not len(self):
            return np.full(len(other), NONE)
        mine, wanted = _combine([self[key] for key in self.keys], [other[renamed.get(key, key)] for key in self.keys])
        size = max(mine.max(), wanted.max(initial=0)) + 1
        if size <= DENSE_LOOKUP_SIZE:
            positions = np.full(size, NONE)
            positions[mine] = np.arange(len(self))
            return positions[wanted]
        order = np.argsort(mine)
        nearest = order[np.minimum(np.searchsorted(mine[order], wanted), len(self) - 1)]
        return np.where(mine[nearest] == wanted, nearest, NONE)

    def at(self, other: "Frame", values: str | Array, missing: float = 0.0, /, **renamed: str) -> Array:
        """A column of this frame, looked up for each entry of `other`."""
        column = self[values] if isinstance(values, str) else values
        return pick(column, self.locate(other, **renamed), missing)

    def total(self, other: "Frame", values: Array, /, **renamed: str) -> Floats:
        """For each entry here, the sum of `values` over the entries of `other` that share its keys."""
        return group_sum(self.locate(other, **renamed), values, len(self))

    def largest(self, other: "Frame", values: Array, /, **renamed: str) -> Floats:
        """As `total`, but the largest of the values and zero."""
        return group_max(self.locate(other, **renamed), values, len(self))

    def count(self, other: "Frame", /, **renamed: str) -> Floats:
        return self.total(other, np.ones(len(other)), **renamed)

    def _refuse_too_many(self, other: Self, count: int) -> None:
        keys = " x ".join(dict.fromkeys(key.replace("_", " ") for key in (*self.keys, *other.keys)))
        size_limits.refuse_beyond(count, size_limits.COMBINATIONS, f"The input expands to {{}} combinations of {keys}")

    def _paired(self, mine: Ints, other: Self, theirs: Ints) -> Self:
        added = {name: values[theirs] for name, values in other.columns.items() if name not in self.columns}
        keys = self.keys + tuple(key for key in other.keys if key in added)
        return type(self)(keys, {**self.where(mine).columns, **added})


def _combine(*sides: list[Ints]) -> list[Ints]:
    """One code for each entry of each side: equal for equal keys, and ordered as the keys are."""
    codes: list[Ints] = [np.zeros(len(side[0]), dtype=np.int64) for side in sides]
    size = 1
    for columns in zip(*sides, strict=True):
        low = min(int(column.min()) if len(column) else 0 for column in columns)
        radix = max(int(column.max(initial=low)) for column in columns) - low + 1
        if size * radix >= 2**62:
            used = np.unique(np.concatenate(codes))
            codes, size = [np.searchsorted(used, code) for code in codes], len(used)
        if radix > 1:
            codes = [code * radix + (column - low) for code, column in zip(codes, columns, strict=True)]
            size *= radix
    return codes
