"""One JSON file with all tables: an object that maps each table's name to a list of row objects."""

import json
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from problems import ceilings
from problems.errors import Fault, InputError, raise_any
from problems.tables.csv_files import known_columns
from problems.tables.gathering import gather
from problems.tables.schema import Row
from problems.tables.table import Table
from problems.tables.text import read_text


def read_json(path: Path, code_page: str | None = None) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            repeated = next(key for key in keys if keys.count(key) > 1)
            raise InputError(Fault(f'an object has "{repeated}" twice.', path.name))
        return found

    text = read_text(path, code_page)
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"{path.name}, line {error.lineno}, character {error.colno}"
        raise InputError(Fault(f"this is not valid JSON: {error.msg}.", place)) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(Fault("this JSON holds a number with thousands of digits.", path.name)) from None
    except RecursionError:
        raise InputError(Fault("this JSON is nested far deeper than tables are.", path.name)) from None


def parse_tables(document: Any, schemas: Iterable[type[Row]], source: str) -> dict[str, Table]:
    """Tables from lists of dictionaries. The settings may be one dictionary."""
    if not isinstance(document, Mapping):
        raise InputError(Fault('expected an object of tables, such as {"sites": [...], ...}.', source))
    places = ((title, f'{source}, table "{title}"') for title in document)
    return gather([(title, at, partial(_parse_table, document[title], source=at)) for title, at in places], schemas)


def write_json(path: Path, tables: Mapping[str, Table]) -> None:
    def line(row: dict[str, Any]) -> str:
        plain = {name: "unlimited" if value == np.inf else value for name, value in row.items()}
        return "    " + json.dumps(plain, ensure_ascii=False)

    parts = [f'  "{name}": [\n' + ",\n".join(map(line, table.rows())) + "\n  ]" for name, table in tables.items()]
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")


def _parse_table(rows: Any, schema: type[Row], source: str) -> Table:
    if schema.table == "settings" and isinstance(rows, Mapping):
        rows = [{"key": key, "value": value} for key, value in rows.items()]
    if not isinstance(rows, list):
        raise InputError(Fault("expected a list of rows.", source))
    ceilings.refuse_beyond(len(rows), ceilings.TABLE_ROWS, "this has {} rows", source)
    cause = "expected an object with a value for each column."
    raise_any([Fault(cause, source, line) for line, row in enumerate(rows, 1) if not isinstance(row, Mapping)])
    titles = list(dict.fromkeys(title for row in rows for title in row))
    raw = {
        name: [row.get(titles[place]) for row in rows] for name, place in known_columns(titles, schema, source).items()
    }
    raise_any(
        [
            Fault("expected a single value.", source, line, name)
            for name, column in raw.items()
            for line, cell in enumerate(column, 1)
            if isinstance(cell, list | dict)
        ]
    )
    return Table.parse(schema, raw, source, np.arange(len(rows)) + 1)
