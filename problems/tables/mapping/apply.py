"""Applies a mapping to an input: the one way from cells to validated tables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any, unknown_choice
from cat.problems.modelling.distances import KM_IN
from cat.problems.tables import cells
from cat.problems.tables.account import Account
from cat.problems.tables.coded import Coded
from cat.problems.tables.mapping import retelling
from cat.problems.tables.mapping.joining import customers_of, each_once, joined, summed
from cat.problems.tables.mapping.names import matched
from cat.problems.tables.mapping.numbers import with_numbers
from cat.problems.tables.mapping.parts import Part, part_of, part_of_cells
from cat.problems.tables.mapping.spec import Feed, TableMapping
from cat.problems.tables.mapping.strays import without_missing, without_strays
from cat.problems.tables.schema import Content, Row, columns_of
from cat.problems.tables.settings import DistanceOptions, Options, overridden, setting
from cat.problems.tables.sources.inputs import Input
from cat.problems.tables.table import BadCellsError, Table, clean_text

Item = TypeVar("Item")
MANY_ROWS = 20_000


def applied(
    mapping: TableMapping,
    source: Input,
    schemas: Iterable[type[Row]],
    account: Account,
    options: type[Options] = Options,
    overrides: Mapping[str, Any] | None = None,
) -> dict[str, Table]:
    """Raises BadCellsError if every table is readable apart from some cells, and otherwise InputError."""
    by_name, literal = {schema.table: schema for schema in schemas}, mapping.literal
    raise_any(
        [Fault(cause, mapping.place(feed)) for feed in mapping.feeds for cause in _faults(feed, by_name, options)]
    )

    def read(feed: Feed) -> Part:
        schema, sheet = by_name[feed.to], None
        try:
            if feed.source is None:
                return Part(feed, schema, mapping.place(feed), {}, np.ones(1, dtype=np.int64))
            sheet = source.find(feed.source)
            if feed.cells:
                known = columns_of(options if feed.to == "settings" else schema)
                numeric = {name for name, column in known.items() if column.content is Content.NUMBER}
                return part_of_cells(sheet, feed, schema, numeric)
            part = part_of(sheet, feed, schema, literal, account)
            return part if literal or len(part) < MANY_ROWS or part.holding(Content.NUMBER) else each_once(part)
        except LookupError as error:
            cause = f"in {sheet.source}, {error.args[0]}" if sheet else error.args[0]
            raise InputError(Fault(cause, mapping.place(feed))) from None

    typed = _each(mapping.feeds, read)
    typed = typed if literal else [without_missing(part, account) for part in typed]
    parts = _each(typed, lambda part: with_numbers(part, typed, literal, account))
    parts = parts if literal else without_strays(parts, account)
    parts = [_with_constants(part, only=("demand", *part.schema.keys)) for part in parts]
    parts = parts if literal else matched(parts, account)
    retelling.tell(parts, account)
    parts = _each(parts, lambda part: summed(part) if part.feed.sum or not literal else part)
    parts = [_scaled(_with_constants(part)) for part in parts]
    if "customers" in by_name and not literal and not any(len(one) and one.feed.to == "customers" for one in parts):
        named = [part for part in parts if part.feed.to == "demand" and "customer" in part.columns]
        parts += [customers_of(part, by_name["customers"]) for part in named]

    def with_settings(tables: dict[str, Table]) -> dict[str, Table]:
        for values, place in [(mapping.settings, f"{mapping.name}, [settings]"), (overrides, "")]:
            tables = tables | {"settings": overridden(tables.get("settings"), values, place)} if values else tables
        return tables

    tables, faults, lost, is_whole = dict[str, Table](), list[Fault](), set[str](), True
    for name in sorted(dict.fromkeys(part.schema.table for part in parts), key=lambda name: name != "settings"):
        own = [part for part in parts if part.schema.table == name]
        if issubclass(options, DistanceOptions) and any(part.feed.units for part in own):
            own, tables = _in_one_unit(own, tables, setting(with_settings(tables).get("settings"), "distance_unit"))
        try:
            tables[name] = joined(by_name[name], own)
        except BadCellsError as error:
            tables, lost, faults = tables | error.tables, lost | error.lost, [*faults, *error.faults]
        except InputError as error:
            faults, is_whole = [*faults, *error.faults], False
    if faults and is_whole:
        raise BadCellsError.of(faults, with_settings(tables), lost)
    raise_any(faults)
    return with_settings(tables)


def _each(items: Sequence[Item], step: Callable[[Item], Part]) -> list[Part]:
    """Raises the faults of all items together."""
    parts, faults = [], list[Fault]()
    for item in items:
        try:
            parts.append(step(item))
        except InputError as error:
            faults += error.faults
    raise_any(faults)
    return parts


def _faults(feed: Feed, schemas: Mapping[str, type[Row]], options: type[Options]) -> list[str]:
    if feed.to not in schemas:
        return [unknown_choice("table", feed.to, schemas)]
    are_settings = feed.to == "settings" and bool(feed.cells)
    known, ours = columns_of(options if are_settings else schemas[feed.to]), feed.ours
    noun = "setting" if are_settings else f"column of {feed.to} called"
    if strange := [name for name in (*ours, *feed.scale, *feed.rename) if name not in known]:
        return [unknown_choice(noun, name, known) for name in strange]
    causes = [f"{name} is given twice." for name in dict.fromkeys(ours) if ours.count(name) > 1]
    causes += [
        f"`{key}` has {name}, which is not read. Read it, or delete it there."
        for key in ("scale", "rename", "units")
        for name in getattr(feed, key)
        if name not in ours
    ]
    causes += [f"{name} holds no numbers to scale." for name in feed.scale if known[name].content is not Content.NUMBER]
    causes += [f"the scale of {name} is not a finite number." for name, by in feed.scale.items() if not np.isfinite(by)]
    if feed.source is None and (feed.columns or feed.matrix or feed.cells or feed.where or feed.range):
        causes.append('`from` is missing. Write it as in from = "Warehouses.csv".')
    if feed.cells and (feed.columns or feed.matrix):
        causes.append("`cells` makes one row, so it cannot go with `columns` or `matrix`.")
    return causes


def _with_constants(part: Part, only: Sequence[str] | None = None) -> Part:
    """A constant demand counts order lines, and any other holds once for their sum."""
    constants = {name: one for name, one in part.feed.constants.items() if name not in part.columns}
    for name in constants if only is None else constants.keys() & {*only}:
        known, value = columns_of(part.schema)[name], constants[name]
        if known.is_text:
            value = clean_text(known, value)
        elif known.content is Content.NUMBER and not isinstance(value, bool):
            value = cells.number(cells.name(value), ".")
        part = part.having(**{name: Coded.constant(value, len(part))})
    return part


def _scaled(part: Part, factors: Mapping[str, float] | None = None) -> Part:
    for name, factor in (part.feed.scale if factors is None else factors).items():
        if name in part.columns:
            values = [cells.scaled(one, factor) if type(one) is float else one for one in part.columns[name].values]
            part = part.having(**{name: Coded(values, part.columns[name].codes)})
    return part


def _in_one_unit(parts: list[Part], tables: dict[str, Table], given: str) -> tuple[list[Part], dict[str, Table]]:
    """Distances go into the unit of the settings. If there is none, and all feeds name the same, that becomes it."""
    units = {part.feed.units.get("distance") for part in parts if "distance" in part.columns}
    unit = columns_of(DistanceOptions)["distance_unit"].choice(cells.heading(given))
    if not unit and len(units) == 1 and (unit := units.pop() or ""):
        tables = tables | {"settings": overridden(tables.get("settings"), {"distance_unit": unit})}
    kilometres = KM_IN.get(unit, 1.0)
    factors = [KM_IN[part.feed.units["distance"]] / kilometres if part.feed.units else 1.0 for part in parts]
    return [_scaled(part, {"distance": factor}) for part, factor in zip(parts, factors, strict=True)], tables
