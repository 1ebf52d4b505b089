"""Rows that stand in a table and are not of it: totals, notes, and lanes that say "n/a".

A customer may well be called Total. So a name is a label only if the numbers beside it add up or no other table knows
it, and never if a lane leads to it.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from problems.arrays import Bools, Floats, Ints
from problems.errors import raise_any
from problems.tables import cells
from problems.tables.account import Account, some
from problems.tables.coded import groups_of
from problems.tables.mapping.blocks import Block
from problems.tables.mapping.parts import Part
from problems.tables.schema import Content, columns_of
from problems.tables.sources.grid import is_filled

_WORD = r"(?:(?:grand|sub|overall) ?-?)?(?:totals?|totale|totaal|sum|summe|gesamt|gesamtergebnis|average|avg)"
_TOTAL = re.compile(rf"\W*(?:{_WORD}|all|overall|zwischensumme|∑|σ)\W*", re.IGNORECASE)  # noqa: RUF001
_WITH_TOTAL = re.compile(rf"\W*{_WORD}\b\W*(?:of |for )?(.+?)\W*|(.+?)\W+{_WORD}\W*", re.IGNORECASE)
_COULD_BE_A_NAME = {"total", "sum", "all", "overall", "average"}
_WHAT_IS_SUMMED = re.compile(
    r"(all|annual|network|demand|volume|capacit|cost|units|customer|site|plant|warehouse|dc).*"
)
_NOTE = re.compile(r"[*†#]+ ?[^\W\d]|\(?\d\) |(notes?|sources?|n\.?b|comments?|remarks?|hinweis|quelle)\b\W+\w", re.I)
_PLACE_TABLES = ("sites", "customers", "vendors", "lanes", "routes", "demand", "offers")
_ENDS, _ADDRESS = ("origin", "destination"), ("latitude", "longitude", "city", "zip")


class _Suspect(NamedTuple):
    column: str
    name: str
    rows: Ints
    adds_up: bool
    is_label: bool
    """By its words alone."""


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
    suspects, lone = [list(_suspects(part)) for part in parts], [list(_possible_notes(part)) for part in parts]

    @cache
    def folded_names(part: Part, key: str) -> set[str]:
        return {cells.folded(str(name)) for name in part.columns[key].used().values}

    def is_known(part: Part, column: str, name: str, in_long_lanes: bool = False) -> bool:
        """Whether another table has this as the name of a thing."""
        for other, theirs, their_notes in zip(parts, suspects, lone, strict=True):
            if other.schema is part.schema or _are_one(other.block, part.block):
                continue
            if any(one[2] == name for one in their_notes):
                continue
            if any(
                one.name == name and one.adds_up and not (_is_lane(other, one) and is_listed(name)) for one in theirs
            ):
                continue
            for key in _keys(other):
                is_lane = key in _ENDS and other.across is None
                is_alike = is_lane if in_long_lanes else key == column or key in _ENDS or column in _ENDS
                if is_alike and cells.folded(name) in folded_names(other, key):
                    return True
        return False

    def is_listed(name: str) -> bool:
        """Whether it stands among the places, and not at their foot."""
        return any(
            one.name == name and one.rows[0] < len(other) - 1
            for other, theirs in zip(parts, suspects, strict=True)
            if other.schema.table in ("sites", "customers") and other.across is None
            for one in theirs
        )

    tidied, faults = [], []
    for part, own, own_notes in zip(parts, suspects, lone, strict=True):
        totals, notes = _unlabelled_totals(part, own, account), np.zeros(len(part), dtype=bool)
        beside = [theirs for other, theirs in zip(parts, suspects, strict=True) if _are_one(other.block, part.block)]
        for column, name, rows, adds_up, is_label in own:
            adds_up = adds_up or any(one.adds_up and one.name == name for theirs in beside for one in theirs)
            may_be_name = not is_label or name.lower() in _COULD_BE_A_NAME
            if _is_lane(part, _Suspect(column, name, rows, adds_up, is_label)) and may_be_name and is_listed(name):
                continue
            if (not adds_up and not is_label) or (may_be_name and is_known(part, column, name, adds_up)):
                continue
            if not adds_up and may_be_name:
                if any(part.columns[key].take(rows).test(_has_value).any() for key in _ADDRESS if key in part.columns):
                    continue
                if part.across is None and rows[0] < len(part) - 3:
                    advice = 'keep it with totals = "keep" in the mapping, or leave it out with where = '
                    advice += f'{{ "{part.headers.get(column, column)}" = {{ not = "{name}" }} }}'
                    cause = f'"{name}" may be a total, but is not the sum of other rows. Correct it, {advice}.'
                    faults.append(part.fault(rows[0], column, cause))
                else:
                    cause = f'"{name}" is left out as a total, though it is not the sum of the others.'
                    account.warn(part.fault(rows[0], column, f'{cause} In a mapping, totals = "keep" reads it.'))
            totals[rows] = True
        for row, column, text in own_notes:
            notes[row] = not totals[row] and not is_known(part, column, text)
        rest = _without(part, totals, "totals", account)
        tidied.append(_without(rest, notes[~totals], "notes", account))
    raise_any(faults)
    return tidied


def _is_lane(part: Part, suspect: _Suspect) -> bool:
    """A row of a list of lanes, with both of its ends."""
    ends = [part.columns[end].take(suspect.rows) for end in _ENDS if end in part.columns]
    return part.across is None and len(ends) == len(_ENDS) and all(end.test(_has_value).all() for end in ends)


def _are_one(block: Block | None, other: Block | None) -> bool:
    if block is None or other is None:
        return False
    return block.sheet is other.sheet and (block.top, block.left) == (other.top, other.left)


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


def _has_value(cell: Any) -> bool:
    return cell is not None and cell != ""


def _keys(part: Part) -> list[str]:
    return [name for name in part.holding(Content.NAME, Content.CHOICE) if name in part.schema.keys]


def _suspects(part: Part) -> Iterator[_Suspect]:
    if part.feed.totals == "keep" or part.block is None or part.schema.table in ("settings", "cases"):
        return
    found = []
    for key in _keys(part):
        column = part.columns[key]
        if not re.search(rf"{_WORD}|\ball\b|overall|[∑σ]", "\n".join(map(str, column.values)), re.IGNORECASE):  # noqa: RUF001
            continue
        column, names = column.distinct(), {cells.folded(str(name)) for name in column.values}
        for code, name in enumerate(map(str, column.values)):
            if _TOTAL.fullmatch(name):
                found.append((key, name, np.flatnonzero(column.codes == code), True))
            elif words := _WITH_TOTAL.fullmatch(name):
                rest = cells.folded(words[1] or words[2])
                is_label = rest in names or bool(_WHAT_IS_SUMMED.fullmatch(rest))
                found.append((key, name, np.flatnonzero(column.codes == code), is_label))
    if found:
        marked = np.zeros(len(part), dtype=bool)
        marked[np.concatenate([rows for _, _, rows, _ in found])] = True
        of_any, of_several = _sums(part, marked, 1), _sums(part, marked, 2)
        for key, name, rows, is_label in found:
            adds_up = bool((of_any if is_label else of_several)[rows].mean() >= 0.5)
            # "All" may be typed for a blank key, and must then be refused as an unknown name.
            yield _Suspect(key, name, rows, adds_up, is_label and (adds_up or name.lower() != "all"))


def _unlabelled_totals(part: Part, suspects: list[_Suspect], account: Account) -> Bools:
    """Rows that add up, and have no name, or say so only in a column that is not read."""
    keys = [key for key in _keys(part) if not part.feed.matrix or key != part.feed.matrix.columns]
    if not keys or part.feed.totals == "keep" or part.block is None:
        return np.zeros(len(part), dtype=bool)
    nameless = ~np.any([part.columns[key].test(_has_value) for key in keys], axis=0)
    says_so = [one.test(lambda cell: type(cell) is str and _TOTAL.fullmatch(cell)) for one in part.labels]
    labelled = np.any([np.zeros(len(part), dtype=bool), *says_so], axis=0)
    if not (marked := nameless | labelled).any():
        return marked
    others = np.isin(np.arange(len(part)), np.concatenate([[-1], *(one.rows for one in suspects)]))
    totals = (labelled & (nameless | _sums(part, marked | others, 1))) | (nameless & _sums(part, marked | others, 2))
    if part.feed.sum or part.across is not None or any(columns_of(part.schema)[key].required for key in keys):
        return totals
    for row in np.flatnonzero(totals & ~labelled)[:1]:
        account.warn(part.fault(row, keys[0], "this row is the sum of others. Its blank means all, and not a total."))
    return totals & labelled


def _sums(part: Part, marked: Bools, fewest: int) -> Bools:
    """Which marked rows have the sum of at least so many others: those above or below, those alike, or all."""
    size, adds_up = len(part), np.zeros(len(part), dtype=bool)
    new_column = np.diff(part.across.codes, prepend=-1) != 0 if part.across is not None else np.arange(size) == 0
    ways = [np.cumsum(np.roll(marked, 1) | new_column), np.cumsum(marked | new_column), np.zeros(size, dtype=np.int64)]
    keys = _keys(part)
    ways += [groups_of([part.columns[key]], size)[0] for key in keys]
    ways += [groups_of([part.columns[one] for one in keys if one != key], size)[0] for key in keys if len(keys) > 2]
    for name in part.holding(Content.NUMBER):
        values: Floats = np.nan_to_num(part.columns[name].floats(), posinf=0.0, neginf=0.0)
        for group in ways if name not in _ADDRESS else ():
            total, count = (np.bincount(group, one * ~marked)[group] for one in (values, values != 0))
            # Each number of a pasted table may have been rounded on its own.
            slack = np.minimum(0.005 * np.abs(total), np.where(count > 2, count / 2, 0) + 1e-6 * np.abs(total))
            adds_up |= marked & (count >= fewest) & (np.abs(values - total) <= slack)
    return adds_up


def _lone_rows(part: Part) -> Bools:
    """Those with one cell filled."""
    counted = [name for name in part.columns if not part.feed.matrix or name != part.feed.matrix.columns]
    if not counted:
        return np.zeros(len(part), dtype=bool)
    return np.sum([part.columns[name].test(_has_value) for name in counted], axis=0) == 1


def _possible_notes(part: Part) -> Iterator[tuple[int, str, str]]:
    """The row, column and text of each lone cell that reads or stands like a note or a heading."""
    if part.block is None or not len(rows := np.flatnonzero(lone := _lone_rows(part))):
        return
    keys, required = _keys(part), [name for name, column in columns_of(part.schema).items() if column.required]
    gaps = np.diff(part.block.rows, prepend=part.block.rows[0] - 1) > 1
    after_gap = np.isin(part.rows, part.block.rows[gaps])
    last_full = np.flatnonzero(~lone).max(initial=-1)
    at_foot = (np.cumsum(after_gap & (np.arange(len(part)) > last_full)) > 0) | after_gap
    is_odd = part.schema.table in _PLACE_TABLES and last_full >= 0
    for row in rows.tolist():
        name = next(name for name in part.columns if _has_value(part.columns[name][row]))
        if isinstance(text := part.columns[name][row], str):
            is_sentence = len(text.split()) >= 4 or ": " in text
            cannot_be_row = name not in keys or len({*required} & {*part.columns} - {name}) > 0
            if (
                _NOTE.match(text)
                or (is_sentence and (at_foot[row] or cannot_be_row))
                or (is_odd and at_foot[row])
                or (is_odd and cannot_be_row and name == next(iter(part.columns)))
            ):
                yield row, name, text
