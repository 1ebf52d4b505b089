"""Sites, their platforms, and the activity graph mapped onto them."""

from dataclasses import dataclass

import numpy as np

from cat.problems.errors import raise_any, suggestion
from cat.problems.modelling.arrays import NONE, Array, Bools, Ints, at_most
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.activities import Kind, read_activities, read_ranges, read_recipes
from cat.problems.network_design.catalogue import DEFAULT_PLATFORM, TRANSFER, Catalogue
from cat.problems.network_design.checks import refuse, refuse_strangers
from cat.problems.network_design.horizon import by_cycle, for_the_cycle
from cat.problems.network_design.site_types import WAREHOUSE
from cat.problems.tables.first_release import is_first_release

OUTPUT = ("site", "activity", "product", "period")


@dataclass(frozen=True)
class Facilities:
    sites: Frame
    """site: region, group, latitude, longitude, may_reopen"""
    site_cycles: Frame
    """site, cycle: forced, barred"""
    platforms: Frame
    """site, platform: parent, in_place"""
    platform_cycles: Frame
    """site, platform, cycle: forced, barred"""
    platform_periods: Frame
    """site, platform, period: capacity, fixed_cost, and the opening_cost and closing_cost that fall in it"""
    capacities: Frame
    """site, platform, activity, period: kind, capacity, startup_loss, min_throughput, space, space_loss"""
    processes: Frame
    """site, platform, activity, period, product: unit_cost, holding_cost, and what outputs and capacities have"""
    outputs: Frame
    """site, activity, product, period: kind, initial_stock, curve_factor, and the activity's product data"""
    intakes: Frame
    """site, activity, product, period: kind"""
    recipes: Frame
    """activity, product, component: quantity"""


def read_facilities(catalogue: Catalogue, periods: Frame) -> Facilities:
    sites = read_places(catalogue, "sites", "site")
    sites = sites.having(
        group=label_codes(catalogue, "group", catalogue["sites"].attribute(sites, "group", "")), may_reopen=False
    )
    platforms = _read_platforms(catalogue, sites)
    refuse_strangers(catalogue, platforms, "capacities", "processing")
    platform_periods = _read_platform_periods(catalogue, platforms, periods)
    activities = read_activities(catalogue)
    recipes = read_recipes(catalogue, activities)
    capacities = _read_capacities(catalogue, platform_periods, activities)
    outputs = _read_outputs(catalogue, capacities, read_ranges(catalogue, activities, recipes), periods)
    processes = capacities.join(outputs, "site", "activity", "period")
    costs = {
        name: catalogue.value("processing", processes, name, catalogue["sites"].value(processes, name, 0.0))
        * ~is_transfer(catalogue, processes["activity"])
        for name in ("unit_cost", "holding_cost")
    }
    return Facilities(
        sites=sites,
        site_cycles=by_cycle(catalogue["sites"], sites.only("site"), periods),
        platforms=platforms,
        platform_cycles=by_cycle(catalogue["platforms"], platforms, periods),
        platform_periods=platform_periods,
        capacities=capacities,
        processes=processes.having(**costs),
        outputs=outputs,
        intakes=_intakes(outputs, recipes),
        recipes=recipes,
    )


def read_places(catalogue: Catalogue, table: str, key: str) -> Frame:
    """key: region, latitude, longitude"""
    rules, places = catalogue[table], catalogue.axes[key].frame(key)
    return places.having(
        region=label_codes(catalogue, "region", rules.attribute(places, "region", "")),
        latitude=rules.attribute(places, "latitude", np.nan),
        longitude=rules.attribute(places, "longitude", np.nan),
    )


def label_codes(catalogue: Catalogue, axis: str, names: Array) -> Ints:
    return np.array([catalogue.axes[axis].codes.get(name, NONE) for name in names], dtype=np.int64)


