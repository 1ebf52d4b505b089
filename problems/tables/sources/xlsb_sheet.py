"""Looks at the records of an .xlsb workbook, whose numbers are those of [MS-XLSB], section 2.3."""

import struct
from collections.abc import Iterator

from cat.problems.tables.sources.grid import ERROR_CELL
from cat.problems.tables.sources.sheet_look import Look, is_sparse

ROW, BLANK, LAST_CELL, ERRORS, RICH_TEXT = 0, 1, 11, (3, 11), 62
DIMENSION, SHEET, MERGED = 148, 156, 176
_HIDDEN_BIT = 0x10
_NUMBER, _FOUR_NUMBERS = struct.Struct("<I"), struct.Struct("<4I")


def listed_sheets(workbook: bytes) -> Iterator[tuple[str, str | None]]:
    """Each sheet's title, and the link to its file."""
    for kind, at in _records(workbook):
        if kind == SHEET:
            link, at = _text(workbook, at + 8)
            yield _text(workbook, at)[0], link


def look(sheet: bytes) -> Look:
    row, row_records, cells, errors, hidden, merged, dimension = 0, [], [], [], [], [], 0
    for kind, at in _records(sheet):
        if kind == ROW:
            row_records.append((at, row := _NUMBER.unpack_from(sheet, at)[0]))
            hidden += [row + 1] * bool(sheet[at + 11] & _HIDDEN_BIT)
        elif BLANK < kind <= LAST_CELL or kind == RICH_TEXT:
            cells.append((at, row, place := _NUMBER.unpack_from(sheet, at)[0]))
            errors += [(row, place)] * (kind in ERRORS)
        elif kind == MERGED:
            top, bottom, left, right = _FOUR_NUMBERS.unpack_from(sheet, at)
            merged.append((top + 1, left, bottom + 1, right))
        elif kind == DIMENSION:
            dimension = at
    rows, places = sorted({row for _, row, _ in cells}), sorted({place for *_, place in cells})
    area = (max(rows, default=0) + 1) * (max(places, default=0) + 1)
    if not is_sparse(area, len(cells)):
        return Look(sheet, area, dict.fromkeys(errors, ERROR_CELL), hidden_rows=hidden, merged=merged)
    new_row, new_place = ({old: new for new, old in enumerate(used)} for used in (rows, places))
    closed = bytearray(sheet)
    for at, row in row_records:
        _NUMBER.pack_into(closed, at, new_row.get(row, 0))
    for at, _, place in cells:
        _NUMBER.pack_into(closed, at, new_place[place])
    if dimension:
        _FOUR_NUMBERS.pack_into(closed, dimension, 0, len(rows) - 1, 0, len(places) - 1)
    unreadable = {(new_row[row], new_place[place]): ERROR_CELL for row, place in errors}
    return Look(bytes(closed), len(rows) * len(places), unreadable, [row + 1 for row in rows], places, hidden, merged)


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """The kind of each record, and where its content starts."""
    at = 0
    while at < len(data):
        kind, at = _varying(data, at)
        size, at = _varying(data, at)
        yield kind, at
        at += size


def _varying(data: bytes, at: int) -> tuple[int, int]:
    """A number with seven bits in each byte, and where it ends."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (data[at] & 0x7F) << shift
        at += 1
        if data[at - 1] < 0x80:
            break
    return number, at


def _text(data: bytes, at: int) -> tuple[str, int]:
    length = _NUMBER.unpack_from(data, at)[0]
    end = at + 4 + 2 * length * (length != 0xFFFFFFFF)
    return data[at + 4 : end].decode("utf-16-le"), end
