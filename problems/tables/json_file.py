"""One JSON file with all tables: an object that maps each table's name to a list of row objects."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.tables.table import Table
from cat.problems.tables.text import read_text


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


def write_json(path: Path, tables: Mapping[str, Table]) -> None:
    def line(row: dict[str, Any]) -> str:
        plain = {name: "unlimited" if value == np.inf else value for name, value in row.items()}
        return "    " + json.dumps(plain, ensure_ascii=False)

    parts = [f'  "{name}": [\n' + ",\n".join(map(line, table.rows())) + "\n  ]" for name, table in tables.items()]
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