def _read_platforms(catalogue: Catalogue, sites: Frame) -> Frame:
    rules, site_rules = catalogue["platforms"], catalogue["sites"]
    listed = rules.codes.distinct("site", "platform")
    bare = sites.where(~np.isin(sites["site"], listed["site"])).only("site")
    default = catalogue.axes["platform"].codes.get(DEFAULT_PLATFORM, NONE)
    platforms = Frame.stack([listed, bare.having(platform=default)]).distinct("site", "platform")
    site_in_place = site_rules.attribute(sites, "in_place", 0.0)
    alone = sites.at(platforms, site_in_place * (sites.count(platforms) == 1))
    in_place = rules.attribute(platforms, "in_place", alone) == 1
    running = sites.total(platforms, in_place)

    table, codes = rules.table, rules.codes
    named = Frame.of(site=codes["site"], platform=label_codes(catalogue, "platform", table["upgrade_of"]))
    faults = []
    for row in np.flatnonzero(table.given("upgrade_of") & (platforms.locate(named) == NONE)):
        name, known = table["upgrade_of"][row], table["platform"][codes["site"] == codes["site"][row]]
        cause = f'site "{table["site"][row]}" has no platform "{name}".{suggestion(name, known)}'
        faults.append(table.fault(row, "upgrade_of", cause))
    for row in np.flatnonzero((table["in_place"] == 1) & (sites.at(codes, running) > 1)):
        faults.append(table.fault(row, "in_place", "a site can have only one platform in place."))
    for row in np.flatnonzero((site_rules.table["in_place"] == 1) & (sites.at(site_rules.codes, running) == 0)):
        cause = "say in the platforms table which of this site's platforms is in place."
        faults.append(site_rules.table.fault(row, "in_place", cause))
    raise_any(faults)

    parent = label_codes(catalogue, "platform", rules.attribute(platforms, "upgrade_of", ""))
    platforms = platforms.having(parent=parent, in_place=in_place)
    _refuse_upgrade_loops(catalogue, platforms)
    return platforms


def _refuse_upgrade_loops(catalogue: Catalogue, platforms: Frame) -> None:
    ancestor = np.append(platforms.locate(platforms, platform="parent"), NONE)
    for _ in range(len(platforms).bit_length()):
        ancestor = ancestor[ancestor]
    table, looped = (
        catalogue.tables["platforms"],
        platforms.at(catalogue["platforms"].codes, ancestor[:-1] != NONE),
    )
    cause = "following the upgrades back from here never reaches a base platform."
    raise_any([table.fault(row, "upgrade_of", cause) for row in np.flatnonzero(looped & table.given("upgrade_of"))])


def _read_platform_periods(catalogue: Catalogue, platforms: Frame, periods: Frame) -> Frame:
    timed = platforms.cross(periods)

    def value(column: str, default: float) -> Array:
        return catalogue.value("platforms", timed, column, catalogue["sites"].value(timed, column, default))

    return timed.having(
        capacity=value("capacity", np.inf),
        fixed_cost=value("fixed_cost", 0.0),
        opening_cost=value("opening_cost", 0.0) * timed["first"],
        closing_cost=value("closing_cost", 0.0) * timed["first"],
    )


def _read_capacities(catalogue: Catalogue, platform_periods: Frame, activities: Frame) -> Frame:
    rules, site_rules = catalogue["capacities"], catalogue["sites"]
    timed = platform_periods.cross(activities).keyed("site", "platform", "activity", "period")
    platforms, listed = timed.distinct("site", "platform"), rules.covers(timed)
    own = label_codes(catalogue, "activity", site_rules.value(timed, "activity", ""))
    by_default = np.where(own == NONE, _default_activities(catalogue, timed), own == timed["activity"])
    timed = timed.where(np.where(platforms.at(timed, platforms.total(timed, listed)) > 0, listed, by_default))
    passes_on, shared = is_transfer(catalogue, timed["activity"]), has_several_activities(catalogue, timed, timed)
    least = np.where(shared, *(for_the_cycle(timed, "min_throughput", *one) for one in ([rules], [site_rules, rules])))
    timed = timed.having(
        capacity=rules.value(timed, "capacity", np.where(passes_on, np.inf, timed["capacity"])),
        min_throughput=least * ~passes_on,
        startup_loss=rules.value(timed, "startup_loss", 0.0),
        space=rules.value(timed, "space", np.inf),
        space_loss=rules.value(timed, "space_loss", 0.0),
    )
    for loss, limit in [("startup_loss", "capacity"), ("space_loss", "space")]:
        refuse(timed, ~at_most(timed[loss], timed[limit]), f"the loss is larger than the {limit}.", (rules, loss))
    return timed


