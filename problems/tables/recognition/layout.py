"""Finds the tables on a sheet, among titles, margins and notes, and one below or beside another."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from itertools import takewhile
from typing import Any

import numpy as np

from cat.problems.tables import cells
from cat.problems.tables.mapping.blocks import Block
from cat.problems.tables.recognition.labels import label_of
from cat.problems.tables.recognition.vocabulary import CUSTOMERS, PRODUCTS, SITES, VENDORS, mentions
from cat.problems.tables.sources.grid import Sheet, letters

Line = tuple[int, dict[int, Any]]
"""A row's number, and some of its filled cells."""

FIRST_ROWS, ROWS_AFTER_GAP, MOST_GAPS, MOST_CELLS = 150, 25, 40, 40_000
_STARTS_A_TABLE = f"{SITES}, {CUSTOMERS}, {VENDORS}, {PRODUCTS}, from, origin, name, parameter, assumption, setting"
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_FOOTER = re.compile(
    r"(notes?|sources?|prepared|updated|last updated|author|version|printed|checked)\b.{0,12}$|.*:$", re.I
)


@dataclass(frozen=True, eq=False)
class Found:
    """A table on a sheet."""

    block: Block
    titles: list[Line]
    sample: list[dict[int, Any]]
    """Some of its rows."""
    notes: list[Line] = field(default_factory=list)
    """Below it."""
    by_contents: dict[str, int] = field(default_factory=dict)
    """The places of the keys that only their names tell."""
    _holds_numbers: dict[int, bool] = field(default_factory=dict)

    def cells_at(self, place: int) -> list[Any]:
        return [row[place] for row in self.sample if place in row]

    def holds_numbers(self, place: int) -> bool:
        """Mostly, or nothing at all."""
        if place not in self._holds_numbers:
            filled = self.cells_at(place)[:40]
            self._holds_numbers[place] = 2 * sum(map(is_number, filled)) >= len(filled)
        return self._holds_numbers[place]

    def is_sum(self, place: int, parts: Sequence[int]) -> bool:
        """Whether a column is the sum of several others."""
        rows = ([cells.number(row.get(at, ""), ".") for at in (place, *parts)] for row in self.sample)
        numbers = [[one if isinstance(one, int | float) else 0.0 for one in row] for row in rows]
        return len(parts) > 1 and all(np.isclose(total, sum(rest), rtol=0.005) for total, *rest in numbers)

    @property
    def title_cells(self) -> list[tuple[str, str]]:
        """The place and text of each, the nearest first."""
        return _texts(self.titles[::-1])

    @property
    def note_cells(self) -> list[tuple[str, str]]:
        return _texts(self.notes)

    @property
    def range(self) -> str | None:
        """For a mapping. None if the table is all that the sheet holds."""
        block, grid = self.block, self.block.sheet.grid
        left = min(grid.columns) if block.left is None else block.left
        if block.bottom is None and block.right is None:
            return None if (block.top, left) == (grid.rows[0], min(grid.columns)) else f"{letters(left)}{block.top}"
        right = max(grid.columns) if block.right is None else block.right
        return f"{letters(left)}{block.top}:{letters(right)}{block.bottom or ''}"


@dataclass
class _Table:
    top: int
    header: dict[int, Any]
    left: int
    right: int
    known: int
    titles: list[Line]
    header_rows: int = 1
    rows: list[Line] = field(default_factory=list)
    pending: list[Line] = field(default_factory=list)
    """Since its last row: perhaps the titles of the next table."""
    is_open: bool = True
    has_footer: bool = False
    after_gap: bool = False

    def has_numbers(self) -> bool:
        return any(is_number(cell) for _, row in self.rows[:20] for cell in row.values())


def _texts(lines: list[Line]) -> list[tuple[str, str]]:
    return [(f"{letters(at)}{number}", one) for number, row in lines for at, one in row.items() if type(one) is str]


def _notes(lines: list[Line]) -> list[Line]:
    """The last rows that have one cell with a few words."""
    notes = takewhile(lambda line: len(line[1]) == 1, reversed(lines))
    return [line for line in notes if " " in str(next(iter(line[1].values())))][:5]


def is_number(cell: Any) -> bool:
    if not isinstance(cell, str):
        return not isinstance(cell, date | bool)
    return bool(_PLAIN_NUMBER.fullmatch(cell)) or _reads_as_number(cell)


@lru_cache(maxsize=8192)
def _reads_as_number(text: str) -> bool:
    marks = ".," if "," in text or "." in text else "."
    return any(not isinstance(cells.number(text, mark), str) for mark in marks) or text.strip().lower() == "x"


