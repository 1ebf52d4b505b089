"""Puts periods that are named as in a calendar in their order, where no table lists them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cat.problems.tables import cells, dates, periods
from cat.problems.tables.account import Account, some
from cat.problems.tables.schema import Row, columns_of
from cat.problems.tables.settings import overridden
from cat.problems.tables.table import Table

_BUCKET_COLUMNS = ("bucket", "departure", "first_departure", "arrival")
_BUCKET_SETTINGS = ("first_bucket", "last_bucket", "schedule_start", "count_stock_from")


def with_horizon(tables: Mapping[str, Table], schemas: Sequence[type[Row]], account: Account) -> dict[str, Table]:
    by_name = {schema.table: schema for schema in schemas}
    if "bucket" in columns_of(by_name["demand"]):
        return _with_numbered_buckets(tables, account)
    key = "macro_period" if "macro_periods" in by_name else "period"
    if any(len(tables[name]) and tables[name].names(name[:-1]) for name in {"periods", f"{key}s"} & tables.keys()):
        return dict(tables)
    listing = [tables[one] for one in ("customers", "demand") if one in tables]
    names = list(dict.fromkeys(name for table in listing for name in table.names(key)))
    if len(names) in (4, 12):  # a whole year starts where its first full run of rows does
        names = next((run for table in listing for run in _runs(table, key) if len(run) == len(names)), names)
    if (
        all(map(str.isdecimal, names))
        or (ordered := periods.in_order(names) or (names if len(names) == 1 else None)) is None
    ):
        return dict(tables)
    account.read.append(f"The periods follow the calendar: {some(ordered, 12)}.")
    steps = periods.positions(ordered) or {}
    is_counted = all(getattr(periods.moment(name), "step", "day") != "day" for name in ordered)
    gaps = [steps[later] - steps[one] for one, later in pairwise(ordered)] if is_counted and steps else []
    if len(set(gaps)) > 1:
        at = gaps.index(max(gaps))
        cause = f"No demand names a period between {ordered[at]} and {ordered[at + 1]}, so the plan has none there."
        account.warn(f"{cause} If there is one, list all periods in a table `periods`.")
    return {**tables, "periods": Table.of(by_name["periods"], period=ordered)}


def _runs(table: Table, key: str) -> Iterable[list[str]]:
    """The periods of each of the first customers, in the order of their rows."""
    for customer in table.names("customer")[:50]:
        rows = table.matching("customer", customer)
        yield from (rows.matching("product", product).names(key) for product in rows.names("product")[:5] or [""])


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
    own = periods.moment(start)
    number = own.number if own and not own.year and not own.is_named else 1
    numbers = {name: str(steps[spelled[periods.moment(name)]] - steps[start] + number) for name in names}
    told = f"The buckets are numbered by the calendar, and {start} is {number}."
    is_mixed = any(name.isdecimal() for name in others) and own is not None and own.number != number
    account.warn(f"{told} Other tables give buckets as numbers.") if is_mixed else account.read.append(told)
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