def has_several_activities(catalogue: Catalogue, capacities: Frame, entries: Frame) -> Bools:
    """For the platform of each entry. Format 1 took a site's minimum as that of each activity."""
    own = capacities.where(~is_transfer(catalogue, capacities["activity"])).distinct("site", "platform", "activity")
    platforms = own.distinct("site", "platform")
    return np.asarray((platforms.at(entries, platforms.count(own)) > 1) & (not is_first_release()))


def is_transfer(catalogue: Catalogue, activities: Ints) -> Bools:
    return activities == (catalogue.axes["activity"].codes[TRANSFER] if catalogue.transferring else NONE)


def _default_activities(catalogue: Catalogue, timed: Frame) -> Array:
    """Which activities a site does when no table says."""
    types = catalogue.type_of_place[timed["site"]]
    if len(catalogue["activities"]):
        return (types != WAREHOUSE) | (timed["kind"] != Kind.FABRICATION)
    lanes, codes, sites = catalogue["lanes"].codes, catalogue.axes["activity"].codes, catalogue.axes["site"].codes
    customers = list(catalogue.axes["customer"].codes.values())
    to_sites = ~np.isin(lanes["destination"], customers) | (lanes["to_activity"] == codes["distribution"])
    is_fed = np.isin(timed["site"], lanes["destination"][to_sites]) | (len(catalogue["vendors"]) > 0)
    supplied, transferring = (
        np.isin(timed["site"], [sites[name] for name in names])
        for names in (catalogue.supplied, catalogue.transferring)
    )
    stores = np.where(types == "", is_fed, (types == WAREHOUSE) | supplied)
    own = timed["activity"] == np.where(stores, codes["distribution"], codes["production"])
    return np.asarray(own | (transferring & is_transfer(catalogue, timed["activity"])))


def _read_outputs(catalogue: Catalogue, capacities: Frame, ranges: Frame, periods: Frame) -> Frame:
    rules = catalogue["inventory"]
    outputs = capacities.distinct("site", "activity").join(ranges, "activity").cross(periods)
    stores = outputs["kind"] == Kind.STORAGE
    stock_rows = rules.row_for(outputs.where(stores), "initial_stock")
    homeless = (rules.table["initial_stock"] > 0) & (rules.codes["site"] != NONE)
    homeless[stock_rows[stock_rows != NONE]] = False
    cause = "this site has no storage activity for this stock."
    raise_any([rules.table.fault(row, "initial_stock", cause) for row in np.flatnonzero(homeless)])
    factor = outputs["stock_factor"] * stores
    return outputs.having(
        initial_stock=rules.value(outputs, "initial_stock", 0.0) * (stores & (outputs["period"] == 0)),
        stock_factor=factor,
        curve_factor=factor * rules.value(outputs, "lead_time", 1.0) ** outputs["lead_time_exponent"],
    )


def _intakes(outputs: Frame, recipes: Frame) -> Frame:
    made = outputs["kind"] == Kind.FABRICATION
    used = outputs.where(made).join(recipes, "activity", "product")
    used = used.having(product=used["component"]).distinct(*OUTPUT, "kind")
    return Frame.stack([used, outputs.where(~made)]).keyed(*OUTPUT)
