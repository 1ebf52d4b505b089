"""Settings: the rows of a key and value table, or `--set KEY=VALUE`, as a pydantic model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from cat.problems.errors import Fault, raise_any, unknown_choice
from cat.problems.modelling.distances import KM_IN
from cat.problems.tables import cells
from cat.problems.tables.schema import Amount, Content, Positive, Row, columns_of, optional, required
from cat.problems.tables.table import Table, parse_column

RATES = {f"{leg}rate_per_km": f"{leg}rate_per_mile" for leg in ("", "inbound_")}
TWINS = RATES | {mile: km for km, mile in RATES.items()}
"""Settings that say the same in another unit. Only one of the two may be given."""


class Options(BaseModel):
    model_config = ConfigDict(defer_build=True, extra="forbid", frozen=True)


class DistanceOptions(Options):
    """The settings of every problem that prices lanes by distance."""

    rate_per_km: Amount | None = optional("The cost of one load over one km, where a lane gives no cost.")
    rate_per_mile: Amount | None = optional("The same for one mile. Give only one of the two.")
    distance_unit: Literal["km", "mile"] | None = optional(
        "Of every `distance` column: `km`, the default, or `mile`.",
        km="kms kilometre kilometres kilometer kilometers",
        mile="miles mi",
    )
    road_factor: Positive = Field(1.0, description="Multiplies great-circle distances, and no others. Default: 1.")
    country: str | None = optional("Of the places that have a `city` or `zip`, and no `country`.")

    @property
    def km_in_unit(self) -> float:
        return KM_IN[self.distance_unit or "km"]

    def rate(self, per_km: str = "rate_per_km") -> float:
        """For one km, in whichever unit it was given. NaN if it was not."""
        km, mile = getattr(self, per_km), getattr(self, TWINS[per_km])
        return km if km is not None else np.nan if mile is None else mile / KM_IN["mile"]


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
        fault = table.fault(row, column, cause)
        faults.append(fault if fault.row else Fault(cause, fault.file))

    for row, (title, cell) in enumerate(zip(table["key"], table["value"], strict=True)):
        key = cells.heading(title)
        if key not in columns:
            refuse(row, "key", unknown_choice("setting", title, columns))
        elif key in values:
            refuse(row, "key", f'"{key}" is set twice.')
        elif TWINS.get(key) in values and cell:
            refuse(row, "key", f"{TWINS[key]} is set too. Keep one of them.")
        elif cell and not (columns[key].content is not Content.NAME and cells.is_not_given(cell)):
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


def setting(table: Table | None, key: str) -> str:
    """Its text, which is empty if it is not given."""
    rows = zip(table["key"], table["value"], strict=True) if table else ()
    return next((value for own, value in rows if cells.heading(own) == key), "")


def overridden(table: Table | None, overrides: Mapping[str, Any], source: str = "") -> Table:
    """The settings table with these values in place of its own. They come from `source`, or else from `--set`."""
    table = table or Table.of(SettingRow, key=[], value=[])
    changed = {cells.heading(key) for key in overrides}
    changed |= {TWINS[key] for key in changed if key in TWINS}
    kept = [row for row, key in enumerate(table["key"]) if cells.heading(key) not in changed]
    merged = Table.of(
        SettingRow,
        key=[*table["key"][kept], *overrides],
        value=[*table["value"][kept], *map(as_text, overrides.values())],
    )
    rows = [(fault.file, fault.row or 0) for fault in (table.fault(row, "key", "") for row in kept)]
    places = _Places([*rows, *((source or f"--set {key}", 0) for key in overrides)])
    return Table(SettingRow, merged.columns, table.source, np.arange(len(merged)), places=places)


def as_text(value: Any) -> str:
    return ",".join(map(cells.name, value)) if isinstance(value, list | tuple) else cells.name(value)


@dataclass(frozen=True)
class _Places:
    rows: list[tuple[str, int]]
    """The row is 0 for a value that is in no table."""

    def __call__(self, line: int, column: str) -> tuple[str, int, str]:
        return (*self.rows[line], column)
