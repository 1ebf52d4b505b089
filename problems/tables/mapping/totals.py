"""Finds the rows and columns that are totals.

A customer may well be called Total Wine, and by chance have the sum of the rows above it. So a name is never a total if
it has an address, or if another table knows it as a thing.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cat.problems.modelling.arrays import Bools, Floats, Ints
from cat.problems.tables import cells
from cat.problems.tables.account import Account
from cat.problems.tables.coded import groups_of
from cat.problems.tables.mapping.parts import ENDS, Part, has_value
from cat.problems.tables.schema import Content, columns_of

_WORD = r"(?:(?:grand|sub|overall) ?-?)?(?:totals?|totale|totaal|sum|summe|gesamt|gesamtergebnis|average|avg)"
_TOTAL = re.compile(rf"\W*(?:{_WORD}|all|overall|zwischensumme|∑|σ)\W*", re.IGNORECASE)  # noqa: RUF001
_WITH_TOTAL = re.compile(rf"\W*{_WORD}\b\W*(?:of |for )?(.+?)\W*|(.+?)\W+{_WORD}\W*", re.IGNORECASE)
_WHOLES = r"all\b.*|both|combined|tot\.?|ttl|network|company|national|nationwide|everything|annual|full year|ytd"
_WHOLE = re.compile(_WHOLES, re.IGNORECASE)
_ANY = re.compile(rf"total|totaal|sum|gesamt|average|avg|overall|[∑σ]|^(?:{_WHOLES})$", re.MULTILINE)  # noqa: RUF001
_COULD_BE_A_NAME = {"total", "sum", "all", "overall", "average", "avg"}
_WHAT_IS_SUMMED = re.compile(
    r"(all|annual|network|demand|volume|capacit|cost|units|customer|site|plant|warehouse|dc).*"
)
_PLACES, _ADDRESS = ("site", "customer", "vendor", *ENDS), ("latitude", "longitude", "city", "zip")


class _Suspect(NamedTuple):
    part: Part
    column: str
    name: str
    rows: Ints
    adds_up: bool
    is_label: bool
    """By its words alone."""

    @property
    def is_at_foot(self) -> bool:
        return self.part.across is not None or bool(self.rows[0] >= len(self.part) - 3)

    @property
    def is_lane(self) -> bool:
        """In a list of lanes, with both of its ends."""
        ends = [self.part.columns[end].take(self.rows).test(has_value) for end in ENDS if end in self.part.columns]
        return self.part.across is None and len(ends) == len(ENDS) and bool(np.all(ends, axis=0).any())

    @property
    def has_address(self) -> bool:
        """Not one that is its own name, or the sum or mean of the others' coordinates."""
        columns, row = self.part.columns, self.rows[0]
        if any(columns[key][row] not in ("", self.name) for key in ("city", "zip") if key in columns):
            return True
        north = columns["latitude"].floats() if "latitude" in columns else np.full(len(self.part), np.nan)
        others = np.delete(north, row)
        made = [np.nansum(others), np.nansum(others) / max(1, np.isfinite(others).sum())]
        return bool(np.isfinite(north[row]) and not np.isclose(north[row], made, atol=1e-3).any())


def total_rows(parts: Sequence[Part], account: Account) -> list[Bools]:
    """Takes numbers as floats."""
    suspects, found = [one for part in parts for one in _suspects(part)], []
    for part in parts:
        own = [one for one in suspects if one.part is part]
        totals = _unlabelled_totals(part, own, account)
        for suspect in own:
            twins = [one for one in suspects if cells.folded(one.name) == cells.folded(suspect.name)]
            totals[suspect.rows] |= _is_total(suspect, twins, account)
        found.append(totals)
    return found


def _is_total(suspect: _Suspect, twins: list[_Suspect], account: Account) -> bool:
    """`twins` are all that have its name."""
    part, column, name, rows, _, is_label = suspect
    adds_up = any(one.adds_up for one in twins if one.part is part or one.part.shares_block_with(part))
    if _TOTAL.fullmatch(name) and name.lower() not in _COULD_BE_A_NAME:
        return True
    if not (adds_up or is_label) or _is_a_thing(suspect, adds_up, twins):
        return False
    if not adds_up and (suspect.is_at_foot and (column in _PLACES or part.across is not None)):
        cause = f'"{name}" is left out as a total, though it is not the sum of the others.'
        account.warn(part.fault(rows[0], column, f'{cause} In a mapping, totals = "keep" reads it.'))
        return True
    if not adds_up:
        advice = f'where = {{ "{part.headers.get(column, column)}" = {{ not = "{name}" }} }} leaves it out.'
        cause = f'"{name}" is read as a name, since it is not the sum of other rows. In a mapping, {advice}'
        account.warn(part.fault(rows[0], column, cause))
    return adds_up


def _is_a_thing(suspect: _Suspect, adds_up: bool, twins: list[_Suspect]) -> bool:
    lanes = [one for one in twins if one.is_lane]
    listed = [one for one in twins if one.column in _PLACES and one.column not in ENDS and one.part.across is None]
    if any(one.has_address for one in listed):
        return True
    if lanes and listed:
        return not all(one.adds_up for one in (*lanes, *listed)) or listed[0].rows[0] < len(listed[0].part) - 1
    others = [
        one
        for one in twins
        if one.part.schema is not suspect.part.schema and not one.part.shares_block_with(suspect.part)
        if one.column == suspect.column or {one.column, suspect.column} & {*ENDS}
    ]
    return not (suspect.is_label and adds_up) and any(not one.adds_up for one in others)


def _suspects(part: Part) -> Iterator[_Suspect]:
    if part.feed.totals == "keep" or part.block is None or part.schema.table in ("settings", "cases", "uncertainty"):
        return
    found = []
    for key in part.keys:
        column = part.columns[key]
        if not _ANY.search("\n".join(map(str, column.values)).lower()):
            continue
        column, names = column.distinct(), {cells.folded(str(name)) for name in column.values}
        for code, name in enumerate(map(str, column.values)):
            if name.lower() in ("average", "avg") and key not in _PLACES and part.across is None:
                continue
            if _TOTAL.fullmatch(name) or _WHOLE.fullmatch(name):
                found.append((key, name, np.flatnonzero(column.codes == code), bool(_TOTAL.fullmatch(name))))
            elif words := _WITH_TOTAL.fullmatch(name):
                rest = cells.folded(words[1] or words[2])
                is_label = (rest in names and key in _PLACES) or bool(_WHAT_IS_SUMMED.fullmatch(rest))
                found.append((key, name, np.flatnonzero(column.codes == code), is_label))
    if found:
        marked = np.zeros(len(part), dtype=bool)
        marked[np.concatenate([rows for _, _, rows, _ in found])] = True
        of_any, of_several = _sums(part, marked, 1), _sums(part, marked, 2)
        for key, name, rows, is_label in found:
            adds_up = bool((of_any if is_label else of_several)[rows].mean() >= 0.5)
            # "All" may be typed for a blank key, and must then be refused as an unknown name.
            yield _Suspect(part, key, name, rows, adds_up, is_label and (adds_up or name.lower() != "all"))


def _unlabelled_totals(part: Part, suspects: list[_Suspect], account: Account) -> Bools:
    """Rows that add up, and have no name, or say so only in a column that is not read."""
    keys = [key for key in part.keys if not part.feed.matrix or key != part.feed.matrix.columns]
    if not keys or part.feed.totals == "keep" or part.block is None:
        return np.zeros(len(part), dtype=bool)
    nameless = ~np.any([part.columns[key].test(has_value) for key in keys], axis=0)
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
    keys = part.keys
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
