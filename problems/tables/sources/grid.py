"""A sheet's cells, without its empty rows and columns, and the names of their places."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cached_property
from itertools import zip_longest
from typing import Any, Protocol, Self

import numpy as np

from cat.problems import size_limits
from cat.problems.modelling.arrays import Ints
from cat.problems.tables import cells
from cat.problems.tables.cells import Unreadable
from cat.problems.tables.coded import Coded

Area = tuple[int, int, int, int]
"""The first row and column, and the last. Rows count from 1, as a spreadsheet shows them, and columns from 0."""

_CELL = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d{1,9})?")
ERROR_CELL = Unreadable("this cell shows an error, such as #N/A.")
UNSAVED_FORMULA = Unreadable("this formula has no saved value. Open the workbook in a spreadsheet, and save it.")


class Cells(Protocol):
    """One column. A blank is the empty text."""

    def between(self, start: int, stop: int) -> Sequence[Any]: ...

    def coded(self) -> Coded: ...


@dataclass(frozen=True)
class Listed:
    cells: Sequence[Any]

    def between(self, start: int, stop: int) -> Sequence[Any]:
        return [plain(cell) for cell in self.cells[start:stop]]

    def coded(self) -> Coded:
        return Coded.of(self.cells).map(plain)


@dataclass(frozen=True, eq=False)
class Grid:
    """A *position* counts the rows that hold anything, and `rows` has the number of each."""

    rows: Ints
    columns: Mapping[int, Cells]
    delimiter: str = ""
    """Of a text file. Tables in memory write their numbers as files with commas do."""
    widths: Ints | None = None
    """Of a text file: the cells in each row, blanks included."""
    merged: Sequence[Area] = ()
    hidden_rows: Sequence[int] = ()
    _coded: dict[tuple[int, int, int], Coded] = field(default_factory=dict)

    @classmethod
    def of(
        cls, rows: Iterable[tuple[int, Sequence[Any]]], source: str, places: Sequence[int] = (), **facts: Any
    ) -> Self:
        """From numbered rows. `places` has the column of each of their cells, where they do not start at A."""
        filled = [(number, row) for number, row in rows if any(map(is_filled, row))]
        width = max((len(row) for _, row in filled), default=0)
        size_limits.refuse_beyond(len(filled) * width, size_limits.SHEET_CELLS, "this has {} cells", source)
        columns = zip(places or range(width), zip_longest(*(row for _, row in filled), fillvalue=""), strict=False)
        listed = {place: Listed(column) for place, column in columns if any(map(is_filled, column))}
        return cls(np.array([number for number, _ in filled], dtype=np.int64), listed, **facts)

    @classmethod
    def of_cells(cls, found: Mapping[int, Mapping[int, Any]], source: str, **facts: Any) -> Self:
        """From the cells by row and column, however far apart they are."""
        places = sorted({place for row in found.values() for place in row})
        size_limits.refuse_beyond(len(found) * len(places), size_limits.SHEET_CELLS, "this has {} cells", source)
        rows = ((number, [found[number].get(place, "") for place in places]) for number in sorted(found))
        return cls.of(rows, source, places, **facts)

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, place: int, positions: slice) -> Coded:
        if (key := (place, positions.start, positions.stop)) not in self._coded:
            known = place in self.columns
            whole = self.columns[place].coded() if known else Coded.constant("", len(self))
            self._coded[key] = whole.take(positions).used()
        return self._coded[key]

    def between(self, start: int, stop: int, places: Iterable[int] | None = None) -> list[dict[int, Any]]:
        """The filled cells of each row between two positions, by column."""
        rows: list[dict[int, Any]] = [{} for _ in range(start, min(stop, len(self)))]
        for place in self.columns if places is None else [place for place in places if place in self.columns]:
            for row, cell in zip(rows, self.columns[place].between(start, stop), strict=False):
                if is_filled(cell):
                    row[place] = cell
        return rows

    def position(self, number: int) -> int:
        """Of the first row from this number on."""
        return int(np.searchsorted(self.rows, number))

    def cell(self, number: int, place: int) -> Any:
        at = self.position(number)
        is_there = at < len(self) and self.rows[at] == number
        return self.between(at, at + 1, [place])[0].get(place, "") if is_there else ""


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet of a workbook, a file with one table, or a data frame. It is read when it is first needed."""

    name: str
    """As a mapping names it."""
    title: str
    """What its author called it: the sheet's name, or the file's without its ending."""
    source: str
    """As a message names it."""
    load: Callable[[], Grid]
    hidden: bool = False
    subtitle: str = ""
    """The name of a workbook's only sheet."""

    @cached_property
    def grid(self) -> Grid:
        return self.load()


def is_filled(cell: Any) -> bool:
    return cell != "" and (type(cell) is not str or cell[0].isalnum() or bool(cells.name(cell)))


def plain(cell: Any) -> Any:
    if cell is None or cell != cell:
        return ""
    return cell.date() if isinstance(cell, datetime) and cell.time() == time() else cell


def letters(place: int) -> str:
    return (letters(place // 26 - 1) if place >= 26 else "") + chr(65 + place % 26)


def place_of(column_letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(column_letters.upper()))) - 1


def cell_at(text: str) -> tuple[int | None, int] | None:
    """The row, if it is given, and the column of `B4` or `B`."""
    found = _CELL.fullmatch(text.strip())
    return None if found is None else (int(found[2]) if found[2] else None, place_of(found[1]))
