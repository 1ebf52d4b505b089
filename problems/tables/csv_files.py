"""Folders of CSV files in our own shape: the plans that we write, and read back as they are.

Every run writes some, and few read any, so the readers import the mapping late.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from cat.problems.modelling.arrays import Floats
from cat.problems.tables import cells
from cat.problems.tables.account import Account
from cat.problems.tables.schema import Content, Row, columns_of
from cat.problems.tables.sources.inputs import CSV_SUFFIXES, Folder, Input
from cat.problems.tables.table import Table

ROWS_AT_ONCE = 50_000
NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def table_files(folder: Path) -> list[tuple[str, Path]]:
    """Each CSV file, with the name of the table that it would hold."""
    files = [folder / file for file in Folder(folder).files if file.lower().endswith(CSV_SUFFIXES)]
    return [(cells.heading(path.stem), path) for path in files]


def table_names(folder: Path) -> list[str]:
    """A workbook may stand in for the folder."""
    sheets = (Folder(folder.parent, only=folder.name) if folder.is_file() else Folder(folder)).sheets
    return [cells.heading(sheet.title) for sheet in sheets] or [name for name, _ in table_files(folder)]


def read_folder(
    folder: Path, schemas: Sequence[type[Row]], ignored: Iterable[type[Row]] | None = ()
) -> dict[str, Table]:
    """A workbook may stand in for the folder. With `ignored` None, all other tables are."""
    from cat.problems.tables.mapping.apply import applied
    from cat.problems.tables.recognition.own import own_mapping

    source, account = Folder(folder.parent, only=folder.name) if folder.is_file() else Folder(folder), Account()
    source.headers = {name for schema in schemas for name in columns_of(schema)}
    tables = {schema.table: columns_of(schema) for schema in schemas}
    others = {*table_names(folder)} - {*tables} if ignored is None else {one.table for one in ignored}
    sheets = source.sheets or [
        source.sheets_in(path.name)[0] for name, path in table_files(folder) if name not in others
    ]
    try:
        return applied(own_mapping(sheets, tables, account, others), source, schemas, account)
    finally:
        account.give_warnings()


def read_csv(path: Path, schema: type[Row], code_page: str | None = None) -> Table:
    """A workbook may stand in for the file."""
    return read_table(Folder(path.parent, code_page, path.name), schema)


def read_table(source: Input, schema: type[Row]) -> Table:
    """From the sheet that has the table's name, or else from the first."""
    from cat.problems.tables.mapping.apply import applied
    from cat.problems.tables.mapping.spec import TableMapping
    from cat.problems.tables.recognition.own import own_feed

    account, source.headers = Account(), columns_of(schema)
    sheets = [one for one in source.sheets or source.sheets_in(source.name) if cells.heading(one.title) != "guide"]
    sheets = [sheet for sheet in sheets if cells.heading(sheet.title) == schema.table] or sheets or source.sheets
    try:
        feeds = [own_feed(sheet, schema.table, columns_of(schema), account) for sheet in sheets[:1]]
        return applied(TableMapping(feeds, literal=True), source, [schema], account).get(schema.table, Table.of(schema))
    finally:
        account.give_warnings()


def write_folder(folder: Path, tables: Mapping[str, Table]) -> None:
    """Each different value is formatted once, which is several times faster than `csv.writer` on a large plan."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            file.write(",".join(table.columns) + "\n")
            for start in range(0, len(table), ROWS_AT_ONCE):
                rows = slice(start, start + ROWS_AT_ONCE)
                file.write(joined_lines([_written(table, column, rows) for column in table.columns], ","))


def joined_lines(columns: Sequence[Iterable[str]], delimiter: str) -> str:
    return "\n".join([*map(delimiter.join, zip(*columns, strict=True)), ""])


def written_numbers(values: Floats, as_type: type = float) -> list[str]:
    """NaN is a blank."""
    distinct = np.unique(values)
    texts = ["" if math.isnan(value) else cells.written(as_type(value)) for value in distinct.tolist()]
    return np.array(texts, dtype=object)[np.searchsorted(distinct, values)].tolist()


def _written(table: Table, name: str, rows: slice) -> Iterable[str]:
    column, values = columns_of(table.schema)[name], table[name][rows]
    if not column.is_text:
        return written_numbers(values, bool if column.content is Content.YES_NO else float)
    texts = values.tolist()
    changed = {text: cell for text in set(texts) if (cell := _quoted(cells.inert(text))) != text}
    return map(changed.get, texts, texts) if changed else texts


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if NEEDS_QUOTES.search(text) else text
