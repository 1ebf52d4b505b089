"""Whom a lane means when its destination is both a customer and a site, and the sites have no type."""

from dataclasses import replace

import numpy as np

from cat.problems.errors import raise_any
from cat.problems.modelling.arrays import Bools
from cat.problems.network_design.site_types import Tables, among
from cat.problems.tables.account import Account, quoted
from cat.problems.tables.table import Table

ADVICE = 'Give the sites a type, or write "demand" or "distribution" in to_activity.'


def settled_by_neighbours(tables: Tables, lanes: Table, account: Account) -> Table:
    """Such a lane leads to the customer, as in facility location, unless its origin looks like a plant.

    Where its origin feeds other sites and no customer, it leads to the site. Where it feeds both, the lane is refused.
    """
    sites, customers = {*tables["sites"].names("site")}, {*tables["customers"].names("customer")}
    told = {*tables["sites"].where(tables["sites"].given("activity")).names("site")}
    if not len(lanes) or not sites & customers or len(tables["activities"]) or len(tables["vendors"]):
        return lanes
    shared = among(lanes, "destination", (sites & customers) - told) & ~lanes.given("to_activity")
    shared &= lanes["origin"] != lanes["destination"]

    def origins(rows: Bools) -> set[str]:
        return {*lanes.where(rows).names("origin")}

    feeders = origins(among(lanes, "destination", sites - customers))
    sellers = origins(among(lanes, "destination", customers - sites))
    reached = {*lanes.where(among(lanes, "destination", sites - customers)).names("destination")}
    is_depot = among(lanes, "destination", origins(np.ones(len(lanes), dtype=bool)))
    upstream = origins(shared) - sellers - customers - reached
    downstream = {*lanes.where(shared & among(lanes, "origin", upstream)).names("destination")}
    moves = shared & is_depot & among(lanes, "origin", feeders - sellers)
    unclear = shared & is_depot & among(lanes, "origin", (feeders & sellers) - reached)
    if not feeders and sellers and sellers <= downstream:
        unclear = shared & among(lanes, "origin", upstream)
    cause = '"{}" is both a site and a customer, and this lane could lead to either. ' + ADVICE
    raise_any(
        [lanes.fault(row, "destination", cause.format(lanes["destination"][row])) for row in np.flatnonzero(unclear)]
    )
    if moves.any():
        names = quoted(lanes.where(moves).names("destination"))
        account.warn(f"{names}: a site and a customer. A lane from a site that only feeds others leads to the site.")
    elif upstream and not sellers and upstream.isdisjoint(feeders) and origins(shared) - upstream <= downstream:
        account.warn(
            f"Lanes from {quoted(sorted(upstream))} lead to customers, not to the sites of the same names. {ADVICE}"
        )
    return replace(
        lanes, columns={**lanes.columns, "to_activity": np.where(moves, "distribution", lanes["to_activity"])}
    )
