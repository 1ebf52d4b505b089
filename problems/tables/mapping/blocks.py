"""A block of a sheet: a header, and the rows below it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from cat.problems.errors import Fault, InputError, suggestion
from cat.problems.modelling.arrays import Ints
from cat.problems.tables import cells
from cat.problems.tables.account import quoted
from cat.problems.tables.coded import Coded
from cat.problems.tables.mapping.spec import Feed
from cat.problems.tables.sources.delimited import SPACES
from cat.problems.tables.sources.grid import Sheet, cell_at, is_filled, letters

HEADER_SEARCH_ROWS = 50


@dataclass(frozen=True, eq=False)
class Block:
    """Its corners are numbers of rows and places of columns. None is the sheet's edge."""

    sheet: Sheet
    top: int
    left: int | None = None
    bottom: int | None = None
    right: int | None = None
    header_rows: int = 1

    @classmethod
    def of(cls, sheet: Sheet, feed: Feed) -> Self:
        """Raises LookupError. Without a first row, the header is the row that has most of the feed's headers."""
        corners = [cell_at(text) for text in (feed.range or "A").split(":")]
        if None in corners or len(corners) > 2:
            raise LookupError(f'range = "{feed.range}" is not a block of cells, such as "B4:F20".')
        (top, left), (bottom, right) = corners[0] or (None, 0), (corners[1:] and corners[1]) or (None, None)
        if (right is not None and right < left) or (bottom is not None and bottom < (top or 0)):
            raise LookupError(f'range = "{feed.range}" ends before it starts.')
        top = _header_row(sheet, feed, range(left, 1 << 30 if right is None else right + 1)) if top is None else top
        return cls(sheet, top, left if feed.range else None, bottom, right, feed.header_rows)

    @cached_property
    def places(self) -> list[int]:
        inside = range(self.left or 0, 1 << 30 if self.right is None else self.right + 1)
        return [place for place in self.sheet.grid.columns if place in inside]

    @cached_property
    def body(self) -> slice:
        """Positions in the grid."""
        grid = self.sheet.grid
        start = grid.position(self.top + self.header_rows)
        return slice(start, len(grid) if self.bottom is None else max(start, grid.position(self.bottom + 1)))

    @property
    def rows(self) -> Ints:
        return self.sheet.grid.rows[self.body]

    @cached_property
    def headers(self) -> dict[int, str]:
        """Those that are not blank. Two rows are read as one, with a merged cell over each of its columns."""
        grid = self.sheet.grid
        rows = grid.between(grid.position(self.top), self.body.start, self.places)
        for top, left, _, right in grid.merged if len(rows) == 2 else ():
            if top == self.top and left in rows[0]:
                rows[0] |= {place: rows[0][left] for place in rows[1] if left < place <= right}
        texts = {place: " ".join(cells.name(row[place]) for row in rows if place in row) for place in self.places}
        return {place: text for place, text in texts.items() if text}

    @cached_property
    def first_place(self) -> int:
        """Of the names in a matrix."""
        if self.left is not None:
            return self.left
        rows = self.sheet.grid.between(self.body.start, self.body.start + 1, self.places)
        return min([*self.headers, *(place for row in rows for place in row)], default=0)

    def header(self, place: int) -> str:
        """What a mapping calls this column."""
        text = self.headers.get(place)
        return text if text and len(self._places_by_header[text]) == 1 else letters(place)

    def find(self, header: object) -> int:
        """Raises LookupError."""
        text = cells.name(header)
        found = self._places_by_header.get(text, [])
        found = found or [place for place, own in self.headers.items() if cells.folded(own) == cells.folded(text)]
        if len(found) == 1:
            return found[0]
        if found:
            twins = " and ".join(map(letters, found))
            raise LookupError(f'the column "{text}" is there twice, in {twins}. Name one by its letter.')
        row, place = cell_at(text) or (0, -1)
        is_inside = (self.left or 0) <= place <= max(self.places, default=-1)
        if row is None and text.isupper() and is_inside and self.header(place) == text:
            return place
        known = f" Its headers, in row {self.top}, are {quoted(self.headers.values(), 15)}." * bool(self.headers)
        raise LookupError(f'there is no column "{text}".{suggestion(text, self.headers.values())}{known}')

    def column(self, place: int, spread_text: bool = False) -> Coded:
        """A merged cell holds for all of its rows, since blanks would mean "all". Merged text stays in its column."""
        grid = self.sheet.grid
        column = grid.column(place, self.body)
        areas = [area for area in grid.merged if area[0] >= self.top + self.header_rows and area[1] <= place <= area[3]]
        if not areas:
            return column
        values, codes, rows = list(column.values), column.codes.copy(), self.rows
        for top, left, bottom, _ in areas:
            if not isinstance(cell := grid.cell(top, left), str) or left == place or spread_text:
                codes[np.searchsorted(rows, top) : np.searchsorted(rows, bottom, "right")] = len(values)
                values.append(cell)
        return Coded(values, codes)

    def overlong_rows(self, used: Collection[int]) -> Iterator[tuple[int, bool]]:
        """The rows of a text file with more cells than its header, and whether that may have moved a used cell."""
        grid = self.sheet.grid
        if grid.widths is None or self.right is not None or not self.headers:
            return
        width = max(int(grid.widths[grid.position(self.top)]), max(used, default=0) + 1)
        for at in (self.body.start + np.flatnonzero(grid.widths[self.body] > width)[:1000]).tolist():
            row = grid.between(at, at + 1)[0]
            if extra := [place for place in row if place >= width]:
                is_remark = extra[0] > width or (width - 1 not in used and _is_text(row.get(width - 1, "")))
                is_remark &= all(_is_text(row[place]) for place in extra) or extra[0] > width
                yield int(grid.rows[at]), not is_remark and grid.delimiter != SPACES

    def short_rows(self, used: Collection[int]) -> Ints:
        """The rows of a text file that have several cells, and end before one that is used."""
        widths = self.sheet.grid.widths
        if widths is None:
            return self.rows[:0]
        return self.rows[(widths[self.body] > 1) & (widths[self.body] <= max(used, default=0))]

    @cached_property
    def _places_by_header(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, text in self.headers.items():
            places.setdefault(text, []).append(place)
        return places


def no_header(sheet: Sheet, expected: Collection[str]) -> InputError:
    return InputError(Fault(f"no header row was found. Its columns are: {', '.join(expected)}.", sheet.source))


def _header_row(sheet: Sheet, feed: Feed, places: range) -> int:
    grid = sheet.grid
    rows = grid.between(0, HEADER_SEARCH_ROWS, [place for place in grid.columns if place in places])
    named = [*feed.columns.values(), *feed.where, *((feed.matrix and feed.matrix.headers) or ())]
    wanted = {cells.folded(cells.name(header)) for header in named}
    widest = max(map(len, rows), default=0)

    def merit(at: int) -> tuple[int, bool]:
        return len(wanted & {cells.folded(cells.name(cell)) for cell in rows[at].values()}), 2 * len(rows[at]) > widest

    if not rows:
        return 1
    best = max(range(len(rows)), key=merit)
    if not merit(best)[0]:  # the header of a sparse or narrow matrix is the first row with more than a title
        best = next((at for at, row in enumerate(rows) if len(row) > 1 or (row and min(row) > min(grid.columns))), 0)
    return int(grid.rows[best])


def _is_text(cell: Any) -> bool:
    return is_filled(cell) and isinstance(cells.number(cell, "."), str)
