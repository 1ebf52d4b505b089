"""Every way in which a product can move from one node to another (Carle et al., section 3.7)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints, at_most, pick
from cat.problems.modelling.distances import great_circle_km
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import DEMAND, SUPPLY, TRANSFER, Catalogue
from cat.problems.network_design.checks import refuse
from cat.problems.network_design.commerce import Demand, Supply
from cat.problems.network_design.doubts import cut_inbound
from cat.problems.network_design.facilities import Facilities, is_transfer, label_codes
from cat.problems.network_design.shaping import Shaping
from cat.problems.network_design.site_types import PLANT, WAREHOUSE
from cat.problems.tables.first_release import is_first_release

KEYS = ("origin", "from_activity", "destination", "to_activity", "product", "mean", "period")

# The names of an arc's two ends, to match arcs with the frames of nodes, offers and demand.
LEAVING = {"site": "origin", "activity": "from_activity"}
ARRIVING = {"period": "arrival"}
ENTERING = {"site": "destination", "activity": "to_activity", **ARRIVING}


def read_arcs(
    catalogue: Catalogue,
    periods: Frame,
    facilities: Facilities,
    supply: Supply,
    demand: Demand,
    rules: Sequence[type[Shaping]],
) -> Frame:
    """KEYS: vendor and customer (or NONE), mode, price, origin_cost, destination_cost, handling_cost,
    load, usage, distance (in km, or NaN), lead_time, admitted, cycle, arrival (a period). Rules may set its capacity,
    its emissions, and a surcharge that it pays at least. A move within a site has the mean and mode NONE.
    """
    sources, sinks = _ends(facilities, supply, demand)
    shipped = _routes(catalogue, sources, sinks).cross(catalogue.axes["mean"].frame("mean"))
    shipped = _in_each_period(shipped, periods)
    for rule in rules:
        shipped = rule.arrivals(catalogue, shipped)
    shipped = _allowed(catalogue, _with_both_ends(shipped, supply, demand), "transport")
    if len(catalogue["lanes"]):
        shipped = shipped.where(catalogue["lanes"].covers(shipped))
        _refuse_unclear_lanes(catalogue, shipped)
    shipped = _price_transport(catalogue, shipped, _distances(catalogue, shipped, facilities, supply, demand), rules)

    within = sources.having(destination=sources["origin"]).join(sinks, "destination", "product")
    between_activities = (within["from_activity"] != SUPPLY) & (within["to_activity"] != DEMAND)
    stands_still = (within["from_activity"] == within["to_activity"]) & ~np.isin(
        within["from_activity"], facilities.recipes["activity"]
    )
    stands_still |= is_transfer(catalogue, within["from_activity"]) | is_transfer(catalogue, within["to_activity"])
    within = within.where(between_activities & ~stands_still).having(mean=NONE)
    handled = _price_handling(catalogue, _allowed(catalogue, _in_each_period(within, periods), "handling"))

    arcs = Frame.stack([shipped, handled])
    arcs = arcs.having(price=supply.offers.at(arcs, "price"), admitted=_admitted(catalogue, arcs, demand))
    arcs = arcs.where((arcs["customer"] == NONE) | (arcs["admitted"] != 0)).keyed(*KEYS)
    _refuse_unreached_demand(catalogue, arcs, demand)
    return arcs.having(capacity=np.inf, emissions=0.0, surcharge=0.0)


def arcs_between(
    catalogue: Catalogue,
    periods: Frame,
    facilities: Facilities,
    supply: Supply,
    demand: Demand,
    rules: Sequence[type[Shaping]],
    routes: Frame,
) -> Frame:
    """As `read_arcs`, for each origin, destination, product, period and mean, even with no lane or demand for it."""
    anyone = demand.customers.only("customer").cross(routes.distinct("product"))
    sources, sinks = _ends(facilities, supply, replace(demand, cells=anyone))
    arcs = routes.join(sources, "origin", "product").join(sinks, "destination", "product").keyed(*KEYS)
    bought, sold = arcs["from_activity"] == SUPPLY, arcs["to_activity"] == DEMAND
    arcs = arcs.having(
        vendor=np.where(bought, arcs["origin"], NONE),
        customer=np.where(sold, arcs["destination"], NONE),
        cycle=periods["cycle"][arcs["period"]],
        arrival=arcs["period"],
    ).where(np.where(bought | sold, bought != sold, arcs["origin"] != arcs["destination"]))
    for rule in rules:
        arcs = rule.arrivals(catalogue, arcs)
    arcs = arcs.where((arcs["vendor"] == NONE) | (supply.offers.locate(arcs) != NONE))
    arcs = _price_transport(catalogue, arcs, _distances(catalogue, arcs, facilities, supply, demand), rules)
    return arcs.having(price=supply.offers.at(arcs, "price"), admitted=0, capacity=np.inf, emissions=0.0, surcharge=0.0)


def _ends(facilities: Facilities, supply: Supply, demand: Demand) -> tuple[Frame, Frame]:
    """Where each product can come from, and where it can go."""
    nodes, intakes = facilities.outputs, facilities.intakes
    sources = Frame.stack(
        [
            supply.offers.having(activity=SUPPLY).distinct("product", origin="vendor", from_activity="activity"),
            nodes.distinct("product", origin="site", from_activity="activity"),
        ]
    )
    sinks = Frame.stack(
        [
            intakes.distinct("product", destination="site", to_activity="activity"),
            demand.cells.having(activity=DEMAND).distinct("product", destination="customer", to_activity="activity"),
        ]
    )
    return sources, sinks


def unit_costs(arcs: Frame) -> Floats:
    """All that a unit pays on each arc."""
    return np.asarray(arcs["price"] + arcs["origin_cost"] + arcs["destination_cost"] + arcs["handling_cost"])


def landed_costs(arcs: Frame) -> Floats:
    """With duties and the price of emissions."""
    return unit_costs(arcs) + arcs["surcharge"]


def payers(arcs: Frame) -> Ints:
    """The site that pays the freight."""
    return np.where(arcs["vendor"] == NONE, arcs["origin"], arcs["destination"])


def refuse_unmeasured(catalogue: Catalogue, arcs: Frame, needed: Bools, by_what: str) -> None:
    cause = f"{by_what} needs a distance, or coordinates at both ends."
    _refuse_lanes(catalogue, arcs, needed & np.isnan(arcs["distance"]), "distance", cause, most=10)


def site_throughput(labels: Mapping[str, list[str]], arcs: Frame) -> Bools:
    """The arcs that make up the throughput of the site that they start from, in which each unit counts once."""
    passes_on = arcs["from_activity"] == (
        labels["activity"].index(TRANSFER) if TRANSFER in labels["activity"] else NONE
    )
    stays = (arcs["mean"] == NONE) & (arcs["from_activity"] != arcs["to_activity"])
    return np.asarray((arcs["vendor"] == NONE) & ~passes_on & ~stays)


def _within(amount: Floats, limit: Floats | float, was_rounded: bool = False) -> Bools:
    return np.asarray(amount <= limit) if is_first_release() and not was_rounded else at_most(amount, limit)


def _routes(catalogue: Catalogue, sources: Frame, sinks: Frame) -> Frame:
    """The pairs of nodes, at different places, that a lane might join."""
    if len(catalogue["lanes"]):
        lanes = catalogue["lanes"].codes.distinct("origin", "destination")
        routes = lanes.join(sources, "origin").join(sinks, "destination", "product")
    else:
        routes = sources.join(sinks, "product")
    bought, sold = routes["from_activity"] == SUPPLY, routes["to_activity"] == DEMAND
    possible = np.where(bought | sold, bought != sold, routes["origin"] != routes["destination"])
    if len(catalogue["movements"]):
        possible &= catalogue["movements"].codes.distinct("from_activity", "to_activity").locate(routes) != NONE
    return routes.where(possible & _follow_echelons(catalogue, routes))


def _follow_echelons(catalogue: Catalogue, routes: Frame) -> Bools:
    """Where nothing else says how they go, goods go from plants through warehouses to customers."""
    plants, warehouses = (catalogue.type_of_place == kind for kind in (PLANT, WAREHOUSE))
    by_type = plants.any() and warehouses.any() and not len(catalogue["lanes"]) and not len(catalogue["movements"])
    may_deliver = not by_type if catalogue.settings.direct_delivery is None else catalogue.settings.direct_delivery
    from_site, sold = routes["from_activity"] != SUPPLY, routes["to_activity"] == DEMAND
    is_direct = from_site & plants[routes["origin"]] & sold
    is_sideways = from_site & warehouses[routes["origin"]] & warehouses[routes["destination"]] & ~sold
    is_bought_in = ~from_site & is_transfer(catalogue, routes["to_activity"])
    return ~(is_direct & (not may_deliver)) & ~(is_sideways & by_type) & ~is_bought_in


def _in_each_period(routes: Frame, periods: Frame) -> Frame:
    arcs = routes.having(
        vendor=np.where(routes["from_activity"] == SUPPLY, routes["origin"], NONE),
        customer=np.where(routes["to_activity"] == DEMAND, routes["destination"], NONE),
    ).cross(periods.only("period", "cycle").keyed("period"))
    return arcs.having(arrival=arcs["period"])


def _with_both_ends(arcs: Frame, supply: Supply, demand: Demand) -> Frame:
    offered = (arcs["vendor"] == NONE) | (supply.offers.locate(arcs) != NONE)
    return arcs.where(offered & ((arcs["customer"] == NONE) | (demand.cells.locate(arcs, **ARRIVING) != NONE)))


def _allowed(catalogue: Catalogue, arcs: Frame, kind: str) -> Frame:
    rules = catalogue["movements"]
    if not len(rules):
        return arcs
    moves = arcs.having(site=payers(arcs))
    of_other_kind = rules.value(moves, "kind", "both") == ("handling" if kind == "transport" else "transport")
    return arcs.where(rules.covers(moves) & ~of_other_kind)


def _distances(catalogue: Catalogue, arcs: Frame, facilities: Facilities, supply: Supply, demand: Demand) -> Floats:
    """In km; NaN where neither the lane nor coordinates tell."""

    def position(end: str, outsider: str, outsiders: Frame) -> list[Floats]:
        site, other = facilities.sites.locate(arcs, site=end), outsiders.locate(arcs)
        return [
            np.radians(
                np.where(arcs[outsider] == NONE, pick(facilities.sites[axis], site), pick(outsiders[axis], other))
            )
            for axis in ("latitude", "longitude")
        ]

    great_circle: Floats | float = np.nan
    if not np.isnan(facilities.sites["latitude"]).all():
        start, end = (
            position("origin", "vendor", supply.vendors),
            position("destination", "customer", demand.customers),
        )
        great_circle = great_circle_km(*start, *end) * catalogue.settings.road_factor
    unit = catalogue.settings.km_in_unit
    return catalogue.value("lanes", arcs, "distance", great_circle / unit) * unit


def _price_transport(catalogue: Catalogue, arcs: Frame, distance: Floats, rules: Sequence[type[Shaping]]) -> Frame:
    settings, lanes = catalogue.settings, catalogue["lanes"]
    if settings.max_distance_km is not None:
        is_limited = (arcs["customer"] != NONE) | (settings.max_distance_applies_to != "deliveries")
        cause = "max_distance_km needs a distance or coordinates."
        _refuse_lanes(catalogue, arcs, is_limited & np.isnan(distance), "distance", cause)
        near = ~is_limited | _within(distance, settings.max_distance_km, settings.km_in_unit != 1)
        catalogue.account.doubts += cut_inbound(catalogue, arcs.where(near), arcs.where(~near))
        arcs, distance = arcs.where(near), distance[near]

    def of_mean(column: str, default: float) -> Array:
        return catalogue["means"].value(catalogue.axes["mean"].frame("mean"), column, default)[arcs["mean"]]

    usual_load = catalogue["products"].value(arcs, "load", 1 / settings.units_per_load)
    load, inbound = catalogue["loading"].value(arcs, "load", usual_load), settings.rate("inbound_rate_per_km")
    rate = np.where((arcs["customer"] == NONE) & ~np.isnan(inbound), inbound, settings.rate())
    usual, of_own = catalogue.adjustments.of("means", "rate_per_km", arcs, rate), of_mean("rate_per_km", np.nan)
    rate = catalogue.value("lanes", arcs, "rate_per_km", np.where(np.isnan(of_own), usual, of_own))
    load_cost, speed, waiting = (of_mean(name, np.nan) for name in ("load_cost", "speed", "lead_time"))
    by_distance = np.where(np.isnan(rate), load_cost, np.nan_to_num(load_cost) + rate * distance)
    arcs = arcs.having(distance=distance, load=load)
    for rule in rules:
        by_distance = rule.load_costs(catalogue, arcs, by_distance)
    cost = catalogue.value("lanes", arcs, "unit_cost", load * by_distance)
    cause = "give a unit_cost, or a rate_per_km in the settings with a distance or coordinates at both ends."
    if (np.isnan(cost) & ~np.isnan(distance)).any():
        cause = "there is a distance, but no rate. Give a unit_cost, or a rate_per_km or rate_per_mile in the settings."
        _refuse_lanes(catalogue, arcs, np.isnan(cost) & ~np.isnan(distance), "unit_cost", cause, most=3)
    _refuse_lanes(catalogue, arcs, np.isnan(cost), "unit_cost", cause)

    moving = distance / speed
    trip = lanes.value(arcs, "travel_time", np.where(np.isnan(speed), 1.0, moving * (1 + of_mean("round_trip", 0.0))))
    usual = np.where(np.isnan(speed), np.where(np.isnan(waiting), 1.0, waiting), np.nan_to_num(waiting) + moving)
    lead_time = lanes.value(arcs, "lead_time", usual)
    cause = "its mean has a speed, which needs a distance or coordinates at both ends."
    _refuse_lanes(catalogue, arcs, np.isnan(trip + lead_time), "distance", cause)

    bought = arcs["vendor"] != NONE
    receiving = lanes.value(arcs, "receiving_cost", 0.0) * (arcs["customer"] == NONE)
    return arcs.having(
        mode=label_codes(catalogue, "mode", np.array(catalogue.mode_of_mean))[arcs["mean"]],
        origin_cost=cost * ~bought,
        destination_cost=receiving + cost * bought,
        handling_cost=0.0,
        usage=load * trip,
        lead_time=lead_time,
    )


def _price_handling(catalogue: Catalogue, arcs: Frame) -> Frame:
    rules = catalogue["movements"]
    return arcs.having(
        mode=NONE,
        handling_cost=rules.value(arcs, "handling_cost", 0.0, site="origin"),
        lead_time=rules.value(arcs, "lead_time", 1.0, site="origin"),
        **dict.fromkeys(["origin_cost", "destination_cost", "usage", "distance", "load"], 0.0),
    )


def _admitted(catalogue: Catalogue, arcs: Frame, demand: Demand) -> Ints:
    """For an arc to a customer, the bits of the policies that may use it. Without a market, the first bit."""
    market = demand.cells.at(arcs, "market", NONE, **ARRIVING)
    admitted = ((arcs["customer"] != NONE) & (market == NONE)).astype(np.int64)
    rules, policies = catalogue["policy_sources"], demand.policies
    listed = rules.codes.distinct("market", "policy")
    restricted = (listed.locate(policies) != NONE) | (listed.locate(policies.having(market=NONE)) != NONE)
    sales = (
        arcs.only(*KEYS, "customer", "lead_time").having(market=market, period=arcs["arrival"]).where(market != NONE)
    )
    for bit in np.unique(policies["bit"]):
        slot = policies.having(restricted=restricted).where(policies["bit"] == bit).keyed("market")
        offered = sales.having(policy=slot.at(sales, "policy", NONE))
        allowed = _within(offered["lead_time"], demand.policy_periods.at(offered, "max_lead_time", -1.0))
        allowed &= ~slot.at(offered, "restricted") | rules.covers(offered, **LEAVING)
        admitted[market != NONE] |= bit * allowed
    return admitted


def _refuse_lanes(catalogue: Catalogue, arcs: Frame, wrong: Bools, column: str, cause: str, most: int = 1000) -> None:
    if not wrong.any():
        return
    lanes, places = catalogue["lanes"], catalogue.labels["place"]
    if len(lanes):
        rows = np.unique(lanes.row_for(arcs.where(wrong), None))
        raise InputError(*(lanes.table.fault(row, column, cause) for row in rows[:most]))
    origin, destination = (places[arcs[end][wrong][0]] for end in ("origin", "destination"))
    raise InputError(Fault(f'there is no such table, so for "{origin}" to "{destination}": {cause}', "lanes.csv"))


def _refuse_unclear_lanes(catalogue: Catalogue, arcs: Frame) -> None:
    """A lane must not join a vendor to a customer, or serve two things that happen to share a name."""
    lanes = catalogue["lanes"]
    sites = list(catalogue.axes["site"].codes.values())
    direct = ~np.isin(lanes.codes["origin"], sites) & ~np.isin(lanes.codes["destination"], sites)
    cause = "goods must pass through a site on their way from a vendor to a customer."
    faults = [lanes.table.fault(row, "destination", cause) for row in np.flatnonzero(direct)]
    for outsider, column, word in [
        ("vendor", "from_activity", "supply"),
        ("customer", "to_activity", "demand"),
    ]:
        if np.isin(list(catalogue.axes[outsider].codes.values()), sites).any():
            rows, outside = lanes.row_for(arcs, None), arcs[outsider] != NONE
            cause = f'a site and a {outsider} share this name. Write an activity here, or "{word}" for the {outsider}.'
            faults += [lanes.table.fault(row, column, cause) for row in np.intersect1d(rows[outside], rows[~outside])]
    raise_any(faults)


def _refuse_unreached_demand(catalogue: Catalogue, arcs: Frame, demand: Demand) -> None:
    terms, cells = demand.terms, demand.cells
    optional = cells.total(terms, terms["least"] == 0) > 0
    optional |= (cells["market"] != NONE) & demand.for_profit
    column = "min_demand" if demand.for_profit else "demand"
    unreached = cells.at(terms, ~optional & (cells.count(arcs, **ARRIVING) == 0))
    cause = "this demand must be met, but no lane brings the product to this customer."
    if (catalogue.tables["lanes"]["transit_periods"] > 0).any():
        cause = f"{cause[:-1]} in time. Shorten transit_periods, or give a shortage_cost."
    refuse(terms, unreached, cause, (catalogue["demand"], column), (catalogue["customers"], column))