def sampled(sheet: Sheet) -> list[Line]:
    """The first rows, and those around each gap. The others are taken to go on as the rows before them."""
    grid = sheet.grid
    first = max(12, min(FIRST_ROWS, MOST_CELLS // max(1, len(grid.columns))))
    gaps = (np.flatnonzero(np.diff(grid.rows) > 1) + 1)[:MOST_GAPS].tolist()
    wanted = {*range(first), *(at for gap in gaps for at in range(gap - 1, gap + min(first, ROWS_AFTER_GAP)))}
    places = sorted(at for at in {*wanted, *range(len(grid) - 3, len(grid))} if 0 <= at < len(grid))
    runs = np.split(np.array(places, dtype=int), np.flatnonzero(np.diff(places) > 1) + 1) if places else []
    return [
        line for run in runs for line in zip(grid.rows[run].tolist(), grid.between(run[0], run[-1] + 1), strict=True)
    ]


def layout(
    sheet: Sheet, is_header: Callable[[str], bool], is_setting: Callable[[dict[int, Any]], bool]
) -> tuple[list[Found], list[Line]]:
    """The tables, and the cells that are in none."""
    lines, tables, loose = sampled(sheet), list[_Table](), list[Line]()
    for at, (number, row) in enumerate(lines):
        below = [own for _, own in lines[at + 1 : at + 5]]
        position = sheet.grid.position(number)
        for table in tables:
            table.after_gap |= bool(position) and sheet.grid.rows[position - 1] < number - 1
        for header in _segments(row, below, is_header):
            left = min(header) - _has_corner(header, below)
            under = [one for one in tables if one.is_open and one.left <= max(header) and left <= one.right]
            if new := _started(number, header, below, under, is_header):
                new.titles = [
                    line for line in loose if min(line[1]) <= new.right and not _has_table_between(line, new, tables)
                ]
                for old in under:
                    old.is_open = False
                    if _is_junk(old, new):
                        tables.remove(old)
                        new.titles = [*old.titles, (old.top, old.header), *old.rows]
                        loose += [(old.top, old.header), *old.rows]
                    new.titles, loose = [*new.titles, *old.pending], [*loose, *old.pending]
                    old.pending = []
                tables.append(new)
        rest = dict(row)
        for table in (one for one in tables if one.is_open):
            own = {place: rest.pop(place) for place in row if place in rest and table.left <= place <= table.right}
            if table.top < number:
                _add(table, (number, own), below, is_setting)
        loose += [(number, rest)] * bool(rest)
    loose += [line for table in tables for line in table.pending]
    return [_found(sheet, table, tables, loose) for table in tables], sorted(loose, key=lambda line: line[0])


def _segments(
    row: dict[int, Any], below: list[dict[int, Any]], is_header: Callable[[str], bool]
) -> Iterator[dict[int, Any]]:
    """The row's cells in runs. An empty column parts two only if the second starts a table or is a remark."""
    run: dict[int, Any] = {}
    for place, cell in row.items():
        if run and place - max(run) > 1:
            between = range(max(run) + 1, place)
            is_apart = len(between) > 3 or any(all(one not in other for other in below) for one in between)
            has_corner = any(place - 1 in other for other in below)
            is_attribute = isinstance(cell, str) and is_header(cell) and not mentions(cell, _STARTS_A_TABLE)
            has_numbers = any(is_number(other[place]) for other in below if place in other)
            goes_on = (is_attribute or has_numbers or (len(run) == 1 and is_header(str(cell)))) and not has_corner
            if is_apart and not (goes_on and any(max(run) in other for other in below)):
                yield run
                run = {}
        run[place] = cell
    if run:
        yield run


def _started(
    number: int,
    header: dict[int, Any],
    below: list[dict[int, Any]],
    under: list[_Table],
    is_header: Callable[[str], bool],
) -> _Table | None:
    """A new table, if these cells are its header."""
    left, right, texts = min(header), max(header), [cell for cell in header.values() if isinstance(cell, str)]
    numbers = [cell for cell in header.values() if is_number(cell)]
    if any(not re.fullmatch(r"\d+", cells.name(cell)) for cell in numbers):
        return None
    if under and numbers and under[0].rows and left == under[0].left and not under[0].pending:
        return None
    rows = [row for row in below if any(place in row for place in header)]
    has_corner = _has_corner(header, below)
    known = sum(map(is_header, texts[:30]))
    over_numbers = any(is_number(row[place]) for row in rows[:2] for place in header if place in row)
    is_matrix = over_numbers and (has_corner or (len(header) > 1 and not is_number(header[left])))
    if numbers:  # years, or customers by their numbers
        is_matrix &= has_corner or (len(header) > 2 and known > 0)
    new = _Table(number, header, left - has_corner, right, known, [])
    if not under:
        return new if is_matrix or (known and not numbers) else None
    old = under[0]
    if [*old.header.values()] == [*header.values()] and not old.pending:
        return None
    if not old.rows and len(old.header) == 1 and len(header) > 1 and is_matrix:
        return new
    is_second_row = not old.rows and old.header_rows == 1 and number == old.top + 1 and len(old.header) > 1
    if is_second_row and old.known and (old.left not in header or not any(label_of(one).words for one in texts)):
        return None
    if _is_junk(old, new) and (is_matrix or (known > 1 and not numbers)):
        return new
    is_set_off = bool(old.pending) or old.after_gap
    if known > 1 and 2 * known > len(header) and not numbers and (is_set_off or old.has_numbers()):
        return new
    is_announced = has_corner or bool(old.pending) or bool(known)
    return (
        new
        if is_matrix and is_set_off and is_announced and old.has_numbers() and len(header) + has_corner > 1
        else None
    )


def _has_corner(header: dict[int, Any], below: list[dict[int, Any]]) -> bool:
    """Whether there are names to the left, below a blank."""
    rows = [row for row in below if any(place in row for place in header)]
    return 2 * sum(min(header) - 1 in row for row in rows) > len(rows)


def _is_junk(old: _Table, new: _Table) -> bool:
    """What was taken for a table may be a title, or a few labels with their values."""
    is_list = min(old.header) == old.left and (len(old.header) <= 2 or not old.has_numbers())
    names = [row for _, row in old.rows if len(str(next(iter(row.values()))).split()) < 3]
    is_better = new.known > old.known or new.right - new.left > old.right - old.left
    return is_list and is_better and (old.known < 2 or not old.rows) and len(names) <= 8 * (len(old.header) > 1) + 2


def _has_table_between(line: Line, new: _Table, tables: list[_Table]) -> bool:
    """Whether a loose line belongs to a table above the new one, or to its left."""
    beside = [one for one in tables if one.right < new.left and one.is_open]
    above = [one for one in tables if one.top > line[0] and one not in beside]
    return bool(above or (beside and max(line[1]) < new.left)) or line[0] >= new.top or min(line[1]) > new.right


def _add(table: _Table, line: Line, below: list[dict[int, Any]], is_setting: Callable[[dict[int, Any]], bool]) -> None:
    number, row = line
    if not row:
        table.after_gap = True
        return
    first = next(iter(row.values()))
    if number == table.top + 1 and len(table.header) > 1 and _is_second_header(table, row, below):
        table.header_rows = 2
        while any(table.right + 1 in other for other in below) and not table.has_footer:
            table.right += 1
    elif (
        table.rows
        and (table.after_gap or table.pending)
        and (is_setting(row) or (len(row) > 1 and _FOOTER.match(str(first))))
        and not any(is_setting(other) for _, other in table.rows[:20])
    ):
        table.pending.append(line)
        table.has_footer = True
    elif len(row) == 1 and isinstance(first, str) and len(table.header) > 1:
        table.pending.append(line)
    else:
        table.rows += [*table.pending, line]
        table.pending, table.after_gap, table.has_footer = [], False, False


def _is_second_header(table: _Table, row: dict[int, Any], below: list[dict[int, Any]]) -> bool:
    """A row of units, or of the months below a merged "Demand"."""
    over_numbers = [place for place in row if below and is_number(below[0].get(place, "text"))]
    if table.left not in row:
        is_text = all(not is_number(row[place]) or re.fullmatch(r"20\d\d", cells.name(row[place])) for place in row)
        return is_text and bool(over_numbers) and table.left in below[0]
    labels = [label_of(str(row[place])) for place in over_numbers]
    return (
        bool(labels)
        and all(not one.words and one != label_of("") for one in labels)
        and not any(map(is_number, row.values()))
    )


def _found(sheet: Sheet, table: _Table, tables: list[_Table], loose: list[Line]) -> Found:
    """Open below and to the right, where nothing else stands."""
    last = table.rows[-1][0] if table.rows else table.top + table.header_rows - 1
    bottom = last if table.has_footer or not table.is_open else None
    beside = [one for one in tables if one.left > table.right and one.top <= (bottom or 1 << 40)]
    beside = [one for one in beside if (one.rows[-1][0] if one.rows else one.top) >= table.top]
    has_margin = any(number == table.top and max(row) > table.right for number, row in loose)
    block = Block(sheet, table.top, table.left, bottom, table.right if beside or has_margin else None)
    block = replace(block, header_rows=table.header_rows)
    return Found(block, table.titles, [row for _, row in table.rows], _notes(table.pending))


def whole(sheet: Sheet, top: int) -> Found:
    """All that is below this row, as one table."""
    lines = sampled(sheet)
    body, is_narrow = [line for line in lines if line[0] > top], len(sheet.grid.columns) < 2
    notes = [] if is_narrow or all(len(row) == 1 for _, row in body) else _notes(body)
    return Found(Block(sheet, top), [one for one in lines if one[0] < top], [row for _, row in body], notes)
