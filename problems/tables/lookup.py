"""Reads a table as rules: a blank key means all of them, and the most specific row wins."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Self

import numpy as np

from cat.problems.errors import MOST_SHOWN, Fault, InputError, suggestion
from cat.problems.modelling.arrays import NONE, Array, Bools, Ints, pick
from cat.problems.modelling.frame import Frame
from cat.problems.tables.table import MOST_FAULTS, Table

UNKNOWN = -2


@dataclass(frozen=True)
class Axis:
    """The names that a key column may hold, each with its code."""

    noun: str
    codes: Mapping[str, int]

    @classmethod
    def of(cls, noun: str, names: Iterable[str], among: Sequence[str] | None = None) -> Self:
        """The names, coded by their position in `among`, or else by their own order."""
        names = list(names)
        position = {name: code for code, name in enumerate(names if among is None else among)}
        return cls(noun, {name: position[name] for name in names})

    def frame(self, key: str) -> Frame:
        return Frame.of(**{key: np.array(sorted(self.codes.values()), dtype=np.int64)})

    def encode(self, table: Table, column: str, faults: list[Fault]) -> Ints:
        """The code in each row, NONE for a blank. An unknown name adds a fault."""
        if column not in table.columns:
            return np.full(len(table), NONE)
        known, names = {**self.codes, "": NONE}, table[column].tolist()
        codes = np.fromiter(map(known.get, names, repeat(UNKNOWN)), np.int64, len(names))
        for count, row in enumerate(np.flatnonzero(codes == UNKNOWN)):
            hint = suggestion(names[row], self.codes) if count < MOST_SHOWN else ""
            faults.append(table.fault(row, column, f'there is no {self.noun} "{names[row]}".{hint}'))
        return codes


class Lookup:
    """A table with its key columns coded. Unknown names and repeated rows are added to `faults`."""

    def __init__(self, table: Table, axes: Mapping[str, Axis], faults: list[Fault], by_count: bool = False) -> None:
        """With `by_count`, a row that names more keys wins even if the other names one that it does not."""
        self.table, self._by_count = table, by_count
        keys = table.schema.keys
        self.codes = Frame(keys, {key: axes[key].encode(table, key, faults) for key in keys})
        self._pattern: Ints = np.sum([(self.codes[key] != NONE) << bit for bit, key in enumerate(keys)], axis=0)
        twin = self.codes.first_alike()
        understood = np.all([self.codes[key] != UNKNOWN for key in keys], axis=0)
        for row in np.flatnonzero((twin != np.arange(len(table))) & understood)[:MOST_FAULTS]:
            named = " and ".join(key for key in keys if self.codes[key][row] != NONE) or "keys"
            advice = " If they are order lines, a mapping with `sum = true` adds them up." * ("demand" in table.columns)
            cause = f"{table.row_name(twin[row], row, keys[0])} has the same {named}.{advice}"
            faults.append(table.fault(row, keys[0], cause))

    def __len__(self) -> int:
        return len(self.table)

    def without(self, key: str) -> Self:
        """As if this key were blank in every row."""
        other = copy(self)
        other.codes = self.codes.having(**{key: NONE})
        other._pattern = self._pattern & ~(1 << self.codes.keys.index(key))
        return other

    def having(self, column: str, values: Array) -> Self:
        other = copy(self)
        other.table = replace(self.table, columns={**self.table.columns, column: values})
        return other

    def exactly(self, frame: Frame, column: str, default: float, *general: str) -> Array:
        """As `value`, but a blank key stands for all only in the `general` keys. In others it matches only NONE."""
        rows = np.flatnonzero(self.table.given(column))
        codes, values = self.codes.where(rows), self.table[column][rows]
        found = codes.at(frame.having(**dict.fromkeys(general, NONE)), values, default)
        return np.where(codes.locate(frame) == NONE, found, codes.at(frame, values))

    def winners(self, frame: Frame, *columns: str) -> Ints:
        """The most specific row for each entry, with its blanks. Rows that tie must agree in these columns."""
        for column in columns:
            self.having(column, np.nan_to_num(self.table[column], nan=-1.0)).row_for(frame, column)
        return self.row_for(frame, None)

    def covers(self, frame: Frame, /, **renamed: str) -> Bools:
        """Which entries of `frame` some row applies to."""
        return self.row_for(frame, None, **renamed) != NONE

    def value(self, frame: Frame, column: str, default: Array | float | str, /, **renamed: str) -> Array:
        """For each entry of `frame`, the value of the most specific row that gives one."""
        if not self.table.given(column).any():
            return np.broadcast_to(np.asarray(default, dtype=self.table[column].dtype), len(frame))
        rows = self.row_for(frame, column, **renamed)
        return np.where(rows == NONE, default, self.table[column][rows])

    def row_for(self, frame: Frame, column: str | None, /, **renamed: str) -> Ints:
        """The most specific row that applies to each entry and has a value in `column`, or NONE.

        Two rows that disagree, where neither names all that the other names, are an error.
        """
        usable = np.ones(len(self), dtype=bool) if column is None else self.table.given(column)
        winner = np.full(len(frame), NONE)
        for pattern in sorted(np.unique(self._pattern[usable]).tolist(), key=int.bit_count, reverse=True):
            rows = np.flatnonzero(usable & (self._pattern == pattern))
            keys = [key for bit, key in enumerate(self.codes.keys) if pattern >> bit & 1]
            found = np.full(len(frame), rows[0])
            if keys:
                found = pick(rows, self.codes.only(*keys).where(rows).locate(frame, **renamed), NONE)
            if column is not None:
                self._refuse_conflict(winner, found, pattern, column)
            winner = np.where(winner == NONE, found, winner)
        return winner

    def attribute(self, frame: Frame, column: str, default: Array | float | str) -> Array:
        """A value that belongs to each entry of `frame` as a whole, on whichever of its rows it stands."""
        rows = np.flatnonzero(self.table.given(column))
        values, owners = self.table[column], self.codes.only(*frame.keys).where(rows)
        for row, other in zip(rows, rows[owners.first_alike()], strict=True):
            if values[row] != values[other]:
                cause = f"{self.table.row_name(other, row, column)} gives the same {frame.keys[-1]} another {column}."
                raise InputError(self.table.fault(row, column, cause))
        found = pick(rows, owners.locate(frame), NONE)
        return np.where(found == NONE, default, np.append(values, np.zeros(1, dtype=values.dtype))[found])

    def _refuse_conflict(self, winner: Ints, found: Ints, pattern: int, column: str) -> None:
        both = (winner != NONE) & (found != NONE)
        winner, found, values = winner[both], found[both], self.table[column]
        conflict = (self._pattern[winner] & pattern != pattern) & (values[winner] != values[found])
        if self._by_count:
            conflict &= np.bitwise_count(self._pattern[winner]) == pattern.bit_count()
        if conflict.any():
            row, other = found[conflict][0], winner[conflict][0]
            cause = (
                f"this row and {self.table.row_name(other, row, column)} give different values where they overlap, "
                "and neither is the more specific. Fill in a blank key, or add a row for the overlap."
            )
            raise InputError(self.table.fault(row, column, cause))
