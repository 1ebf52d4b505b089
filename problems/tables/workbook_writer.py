"""Writes tables as the sheets of a workbook. A user's text is always written as text, never as a formula or link."""

import io
from collections.abc import Iterable, Sequence
from inspect import cleandoc
from typing import Any

import numpy as np
import xlsxwriter

from cat.problems.errors import Fault, InputError
from cat.problems.tables import cells
from cat.problems.tables.schema import Content, Row, columns_of
from cat.problems.tables.settings import Options
from cat.problems.tables.sheet_rows import SheetColumn, text_of, with_rows
from cat.problems.tables.table import Table

SHEET_ROWS = 1_048_575


class _Exact(float):
    """XlsxWriter keeps 16 digits of a number, and some need 17."""

    def __format__(self, _: str) -> str:
        return cells.written(float(self))


class WorkbookWriter:
    def __init__(self) -> None:
        self._data = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._data, {"in_memory": True})
        self._columns: dict[int, list[SheetColumn]] = {}
        style = self._book.add_format
        self._text, self._bold = style({"num_format": "@"}), style({"bold": True})
        self._whole, self._decimal = style({"num_format": "#,##0"}), style({"num_format": "#,##0.00##"})
        header = {"bottom": 1, "num_format": "@"}
        self._header = style(header | {"bg_color": "#E8EEF4"})
        self._required = style(header | {"bg_color": "#C9DAEA", "bold": True})

    def add_table(self, table: Table, all_columns: bool = False) -> None:
        """Each header has a note that explains its column. Names are formatted as text, so a typed 007 stays."""
        if len(table) > SHEET_ROWS:
            raise InputError(Fault(f"its {len(table):,} rows do not fit on a sheet. Use a folder.", table.source))
        sheet, known = self._book.add_worksheet(table.schema.table), columns_of(table.schema)
        names = [name for name in known if all_columns or name in table.columns]
        for place, name in enumerate(names):
            column, values = known[name], table.listed(name)
            is_whole = column.content is Content.NUMBER and (np.nan_to_num(table[name], posinf=0) % 1 == 0).all()
            style = self._text if column.is_text else None if is_whole and not any(values) else self._decimal
            style = self._whole if is_whole and any(values) else style
            longest = max([len(name) + 2, 11, *(len(str(value)) for value in values[:200] if column.is_text)])
            sheet.set_column(place, place, min(40, longest + 2), style)
            sheet.write_string(0, place, name, self._required if column.required else self._header)
            sheet.write_comment(0, place, column.description.replace("`", ""), {"x_scale": 2.5, "y_scale": 1.3})
            if values:
                self._columns.setdefault(len(self._book.worksheets()), []).append(SheetColumn(values, style))
        sheet.freeze_panes(1, 0)
        if names and len(table):
            sheet.autofilter(0, 0, len(table), len(names) - 1)

    def add_text(self, title: str, rows: Iterable[Sequence[Any]], widths: Sequence[int]) -> None:
        """A sheet for people to read. The first column is bold."""
        sheet = self._book.add_worksheet(title)
        for place, width in enumerate(widths):
            sheet.set_column(place, place, width, self._decimal if place else self._bold)
        for row, values in enumerate(rows):
            for place, value in enumerate(values):
                _put(sheet, row, place, value)

    def add_guide(self, schemas: Sequence[type[Row]], settings: type[Options]) -> None:
        rows: list[Sequence[str]] = [
            (
                "How to fill this in",
                "",
                "Each sheet is a table. Leave empty the sheets and columns that you do not need.",
            ),
            ("", "", "A blank period or product means all of them, and the most specific row wins."),
            ("", "", "Columns marked * are required. Point at a header to see what its column means."),
        ]
        for schema in schemas:
            rows += [(), (schema.table, "", " ".join(cleandoc(schema.__doc__ or "").split()))]
            columns = (columns_of(settings) if schema.table == "settings" else columns_of(schema)).values()
            rows += [("", one.name + " *" * one.required, one.description) for one in columns]
        self.add_text("guide", ([text.replace("`", "") for text in row] for row in rows), (22, 22, 130))

    def finished(self) -> bytes:
        self._book.close()
        return with_rows(self._data.getvalue(), self._columns)


def _put(sheet: Any, row: int, place: int, value: Any) -> None:
    if (text := text_of(value)) is not None:
        # XlsxWriter takes text within <r> and </r> for markup. Reading drops the invisible character again.
        sheet.write_string(row, place, text + "\u200b" * text.endswith("</r>"))
    elif isinstance(value, int | float):
        sheet.write_number(row, place, _Exact(value))
