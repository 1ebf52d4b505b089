"""Readings that the manual promises and planners seldom mean. Each is named, with the way to the other reading."""

from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from cat.problems.errors import Fault
from cat.problems.modelling.arrays import NONE, Ints
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.activities import Kind, products_in_order
from cat.problems.network_design.catalogue import DEMAND, SUPPLY, Catalogue
from cat.problems.network_design.commerce import Demand, Supply
from cat.problems.network_design.facilities import Facilities
from cat.problems.network_design.shorthand import WITH_CAPACITY
from cat.problems.network_design.site_types import PLANT, WAREHOUSE
from cat.problems.tables.account import counted, quoted
from cat.problems.tables.cells import folded
from cat.problems.tables.recognition.vocabulary import WAREHOUSES, mentions

VARIABLE_COSTS = {
    "lanes": ("unit_cost", "receiving_cost"),
    "sites": ("unit_cost",),
    "processing": ("unit_cost",),
    "movements": ("handling_cost",),
    "offers": ("price",),
    "step_costs": ("unit_cost",),
}
MAY_BE_NEGATIVE = VARIABLE_COSTS | {
    "step_costs": (),
    "sites": ("unit_cost", "fixed_cost", "opening_cost"),
    "platforms": ("fixed_cost", "opening_cost"),
}


def doubts_of(
    catalogue: Catalogue, facilities: Facilities, supply: Supply, demand: Demand, arcs: Frame
) -> Iterator[object]:
    yield from _sources(catalogue, facilities, arcs)
    yield from _one_way_distances(catalogue)
    yield from _distance_unit(catalogue)
    yield from _prices(catalogue, demand, arcs)
    yield from _zero_capacities(catalogue)
    yield from _recipes(catalogue, facilities, supply, demand)
    yield from negative_cells(catalogue, "this cost is below zero, so it is money that the plan earns.")
    yield from _later_periods(catalogue)


def negative_cells(catalogue: Catalogue, cause: str, variable: bool = False) -> Iterator[Fault]:
    """The lowest cell of each column of costs that has one below zero."""
    for name, columns in (VARIABLE_COSTS if variable else MAY_BE_NEGATIVE).items():
        table = catalogue.tables[name]
        for column in (column for column in columns if (table[column] < 0).any()):
            yield table.fault(int(np.nanargmin(table[column])), column, cause)


def _later_periods(catalogue: Catalogue) -> Iterator[object]:
    """Numbers that belong to a whole cycle, on rows for one of its later periods."""
    cycles = catalogue.cycle_of_period
    first = np.array([*(cycles.index(cycle) for cycle in cycles), NONE])
    for name, column, cause in [
        *(
            (name, "min_throughput", "it is for the whole cycle, whose largest one holds")
            for name in ("sites", "capacities")
        ),
        *(
            (name, column, "it is paid in the first period of a cycle, so only the value for that period counts")
            for name in ("sites", "platforms")
            for column in ("opening_cost", "closing_cost")
        ),
    ]:
        table, period = catalogue.tables[name], catalogue[name].codes["period"]
        for row in np.flatnonzero((np.nan_to_num(table[column]) != 0) & (first[period] != period))[:1]:
            yield table.fault(row, column, f"this row is for a later period of a cycle, but {cause}.")


def _names(catalogue: Catalogue, axis: str, codes: Ints) -> str:
    return quoted(catalogue.labels[axis][code] for code in np.unique(codes).tolist())


