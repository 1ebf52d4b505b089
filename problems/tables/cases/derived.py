"""Carries a change to a number wherever that comes from: worked out, or from a more general or more exact table."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from cat.problems.tables import cells
from cat.problems.tables.cases.adjustments import Adjustment
from cat.problems.tables.cases.change import Change
from cat.problems.tables.schema import Row
from cat.problems.tables.table import Table

Scope = Mapping[str, str]
"""A name for some of a table's keys."""


@dataclass(frozen=True)
class Reach:
    change: Change
    schemas: Mapping[str, type[Row]]
    edited: Collection[str]
    """The tables whose own cells the change edits."""

    def filled_in(self, table: Table) -> Table:
        """With a number in each blank that stands for another column of its row."""
        column = self.change.column
        other = table.schema.falls_back.get(column, "")
        if other not in table.columns or not self.change.is_arithmetic:
            return table
        keys, is_blank = [table[key] for key in table.schema.keys], np.ones(len(table), dtype=bool)
        for row in np.flatnonzero(table.given(column)).tolist():
            is_blank &= ~np.all([(names == names[row]) | (names[row] == "") for names in keys], axis=0)
        return replace(table, columns={**table.columns, column: np.where(is_blank, table[other], table[column])})

    def beyond(self, table: Table, tables: Mapping[str, Table]) -> dict[str, Table]:
        """The other tables that change with this one."""
        scopes, name = self._scopes(table), table.schema.table
        changed = self.overriding(name, scopes, tables) if self.change.is_arithmetic else {}
        if scopes and Adjustment.table in self.schemas and self._has_derived(table, tables):
            changed[Adjustment.table] = self._adjusted(tables.get(Adjustment.table, Table.of(Adjustment)), name, scopes)
        return changed

    def overriding(self, name: str, scopes: Sequence[Scope], tables: Mapping[str, Table]) -> dict[str, Table]:
        """The more exact tables, which take the place of this one where they have a number."""
        changed: dict[str, Table] = {}
        for other, schema in self.schemas.items():
            if schema.falls_back.get(self.change.column) == name and not self._is_edited_too(other):
                for change in self._within(scopes, tables[other]) if other in tables else ():
                    table = change.edited(changed.get(other, tables[other]))
                    changed |= {} if table is None else {other: table}
                changed |= self.overriding(other, scopes, tables)
        return changed

    def _within(self, scopes: Sequence[Scope], table: Table) -> list[Change]:
        """The change for each scope; or one for all, if every row names what they name."""
        keys = {tuple(scope) for scope in scopes}
        if len(scopes) < 2 or len(keys) > 1 or not all(table.given(key).all() for key in scopes[0]):
            return [replace(self.change, where=scope) for scope in scopes]
        named = {tuple(scope.values()) for scope in scopes}
        among = np.array([row in named for row in zip(*(table[key] for key in scopes[0]), strict=True)], dtype=bool)
        return [replace(self.change, where={}, among=among)]

    def _scopes(self, table: Table) -> list[Scope]:
        """`where` in terms of keys alone, which other tables have too."""
        named = {key: name for key, name in self.change.where.items() if key in table.schema.keys}
        if len(named) == len(self.change.where):
            return [named]
        rows = table.where(self.change.chooses(table, or_blank=True)).rows()
        scopes = ({key: name for key, name in row.items() if key in table.schema.keys} | named for row in rows)
        distinct = dict.fromkeys(tuple(sorted(scope.items())) for scope in scopes)

        def is_within_another(pairs: tuple[tuple[str, str], ...]) -> bool:
            return any(fewer in distinct for size in range(len(pairs)) for fewer in combinations(pairs, size))

        keys = table.schema.keys
        return [
            dict(sorted(pairs, key=lambda pair: keys.index(pair[0])))
            for pairs in distinct
            if not is_within_another(pairs)
        ]

    def _has_derived(self, table: Table, tables: Mapping[str, Table]) -> bool:
        column = self.change.column
        source = table.schema.falls_back.get(column)
        if source is None or self.change.action == "remove":
            return False
        if not self.change.is_arithmetic:
            return not source and not len(table)
        if source:
            is_given = column == "rate_per_km" or (source in tables and bool(tables[source].given(column).any()))
            return is_given and not self._is_edited_too(source)
        if column == "unit_cost" and table.given(column).any() and self._sets_rate_too():
            return False
        return not len(table) or not table.given(column)[self.change.chooses(table, or_blank=True)].all()

    def _others(self) -> list[Change]:
        edits = self.change.edits
        rows = np.flatnonzero(edits["case"] == edits["case"][self.change.row]).tolist()
        return [Change.of(edits, row, {}) for row in rows if row != self.change.row]

    def _is_edited_too(self, name: str) -> bool:
        """By this change, or by its twin in the same case. The number would then change twice."""
        own = (name, self.change.column, _folded(self.change.where))
        return name in self.edited or any((one.sheet, one.column, _folded(one.where)) == own for one in self._others())

    def _sets_rate_too(self) -> bool:
        """A case that edits the quoted costs and sets the rate has seen to the other lanes itself."""
        return any(
            one.column == "rate_per_km" and (one.sheet == "means" or one.action == "set") for one in self._others()
        )

    def _adjusted(self, table: Table, name: str, scopes: Sequence[Scope]) -> Table:
        change, (factor, addition) = self.change, self.change.terms()
        if factor < 0:
            raise change.refusal("value", f"this makes {change.column} negative.")
        texts = ["; ".join(f"{key}={name}" for key, name in scope.items()) for scope in scopes]
        added = Table.of(Adjustment, sheet=name, column=change.column, where=texts, factor=factor, addition=addition)
        columns = {one: np.append(table[one], added[one]) for one in added.columns}
        lines = np.append(table.lines, np.full(len(added), change.edits.fault(change.row, "where", "").row))
        return Table(Adjustment, columns, change.edits.source, lines)


def _folded(where: Scope) -> dict[str, str]:
    return {key: cells.folded(name) for key, name in where.items()}
