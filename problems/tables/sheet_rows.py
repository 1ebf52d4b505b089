"""Puts the rows of tables into a finished workbook, a column at a time. XlsxWriter takes ten times as long for them."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from cat.problems.errors import InputError
from cat.problems.tables import cells

CELL_CHARACTERS = 32_767
_NEEDS_CODE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
"""What a workbook holds as _xHHHH_: characters that XML lacks, and the start of text that looks like such a code."""
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


class SheetColumn(NamedTuple):
    values: Sequence[Any]
    style: Any
    """A format of XlsxWriter's that the sheet's column has, or None."""


def text_of(value: Any) -> str | None:
    """What a cell says, unless it is a number or blank."""
    if isinstance(value, str) and value:
        if len(value) > CELL_CHARACTERS:
            raise InputError(f'"{value[:40]}..." is too long for a cell of a workbook.')
        return cells.inert(value) if value.startswith("'") else value
    if isinstance(value, bool) or value == np.inf:
        return "unlimited" if value == np.inf else cells.written(value)
    return None


def with_rows(workbook: bytes, sheets: Mapping[int, Sequence[SheetColumn]]) -> bytes:
    """Each of these sheets, counted from 1, has a header and gets its columns below that."""
    parts = {f"xl/worksheets/sheet{number}.xml": columns for number, columns in sheets.items()}
    data = io.BytesIO()
    with ZipFile(io.BytesIO(workbook)) as old, ZipFile(data, "w") as new:
        for part in old.infolist():
            content = old.read(part)
            if part.filename in parts:
                content = _filled(content.decode(), parts[part.filename]).encode()
            new.writestr(part, content, ZIP_DEFLATED, compresslevel=2)
    return data.getvalue()


def _filled(sheet: str, columns: Sequence[SheetColumn]) -> str:
    numbers = list(map(str, range(2, len(columns[0].values) + 2)))
    written = [_cells(column, xl_col_to_name(place), numbers) for place, column in enumerate(columns)]
    rows = "".join(f'<row r="{number}">{"".join(row)}</row>' for number, *row in zip(numbers, *written, strict=True))
    corner = xl_col_to_name(len(columns) - 1) + numbers[-1]
    head, tail = re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{corner}"', sheet).split("</sheetData>")
    return f"{head}{rows}</sheetData>{tail}"


def _cells(column: SheetColumn, letter: str, numbers: Sequence[str]) -> list[str]:
    style = "" if column.style is None else f' s="{column.style.xf_index}"'
    contents = {value: _content(value) for value in set(column.values)}
    return [
        f'<c r="{letter}{number}"{style}{content}</c>' if content else ""
        for number, content in zip(numbers, map(contents.get, column.values), strict=True)
    ]


def _content(value: Any) -> str:
    """The rest of a cell's opening tag, and what is inside it. Text is never a formula or a link."""
    if (text := text_of(value)) is not None:
        text = _NEEDS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", text).translate(_ENTITIES)
        return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
    if isinstance(value, int | float) and value == -np.inf:
        return _content(cells.written(value))
    return f"><v>{cells.written(float(value))}</v>" if isinstance(value, int | float) else ""
