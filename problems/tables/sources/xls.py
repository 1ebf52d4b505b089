"""Reads Excel 97 workbooks with xlrd, which keeps each row only as long as it is, and tells errors from blanks."""

import io
from typing import Any

import xlrd

from cat.problems.tables.sources.grid import ERROR_CELL, Grid


class XlsBook:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
        )
        self.hidden = {sheet.name: bool(sheet.visibility) for sheet in self._book.sheets()}

    def grid(self, title: str, source: str) -> Grid:
        sheet = self._book.sheet_by_name(title)
        rows = ((at + 1, sheet.row(at)) for at in range(sheet.nrows) if sheet.row_len(at))
        found = {
            number: {place: self._value(cell) for place, cell in enumerate(row) if cell.value != ""}
            for number, row in rows
        }
        merged = [(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells]
        hidden = [at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden]
        return Grid.of_cells(found, source, merged=merged, hidden_rows=hidden)

    def _value(self, cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return ERROR_CELL if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
