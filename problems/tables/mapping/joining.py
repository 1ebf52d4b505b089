"""Adds up the rows of a feed that have the same keys, and joins the feeds of one table, column by column."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cat.problems.errors import MOST_SHOWN, Fault, raise_any
from cat.problems.modelling.arrays import Bools, Ints
from cat.problems.tables import cells
from cat.problems.tables.coded import Coded, groups_of
from cat.problems.tables.mapping.parts import Part, Whereabouts, has_value
from cat.problems.tables.schema import Content, Row, columns_of
from cat.problems.tables.table import Table

NOT_SUMMED = ("latitude", "longitude")


@dataclass(frozen=True, eq=False)
class _Places:
    """An *entry* counts the rows of all parts. A table's first line is 1."""

    parts: Sequence[Whereabouts]
    starts: Ints
    first_entries: Ints
    entries: dict[str, Ints]
    """For a column, the entry that gave each line its value."""

    def __call__(self, line: int, column: str) -> tuple[str, int, str]:
        entry = self.entries.get(column, self.first_entries)[line - 1]
        number = int(np.searchsorted(self.starts, entry, "right")) - 1
        return self.parts[number].of(entry - self.starts[number], column)


def each_once(part: Part) -> Part:
    """For a part with no numbers. In a list of names, equal rows are one."""
    is_list = part.schema.table in ("sites", "customers", "vendors", "products", "parts", "means")
    return part.take(groups_of([*part.columns.values()], len(part))[1]) if is_list else part


def summed(part: Part) -> Part:
    """A price is averaged by demand, and what is no number must agree."""
    numbers = [name for name in part.holding(Content.NUMBER) if name not in NOT_SUMMED]
    keys = [name for name in part.columns if name in part.schema.keys]
    if not part.feed.sum:
        return part if numbers else each_once(part)
    _refuse_blank_keys(part, keys, numbers)
    group, firsts = groups_of([part.columns[key] for key in keys], len(part))
    columns, shown = {}, firsts.copy()
    for name in (name for name in part.columns if name not in keys):
        column = part.columns[name]
        if name not in numbers:
            columns[name] = _agreed(part, name, group, firsts)
            continue
        values = column.floats()
        given = ~np.isnan(values)
        weights = 1.0 * given
        if name == "price" and "demand" in part.columns:
            weights *= np.maximum(np.nan_to_num(part.columns["demand"].floats()), 1e-12)
        totals, counts = (
            np.bincount(group, one, len(firsts)) for one in (np.where(given, values, 0) * weights, weights)
        )
        results = totals / np.where(counts > 0, counts, 1) if name == "price" else totals
        sums: list[Any] = np.where(counts > 0, results.astype(object), np.array(None)).tolist()
        for row in np.flatnonzero(~given & column.test(has_value))[::-1].tolist():  # for the validator to refuse
            sums[group[row]], shown[group[row]] = column[row], row
        columns[name] = Coded(sums, np.arange(len(sums)))
    return part.take(shown).having(**columns)


def joined(schema: type[Row], parts: Sequence[Part]) -> Table:
    """Validated. Two rows of one part with the same keys stay two, for whoever reads the table to refuse."""
    source = " and ".join(dict.fromkeys(part.source for part in parts))
    starts, whereabouts = np.cumsum([0, *map(len, parts)]), [part.whereabouts for part in parts]
    names = [name for name in columns_of(schema) if any(name in part.columns for part in parts)]
    columns = {
        name: Coded.stack([part.columns.get(name) or Coded.constant("", len(part)) for part in parts]) for name in names
    }
    firsts, entries = np.arange(starts[-1]), dict[str, Ints]()
    if len(parts) > 1:
        keys = [columns[key] for key in schema.keys if key in columns]
        feed = Coded(list(range(len(parts))), np.repeat(np.arange(len(parts)), np.diff(starts)))
        alike, first_alike = groups_of([*keys, feed], len(firsts))
        twin = Coded.of(np.where(first_alike[alike] == firsts, -1, firsts).tolist())
        group, firsts = groups_of([*keys, twin], len(firsts))
        places = _Places(whereabouts, starts, np.arange(starts[-1]), {})
        for name in names:
            if name in schema.keys:
                columns[name] = columns[name].take(firsts)
            else:
                columns[name], entries[name] = _merged(parts, places, name, columns[name], group, firsts)
    places = _Places(whereabouts, starts, firsts, entries)
    return Table.parse(schema, columns, source, np.arange(len(firsts)) + 1, places, names_are_clean=True)


