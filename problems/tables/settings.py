"""Settings: the rows of a key and value table, or `--set KEY=VALUE`, as a pydantic model."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict

from problems.errors import Fault, raise_any, unknown_choice
from problems.tables import cells
from problems.tables.schema import Content, Row, columns_of, optional, required
from problems.tables.table import Table, parse_column


class Options(BaseModel):
    model_config = ConfigDict(defer_build=True, extra="forbid", frozen=True)


class SettingRow(Row):
    """Choices that hold for the whole problem. `--set KEY=VALUE` overrides a row."""

    table = "settings"
    keys = ("key",)

    key: str = required("The name of a setting.")
    value: str | None = optional("Its value.")


AnyOptions = TypeVar("AnyOptions", bound=Options)


def read_options(schema: type[AnyOptions], table: Table) -> AnyOptions:
    """The options in a settings table. An unknown key is an error that lists the known ones."""
    columns = columns_of(schema)
    values: dict[str, Any] = {}
    faults: list[Fault] = []

    def refuse(row: int, column: str, cause: str) -> None:
        on_command_line = table.lines[row] == 0
        faults.append(
            Fault(cause, f"--set {table['key'][row]}") if on_command_line else table.fault(row, column, cause)
        )

    for row, (title, cell) in enumerate(zip(table["key"], table["value"], strict=True)):
        key = cells.heading(title)
        if key not in columns:
            refuse(row, "key", unknown_choice("setting", title, columns))
        elif key in values:
            refuse(row, "key", f'"{key}" is set twice.')
        elif cell:
            mark = next(iter(cells.decimal_marks([cell])), ".")
            parsed, causes = parse_column(columns[key], [cell], mark)
            if columns[key].content is Content.NUMBER and "," in cell and not cells.decimal_marks([cell]):
                causes = causes or [(0, f'the comma in "{cell}" may mark decimals or thousands. Leave it out.')]
            if causes:
                refuse(row, "value", causes[0][1])
            else:
                values[key] = parsed.tolist()[0]
    raise_any(faults)
    return schema.model_validate(values)


def split_options(
    schema: type[AnyOptions], overrides: Mapping[str, Any], others: type[Options]
) -> tuple[AnyOptions, dict[str, Any]]:
    """The overrides that `schema` knows, and those that are for `others`. Any further one is an error."""
    known = [*columns_of(schema), *columns_of(others)]
    unknown = [key for key in overrides if cells.heading(key) not in known]
    raise_any([Fault(unknown_choice("setting", key, known), f"--set {key}") for key in unknown])
    own = {key: value for key, value in overrides.items() if cells.heading(key) in columns_of(schema)}
    return read_options(schema, overridden(None, own)), {key: overrides[key] for key in overrides if key not in own}


def overridden(table: Table | None, overrides: Mapping[str, Any]) -> Table:
    """The settings table with these values in place of its own. Such a row has the line number 0."""
    table = table or Table.of(SettingRow, key=[], value=[])
    changed = {cells.heading(key) for key in overrides}
    kept = [row for row, key in enumerate(table["key"]) if cells.heading(key) not in changed]
    merged = Table.of(
        SettingRow,
        key=[*table["key"][kept], *overrides],
        value=[*table["value"][kept], *map(cells.name, overrides.values())],
    )
    merged.lines[:] = [*table.lines[kept], *[0] * len(overrides)]
    return Table(SettingRow, merged.columns, table.source, merged.lines)