def _sources(catalogue: Catalogue, facilities: Facilities, arcs: Frame) -> Iterator[object]:
    """Sites that make goods, or cannot get any, because of the lanes that they have or lack."""
    size, outputs, sites = len(catalogue.labels["place"]), facilities.outputs, catalogue.tables["sites"]

    def flags(places: Ints) -> np.ndarray:
        return np.bincount(places, minlength=size) > 0

    is_moved, delivered = (arcs["mean"] != NONE) & (arcs["to_activity"] != DEMAND), arcs["to_activity"] == DEMAND
    is_site, makes = flags(facilities.sites["site"]), flags(outputs["site"][outputs["kind"] == Kind.FABRICATION])
    is_fed, feeds = flags(arcs["destination"][is_moved]), flags(arcs["origin"][is_moved])
    delivers, types = flags(arcs["origin"][delivered]), catalogue.type_of_place
    if len(idle := np.flatnonzero((types == WAREHOUSE) & ~is_fed & ~makes)):
        yield f"No lane brings goods to {_names(catalogue, 'place', idle)}. A warehouse makes none, so it is of no use."
    if len(odd := np.flatnonzero((types == WAREHOUSE) & makes)):
        yield f"{_names(catalogue, 'place', odd)}: a warehouse, but its activity makes goods, and that is what counts."
    if len(catalogue["activities"]) or len(catalogue["capacities"]):
        return
    by_lanes = is_site & (types == "") & ~flags(catalogue["sites"].codes["site"][sites.given("activity")])
    is_called_warehouse = np.zeros(size, dtype=bool)
    if is_fed.any() or len(catalogue["lanes"]) == 0:
        for place in np.flatnonzero(by_lanes & makes)[:2000].tolist():
            is_called_warehouse[place] = mentions(catalogue.labels["place"][place], WAREHOUSES)
    others_make = (makes & ~is_called_warehouse).any()
    looks_unmeant = (types != "").any() | (is_fed.any() & ~feeds) | (is_called_warehouse & others_make)
    if len(makers := np.flatnonzero(by_lanes & makes & looks_unmeant)):
        yield (
            f"{_names(catalogue, 'place', makers)}: a site with no type and no lane to it makes goods from nothing. "
            "If it only passes them on, give it the type warehouse, or set site_type to warehouse."
        )
    is_peer = (by_lanes & makes & delivers)[arcs["origin"][is_moved]] | (by_lanes & is_fed & feeds)[
        arcs["origin"][is_moved]
    ]
    has_source = flags(arcs["destination"][is_moved][~is_peer])
    if len(stopped := np.flatnonzero(by_lanes & is_fed & ~has_source)) and 2 * len(stopped) <= is_site.sum():
        yield (
            f"{_names(catalogue, 'place', stopped)}: a site with no type makes no goods once a lane leads to it. "
            f"If it is a plant, give it the type {PLANT}, or set site_type to {PLANT}."
        )


def _one_way_distances(catalogue: Catalogue) -> Iterator[object]:
    lanes, axes = catalogue["lanes"], catalogue.axes
    towns = sorted({*axes["site"].codes.values()} & {*axes["customer"].codes.values()})
    if len(towns) < 2 or catalogue.settings.two_way_lanes is not None:
        return
    pairs = lanes.codes.where(np.isin(lanes.codes["origin"], towns) & np.isin(lanes.codes["destination"], towns))
    pairs = pairs.distinct("origin", "destination")
    pairs = pairs.where(pairs["origin"] != pairs["destination"])
    is_alike = catalogue.type_of_place[pairs["origin"]] == catalogue.type_of_place[pairs["destination"]]
    lone = pairs.where(is_alike & (pairs.locate(pairs, origin="destination", destination="origin") == NONE))
    if 2 * len(lone) > is_alike.sum():
        start, end = (catalogue.labels["place"][lone[key][0]] for key in ("origin", "destination"))
        yield (
            f'{lanes.table.source}: {counted(len(lone), "lane")} hold one way only, such as "{start}" to "{end}". '
            "If each holds both ways, as in a road atlas, set two_way_lanes to yes."
        )


def _prices(catalogue: Catalogue, demand: Demand, arcs: Frame) -> Iterator[object]:
    if not demand.for_profit:
        return
    terms, cells = demand.terms.where(demand.terms["most"] > 0), demand.cells
    if catalogue.settings.objective is None and len(free := terms.where(terms["price"] == 0)):
        yield (
            f"Some demand has a price, so the objective is profit, and demand with no price may go unserved: that of "
            f"{_names(catalogue, 'place', free['customer'])}. To meet all demand at the least cost, "
            "set objective to cost."
        )
    if len(cut_off := np.setdiff1d(cells["customer"], arcs["customer"])):
        yield f"No lane brings {_names(catalogue, 'place', cut_off)} anything that it wants, so it is not served."


def _distance_unit(catalogue: Catalogue) -> Iterator[object]:
    settings, lanes = catalogue.settings, catalogue.tables["lanes"]
    if settings.rate_per_mile is not None and settings.distance_unit is None and lanes.given("distance").any():
        advice = "If they are miles, set distance_unit to mile."
        yield f"{lanes.source}: distances are in km, though the rate is for a mile. {advice}"


