"""Draws scenarios from the table `uncertainty`, as a Latin hypercube."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cat.problems.errors import InputError, raise_any, unknown_choice
from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.network_design.scenarios.futures import (
    Future,
    Tables,
    edited,
    refuse_own_settings,
)
from cat.problems.network_design.schema import TABLES, Settings
from cat.problems.tables import cells
from cat.problems.tables.cases import Edit
from cat.problems.tables.cases.change import Change, facts
from cat.problems.tables.cases.platforms import has_own_capacities
from cat.problems.tables.schema import Content, columns_of
from cat.problems.tables.table import Table, parse_column

LOST_WITH_A_SITE = ("capacity", "min_throughput", "startup_loss")


Target = tuple[str, str, str]
"""The sheet, where and column of an edit."""


@dataclass(frozen=True)
class Source:
    """One row of the table."""

    change: Change
    scopes: Sequence[Sequence[Target]]
    """For each of its draws."""
    rows: Ints | None = None
    """Or the row of the sheet for each, where to multiply its cell is all that an edit would do."""

    @property
    def draws(self) -> int:
        return len(self.scopes if self.rows is None else self.rows)


def drawn(table: Table, base: Tables, count: int, seed: int) -> tuple[list[Future], Tables]:
    """The scenarios, and the mean of their `start`. Raises InputError."""
    refuse_own_settings(table)
    sources, faults = [], []
    for row in range(len(table)):
        try:
            sources.append(_source(table, row, base))
        except InputError as error:
            faults += [replace(fault, cell=None) for fault in error.faults]
    raise_any(faults)
    factors = [_factors(table, row, one.draws, count, seed) for row, one in enumerate(sources)]
    columns = frozenset(one.change.column for one in sources if one.rows is not None)
    futures = []
    for number in range(count):
        name, own = str(number + 1), [one[number] for one in factors]
        listed = _edits(table, sources, own)
        futures.append(Future(name, 1 / count, _multiplied(base, sources, own), listed, columns))
    return futures, _multiplied(base, sources, [one.mean(axis=0) for one in factors])


def _source(table: Table, row: int, base: Tables) -> Source:
    edits = replace(table, schema=Edit, columns={key: table[key] for key in ("sheet", "where", "column")})
    change = Change.of(edits, row, base)
    kind, spread, together = table["distribution"][row], table["spread"][row], table["together"][row]
    if kind == "outage" and not table.given("probability")[row]:
        raise change.refusal("probability", "an outage needs this.")
    if kind != "outage" and np.isnan(spread):
        raise change.refusal("spread", f"a {kind} distribution needs this, such as 20%.")
    if spread > (3 if "normal" in kind else 1):
        raise change.refusal(
            "spread", f"this is a share of the number, so {spread:g} is {spread:.0%}. Is it {spread:g}%?"
        )
    change = replace(change, sheet=change.sheet or _only_sheet(change, base))
    if change.sheet == "settings":
        return _probed(table, change, [[table["where"][row]]], base)
    if change.sheet not in TABLES:
        raise change.refusal("sheet", unknown_choice("table", change.sheet, TABLES))
    sheet, known = base.get(change.sheet) or Table.of(TABLES[change.sheet]), columns_of(TABLES[change.sheet])
    is_one, by = cells.yes_no(together) if together else False, cells.heading(together)
    named = [*(("where", key) for key in change.where), ("column", change.column)]
    for place, name in named + [("together", by)] * (not isinstance(is_one, bool)):
        if name not in known:
            raise change.refusal(place, unknown_choice(f"column of {change.sheet}", name, known))
    if known[change.column].content is not Content.NUMBER:
        raise change.refusal("column", f"{change.column} holds no numbers.")
    rows = np.flatnonzero(change.chooses(sheet, or_blank=True))
    if is_one is True and (kind != "outage" or not len(rows)):
        return _probed(table, change, [[table["where"][row]]], base)
    if not len(rows):
        raise change.refusal("where", f"no row of {change.sheet} matches this.")
    if is_one is False and kind != "outage" and _stand_alone(change, sheet, rows, base):
        return Source(change, (), rows)
    return _probed(table, change, _scopes(change, sheet, rows, is_one, by, kind == "outage"), base)


def _probed(table: Table, change: Change, wheres: Sequence[Sequence[str]], base: Tables) -> Source:
    """With the edits that find a number to change. A minimum demand goes with the demand, and a site that is lost is
    lost in every table and has no minimum.
    """
    is_lost = table["distribution"][change.row] == "outage" and not table["spread"][change.row] < 1
    columns = [(change.sheet, change.column)]
    if change.column == "demand" and _is_given(base, "min_demand"):
        columns.append((change.sheet, "min_demand"))
    elif is_lost and columns == [("sites", "capacity")]:
        columns += [("", name) for name in LOST_WITH_A_SITE[1:] if _is_given(base, name)]
    errors = list[InputError]()

    def works(target: Target) -> bool:
        try:
            edited(base, _edits(table, [Source(change, [[target]])], [np.array([0.0 if is_lost else 0.5])]))
        except InputError as error:
            errors.append(error)
            return False
        return True

    scopes = [[*filter(works, ((sheet, one, column) for one in own for sheet, column in columns))] for own in wheres]
    if not any(column == change.column for own in scopes for *_, column in own):
        raise errors[0]
    return Source(change, scopes)


def _is_given(base: Tables, column: str) -> bool:
    return any(table.given(column).any() for table in base.values())


def _only_sheet(change: Change, base: Tables) -> str:
    names = [name for name, one in base.items() if one.given(change.column).any()]
    if len(names) != 1 and change.column in columns_of(Settings):
        return "settings"
    if len(names) != 1:
        raise change.refusal("sheet", f"name the table, since {' and '.join(names) or 'none'} may have this column.")
    return names[0]


def _stand_alone(change: Change, sheet: Table, rows: Ints, base: Tables) -> bool:
    """Whether these cells hold all of the numbers, and stand for no others."""
    is_overridden = any(one.schema.falls_back.get(change.column) == change.sheet and len(one) for one in base.values())
    is_overridden |= (change.sheet, change.column) == ("sites", "capacity") and bool(has_own_capacities(base))
    is_overridden |= change.column == "demand" and _is_given(base, "min_demand")
    return bool(sheet.given(change.column)[rows].all() and change.chooses(sheet)[rows].all() and not is_overridden)


def _scopes(change: Change, sheet: Table, rows: Ints, is_one: Any, by: str, by_row: bool) -> list[list[str]]:
    """With `by_row`, a draw has an edit for each thing in it, which other tables name too."""
    chosen = (
        sheet if isinstance(is_one, bool) else replace(sheet, columns={**sheet.columns, by: facts(sheet, by)})
    ).where(rows)
    keys = [key for key in chosen.schema.keys if chosen.given(key).all()]
    groups = keys if is_one is False else [] if is_one is True else [by]
    if not all(chosen.given(key).all() for key in groups):
        blank = chosen.fault(int(np.argmin(chosen.given(by))), by, "this is blank")
        raise change.refusal(
            "together", f"every row needs a {by} to be drawn by ({blank}). Fill it in, or name another sheet."
        )
    where = {key: name for key, name in change.where.items() if not by_row or key in chosen.schema.keys}
    found: dict[tuple[Any, ...], dict[str, None]] = {}
    for row in chosen.rows():
        named = where | {key: cells.name(row[key]) for key in (keys if by_row else groups)}
        text = "; ".join(f"{key}={name}" for key, name in named.items())
        found.setdefault(tuple(row[key] for key in groups), {})[text] = None
    return [[*texts] for texts in found.values()]


def _factors(table: Table, row: int, draws: int, count: int, seed: int) -> Floats:
    """For each scenario and draw. They come from the generator's raw bits, which no release of NumPy may change."""
    from scipy.special import ndtri

    bits = np.random.PCG64([seed, row]).random_raw((2, 2, count, draws))
    order, within = np.argsort(bits[0], axis=1, kind="stable"), ((bits[1] >> np.uint64(12)) + 0.5) / 2.0**52
    share, chance = (order + within) / count
    spread = np.nan_to_num(table["spread"][row], nan=1.0)
    match table["distribution"][row]:
        case "normal":
            factors = np.maximum(0.0, 1 + spread * ndtri(share))
        case "lognormal":
            variance = np.log1p(spread**2)
            factors = np.exp(np.sqrt(variance) * ndtri(share) - variance / 2)
        case "uniform":
            factors = 1 + spread * (2 * share - 1)
        case "triangular":
            factors = 1 + spread * np.where(share < 0.5, np.sqrt(2 * share) - 1, 1 - np.sqrt(2 - 2 * share))
        case _:
            factors = np.full(share.shape, 1 - spread)
    return np.where(chance < np.nan_to_num(table["probability"][row], nan=1.0), np.round(factors, 9), 1.0)


