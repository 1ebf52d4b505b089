"""What-if cases: small sets of edits over a base input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from problems.arrays import Bools
from problems.errors import Fault, InputError, raise_any, suggestion, unknown_choice
from problems.tables import cells
from problems.tables.schema import Content, Row, columns_of, optional, required
from problems.tables.settings import overridden
from problems.tables.table import Table, parse_column


class Edit(Row):
    """What-if cases for `cateam cases`. Each row is one edit of the other tables, and they apply in order."""

    table = "cases"
    keys = ("case", "sheet", "where", "column")

    case: str = required("Its name. Give a case several rows for several edits.")
    action: Literal["set", "increase", "multiply", "add", "remove", "hold"] = required(
        "`set` the column to the value, `increase` it by a share such as 20%, `multiply` it, or `add` to it; "
        "`remove` the rows; or `hold` a design, whose value is `today` or a run folder."
    )
    sheet: str | None = optional("The table to edit. Blank means every table that has the column.")
    where: str | None = optional("Which rows, such as `site=Dallas` or `product=A; period=2`. Blank means all.")
    column: str | None = optional("The column to edit, or the name of a setting.")
    value: str | None = optional("A number or a word.")


@dataclass(frozen=True)
class Case:
    name: str
    tables: dict[str, Table]
    design: str | None


def cases_of(edits: Table, base: Mapping[str, Table], schemas: Sequence[type[Row]]) -> list[Case]:
    """Raises an InputError with the faults of all edits."""
    known, cases, faults = {one.table: one for one in schemas if one is not Edit}, [], list[Fault]()
    for name in edits.names("case"):
        tables, design = {title: table for title, table in base.items() if title != Edit.table}, None
        for row in np.flatnonzero(edits["case"] == name).tolist():
            try:
                if edits["action"][row] == "hold":
                    design = edits["value"][row] or "today"
                else:
                    tables |= _Editor(edits, row, known).applied(tables)
            except InputError as error:
                faults += error.faults
        cases.append(Case(name, tables, design))
    raise_any(faults)
    return cases


class _Editor:
    def __init__(self, edits: Table, row: int, schemas: Mapping[str, type[Row]]) -> None:
        self._edits, self._row, self._schemas = edits, row, schemas
        self.action, self.value = edits["action"][row], edits["value"][row]
        self.sheet, self.column = (cells.heading(edits[name][row]) for name in ("sheet", "column"))
        pairs = [pair.partition("=") for pair in edits["where"][row].split(";") if pair.strip()]
        if not all(sign and cells.name(text) for _, sign, text in pairs):
            raise self._refusal("where", "write this as column=name, with semicolons between several.")
        self.where = {cells.heading(key): cells.name(text) for key, _, text in pairs}

    def applied(self, tables: Mapping[str, Table]) -> dict[str, Table]:
        """The tables that change."""
        if self.sheet and self.sheet not in self._schemas:
            raise self._refusal("sheet", unknown_choice("table", self.sheet, self._schemas))
        if not (self.sheet if self.action == "remove" else self.column):
            raise self._refusal("sheet" if self.action == "remove" else "column", f"`{self.action}` needs this.")
        names = [self.sheet] if self.sheet else self._with_column([name for name in tables if len(tables[name])])
        if names in ([], ["settings"]):
            if self.action != "set" or self.where:
                everything = {name for schema in self._schemas.values() for name in columns_of(schema)}
                hint = suggestion(self.column, everything)
                raise self._refusal("column", f'no table has "{self.column}", and a setting can only be set.{hint}')
            return {"settings": overridden(tables.get("settings"), {self.column: self.value})}
        if self.sheet:
            for column, name in [
                *(("where", key) for key in self.where),
                *[("column", self.column)] * bool(self.column),
            ]:
                if name not in (columns := columns_of(self._schemas[self.sheet])):
                    raise self._refusal(column, unknown_choice("column", name, columns))
        names = [name for name in names if self.where.keys() <= columns_of(self._schemas[name]).keys()]
        edited = {name: self._edited(tables.get(name) or Table.of(self._schemas[name])) for name in names}
        if changed := {name: table for name, table in edited.items() if table is not None}:
            return changed
        near = (one for name in names if name in tables for key in self.where for one in tables[name].names(key))
        hint = suggestion(next(iter(self.where.values()), ""), near)
        raise self._refusal("where" if self.where else "column", f"no row with a value to change matches this.{hint}")

    def _with_column(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name != "settings" and self.column in columns_of(self._schemas[name])]

    def _edited(self, table: Table) -> Table | None:
        if self.action == "remove":
            return table.where(~chosen) if (chosen := self._matching(table)).any() else None
        table, column = self._spelled_out(table), columns_of(table.schema)[self.column]
        chosen = self._matching(table) & (table.given(self.column) | (self.action == "set"))
        if not chosen.any():
            return None
        values: list[Any] = [self.value]
        if self.action != "set":
            if column.content is not Content.NUMBER:
                raise self._refusal("action", f"{self.column} holds no numbers, so it can only be set.")
            old, by = table[self.column][chosen], self._number()
            new = np.where(np.isinf(old), old, {"add": 1.0, "multiply": by, "increase": 1 + by}[self.action] * old)
            new = new + by * (self.action == "add")
            values = (np.round(new) if column.is_whole else new).tolist()
        elif column.content is Content.NUMBER and self.value:
            values = [self._number()]
        parsed, causes = parse_column(column, values, ".")
        if causes:
            raise self._refusal("value", f"in {table.source}, {causes[0][1]}")
        changed = table[self.column].copy()
        changed[chosen] = parsed
        return Table(table.schema, {**table.columns, self.column: changed}, table.source, table.lines, table.set_aside)

    def _matching(self, table: Table) -> Bools:
        texts = ([cells.name(value) == text for value in table.listed(key)] for key, text in self.where.items())
        return np.all([[True] * len(table), *texts], axis=0)

    def _spelled_out(self, table: Table) -> Table:
        """A row with a blank key also stands for the name in `where`, so it gets a copy that names it."""
        keys = [key for key in self.where if key in table.schema.keys]
        covers = [(table[key] == self.where[key]) | ~table.given(key) for key in keys]
        general = np.all([table.given(self.column) | (self.action == "set"), *covers], axis=0)
        general &= ~np.all([np.ones(len(table), dtype=bool), *(table.given(key) for key in keys)], axis=0)
        if not general.any():
            return table
        rows, lines = table.rows(), table.lines.tolist()
        place = {tuple(row.get(key) for key in table.schema.keys): at for at, row in enumerate(rows)}
        needed = {name for name, column in columns_of(table.schema).items() if column.required}
        for at in sorted(np.flatnonzero(general).tolist(), key=lambda at: -sum(key in rows[at] for key in keys)):
            copied = {*needed, *table.schema.keys, *self.where, self.column}
            copy = {name: value for name, value in rows[at].items() if name in copied}
            copy |= {key: self.where[key] for key in keys}
            twin = place.setdefault(tuple(copy.get(key) for key in table.schema.keys), len(rows))
            if twin == len(rows):
                rows.append(copy)
                lines.append(lines[at])
            else:
                rows[twin] = copy | rows[twin]
        longer = Table.from_rows(table.schema, rows)
        return Table(table.schema, longer.columns, table.source, np.array(lines), table.set_aside)

    def _number(self) -> float:
        marks = cells.decimal_marks([self.value])
        number = cells.number(self.value, next(iter(marks), "."))
        if not isinstance(number, float) or ("," in self.value and not marks):
            raise self._refusal("value", f'"{self.value}" is not a number, or its comma could mean two things.')
        return number

    def _refusal(self, column: str, cause: str) -> InputError:
        return InputError(self._edits.fault(self._row, column, cause))
