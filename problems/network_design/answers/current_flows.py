"""Lays the rows of `current_flows` on arcs: those of the network, or new ones where the input can price them."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy

import numpy as np

from cat.problems.errors import MOST_SHOWN, InputError, raise_any
from cat.problems.modelling.arrays import NONE, Bools, group_sum
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.arcs import ENTERING, KEYS, LEAVING, arcs_between, unit_costs
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.core_tables import CurrentFlow
from cat.problems.network_design.network import Network
from cat.problems.network_design.shaping import Shaping

ROUTE = ("origin", "destination", "product", "period")
UNPRICED = (
    "this flow cannot be priced. It needs a lane with a cost, or a rate and a distance, from a place that has the "
    "product to one that takes it, arriving within the horizon."
)


def shipped_today(catalogue: Catalogue, network: Network, rules: Sequence[type[Shaping]]) -> Frame:
    """Arcs between places, with their `quantity` and a `row` that gives it. Raises InputError."""
    table, wanted = catalogue.tables["current_flows"], _spelled_out(catalogue, network)
    arcs = network.arcs.where(network.arcs["mean"] != NONE)
    arcs = _matched(wanted, arcs.where(wanted.distinct(*ROUTE).locate(arcs) != NONE))
    is_known = group_sum(arcs["entry"], np.ones(len(arcs)), len(wanted)) > 0
    has_lane = group_sum(wanted["row"], is_known, len(table)) > 0
    is_implied = ~table.given("product") & has_lane & (len(network.labels["product"]) > 1)
    if len(lacking := wanted.where(~is_known & ~is_implied[wanted["row"]])):
        arcs = Frame.stack([arcs, *(_matched(lacking, one) for one in _new_arcs(catalogue, network, rules, lacking))])
    raise_any([table.fault(row, "destination", UNPRICED) for row in np.setdiff1d(wanted["row"], arcs["row"])])

    def warn(wrong: Bools, column: str, cause: str) -> None:
        for row in np.unique(arcs["row"][wrong])[:1]:
            catalogue.account.warn(table.fault(row, column, cause))

    for key, cause in [
        ("product", "a blank product means this quantity of each product. If it is their total, give a row for each."),
        ("mean", "several means serve this lane, and the cheapest is taken. Name one in a column `mean`."),
    ]:
        kinds = arcs.distinct("row", key)
        warn(np.bincount(kinds["row"], minlength=len(table))[arcs["row"]] > 1, key, cause)
    sold = group_sum(arcs["entry"], arcs["customer"] != NONE, len(wanted))[arcs["entry"]] > 0
    warn(sold & (arcs["customer"] == NONE), "to_activity", "blank is taken for the customer, not the site of its name.")
    arcs = arcs.where(~sold | (arcs["customer"] != NONE))
    for key in ("from_activity", "to_activity") if len(catalogue.tables["activities"]) else ():
        ways = np.bincount(arcs.distinct("entry", key)["entry"])[arcs["entry"]]
        warn(ways > 1, key, "the site has several activities for this product, so one is assumed. Name it here.")
    arcs = _chosen(network, arcs)
    first = arcs.first_alike()
    return arcs.having(quantity=group_sum(first, arcs["quantity"], len(arcs))).where(first == np.arange(len(arcs)))


def _spelled_out(catalogue: Catalogue, network: Network) -> Frame:
    """ROUTE, mean: row, entry, quantity. A row that names its product or period overrides one that does not."""
    table = catalogue.tables["current_flows"]
    rows = Frame.of(**catalogue.encoded(table, *CurrentFlow.keys))
    rows = rows.having(row=np.arange(len(table)), quantity=table["quantity"])
    rows = rows.having(named=1.0 * (rows["product"] != NONE) + (rows["period"] != NONE))
    for key in ("product", "period"):
        blank = rows[key] == NONE
        each = rows.where(blank).without(key).keyed("row").cross(catalogue.axes[key].frame(key))
        rows = Frame.stack([rows.where(~blank), each])
    routes = rows.distinct(*ROUTE)
    rows = rows.where(rows["named"] == routes.at(rows, routes.largest(rows, rows["named"])))
    by_product = table.given("product")[rows["row"]]
    is_unclear = routes.at(rows, routes.total(rows, by_product) > 0) & ~by_product
    cause = "this row and one for the product in all periods overlap. Fill in a blank, or add a row for the overlap."
    raise_any([table.fault(row, "product", cause) for row in np.unique(rows["row"][is_unclear])])
    rows = rows.where(rows["quantity"] > 0)
    return rows.having(entry=np.arange(len(rows)))


def _matched(wanted: Frame, arcs: Frame) -> Frame:
    named = {f"named_{key}": key for key in CurrentFlow.keys if key not in ROUTE}
    pairs = arcs.join(wanted.only(*ROUTE, "row", "entry", "quantity", **named), *ROUTE).keyed(*KEYS)
    return pairs.where(
        np.all([(pairs[one] == NONE) | (pairs[one] == pairs[key]) for one, key in named.items()], axis=0)
    )


def _new_arcs(catalogue: Catalogue, network: Network, rules: Sequence[type[Shaping]], wanted: Frame) -> list[Frame]:
    """Routes that cannot be priced are found by halving, and left out."""
    unlimited, found = copy(catalogue), list[Frame]()
    unlimited.settings = catalogue.settings.model_copy(update={"max_distance_km": None})
    routes = wanted.distinct(*ROUTE)
    for mean in range(len(network.labels["mean"])):
        parts, failures = [routes.having(mean=mean)], 0
        while parts and failures < 10 * MOST_SHOWN:
            part = parts.pop()
            with suppress(InputError):
                arcs = arcs_between(
                    unlimited, network.periods, network.facilities, network.supply, network.demand, rules, part
                )
                found.append(network.borders.placed(arcs) if network.borders else arcs)
                continue
            failures += 1
            if len(part) > 1:
                is_early = np.arange(len(part)) < len(part) // 2
                parts += [part.where(~is_early), part.where(is_early)]
    return found


def _chosen(network: Network, arcs: Frame) -> Frame:
    """The cheapest arc for each entry. A site that can both make and pass on a product passes on what it gets."""
    facilities, entries = network.facilities, arcs.distinct("entry")
    once, nodes = (
        arcs.where(np.unique(arcs["entry"], return_index=True)[1]),
        facilities.outputs.distinct("site", "product"),
    )
    got = nodes.total(once, once["quantity"] * (once["customer"] == NONE), site="destination")
    got += nodes.total(facilities.outputs, facilities.outputs["initial_stock"])
    sent = nodes.total(once, once["quantity"] * (once["vendor"] == NONE), site="origin")
    is_made = facilities.outputs.at(arcs, "kind", NONE, **LEAVING) == Kind.FABRICATION
    is_used_up = facilities.intakes.at(arcs, "kind", NONE, **ENTERING) == Kind.FABRICATION
    is_misplaced = is_used_up == nodes.at(arcs, sent > 0, site="destination")
    order = np.lexsort([unit_costs(arcs), is_misplaced])
    best = order[np.unique(2 * arcs["entry"][order] + is_made[order], return_index=True)[1]]
    arcs, is_made = arcs.where(best), is_made[best]
    passed = nodes.at(arcs, np.minimum(1.0, got / np.where(sent > 0, sent, np.inf)), site="origin")
    share = np.where(entries.at(arcs, entries.count(arcs)) > 1, np.where(is_made, 1 - passed, passed), 1.0)
    return arcs.having(quantity=arcs["quantity"] * share).where(share > 0)