def _zero_capacities(catalogue: Catalogue) -> Iterator[object]:
    """A zero for one period is an outage, and a closed site needs no capacity."""
    for table in (catalogue.tables[name] for name in WITH_CAPACITY if catalogue.settings.zero_capacity is None):
        zeros = table.where((table["capacity"] == 0) & ~table.given("period"))
        zeros = zeros.where(zeros["status"] != "closed") if "status" in zeros.columns else zeros
        if len(zeros):
            names = quoted(zeros.names(table.schema.keys[0])) or "all"
            advice = "If it means no limit, set zero_capacity to unlimited."
            yield zeros.fault(0, "capacity", f"a capacity of 0 lets nothing through, for {names}. {advice}")


def _recipes(catalogue: Catalogue, facilities: Facilities, supply: Supply, demand: Demand) -> Iterator[object]:
    recipes, outputs, labels = facilities.recipes, facilities.outputs, catalogue.labels
    if not len(recipes):
        return
    made = outputs.where(outputs["kind"] == Kind.FABRICATION).distinct("activity", "product")
    if not len(made):
        yield "No site makes anything, so the bill of materials is not used. Give the plants the type plant."
    plain = made.where(recipes.distinct("activity", "product").locate(made) == NONE)
    plain = plain.where(np.isin(plain["product"], recipes["product"]))
    plain = plain.where(~np.isin(plain["activity"], catalogue["activity_products"].codes["activity"]))
    for activity in np.unique(plain["activity"]).tolist():
        products = _names(catalogue, "product", plain["product"][plain["activity"] == activity])
        yield (
            f'The activity "{labels["activity"][activity]}" makes {products} from nothing, without its bill of '
            "materials. If it makes only other products, list those in activity_products."
        )
    stocked = outputs["product"][outputs["initial_stock"] > 0]
    lacking = np.setdiff1d(recipes["component"], np.concatenate([made["product"], supply.offers["product"], stocked]))
    lost = set(lacking.tolist())
    for product in products_in_order(recipes, len(labels["product"]))[::-1].tolist():
        lost |= {product} if lost & {*recipes["component"][recipes["product"] == product].tolist()} else set()
    if len(wanted := np.intersect1d(list(lost), demand.cells["product"])) and len(made):
        yield (
            f"Nobody makes or sells {_names(catalogue, 'product', lacking)}, so {_names(catalogue, 'product', wanted)} "
            "cannot be made from it. Add an offer, or list it in activity_products."
        )


def lookalikes(catalogue: Catalogue, column: str, limits: str, owner: str) -> Iterator[object]:
    """A label in the table `owner` that the table `limits` does not name, but nearly does, escapes that limit."""
    tables = catalogue.tables
    limited = {folded(name): name for name in tables[limits].names(column)}
    for name in tables[owner].names(column) if limited else ():
        near = [limited[one] for one in get_close_matches(folded(name), limited, cutoff=0.7)]
        near = [one for one in near if _is_slip(folded(name), folded(one))]
        if near and name not in limited.values():
            cause = f'"{name}" is a {column} of its own, which {limits} does not limit. Did you mean "{near[0]}"?'
            yield tables[owner].matching(column, name).fault(0, column, cause)


def _is_slip(one: str, other: str) -> bool:
    """Not "zone 1" beside "zone 2"."""
    return [letter for letter in one if letter.isdigit()] == [letter for letter in other if letter.isdigit()]


def cut_inbound(catalogue: Catalogue, kept: Frame, cut: Frame) -> Iterator[str]:
    """For the arcs that the longest distance has removed."""
    inbound = cut.where(cut["to_activity"] != DEMAND)
    is_source = (inbound["from_activity"] == SUPPLY) | ~np.isin(
        inbound["origin"], kept["destination"][kept["to_activity"] != DEMAND]
    )
    if catalogue.settings.max_distance_applies_to is None and is_source.any():
        origins = _names(catalogue, "place", inbound["origin"][is_source])
        yield (
            f"max_distance_km also removes lanes to sites, from {origins}. "
            "If it limits deliveries alone, set max_distance_applies_to to deliveries."
        )
