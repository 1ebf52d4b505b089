"""Puts periods that are named as in a calendar in their order, where no table lists them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from problems.tables import cells, dates, periods
from problems.tables.account import Account, some
from problems.tables.schema import Row, columns_of
from problems.tables.settings import overridden
from problems.tables.table import Table

_BUCKET_COLUMNS = ("bucket", "departure", "first_departure", "arrival")
_BUCKET_SETTINGS = ("first_bucket", "last_bucket", "schedule_start", "count_stock_from")


def with_horizon(tables: Mapping[str, Table], schemas: Sequence[type[Row]], account: Account) -> dict[str, Table]:
    by_name = {schema.table: schema for schema in schemas}
    if "bucket" in columns_of(by_name["demand"]):
        return _with_numbered_buckets(tables, account)
    key = "macro_period" if "macro_periods" in by_name else "period"
    if any(len(tables[name]) and tables[name].names(name[:-1]) for name in {"periods", f"{key}s"} & tables.keys()):
        return dict(tables)
    names = list(
        dict.fromkeys(name for one in ("customers", "demand") if one in tables for name in tables[one].names(key))
    )
    if (
        all(map(str.isdecimal, names))
        or (ordered := periods.in_order(names) or (names if len(names) == 1 else None)) is None
    ):
        return dict(tables)
    account.read.append(f"The periods follow the calendar: {some(ordered, 12)}.")
    return {**tables, "periods": Table.of(by_name["periods"], period=ordered)}


def _with_numbered_buckets(tables: Mapping[str, Table], account: Account) -> dict[str, Table]:
    """Buckets are numbers or days, so months and quarters are numbered from the first in `demand`."""
    first = tables["demand"].names("bucket") if "demand" in tables else []
    if not first or any(dates.readings(name) or not periods.moment(name) or name.isdecimal() for name in first[:5]):
        return dict(tables)
    rows = zip(tables["settings"]["key"], tables["settings"]["value"], strict=True) if "settings" in tables else ()
    settings = {key: value for key, value in rows if cells.heading(key) in _BUCKET_SETTINGS}
    others = [name for table in tables.values() for column in _BUCKET_COLUMNS for name in table.names(column)]
    names = [name for name in dict.fromkeys([*first, *others, *settings.values()]) if periods.moment(name)]
    spelled = {periods.moment(name): name for name in reversed(names)}
    if (steps := periods.positions(list(dict.fromkeys(spelled[periods.moment(name)] for name in names)))) is None:
        return dict(tables)
    start = min(first, key=lambda name: steps.get(name, np.inf))
    numbers = {name: str(steps[spelled[periods.moment(name)]] - steps[start] + 1) for name in names}
    account.read.append(f"The buckets are numbered by the calendar, and {start} is 1.")
    renamed = {}
    for name, table in tables.items():
        columns = {one: table.coded(one) for one in _BUCKET_COLUMNS if one in table.columns}
        changed = {
            one: np.array([numbers.get(text, text) for text in texts], dtype=object)[codes]
            for one, (texts, codes) in columns.items()
        }
        renamed[name] = replace(table, columns={**table.columns, **changed})
    if settings:
        renamed["settings"] = overridden(
            tables["settings"], {key: numbers.get(one, one) for key, one in settings.items()}
        )
    return renamed
