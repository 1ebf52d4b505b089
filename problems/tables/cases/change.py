"""One row of the cases, and what it does to the cells of one table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from cat.problems.errors import InputError
from cat.problems.modelling.arrays import Array, Bools
from cat.problems.tables import cells
from cat.problems.tables.cases.adjustments import conditions
from cat.problems.tables.schema import Content, columns_of
from cat.problems.tables.table import Table, parse_column

OF_A_PLACE = ("region", "group", "type", "kind", "country", "state", "city")


@dataclass(frozen=True)
class Change:
    edits: Table
    row: int
    action: str
    sheet: str
    where: Mapping[str, str]
    column: str
    value: str
    among: Bools | bool = True
    """The rows that it is limited to, of a table that needs none spelled out."""

    @classmethod
    def of(cls, edits: Table, row: int, tables: Mapping[str, Table]) -> Self:
        """With its names spelled as the tables spell them."""
        if (where := conditions(edits["where"][row])) is None:
            raise InputError(edits.fault(row, "where", "write this as column=name, with semicolons between several."))
        sheet, column = (cells.heading(edits[name][row]) for name in ("sheet", "column"))
        where = {key: _spelled_as_in(tables, key, name) for key, name in where.items()}
        return cls(edits, row, edits["action"][row], sheet, where, column, edits["value"][row])

    @property
    def is_arithmetic(self) -> bool:
        return self.action in ("add", "multiply", "increase")

    def terms(self) -> tuple[float, float]:
        """The factor, and what is added after it."""
        marks = cells.decimal_marks([self.value])
        by = cells.number(self.value, next(iter(marks), "."))
        if not isinstance(by, float) or ("," in self.value and not marks):
            raise self.refusal("value", f'"{self.value}" is not a number, or its comma could mean two things.')
        return {"add": (1.0, by), "multiply": (by, 0.0), "increase": (1 + by, 0.0), "set": (0.0, by)}[self.action]

    def edited(self, table: Table) -> Table | None:
        """None if no cell changes."""
        if self.action == "remove":
            return table.where(~chosen) if (chosen := self.chooses(table)).any() else None
        table, column = self._spelled_out(table), columns_of(table.schema)[self.column]
        chosen = self.chooses(table) & (table.given(self.column) | (self.action == "set"))
        if not chosen.any():
            return None
        values: list[Any] = [self.value]
        if self.is_arithmetic:
            if column.content is not Content.NUMBER:
                raise self.refusal("action", f"{self.column} holds no numbers, so it can only be set.")
            old, (factor, addition) = table[self.column][chosen], self.terms()
            new = np.where(np.isinf(old), 1.0, factor) * old + addition
            values = (np.round(new) if column.is_whole else new).tolist()
        elif column.content is Content.NUMBER and self.value:
            values = [self.terms()[1]]
        parsed, causes = parse_column(column, values, ".")
        if causes:
            raise self.refusal("value", f"in {table.source}, {causes[0][1]}")
        changed = table[self.column].copy()
        changed[chosen] = parsed
        return replace(table, columns={**table.columns, self.column: changed})

    def chooses(self, table: Table, or_blank: bool = False) -> Bools:
        """The rows that `where` names; with `or_blank`, also those whose blank keys stand for its names."""
        chosen = np.ones(len(table), dtype=bool) & self.among
        for key, text in self.where.items():
            if table[key].dtype == object:
                is_named = facts(table, key) == text
            else:
                is_named = np.array([cells.name(value) == text for value in table.listed(key)], dtype=bool)
            chosen &= is_named | (~table.given(key) & (or_blank and key in table.schema.keys))
        return chosen

    def refusal(self, column: str, cause: str) -> InputError:
        return InputError(self.edits.fault(self.row, column, cause))

    def _spelled_out(self, table: Table) -> Table:
        """A row with a blank key also stands for the name in `where`, so it gets a copy that names it."""
        keys = [key for key in self.where if key in table.schema.keys]
        covers = [(table[key] == self.where[key]) | ~table.given(key) for key in keys]
        general = np.all([table.given(self.column) | (self.action == "set"), *covers], axis=0)
        general &= ~np.all([np.ones(len(table), dtype=bool), *(table.given(key) for key in keys)], axis=0)
        if not general.any() or table.schema.repeats:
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
        return replace(table, columns=longer.columns, lines=np.array(lines))


def facts(table: Table, column: str) -> Array:
    """The column. What one row says of a place, such as its region, holds for its other rows too."""
    key = table.schema.keys[0]
    if column not in OF_A_PLACE or table.schema.table != f"{key}s" or (given := table.given(column)).all():
        return table[column]
    known = dict(zip(table[key][given], table[column][given], strict=True))
    return np.where(given, table[column], np.array([known.get(name, "") for name in table[key]], dtype=object))


def _spelled_as_in(tables: Mapping[str, Table], key: str, name: str) -> str:
    """A name in the letter case and spacing of the input, and a choice as we spell it."""
    columns = [key, "site", "customer", "vendor"] if key in ("origin", "destination") else [key]
    known = {one for table in tables.values() for column in columns for one in table.names(column) if type(one) is str}
    alike = {one for one in known if cells.folded(one) == cells.folded(name)}
    if name in known or len(alike) == 1:
        return name if name in known else alike.pop()
    choices = (columns_of(table.schema).get(key) for table in tables.values())
    return next((one.choice(cells.heading(name)) for one in choices if one and one.content is Content.CHOICE), name)
