"""A folder with one CSV file for each table."""

import csv
import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from problems import ceilings
from problems.arrays import Floats
from problems.errors import Fault, InputError, InputWarning, raise_any, suggestion
from problems.tables import cells
from problems.tables.gathering import gather
from problems.tables.schema import Content, Row, columns_of
from problems.tables.table import Table
from problems.tables.text import read_text

DELIMITERS = ",;\t|"
SUFFIXES = (".csv", ".tsv")
HEADER_SEARCH_ROWS = 20
ROWS_AT_ONCE = 50_000
NEEDS_QUOTES = re.compile(r'[,"\r\n]')
END = "end of file"
"""Read as a last row. An open quote would swallow it, as it does all rows before."""


def table_files(folder: Path) -> list[tuple[str, Path]]:
    """Each CSV file, with the name of the table that it would hold."""
    files = (path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$")))
    return [(cells.heading(path.stem), path) for path in files if path.suffix.lower() in SUFFIXES]


def read_folder(
    folder: Path, schemas: Iterable[type[Row]], code_page: str | None = None, ignored: Iterable[type[Row]] = ()
) -> dict[str, Table]:
    """A workbook may stand in for the folder."""
    if folder.is_file():
        from problems.tables.workbook import Workbook

        return Workbook(folder).read(schemas, ignored)
    files = (path for _, path in table_files(folder))
    found = [(path.stem, path.name, partial(read_csv, path, code_page=code_page)) for path in files]
    return gather(found, schemas, ignored)


def read_csv(path: Path, schema: type[Row], code_page: str | None = None) -> Table:
    text = read_text(path, code_page)
    ceilings.refuse_beyond(max(map(text.count, "\n\r")), ceilings.TABLE_ROWS, "this has {} rows", path.name)
    if not text.strip():
        return Table.parse(schema, {}, path.name, np.zeros(0, dtype=int))
    delimiter, header_line = _find_header(text, schema, path.name)
    *records, last = (one for one in _records(f"{text}\n{END}", delimiter, path.name) if one[0] >= header_line)
    if last[1] != [END]:
        raise InputError(Fault("a closing quote is missing.", path.name, last[0]))
    header, body = records[0][1], records[1:]
    width = max(place for place, title in enumerate(header) if title.strip()) + 1
    cause = f"this row has more cells than the header. Put quotes around text that holds {delimiter!r}."
    raise_any([Fault(cause, path.name, line) for line, row in body if "".join(row[width:]).strip()])
    raw = {
        name: [row[place] if place < len(row) else "" for _, row in body]
        for name, place in known_columns(header, schema, path.name).items()
    }
    lines = np.array([line for line, _ in body], dtype=int)
    mark = decimal_mark(raw, schema, delimiter, path.name, lines.tolist())
    return Table.parse(schema, raw, path.name, lines, mark)


def known_columns(header: Sequence[str], schema: type[Row], source: str) -> dict[str, int]:
    """The place in `header` of each column of the schema. The others get a warning: they may be typos."""
    places: dict[str, int] = {}
    for place, title in enumerate(header):
        name = cells.heading(title)
        if name in places:
            raise InputError(Fault("this column is there twice.", source, column=name))
        if name in columns_of(schema):
            places[name] = place
        elif name:
            message = f'{source}: column "{title.strip()}" is not used.{suggestion(name, columns_of(schema))}'
            warnings.warn(message, InputWarning, stacklevel=2)
    return places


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


def _records(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, with their numbers as a spreadsheet shows them."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for line, row in enumerate(reader, start=1):
            if "".join(row).strip():
                yield line, row
    except csv.Error as error:
        raise InputError(Fault(f"{error}. Is a closing quote missing?", source, line + 1)) from None


def _find_header(text: str, schema: type[Row], source: str) -> tuple[str, int]:
    """The delimiter and the row that give the most known columns. Anything above that row is a title."""
    start, columns = text[:20_000], columns_of(schema)
    candidates = [
        (len(columns.keys() & {cells.heading(title) for title in row}), len(row), -line, -rank, delimiter)
        for rank, delimiter in enumerate(DELIMITERS)
        for line, row in islice(_records(start, delimiter, source), HEADER_SEARCH_ROWS)
    ]
    known, _, line, _, delimiter = max(candidates, default=(0, 0, 0, 0, ""))
    if not known:
        raise InputError(Fault(f"no header row was found. Its columns are: {', '.join(columns)}.", source))
    return delimiter, -line


def decimal_mark(raw: Mapping[str, list[str]], schema: type[Row], delimiter: str, source: str, lines: list[int]) -> str:
    """What the file's numbers prove; failing that, a comma if cells are parted by semicolons."""
    numeric = [name for name in raw if columns_of(schema)[name].content is Content.NUMBER]

    def fault(cell: str, cause: str) -> InputError:
        column = next(name for name in numeric if cell in raw[name])
        return InputError(Fault(cause, source, lines[raw[column].index(cell)], column))

    with_comma = [cell for name in numeric for cell in raw[name] if "," in cell]
    if not with_comma and delimiter != ";":
        return "."
    proofs = cells.decimal_marks(cell for name in numeric for cell in raw[name])
    if len(proofs) > 1:
        raise fault(proofs[","], f'"{proofs[","]}" has a decimal comma, but "{proofs["."]}" a decimal point.')
    if proofs:
        return next(iter(proofs))
    if delimiter not in ",;" and not isinstance(cells.number(with_comma[0], ","), str):
        cause = f'the comma in "{with_comma[0]}" may mark decimals or thousands. Write it without a comma.'
        raise fault(with_comma[0], cause)
    if delimiter == ";" and (pointed := next((cell for name in numeric for cell in raw[name] if "." in cell), None)):
        cause = f'the point in "{pointed}" is read as parting thousands, as is usual in a file with semicolons.'
        warnings.warn(str(fault(pointed, cause)), InputWarning, stacklevel=2)
    return "," if delimiter == ";" else "."
