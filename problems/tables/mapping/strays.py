"""Leaves out the rows that stand in a table and are not of it: totals, notes, and lanes that say "n/a"."""

import re
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from cat.problems.modelling.arrays import Bools
from cat.problems.tables import cells
from cat.problems.tables.account import Account, some
from cat.problems.tables.mapping.parts import ENDS, Part, has_value
from cat.problems.tables.mapping.totals import total_rows
from cat.problems.tables.schema import Content, columns_of
from cat.problems.tables.sources.grid import is_filled

_NOTE = re.compile(r"[*†#]+ ?[^\W\d]|\(?\d\) |(notes?|sources?|n\.?b|comments?|remarks?|hinweis|quelle)\b\W+\w", re.I)
_PLACE_TABLES = ("sites", "customers", "vendors", "lanes", "routes", "demand", "offers")


def without_missing(part: Part, account: Account) -> Part:
    """Takes the cells as they were typed. In most columns "n/a" is a blank."""
    telling = [name for name in part.schema.needs_one_of if name in part.columns]
    for name in part.holding(Content.NUMBER):
        if len(rows := np.flatnonzero(_says_none(part, name))) and name not in telling:
            meaning = "no limit" if name.endswith("capacity") else "a blank"
            told = part.fault(rows[0], name, f'"{part.columns[name][rows[0]]}" is {meaning}.')
            is_unknown = name in ("demand", "fixed_cost") and not cells.is_dash(part.columns[name][rows[0]])
            account.warn(f"{told} If it is not known, it is not 0.") if is_unknown else account.read.append(str(told))
    if not telling or not (says := np.any([_says_none(part, name) for name in telling], axis=0)).any():
        return part
    has = np.any([part.columns[name].test(is_filled) & ~_says_none(part, name) for name in telling], axis=0)
    for row in np.flatnonzero(_says_none(part, telling[0]) & has)[:1] if telling[0] == "unit_cost" else ():
        cause = "a lane with no cost is priced by its distance. If there is no such lane, delete the row."
        account.warn(part.fault(row, telling[0], cause))
    return _without(part, says & ~has, "with no cost or distance", account)


def without_strays(parts: Sequence[Part], account: Account) -> list[Part]:
    """Takes numbers as floats."""
    lone = [list(_possible_notes(part)) for part in parts]

    @cache
    def folded_names(part: Part, key: str) -> set[str]:
        return {cells.folded(str(name)) for name in part.columns[key].used().values}

    def is_known(part: Part, column: str, name: str) -> bool:
        """Whether another table has this as the name of a thing."""
        return any(
            cells.folded(name) in folded_names(other, key)
            for other, theirs in zip(parts, lone, strict=True)
            if other.schema is not part.schema and not other.shares_block_with(part)
            if not any(text == name for *_, text in theirs)
            for key in other.keys
            if key == column or key in ENDS or column in ENDS
        )

    tidied = []
    for part, totals, own in zip(parts, total_rows(parts, account), lone, strict=True):
        notes = np.zeros(len(part), dtype=bool)
        for row, column, text in own:
            notes[row] = not totals[row] and not is_known(part, column, text)
        tidied.append(_without(_without(part, totals, "totals", account), notes[~totals], "notes", account))
    return tidied


def _without(part: Part, rows: Bools, why: str, account: Account) -> Part:
    if not rows.any():
        return part
    numbers, places = np.unique(part.rows[rows]), []
    if part.across is not None:
        whole = sorted({*part.across.take(rows)} - {*part.across.take(~rows)})
        numbers, places = np.setdiff1d(numbers, part.rows[~rows]), [f'column "{header}"' for header in whole]
    places += [f"row{'s' * (len(numbers) > 1)} {some(numbers)}"] * bool(len(numbers))
    if (text := f"{part.source}, {' and '.join(places)} ({why})") not in account.left_out:
        account.left_out.append(text)
    return part.take(~rows)


def _says_none(part: Part, name: str) -> Bools:
    return part.columns[name].test(
        lambda cell: type(cell) is str and not cell[-1:].isdigit() and cells.is_not_given(cell)
    )


def _lone_rows(part: Part) -> Bools:
    """Those with one cell filled."""
    counted = [name for name in part.columns if not part.feed.matrix or name != part.feed.matrix.columns]
    filled = (part.columns[name].test(has_value) for name in counted)
    return sum(filled, np.zeros(len(part), dtype=np.int8)) == 1


def _possible_notes(part: Part) -> Iterator[tuple[int, str, str]]:
    """The row, column and text of each lone cell that reads or stands like a note or a heading."""
    if part.block is None or not len(rows := np.flatnonzero(lone := _lone_rows(part))):
        return
    keys, required = part.keys, [name for name, column in columns_of(part.schema).items() if column.required]
    gaps = np.diff(part.block.rows, prepend=part.block.rows[0] - 1) > 1
    after_gap = np.isin(part.rows, part.block.rows[gaps])
    last_full = np.flatnonzero(~lone).max(initial=-1)
    at_foot = (np.cumsum(after_gap & (np.arange(len(part)) > last_full)) > 0) | after_gap
    is_odd = part.schema.table in _PLACE_TABLES and last_full >= 0
    for row in rows.tolist():
        name = next(name for name in part.columns if has_value(part.columns[name][row]))
        if isinstance(text := part.columns[name][row], str):
            is_sentence = len(text.split()) >= 4 or ": " in text
            cannot_be_row = name not in keys or len({*required} & {*part.columns} - {name}) > 0
            if (
                _NOTE.match(text)
                or not any(map(str.isalnum, text))
                or (is_sentence and (at_foot[row] or cannot_be_row))
                or (is_odd and at_foot[row])
                or (is_odd and cannot_be_row and name == next(iter(part.columns)))
            ):
                yield row, name, text