def _differ(column: Coded, rows: Ints, others: Ints) -> Bools:
    alike = column.map(lambda cell: cells.folded(cell) if isinstance(cell, str) else cell).distinct()
    return alike.codes[rows] != alike.codes[others]


def _agreed(part: Part, name: str, group: Ints, firsts: Ints) -> Coded:
    column, owners = part.columns[name], firsts.copy()
    rows = np.flatnonzero(column.test(has_value))
    owners[group[rows[::-1]]] = rows[::-1]
    cause = 'row {} has the same keys and "{}" here. This column cannot be added up.'
    wrong = [(row, owners[group[row]]) for row in rows[_differ(column, rows, owners[group[rows]])][:MOST_SHOWN]]
    raise_any([part.fault(row, name, cause.format(part.rows[one], cells.name(column[one]))) for row, one in wrong])
    return column.take(owners)


def _merged(
    parts: Sequence[Part], places: _Places, name: str, column: Coded, group: Ints, firsts: Ints
) -> tuple[Coded, Ints]:
    """The column's value for each group, and the entry that gave it."""
    owners, is_given, faults = np.full(len(firsts), -1), column.test(has_value), []
    column = Coded(list(column.values), column.codes.copy())
    for part, start, stop in zip(parts, places.starts, places.starts[1:], strict=False):
        rows = start + np.flatnonzero(is_given[start:stop])
        earlier = owners[group[rows]]
        rows, earlier, fresh = rows[earlier >= 0], earlier[earlier >= 0], rows[earlier < 0]
        owners[group[fresh]] = fresh
        if not len(rows):
            continue
        if part.feed.add and columns_of(part.schema)[name].content is Content.NUMBER:
            values = column.floats()
            sound = ~np.isnan(values[rows] + values[earlier])
            column.codes[earlier[sound]] = len(column.values) + np.arange(sound.sum())
            column.values.extend((values[rows] + values[earlier])[sound].tolist())
            unreadable = rows[np.isnan(values[rows])]
            owners[group[unreadable]] = unreadable
            continue
        wrong = _differ(column, rows, earlier)
        for row, other in zip(rows[wrong][:MOST_SHOWN], earlier[wrong], strict=False):
            file, number, _ = places(other + 1, name)
            cause = f'this gives {name} "{cells.name(column[row])}", but {file}, row {number} gives the same '
            cause += f'{part.schema.keys[0]} "{cells.name(column[other])}". '
            is_number = isinstance(column[row], float)
            cause += (
                "Keep one, or add them with add = true in the mapping." if is_number else "Keep one, or rename one."
            )
            faults.append(Fault(cause, *places(row + 1, name)))
    raise_any(faults)
    owners = np.where(owners < 0, firsts, owners)
    return column.take(owners), owners


def _refuse_blank_keys(part: Part, keys: list[str], numbers: list[str]) -> None:
    """A blank key means all, which an order line that lacks its customer does not."""
    counts = np.any([np.nan_to_num(part.columns[name].floats()) != 0 for name in numbers], axis=0)
    for key in keys if "demand" in numbers else ():
        if (named := part.columns[key].test(has_value)).any():
            advice = (
                f'Fill it in, or leave such rows out with where = {{ "{part.headers.get(key)}" = {{ not = "" }} }}.'
            )
            rows = np.flatnonzero(counts & ~named)[:MOST_SHOWN]
            raise_any([part.fault(row, key, f"this line has no {key}. {advice}") for row in rows])


def customers_of(demand: Part, schema: type[Row]) -> Part:
    """The customers that demand names."""
    named = demand.take(demand.columns["customer"].test(has_value))
    listed = named.take(groups_of([named.columns["customer"]], len(named))[1])
    return replace(listed, schema=schema, columns={"customer": listed.columns["customer"]})
