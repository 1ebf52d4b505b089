"""The rows that one feed gives its table, each cell with the place that it came from."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from cat.problems import size_limits
from cat.problems.errors import MOST_SHOWN, Fault, raise_any, suggestion
from cat.problems.modelling.arrays import Bools, Ints
from cat.problems.tables import cells
from cat.problems.tables.account import Account, some
from cat.problems.tables.coded import Coded
from cat.problems.tables.mapping.blocks import Block
from cat.problems.tables.mapping.spec import Condition, Feed, Matrix
from cat.problems.tables.schema import Content, Row, columns_of
from cat.problems.tables.sources.delimited import SPACES
from cat.problems.tables.sources.grid import Sheet, cell_at, is_filled, letters
from cat.problems.tables.table import clean_text

NUMBER_IN_TEXT = re.compile(r"(?<![\w.,])(?:\d+(?:[.,]\d+)*|\.\d+)%?")
ENDS = ("origin", "destination")
MOST_ROWS_WITH_LABELS = 20_000
_NO_LANE = {"x", "no", "no lane", "no route", "not served", "inf"}


@dataclass(frozen=True, eq=False)
class Whereabouts:
    """Where a part's cells stand. A problem keeps this, and is sent to other processes, so it holds no sheet."""

    source: str
    rows: Ints
    headers: Mapping[str, str]
    matrix: Matrix | None
    across: Coded | None
    top: int

    def of(self, row: int | np.integer[Any], column: str) -> tuple[str, int, str]:
        """The file, row and header of a cell. A header that is our own name is spelled as we spell it."""
        header, number, matrix = self.headers.get(column, column), int(self.rows[row]), self.matrix
        if matrix and self.across is not None and column in (matrix.cells, matrix.columns):
            return self.source, number if column == matrix.cells else self.top, self.across[row]
        return self.source, number, column if cells.heading(header) == column else header


