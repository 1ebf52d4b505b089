"""Reads OpenDocument spreadsheets.

Calamine would read an error as a blank, leave merged cells empty, and fill the gap before a far cell with blanks.
"""

import io
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from cat.problems import size_limits
from cat.problems.tables.sources.archive import Archive
from cat.problems.tables.sources.grid import ERROR_CELL, UNSAVED_FORMULA, Area, Grid

TABLE, OFFICE, TEXT, STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text", "style")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"


@dataclass
class _Content:
    runs: list[tuple[range, list[tuple[range, Any]]]] = field(default_factory=list)
    """Rows that are alike, each with its runs of cells that are alike."""
    merged: list[Area] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    next_row: int = 1

    def add(self, row: Element) -> None:
        rows = range(self.next_row, self.next_row + int(row.get(f"{TABLE}number-rows-repeated", 1)))
        self.next_row, place, filled = rows.stop, 0, []
        for cell in row:
            places = range(place, place := place + int(cell.get(f"{TABLE}number-columns-repeated", 1)))
            if cell.tag == f"{TABLE}table-cell" and (value := _value(cell)) != "":
                filled.append((places, value))
                down, across = (int(cell.get(f"{TABLE}number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
                self.merged += [(rows.start, places.start, rows.start + down, places.start + across)] * (
                    down + across > 0
                )
        if filled:
            self.runs.append((rows, filled))
            self.hidden_rows += [rows.start] * (row.get(f"{TABLE}visibility", "visible") != "visible")


class OdsBook:
    def __init__(self, archive: Archive) -> None:
        self._contents: dict[str, _Content] = {}
        self.hidden: dict[str, bool] = {}
        content, hiding = _Content(), set()
        for _, element in iterparse(io.BytesIO(archive.read("content.xml"))):
            if element.tag == f"{TABLE}table-row":
                content.add(element)
                element.clear()
            elif element.tag == f"{TABLE}table":
                title = element.get(f"{TABLE}name", "")
                self._contents[title], content = content, _Content()
                self.hidden[title] = element.get(f"{TABLE}style-name") in hiding
            elif element.tag == f"{STYLE}style" and any(one.get(f"{TABLE}display") == "false" for one in element):
                hiding.add(element.get(f"{STYLE}name"))

    def grid(self, title: str, source: str) -> Grid:
        content = self._contents[title]
        count = sum(len(rows) * len(places) for rows, runs in content.runs for places, _ in runs)
        size_limits.refuse_beyond(count, size_limits.SHEET_CELLS, "this has {} cells", source)
        found: dict[int, dict[int, Any]] = {}
        for rows, runs in content.runs:
            row = {place: value for places, value in runs for place in places}
            found.update((number, row) for number in rows)
        return Grid.of_cells(found, source, merged=content.merged, hidden_rows=content.hidden_rows)


def _value(cell: Element) -> Any:
    kind = cell.get(f"{OFFICE}value-type")
    if cell.get(_CALC_TYPE) == "error":
        return ERROR_CELL
    if kind in ("float", "percentage", "currency"):
        return float(cell.get(f"{OFFICE}value", ""))
    if kind == "date":
        return datetime.fromisoformat(cell.get(f"{OFFICE}date-value", ""))
    if kind == "boolean":
        return cell.get(f"{OFFICE}boolean-value") == "true"
    if kind is None and f"{TABLE}formula" in cell.attrib and not len(cell):
        return UNSAVED_FORMULA
    return cell.get(f"{OFFICE}string-value") or " ".join(map(_text, cell.iterfind(f"{TEXT}p")))


def _text(element: Element) -> str:
    gap = " " * (element.tag in (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break"))
    return gap + (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
