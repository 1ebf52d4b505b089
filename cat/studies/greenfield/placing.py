"""For each number of sites: where they go, what they are called, and whom they serve."""

import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from cat.problems.errors import Fault, InputError, InputWarning
from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.distances import EARTH_RADIUS_KM
from cat.problems.modelling.solution import gap_between
from cat.problems.places.gazetteer import Gazetteer, Place
from cat.studies.curve import Point
from cat.studies.greenfield.demand import Market, Places
from cat.studies.greenfield.medians import Cloud, Layout, angles, bound_for_one, degrees, nearest, served, vectors
from cat.studies.greenfield.search import Search

PROVED_GAP = 1e-4
DECIMALS = 9
"""Of a degree, for the sites that are placed: a tenth of a millimetre."""


@dataclass(frozen=True, eq=False)
class Placement:
    point: Point
    sites: Places
    """The open sites of the input come first."""
    cities: list[str]
    own: Ints
    """For each customer, its site."""
    km: Floats
    is_cut_short: bool


def placements(market: Market, counts: Sequence[int], seed: int, deadline: float) -> Iterator[Placement]:
    """From the fewest sites up. Each count also starts from the last, so more sites never cost more."""
    customers, held = _vectors(market.customers), _vectors(market.open_sites)
    counts = _possible(sorted(counts), held.shape[1])
    _, first, spot = np.unique(customers.round(13) + 0.0, axis=1, return_index=True, return_inverse=True)
    cloud = Cloud(customers.take(first, axis=1), np.bincount(spot.ravel(), market.demand) / market.demand.sum())
    apart = cloud.points[:, served(cloud, held)[1] > 1e-12] if held.size else cloud.points
    if counts[-1] > (enough := held.shape[1] + apart.shape[1]):
        warnings.warn(f"With {enough} sites every customer has one, so no more are placed.", InputWarning, stacklevel=2)
    sites = None
    for turn, count in enumerate(counts):
        started = time.monotonic()
        until = started + (deadline - started) / (len(counts) - turn)
        if is_forced := count >= enough or count == held.shape[1]:
            sites = np.hstack([held, apart]) if count >= enough else held
        else:
            sites = Search(cloud, held, np.random.default_rng([seed, count]), until).best(count, sites).sites
        is_cut_short = not is_forced and time.monotonic() > until
        places, cities = _named(market, sites, Cloud(customers, market.demand))
        own, angle = served(Cloud(customers, market.demand), _vectors(places))
        km = np.where(angle > 1e-10, EARTH_RADIUS_KM * angle, 0.0)
        objective = float(market.demand @ km)
        bound = objective if is_forced else None
        if count == 1 and not is_forced and (least := bound_for_one(cloud, Layout(sites, 0.0))) is not None:
            bound = min(objective, least * EARTH_RADIUS_KM * float(market.demand.sum()))
        gap = None if bound is None else gap_between(objective, bound)
        status = "optimal" if gap is not None and gap <= PROVED_GAP else "feasible"
        point = Point(str(count), status, objective, bound, gap, time.monotonic() - started, tuple(places.names))
        yield Placement(point, places, cities, own, km, is_cut_short)


def _possible(counts: list[int], staying: int) -> list[int]:
    cause = f"{staying} sites of the input have the status open, and they count."
    if counts[-1] < staying:
        raise InputError(Fault(f"{cause} Ask for {staying} or more.", "--sites"))
    if counts[0] < staying:
        warnings.warn(f"{cause} So the curve has no point below {staying}.", InputWarning, stacklevel=2)
    return [count for count in counts if count >= staying]


def _vectors(places: Places) -> Floats:
    return vectors(np.array(places.latitude), np.array(places.longitude))


def _named(market: Market, sites: Floats, customers: Cloud) -> tuple[Places, list[str]]:
    """New sites are called after their towns, and the busiest comes first."""
    stay, (towns, town_points) = market.open_sites, _towns()
    held, loads = len(stay.names), np.bincount(nearest(customers.points, sites), customers.weights, sites.shape[1])
    sites = sites[:, [*range(held), *(held + np.argsort(-loads[held:], kind="stable"))]]
    near = nearest(sites, town_points)
    is_close = EARTH_RADIUS_KM * angles(sites, town_points[:, near]) < 200
    names, taken = [*stay.names], {*stay.names, *market.customers.names}
    north, east = ((axis.round(DECIMALS) + 0.0).tolist() for axis in degrees(sites[:, held:]))
    for town, close, up, right in zip(near[held:], is_close[held:], north, east, strict=True):
        spot = f"At {abs(up):.1f}{'NS'[up < 0]} {abs(right):.1f}{'EW'[right < 0]}"
        name = stem = f"Near {towns[town]}" if close else spot
        copies = 1
        while name in taken:
            name = f"{stem} ({(copies := copies + 1)})"
        names.append(name)
        taken.add(name)
    return Places(names, [*stay.latitude, *north], [*stay.longitude, *east]), [str(towns[town]) for town in near]


@cache
def _towns() -> tuple[list[Place], Floats]:
    towns = Gazetteer().large_towns()
    return towns, vectors(np.array([one.latitude for one in towns]), np.array([one.longitude for one in towns]))
