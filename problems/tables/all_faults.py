"""Goes on looking after the first faults, so that a user can mend them all in one go."""

import re
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.tables.schema import columns_of
from cat.problems.tables.table import BadCellsError, Table

Built = TypeVar("Built")

MOST_ROUNDS, MOST_SECONDS = 12, 5.0
_BY_ABSENCE = re.compile(r"lane|distance|policies| has no ")
"""Causes that our own leaving out of a row or cell can bring about."""
_THINGS = ("site", "customer", "vendor", "origin", "destination", "market")
_MEANT = re.compile(r'Did you mean "(.*)"')


def built(read: Callable[[], Mapping[str, Table]], build: Callable[[Mapping[str, Table]], Built]) -> Built:
    """Each round leaves out the cells and rows at fault, and tries again. What only follows from that is not told."""
    search = _Search()
    try:
        tables = read()
    except BadCellsError as error:
        tables, search.faults, search.lost = error.tables, list(error.faults), set(error.lost)
        search.touched = {name for fault in error.faults for name in _names_at(tables, fault)} | error.lost
    deadline = time.monotonic() + MOST_SECONDS
    for _ in range(MOST_ROUNDS):
        try:
            result = build(tables)
        except InputError as error:
            search.faults += [fault for fault in error.faults if not search.follows(tables, fault)]
            search.touched |= {meant[1] for fault in error.faults if (meant := _MEANT.search(fault.cause))}
            mended = search.mended(tables, error.faults)
            if mended is None or time.monotonic() > deadline:
                break
            tables = mended
        else:
            raise_any(search.faults)
            return result
    raise InputError(*search.faults)


class _Search:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.lost, self.touched = set[str](), set[str]()

    def follows(self, tables: Mapping[str, Table], fault: Fault) -> bool:
        if not self.faults:
            return False
        if unknown := re.match(r'there is no [^"]*"(.*?)"\.', fault.cause):
            return unknown[1] in self.lost
        if "packed from" in fault.cause:
            return bool(self.lost)
        if fault.row is None:
            return "missing or empty" not in fault.cause or bool(self.lost)
        return bool(_BY_ABSENCE.search(fault.cause) and self.touched & {*_names_at(tables, fault)})

    def mended(self, tables: Mapping[str, Table], faults: Sequence[Fault]) -> dict[str, Table] | None:
        """None if no fault names a row."""
        mended, changed = dict(tables), False
        for name, table in tables.items():
            lines = {fault.cell[1:] for fault in faults if fault.cell and fault.cell[0] == name}
            columns, kept = dict(table.columns), np.ones(len(table), dtype=bool)
            for column in dict.fromkeys(column for _, column in lines):
                rows = np.isin(table.lines, [line for line, own in lines if own == column])
                known = columns_of(table.schema).get(column)
                if known is not None and not known.required and column not in table.schema.keys:
                    blank = "" if known.is_text else np.nan
                    columns[column] = np.where(rows, np.array(blank, dtype=table[column].dtype), table[column])
                    kept &= ~rows | table.given(column)
                else:
                    kept &= ~rows
                self.touched |= {one for key in _THINGS for one in table.where(rows).names(key)}
                changed |= bool(rows.any())
            mended[name] = replace(table, columns=columns).where(kept) if lines else table
            for key in table.schema.keys if lines else ():
                self.lost |= {*table.names(key)} - {*mended[name].names(key)}
        return mended if changed else None


def _names_at(tables: Mapping[str, Table], fault: Fault) -> list[str]:
    if fault.cell is None or (table := tables.get(fault.cell[0])) is None:
        return []
    return [name for key in _THINGS for name in table.where(table.lines == fault.cell[1]).names(key)]
