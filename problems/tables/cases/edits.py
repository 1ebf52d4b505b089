"""Applies the edits of each case to the base, in order."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from cat.problems.errors import Fault, InputError, raise_any, suggestion, unknown_choice
from cat.problems.modelling.distances import KM_IN
from cat.problems.tables import cells
from cat.problems.tables.cases.change import Change
from cat.problems.tables.cases.derived import Reach
from cat.problems.tables.cases.platforms import reaching_platforms
from cat.problems.tables.cases.schema import Edit
from cat.problems.tables.schema import Content, Row, columns_of
from cat.problems.tables.settings import TWINS, Options, SettingRow, overridden, read_options, setting
from cat.problems.tables.table import Table

Tables = Mapping[str, Table]
Schemas = Mapping[str, type[Row]]


@dataclass(frozen=True)
class Case:
    name: str
    tables: dict[str, Table]
    design: str | None


def cases_of(edits: Table, base: Tables, schemas: Sequence[type[Row]], options: type[Options] = Options) -> list[Case]:
    """Raises an InputError with the faults of all edits."""
    known, cases, faults = {one.table: one for one in schemas if one is not Edit}, [], list[Fault]()
    for name in edits.names("case"):
        tables, design = {title: table for title, table in base.items() if title != Edit.table}, None
        own = edits.matching("case", name)
        with suppress(InputError):  # the edit at fault says so below
            own = reaching_platforms(own, tables)
        for row in range(len(own)):
            try:
                if own["action"][row] == "hold":
                    design = own["value"][row] or "today"
                else:
                    tables |= _applied(Change.of(own, row, tables), tables, known, options)
            except InputError as error:
                faults += error.faults
        cases.append(Case(name, tables, design))
    raise_any(faults)
    return cases


def _applied(change: Change, tables: Tables, schemas: Schemas, options: type[Options]) -> dict[str, Table]:
    """The tables that change."""
    if change.sheet and change.sheet not in schemas:
        raise change.refusal("sheet", unknown_choice("table", change.sheet, schemas))
    if not (change.sheet if change.action == "remove" else change.column):
        raise change.refusal("sheet" if change.action == "remove" else "column", f"`{change.action}` needs this.")
    names = [change.sheet] if change.sheet else _with_column(change, tables, schemas)
    if names in ([], ["settings"]) and change.action != "remove":
        return _of_setting(change, tables, schemas, options)
    for place, name in [*(("where", key) for key in change.where), ("column", change.column)] if change.sheet else ():
        if name and name not in (columns := columns_of(schemas[change.sheet])):
            raise change.refusal(place, unknown_choice("column", name, columns))
    names = [name for name in names if change.where.keys() <= columns_of(schemas[name]).keys()]
    reach, changed = Reach(change, schemas, names), dict[str, Table]()
    for name in names:
        table = tables.get(name) or Table.of(schemas[name])
        if (edited := change.edited(reach.filled_in(table))) is not None:
            changed[name] = edited
        changed |= reach.beyond(table, {**tables, **changed})
    if changed:
        return changed
    near = (one for name in names if name in tables for key in change.where for one in tables[name].names(key))
    hint = suggestion(next(iter(change.where.values()), ""), map(str, near))
    raise change.refusal("where" if change.where else "column", f"no row with a value to change matches this.{hint}")


def _with_column(change: Change, tables: Tables, schemas: Schemas) -> list[str]:
    """Empty for a setting. Lanes have costs even where they have no table."""
    column = change.column
    names = [
        name for name in tables if len(tables[name]) and name != "settings" and column in columns_of(schemas[name])
    ]
    names = [name for name in names if column not in schemas[name].named_only]
    if column in TWINS and not change.where:
        is_set = any(setting(tables.get("settings"), key) for key in (column, TWINS[column]))
        names = [name for name in names if name != "lanes" or column in tables[name].columns]
        return [] if is_set and change.is_arithmetic else names
    derived = [name for name, schema in schemas.items() if schema.falls_back.get(column) == "" and change.is_arithmetic]
    return [*dict.fromkeys([*names, *derived])]


def _of_setting(change: Change, tables: Tables, schemas: Schemas, options: type[Options]) -> dict[str, Table]:
    """To scale the rate, in either unit, scales every rate for a distance: inbound, of means, and of tariffs."""
    table, known, column = tables.get("settings"), columns_of(options), change.column
    if change.where or (change.is_arithmetic and column not in known):
        everything = {*known, *(name for schema in schemas.values() for name in columns_of(schema))} - {column}
        cause = "a setting has no rows to choose." if column in known else f'no table or setting has "{column}".'
        raise change.refusal("column", cause + suggestion(column, everything))
    if not change.is_arithmetic:
        return {"settings": overridden(table, {column: change.value})}
    if known[column].content is not Content.NUMBER:
        raise change.refusal("action", f"{column} holds no number, so it can only be set.")
    given, (factor, addition) = read_options(options, table or Table.of(SettingRow)), change.terms()
    additions, changed = {column: addition}, {}
    if column in TWINS:
        additions[TWINS[column]] = addition * KM_IN["mile"] ** (1 if column.endswith("km") else -1)
    if column in ("rate_per_km", "rate_per_mile") and change.action != "add":
        additions = dict.fromkeys(TWINS, 0.0)
        changed = Reach(replace(change, column="rate_per_km"), schemas, ()).overriding("settings", [{}], tables)
        if "freight_rates" in tables and (tariff := replace(change, column="rate").edited(tables["freight_rates"])):
            changed["freight_rates"] = tariff
    old = {key: value for key in additions if (value := getattr(given, key, None)) is not None}
    new = {key: cells.scaled(value, factor) + additions[key] for key, value in old.items()}
    if not new and not changed:
        raise change.refusal("column", f"the setting {column} has no number to change.")
    return changed | {
        "settings": overridden(table, {key: round(one) if known[key].is_whole else one for key, one in new.items()})
    }
