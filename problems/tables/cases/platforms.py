"""Carries a change of a site's capacity to the platforms and activities that have capacities of their own."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cat.problems.tables.cases.change import Change
from cat.problems.tables.schema import columns_of
from cat.problems.tables.table import Table

Tables = Mapping[str, Table]


def has_own_capacities(tables: Tables) -> list[str]:
    """The tables whose capacities take the place of a site's."""
    return [name for name in ("platforms", "capacities") if name in tables and tables[name].given("capacity").any()]


def reaching_platforms(edits: Table, tables: Tables) -> Table:
    """A site that loses a share of its capacity, or all, does so on each. Returns the edits of one case, with more."""
    if not (finer := has_own_capacities(tables)):
        return edits
    changes, sites = [Change.of(edits, row, tables) for row in range(len(edits))], tables["sites"]
    finer = [name for name in finer if (name, "capacity") not in {(one.sheet, one.column) for one in changes}]
    rows: list[tuple[int, str, str]] = []
    for change in changes:
        is_ours = change.sheet in ("", "sites") and change.where.keys() <= columns_of(sites.schema).keys()
        is_share = is_ours and change.column == "capacity" and change.action != "remove" and bool(change.value)
        more, is_needed = list[tuple[int, str, str]](), True
        if is_share and not change.terms()[1]:
            chosen, period = sites.where(change.chooses(sites, or_blank=True)), change.where.get("period")
            is_needed = not change.is_arithmetic or bool(chosen.given("capacity").any())
            for name in finer:
                table = tables[name].where(tables[name].given("capacity"))
                if change.sheet or not change.where.keys() <= columns_of(table.schema).keys():
                    named = [one for one in chosen.names("site") if np.isin(table["site"], [one, ""]).any()]
                    more += [(change.row, name, f"site={one}" + f"; period={period}" * bool(period)) for one in named]
        rows += [(change.row, edits["sheet"][change.row], edits["where"][change.row])] * (is_needed or not more) + more
    listed = edits.where(np.array([row for row, *_ in rows]))
    columns = {key: np.array([one[at] for one in rows], dtype=object) for at, key in [(1, "sheet"), (2, "where")]}
    return replace(listed, columns={**listed.columns, **columns})
