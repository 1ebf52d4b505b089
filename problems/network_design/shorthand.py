"""Spells out what the tables say in short, or through a setting, before they are read as a network."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cat.problems.network_design.core_tables import CoreSettings
from cat.problems.network_design.site_types import SiteTypes, among
from cat.problems.tables.table import Table

WITH_CAPACITY = ("sites", "platforms", "capacities", "offers")


def spelled_out(tables: Mapping[str, Table], settings: CoreSettings, types: SiteTypes) -> dict[str, Table]:
    """Takes all tables, even the empty ones."""
    changed = dict(tables)
    changed["platforms"] = _at_every_site(tables["platforms"], tables["sites"].names("site"))
    changed["sites"] = _grouped_by_type(tables["sites"], tables["site_limits"], types)
    if settings.zero_capacity == "unlimited":
        for name in WITH_CAPACITY:
            capacity = np.where(changed[name]["capacity"] == 0, np.inf, changed[name]["capacity"])
            changed[name] = replace(changed[name], columns={**changed[name].columns, "capacity": capacity})
    return changed


def both_ways(tables: Mapping[str, Table]) -> Table:
    """The lanes, and the way back where that is a delivery, or joins two sites of one type, and has no row."""
    lanes, sites = tables["lanes"], tables["sites"]
    customers, types = set(tables["customers"].names("customer")), dict(zip(sites["site"], sites["type"], strict=True))
    pairs = list(zip(lanes["origin"], lanes["destination"], strict=True))
    given = set(pairs)
    back = [
        row
        for row, (origin, destination) in enumerate(pairs)
        if (destination, origin) not in given
        and destination in types
        and (origin in customers or (types[destination] and types.get(origin) == types[destination]))
    ]
    rows = np.array(back, dtype=np.int64)
    ends = {"origin": lanes["destination"][rows], "destination": lanes["origin"][rows]}
    longer = lanes.extended(rows, **ends, from_activity="", to_activity="")
    only_customers = customers - types.keys() - {*tables["vendors"].names("vendor")}
    return longer.where(~among(longer, "origin", only_customers))


def _at_every_site(platforms: Table, sites: list[str]) -> Table:
    """A row with a blank site is one for each site. A site's own row for that platform and period comes first."""
    general = np.flatnonzero(~platforms.given("site"))
    if not len(general):
        return platforms
    longer = platforms.extended(
        np.repeat(general, len(sites)), site=np.tile(np.array(sites, dtype=object), len(general))
    )
    own = {key: row for row, key in enumerate(zip(*(platforms[key] for key in platforms.schema.keys), strict=True))}
    columns, kept = {name: values.copy() for name, values in longer.columns.items()}, longer.given("site")
    given = {name: longer.given(name) for name in columns}
    for row in range(len(platforms), len(longer)):
        if (twin := own.get(tuple(longer[key][row] for key in platforms.schema.keys))) is not None:
            kept[row] = False
            for name in (name for name in columns if not given[name][twin]):
                columns[name][twin] = columns[name][row]
    return replace(longer, columns=columns).where(kept)


def _grouped_by_type(sites: Table, limits: Table, types: SiteTypes) -> Table:
    """A limit may name a type for its group. It then counts the sites of that type that have no group."""
    named = {*limits.names("group")} & {*types.types.values()} - {*sites.names("group")}
    if not named:
        return sites
    grouped = {*sites.where(sites.given("group")).names("site")}
    kinds = np.array(["" if site in grouped else types.types.get(site, "") for site in sites["site"]], dtype=object)
    return replace(sites, columns={**sites.columns, "group": np.where(np.isin(kinds, [*named]), kinds, sites["group"])})