def _edits(table: Table, sources: Sequence[Source], factors: Sequence[Floats]) -> Table:
    """Those of each source are a case of their own, so that two rows on one number both count."""
    rows, lines = [], []
    for source, own in zip(sources, factors, strict=True):
        for draw in np.flatnonzero(own != 1).tolist() if source.rows is None else ():
            for sheet, where, column in source.scopes[draw]:
                action = "set" if not own[draw] and column in LOST_WITH_A_SITE else "multiply"
                rows.append((str(source.change.row), action, sheet, where, column, f"{own[draw]:.9f}"))
                lines.append(table.lines[source.change.row])
    columns = np.array(rows, dtype=object).reshape(-1, len(Edit.model_fields)).T
    return Table(
        Edit, dict(zip(Edit.model_fields, columns, strict=True)), table.source, np.array(lines, dtype=np.int64)
    )


def _multiplied(base: Tables, sources: Sequence[Source], factors: Sequence[Floats]) -> Tables:
    tables = dict(base)
    for source, own in zip(sources, factors, strict=True):
        if source.rows is not None:
            sheet, name = tables[source.change.sheet], source.change.column
            column, values = columns_of(sheet.schema)[name], sheet[name].copy()
            values[source.rows] *= np.where(np.isinf(values[source.rows]), 1.0, own)
            values = np.round(values) if column.is_whole else values
            ends = [float(values[source.rows].min()), float(values[source.rows].max())]
            if causes := parse_column(column, ends, ".")[1]:
                raise InputError(
                    replace(
                        source.change.edits.fault(
                            source.change.row, "spread", f"a draw is too far out: {causes[0][1]}"
                        ),
                        cell=None,
                    )
                )
            tables[source.change.sheet] = replace(sheet, columns={**sheet.columns, name: values})
    return tables
