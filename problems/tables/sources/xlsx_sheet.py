"""Looks at the XML of an .xlsx workbook."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree

from cat.problems.tables.cells import Unreadable
from cat.problems.tables.sources.grid import ERROR_CELL, UNSAVED_FORMULA, letters, place_of
from cat.problems.tables.sources.sheet_look import Look, is_sparse

_FAR_CELL = re.compile(rb"""r=["']([A-Z]{2,}|[A-Z](?=\d{6}))(\d+)["']""")
_ROW = re.compile(rb"""(<(?:\w+:)?row (?:[^>]*? )?r=["'])(\d+)""")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row ([^>]*hidden="(?:1|true)"[^>]*)>')
_ERROR = re.compile(rb'<(?:\w+:)?c ([^>]*t="e"[^>]*)>')
_NO_VALUE = re.compile(rb'<c (?![^>]*t="str")([^>]*)><f(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_PLACE = re.compile(rb'r="([A-Z]*)(\d+)"')
_CELL = re.compile(rb"""(<(?:\w+:)?c (?:[^>]*? )?r=["'])([A-Z]+)(\d+)""")
_EMPTY_CELL = re.compile(rb"<(?:\w+:)?c [^>]*\br=[^>]*(?:/>|></(?:\w+:)?c>)")
_EMPTY_ROW = re.compile(rb"<(?:\w+:)?row [^>]*\br=[^>]*(?:/>|></(?:\w+:)?row>)")
_DIMENSION = re.compile(rb"<(?:\w+:)?dimension [^>]*/>")


def listed_sheets(workbook: bytes) -> Iterator[tuple[str, str | None]]:
    """Each sheet's title, and the link to its file."""
    for sheet in ElementTree.fromstring(workbook).iterfind(".//{*}sheet"):
        yield sheet.get("name", ""), next((value for key, value in sheet.items() if key.endswith("}id")), None)


def look(sheet: bytes) -> Look:
    area = _area(sheet)
    hiding = _HIDDEN_ROW.findall(sheet) if b'hidden="' in sheet else []
    hidden = [int(found[2]) for found in map(_PLACE.search, hiding) if found]
    if not is_sparse(area, 2 * (sheet.count(b"</c>") or sheet.count(b":c>"))):
        return Look(sheet, area, _unreadable(sheet), hidden_rows=hidden)
    sheet = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", _DIMENSION.sub(b"", sheet, count=1)))
    cells = _CELL.findall(sheet)
    rows = sorted({int(row) for *_, row in [*cells, *_ROW.findall(sheet)]})
    places = sorted({*range(26), *(place_of(column.decode()) for column in {column for _, column, _ in cells})})
    new_row = {row: b"%d" % number for number, row in enumerate(rows, 1)}
    new_column = {letters(place).encode(): letters(at).encode() for at, place in enumerate(places)}
    sheet = _CELL.sub(lambda cell: cell[1] + new_column[cell[2]] + new_row[int(cell[3])], sheet)
    sheet = _ROW.sub(lambda row: row[1] + new_row[int(row[2])], sheet)
    return Look(sheet, len(rows) * len(places), _unreadable(sheet), rows, places if cells else (), hidden)


def _area(sheet: bytes) -> int:
    """Of the rectangle that holds all cells, at least 26 wide. Most sheets need only a look at their last row."""
    last = _ROW.match(sheet, max(0, sheet.rfind(b"<row ")))
    if last and b"r='" not in sheet and not re.search(rb'r="(?:[A-Z]{2}|[A-Z]?\d{%d})' % (len(last[2]) + 1), sheet):
        return 26 * int(last[2])
    far = [(int(row), place_of(column.decode()) + 1) for column, row in _FAR_CELL.findall(sheet)]
    height = max([*(int(row) for _, row in _ROW.findall(sheet)), *(row for row, _ in far)], default=0)
    return height * max([26, *(width for _, width in far)])


def _unreadable(sheet: bytes) -> dict[tuple[int, int], Unreadable]:
    found: dict[tuple[int, int], Unreadable] = {}
    for pattern, sign, cell in [(_ERROR, b't="e"', ERROR_CELL), (_NO_VALUE, b"<f", UNSAVED_FORMULA)]:
        places = filter(None, map(_PLACE.search, pattern.findall(sheet) if sign in sheet else []))
        found |= {(int(place[2]) - 1, place_of(place[1].decode())): cell for place in places if place[1]}
    return found