@dataclass(frozen=True, eq=False)
class Part:
    feed: Feed
    schema: type[Row]
    source: str
    columns: Mapping[str, Coded]
    rows: Ints
    """The number of each one's row in the source."""
    headers: Mapping[str, str] = field(default_factory=dict)
    across: Coded | None = None
    """In a matrix, the header above each."""
    block: Block | None = None
    labels: tuple[Coded, ...] = ()
    """The columns of the block that are not read. One may say that a row is a total."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Bools | Ints) -> Self:
        return replace(
            self,
            columns={name: column.take(rows) for name, column in self.columns.items()},
            rows=self.rows[rows],
            across=None if self.across is None else self.across.take(rows),
            labels=tuple(column.take(rows) for column in self.labels),
        )

    def having(self, **columns: Coded) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def holding(self, *contents: Content) -> list[str]:
        return [name for name in self.columns if columns_of(self.schema)[name].content in contents]

    @property
    def keys(self) -> list[str]:
        return [name for name in self.holding(Content.NAME, Content.CHOICE) if name in self.schema.keys]

    def shares_block_with(self, other: "Part") -> bool:
        one, two = self.block, other.block
        return bool(one and two and one.sheet is two.sheet and (one.top, one.left) == (two.top, two.left))

    @property
    def whereabouts(self) -> Whereabouts:
        top = self.block.top if self.block else 0
        return Whereabouts(self.source, self.rows, self.headers, self.feed.matrix, self.across, top)

    def fault(self, row: int | np.integer[Any], column: str, cause: str) -> Fault:
        return Fault(cause, *self.whereabouts.of(row, column))


def part_of(sheet: Sheet, feed: Feed, schema: type[Row], literal: bool, account: Account) -> Part:
    """Names and choices are clean, and other cells as they were typed. Raises LookupError for a fault of the feed."""
    if not len(sheet.grid):
        return Part(feed, schema, sheet.source, {}, np.zeros(0, dtype=np.int64))
    block = Block.of(sheet, feed)
    places = {name: block.find(header) for name, header in feed.columns.items()}
    if feed.matrix and feed.matrix.rows:
        places[feed.matrix.rows] = block.first_place
    aliases = {header: places[header] for header in feed.where if header in places and header not in feed.columns}
    tests = {aliases[header] if header in aliases else block.find(header): one for header, one in feed.where.items()}
    across = _across(block, feed.matrix, {*places.values(), *tests}) if feed.matrix else []
    used = {*places.values(), *tests, *across}
    columns = {place: block.column(place, spread_text=literal) for place in used}
    for place in map(block.find, feed.fill_down):
        columns[place] = _filled_down(block.column(place))

    kept = np.zeros(len(block.rows), dtype=bool)
    for place in [*places.values(), *across] or used:
        kept = kept if kept.all() else kept | columns[place].test(is_filled)
    if not literal and len(named := [place for place in places.values() if place in block.headers]) > 1:
        repeated = kept.copy()  # as on each page of a printed list
        for place in named:
            repeated = repeated & columns[place].test(_is(block.headers[place]))
            if not repeated.any():
                break
        kept &= ~repeated
    for place, condition in tests.items():
        kept &= _meets(block, place, columns[place], condition, kept, account)
    _tell_of_odd_rows(block, used, block.rows[kept], bool(feed.range and ":" in feed.range), account)

    unused = [] if len(kept) > MOST_ROWS_WITH_LABELS or across else [one for one in block.headers if one not in used]
    headers = {name: block.header(place) for name, place in places.items()}
    own = {name: columns[place] for name, place in places.items()}
    part = Part(feed, schema, sheet.source, own, block.rows, headers, None, block, tuple(map(block.column, unused)))
    part = _cleaned(part.take(kept))
    if feed.matrix:
        part = _melted(part, feed.matrix, {block.headers[place]: columns[place].take(kept) for place in across})
    return part


def part_of_cells(sheet: Sheet, feed: Feed, schema: type[Row], numeric: set[str]) -> Part:
    """One row from single cells. For a number, a cell may hold a sentence with one number in it."""
    found, rows, headers = {}, {}, {}
    for name, text in feed.cells.items():
        row, place = cell_at(text) or (None, 0)
        if row is None:
            raise LookupError(f'"{text}" is not a cell, such as "B2".')
        if not is_filled(cell := sheet.grid.cell(row, place)):
            raise LookupError(f"the cell {text} is empty.")
        if name in numeric and isinstance(cell, str) and len(numbers := NUMBER_IN_TEXT.findall(cell)) == 1:
            cell = numbers[0] if all(isinstance(cells.number(cell, mark), str) for mark in ".,") else cell
        found[name], rows[name], headers[name] = cell, row, letters(place)
    if schema.table != "settings":
        columns = {name: Coded.of([cell]) for name, cell in found.items()}
        return _cleaned(Part(feed, schema, sheet.source, columns, np.array([*rows.values()][:1]), headers))
    for name in feed.scale.keys() & found.keys():
        number = cells.number(found[name], next(iter(cells.decimal_marks([str(found[name])])), "."))
        found[name] = cells.scaled(number, feed.scale[name]) if isinstance(number, int | float) else found[name]
    columns = {"key": Coded.of([*found]), "value": Coded.of([*found.values()])}
    return _cleaned(Part(feed, schema, sheet.source, columns, np.array([*rows.values()])))


def has_value(cell: Any) -> bool:
    return cell is not None and cell != ""


def _is(text: str) -> Any:
    return lambda cell: cell == text


def _cleaned(part: Part) -> Part:
    return part.having(**{name: _cleaned_column(part, name, column) for name, column in part.columns.items()})


def _cleaned_column(part: Part, name: str, column: Coded) -> Coded:
    if renamed := {cells.folded(old): new for old, new in part.feed.rename.get(name, {}).items()}:
        column = column.map(lambda cell: renamed.get(cells.folded(cells.name(cell)), cell))
    known = columns_of(part.schema)[name]
    return column.used().map(lambda cell: clean_text(known, cell)) if known.is_text else column.used()


def _across(block: Block, matrix: Matrix, taken: set[int]) -> list[int]:
    if matrix.headers is not None:
        return list(map(block.find, matrix.headers))
    places = [place for place in block.headers if place not in taken]
    if len({block.headers[place] for place in places}) < len(places):
        block.find(next(block.headers[place] for place in places if block.header(place) != block.headers[place]))
    return places


def _melted(part: Part, matrix: Matrix, columns: Mapping[str, Coded]) -> Part:
    """A row for each cell that has a value, column by column. Between a place and itself, a dash is 0."""
    size_limits.refuse_beyond(len(part) * len(columns), 5 * size_limits.TABLE_ROWS, "this has {} cells", part.source)
    other_end = part.columns.get({"origin": "destination", "destination": "origin"}.get(matrix.columns, ""))
    is_lanes = part.schema.table == "lanes"
    names = None if other_end is None else other_end.map(lambda name: cells.folded(str(name)))
    own = set(names.values) if names is not None else set()

    def has_value(cell: Any) -> bool:
        if type(cell) is not str or cell[-1:].isdigit():
            return True
        return is_filled(cell) and not cells.is_not_given(cell) and not (is_lanes and cell.strip().lower() in _NO_LANE)

    rows, found = [], []
    for header, column in columns.items():
        if names is not None and (name := cells.folded(header)) in own:
            column = column.replaced(names.test(_is(name)) & column.test(cells.is_dash), 0.0)
        rows.append(np.flatnonzero(column.test(has_value)))
        found.append(column.take(rows[-1]).used())
    across = Coded(list(columns), np.repeat(np.arange(len(columns)), [len(one) for one in rows]).astype(np.int64))
    long = replace(part.take(np.concatenate([np.zeros(0, dtype=np.int64), *rows])), across=across)
    added = {matrix.columns: across, matrix.cells: Coded.stack(found or [Coded.of([])]).distinct()}
    return long.having(**{name: _cleaned_column(long, name, column) for name, column in added.items()})


def _filled_down(column: Coded) -> Coded:
    above = np.maximum.accumulate(np.where(column.test(is_filled), np.arange(len(column)), 0))
    return column.take(above)


def _meets(block: Block, place: int, column: Coded, condition: Condition, among: Bools, account: Account) -> Bools:
    source, header, column = block.sheet.source, block.header(place), column.used()

    def is_one_of(values: Any) -> Bools:
        wanted = {cells.folded(cells.step_name(one)): one for one in (values if isinstance(values, list) else [values])}
        texts = column.map(lambda cell: cells.folded(cells.step_name(cell)))
        for absent in wanted.keys() - {*texts.values, "yes", "no"}:
            hint = suggestion(str(wanted[absent]), map(cells.name, column.values[:2000]))
            account.warn(Fault(f'`where` names "{wanted[absent]}", which no row has.{hint}', source, column=header))
        truths = {one for one in wanted.values() if isinstance(one, bool)}
        return texts.test(wanted.__contains__) | (
            bool(truths) and column.test(lambda cell: cells.yes_no(cell) in truths)
        )

    if not isinstance(condition, dict):
        return is_one_of(condition)
    meets = ~is_one_of(condition["not"]) if "not" in condition else np.ones(len(column), dtype=bool)
    limits = [condition.get("above", -np.inf), condition.get("below", np.inf)]
    if not all(isinstance(limit, int | float) for limit in limits):
        raise LookupError("`above` and `below` need a number.")
    if condition.keys() - {"not"}:
        proofs = cells.decimal_marks(cell for cell in column.values[:10_000] if isinstance(cell, str))
        mark = next(iter(proofs), "," if block.sheet.grid.delimiter == ";" else ".")
        numbers = column.map(lambda cell: cells.number(cell, mark))
        unclear = np.flatnonzero(among & numbers.test(lambda cell: not isinstance(cell, int | float | None)))
        cause = '`where` compares this column with a number, and "{}" is none.'
        raise_any([Fault(cause.format(column[at]), source, int(block.rows[at]), header) for at in unclear[:MOST_SHOWN]])
        meets &= numbers.test(lambda cell: isinstance(cell, int | float) and limits[0] < cell < limits[1])  # type: ignore[operator]
    return meets


def _tell_of_odd_rows(block: Block, used: set[int], rows: Ints, is_ranged: bool, account: Account) -> None:
    grid, source = block.sheet.grid, block.sheet.source
    overlong = dict(block.overlong_rows(used))
    cause = f"this row has more cells than the header. Put quotes around text that holds {grid.delimiter!r}."
    read = np.intersect1d(list(overlong), rows).tolist() if overlong else []
    raise_any([Fault(cause, source, row) for row in read if overlong[row]])
    if grid.delimiter == SPACES and not is_ranged:
        cause = (
            "this row has fewer cells than the header, and its spaces do not tell which is missing. Write a - there."
        )
        raise_any([Fault(cause, source, row) for row in np.intersect1d(block.short_rows(used), rows).tolist()])
    if read:
        account.warn(Fault("the cells beyond the header are not used.", source, read[0]))
    if grid.hidden_rows and len(hidden := np.intersect1d(grid.hidden_rows, rows)):
        account.warn(Fault(f"hidden rows are read like any other: {some(hidden)}. Delete those that are old.", source))
