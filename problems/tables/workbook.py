"""Reads an .xlsx workbook with one sheet for each table."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, time
from functools import partial
from itertools import islice, product
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineWorkbook

from problems import ceilings
from problems.errors import Fault, InputError, InputWarning, raise_any
from problems.tables import cells
from problems.tables.csv_files import HEADER_SEARCH_ROWS, decimal_mark, known_columns
from problems.tables.gathering import gather
from problems.tables.schema import Row, columns_of
from problems.tables.table import Table

OWN_SHEETS = ("guide", "summary", "alternatives")
"""We write these for people to read."""

_FAR_CELL = re.compile(rb'r="([A-Z]{2,}|[A-Z](?=\d{7}))(\d+)"')
_ROW = re.compile(rb'<(?:\w+:)?row [^>]*?r="(\d+)"')
_ERROR = re.compile(rb'<(?:\w+:)?c ([^>]*t="e"[^>]*)>')
_NO_VALUE = re.compile(rb'<c (?![^>]*t="str")([^>]*)><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_PLACE = re.compile(rb'r="([A-Z]+)(\d+)"')


class Workbook:
    """The library reads an error or an unsaved formula as a blank, which would pass for a default. So we look too."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        with self._reading(), zipfile.ZipFile(path) as archive:
            size = sum(one.file_size for one in archive.infolist())
            ceilings.refuse_beyond(size, ceilings.WORKBOOK_BYTES, "this unpacks to {} bytes", path.name)
            if archive.testzip() is not None:  # which also holds each part to the size that it declares
                raise zipfile.BadZipFile("a checksum is wrong")
            self._scans = {title: _scan(archive.read(part)) for title, part in _sheet_parts(archive)}
            self._book = CalamineWorkbook.from_path(path)
        self.titles = [title for title in self._scans if cells.heading(title) not in OWN_SHEETS]

    def read(self, schemas: Iterable[type[Row]], ignored: Iterable[type[Row]] = ()) -> dict[str, Table]:
        found = [(title, self._source(title), partial(self.table, title)) for title in self.titles]
        return gather(found, schemas, ignored)

    def table(self, title: str, schema: type[Row]) -> Table:
        source, (area, unreadable) = self._source(title), self._scans[title]
        ceilings.refuse_beyond(area, ceilings.SHEET_CELLS, "its cells spread over an area of {}", source)
        with self._reading():
            sheet = self._book.get_sheet_by_name(title)
            grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            merged = sheet.merged_cell_ranges or []
        filled = [row for row, values in enumerate(grid) if any(one != "" and cells.name(one) for one in values)]
        if not filled:
            return Table.parse(schema, {}, source, np.zeros(0, dtype=int))
        top = _header_row(grid, filled, schema, source)
        header, body = [cells.name(cell) for cell in grid[top]], [row for row in filled if row > top]
        places = known_columns(header, schema, source)
        names = {place: name for name, place in places.items()}
        raise_any(
            [Fault(cause, source, row + 1, names[at]) for row, at, cause in unreadable if row > top and at in names]
        )
        _spread_merged(grid, [block for block in merged if block[0][0] > top])
        if stray := next(
            (row for at, one in enumerate(header) if not one for row in body if grid[row][at] != ""), None
        ):
            warnings.warn(f"{source}, row {stray + 1}: a column with no header is not used.", InputWarning, 2)
        raw = {name: [_plain(grid[row][place]) for row in body] for name, place in places.items()}
        texts = {name: [cell if isinstance(cell, str) else "" for cell in column] for name, column in raw.items()}
        lines = np.array(body, dtype=int) + 1
        return Table.parse(schema, raw, source, lines, decimal_mark(texts, schema, "\t", source, lines.tolist()))

    def _source(self, title: str) -> str:
        return f'{self._name}, sheet "{title}"'

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in the library is no Exception
            locked = isinstance(error, zipfile.BadZipFile | zlib.error)
            advice = " If it has a password or an older format, save it as a plain .xlsx file." * locked
            raise InputError(Fault(f"this is not a workbook that we can read: {error}.{advice}", self._name)) from None


def _sheet_parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each worksheet's title, and its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {one.get("Id"): one.get("Target", "") for one in links if one.get("Type", "").endswith("/worksheet")}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if link in targets:
            yield sheet.get("name", ""), str(PurePosixPath("/xl", targets[link])).lstrip("/")


def _scan(sheet: bytes) -> tuple[int, list[tuple[int, int, str]]]:
    """The area up to the furthest cell, and the row, column and cause of each cell that has no value to read."""
    content = sheet[max(0, sheet.find(b"sheetData")) : sheet.rfind(b"sheetData")]
    far = [(int(row), _column(letters) + 1) for letters, row in _FAR_CELL.findall(content)]
    rows = max([*map(int, _ROW.findall(content)), *(row for row, _ in far)], default=0)
    unreadable = []
    for pattern, sign, cause in [
        (_ERROR, b't="e"', "this cell shows an error, such as #N/A."),
        (_NO_VALUE, b"<f", "this formula has no saved value. Open the workbook in a spreadsheet, and save it."),
    ]:
        places = filter(None, map(_PLACE.search, pattern.findall(content) if sign in content else []))
        unreadable += [(int(place[2]) - 1, _column(place[1]), cause) for place in places]
    return rows * max([26, *(columns for _, columns in far)]), unreadable


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _header_row(grid: list[list[Any]], filled: list[int], schema: type[Row], source: str) -> int:
    """The row with the most known columns. Anything above it is a title."""
    columns = columns_of(schema)
    known = {row: len(columns.keys() & map(cells.heading, grid[row])) for row in islice(filled, HEADER_SEARCH_ROWS)}
    if not max(known.values()):
        raise InputError(Fault(f"no header row was found. Its columns are: {', '.join(columns)}.", source))
    return max(known, key=known.__getitem__)


def _spread_merged(grid: list[list[Any]], blocks: Iterable[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A name that is merged over several rows holds for each. As blanks, they would mean "all"."""
    for (top, left), (bottom, right) in blocks:
        for row, place in product(range(top, min(bottom + 1, len(grid))), range(left, min(right + 1, len(grid[0])))):
            grid[row][place] = grid[top][left]


def _plain(cell: Any) -> Any:
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date()
    return None if cell == "" else cell
