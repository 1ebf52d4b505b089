"""Reads .xlsx and .xlsb workbooks with calamine, after a look at each sheet's own file.

Calamine reads an error or an unsaved formula as a blank, and holds a sheet as one rectangle, which a single far cell
makes huge. So the look finds those cells, and closes the gaps between rows and columns before calamine sees them.
"""

import io
import posixpath
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from cat.problems import size_limits
from cat.problems.tables.sources import xlsb_sheet, xlsx_sheet
from cat.problems.tables.sources.archive import Archive
from cat.problems.tables.sources.grid import Grid

_UNUSED = re.compile(r"/(media|drawings|charts|embeddings|pivotCache|pivotTables|theme|externalLinks|model)/|calcChain")


class ExcelBook:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._is_binary = archive, "xl/workbook.bin" in archive.names
        self._parts = dict(self._sheet_parts())
        shared = [name for name in archive.names if name not in self._parts.values() and not _UNUSED.search(name)]
        archive.admit(*shared)
        self._shared = {name: archive.read(name) for name in shared}
        self._book = self._opened({})
        shown = {one.name for one in self._book.sheets_metadata if one.visible == SheetVisibleEnum.Visible}
        self.hidden = {title: title not in shown for title in self._parts}

    def grid(self, title: str, source: str) -> Grid:
        part = self._parts[title]
        look = (xlsb_sheet if self._is_binary else xlsx_sheet).look(self._archive.read(part))
        size_limits.refuse_beyond(look.area, size_limits.SHEET_CELLS, "this has {} cells", source)
        sheet = self._opened({part: look.content}).get_sheet_by_name(title)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        for (row, place), cell in look.unreadable.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (place + 1 - len(rows[row]))
            rows[row][place] = cell
        ranges = sheet.merged_cell_ranges or []
        merged = look.merged or [(top + 1, left, bottom + 1, right) for (top, left), (bottom, right) in ranges]
        numbered = zip(look.rows or range(1, len(rows) + 1), rows, strict=False)
        return Grid.of(numbered, source, look.places, merged=merged, hidden_rows=look.hidden_rows)

    def _opened(self, sheets: dict[str, bytes]) -> CalamineWorkbook:
        """Calamine gets only what has been unpacked within the limit."""
        return CalamineWorkbook.from_filelike(io.BytesIO(self._archive.rebuilt(self._shared | sheets)))

    def _sheet_parts(self) -> Iterator[tuple[str, str]]:
        """Each worksheet's title, and its file in the archive."""
        main = "workbook.bin" if self._is_binary else "workbook.xml"
        links = ElementTree.fromstring(self._archive.read(f"xl/_rels/{main}.rels"))
        targets = {one.get("Id"): one.get("Target", "") for one in links if one.get("Type", "").endswith("/worksheet")}
        listed = (xlsb_sheet if self._is_binary else xlsx_sheet).listed_sheets(self._archive.read(f"xl/{main}"))
        for title, link in listed:
            if link in targets:
                yield title, posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
