"""A mapping as the text of a TOML file, and back."""

import json
import re
import textwrap
import tomllib
from dataclasses import asdict, fields
from typing import Any

from pydantic import TypeAdapter, ValidationError

from cat.problems.errors import Fault, InputError, raise_any, unknown_choice
from cat.problems.tables import cells
from cat.problems.tables.mapping.spec import Feed, Matrix, TableMapping

_FEED_KEYS = ["from", "to", *(one.name for one in fields(Feed) if one.name not in ("source", "to"))]
_EXAMPLES = {
    "from": '"Warehouses.csv"',
    "to": '"sites"',
    "range": '"B4:F20"',
    "header_rows": "2",
    "columns": '{ site = "WH name" }',
    "matrix": '{ rows = "origin", columns = "destination", cells = "unit_cost" }',
    "cells": '{ rate_per_mile = "B2" }',
    "constants": '{ type = "plant" }',
    "scale": "{ fixed_cost = 1000 }",
    "units": '{ distance = "mile" }',
    "where": '{ Country = ["US", "CA"], Qty = { above = 0 } }',
    "rename": '{ type = { XD = "warehouse" } }',
    "fill_down": '["Customer"]',
    "decimal_mark": '","',
    "totals": '"keep"',
}


def parsed(text: str, name: str) -> TableMapping:
    """Raises InputError. Whether its tables and columns exist is checked when it is applied."""
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(Fault(f"this is not valid TOML: {error}.", name)) from None
    return mapping_of(document, name)


def mapping_of(document: dict[str, Any], name: str) -> TableMapping:
    raise_any(_strange_keys(document, ["settings", "table", "literal"], name))
    tables, settings = document.get("table", []), document.get("settings", {})
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(Fault("start each table with [[table]], in double brackets.", name))
    if not isinstance(settings, dict) or any(isinstance(value, dict) for value in settings.values()):
        raise InputError(Fault("write each setting under [settings], as in single_sourcing = true.", name))
    feeds, faults, adapter = [], [], TypeAdapter(Feed)
    for number, table in enumerate(tables, 1):
        place = f"{name}, [[table]] {number}"
        faults += _strange_keys(table, _FEED_KEYS, place)
        if isinstance(table.get("matrix"), dict):
            faults += _strange_keys(table["matrix"], [one.name for one in fields(Matrix)], f"{place}, matrix")
        try:
            feeds.append(adapter.validate_python({"source": table.get("from")} | table))
        except ValidationError as error:
            for key in (str(one["loc"][0]).replace("source", "from") for one in error.errors()):
                state = f"{key} = {_value(table[key])} cannot be used" if key in table else f"{key} is missing"
                faults.append(Fault(f"{state}. Write it as in {key} = {_EXAMPLES.get(key, 'true')}.", place))
    raise_any(faults)
    return TableMapping(feeds, settings, document.get("literal") is True, name)


def written(mapping: TableMapping) -> str:
    parts = [_comments(mapping, -1), ["literal = true"] * mapping.literal]
    if mapping.settings:
        parts.append(["[settings]", *(line(key, value) for key, value in mapping.settings.items())])
    usual = asdict(Feed(to=""))
    for number, feed in enumerate(mapping.feeds):
        own = {key: value for key, value in asdict(feed).items() if value != usual[key]}
        own |= {"from": own.pop("source")} if feed.source else {}
        if feed.matrix:
            own["matrix"] = {key: own["matrix"][key] for key in ("rows", "columns", "cells", "headers")}
        parts.append(
            [*_comments(mapping, number), "[[table]]", *(line(key, own[key]) for key in _FEED_KEYS if key in own)]
        )
    parts.append(_comments(mapping, len(mapping.feeds)))
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def line(key: str, value: Any) -> str:
    """Tables are written inline, as the manual shows them, which TOML libraries leave to their own taste."""
    return f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(line(str(key), one) for key, one in value.items() if one is not None) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return cells.written(value)
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def _comments(mapping: TableMapping, number: int) -> list[str]:
    texts = (re.sub(r"[\x00-\x1f\x7f]", " ", text) for text in mapping.comments.get(number, []))
    return [f"# {part}" for text in texts for part in textwrap.wrap(text, 116)]


def _strange_keys(table: dict[str, Any], known: list[str], place: str) -> list[Fault]:
    return [Fault(unknown_choice("key", str(key), known), place) for key in table if key not in known]
