"""The compiled loops of `flow`. They use no array expressions, which take numba seconds each to compile."""

from typing import NamedTuple

import numpy as np

from cat.agents.methods.compiling import compiled, inlined
from cat.agents.methods.location.facility_location import Facilities
from cat.agents.methods.network_simplex import ARC, SETTLED, pivot_among
from cat.problems.modelling.arrays import Array, Bools, Floats, Ints

LISTED = 8
"""Of the open lanes into a need, a trial may use this many."""
RIVALS = 3
"""A closed lane is an *offer* if it would be among this many best."""
TOLL_GROWTH = 2.5
SHUT = 3.0
"""What a closed facility costs, relative to shortage."""


class Basis(NamedTuple):
    """As the network simplex method keeps it."""

    tree: Array
    tail: Array
    head: Array
    capacity: Floats
    cost: Floats
    flow: Floats
    state: Array
    price: Floats
    path: Array
    shortage_cost: float


class Survey(NamedTuple):
    """What the optimal flow of one choice of sites says about the choices next to it."""

    arcs: Array
    arc_site: Ints
    arc_start: Ints
    """By section: the open facilities, the best of their lanes, and shortage."""
    best: Floats
    second: Floats
    """For each need: what one more unit costs, and what it costs from any site but the `supplier`."""
    supplier: Ints
    ceiling: Floats
    through: Floats
    rent: Floats
    """For each open facility: what one more unit of capacity would save."""
    margin: Floats
    """And about the toll on top of that at which its needs would go elsewhere."""
    offers: Array
    offer_start: Ints
    """By facility."""


@inlined
def keep_sorted(values: Floats, items: Array, value: float, item: int) -> None:
    """Put an item that beats the last of a sorted list in its place."""
    place = len(values) - 1
    while place and values[place - 1] > value:
        values[place], items[place], place = values[place - 1], items[place - 1], place - 1
    values[place], items[place] = value, item


@compiled
def list_arcs(facilities: Facilities, basis: Basis, survey: Survey, is_open: Bools) -> None:
    """The tree's prices are arbitrary where nothing flows. So only the rents come from it, and prices from those."""
    demand, lane_start, lane_facility, lane_cost, lane_floor, feed, _, site, need_start, facility_start = facilities
    arcs, arc_site, arc_start, best, second, supplier, ceiling, _, rent, margin, _, _ = survey
    lanes, nobody, most, listed = len(lane_facility), len(is_open) - 1, basis.shortage_cost, 0
    top, top_lane, supply = np.empty(LISTED), np.empty(LISTED, dtype=np.int32), np.empty(len(site))
    for section in range(len(need_start) - 1):
        for facility in range(facility_start[section], facility_start[section + 1]):
            supply[facility], margin[facility] = rent[facility] if is_open[site[facility]] else np.inf, 0.0
            if is_open[site[facility]] or basis.flow[lanes + facility] > 0:
                arcs[listed], arc_site[listed], listed = lanes + facility, nobody, listed + 1
        for need in range(need_start[section], need_start[section + 1]):
            for place in range(LISTED):
                top[place] = most
            for lane in range(lane_start[need], lane_start[need + 1]):
                if lane_floor[lane] >= top[LISTED - 1]:
                    break
                offer = best[feed[lane_facility[lane]]] + supply[lane_facility[lane]] + lane_cost[lane]
                if offer < top[LISTED - 1]:
                    keep_sorted(top, top_lane, offer, lane)
            best[need], second[need], ceiling[need], supplier[need] = top[0], most, top[RIVALS - 1], nobody
            for place in range(LISTED):
                if top[place] < most:
                    other = site[lane_facility[top_lane[place]]]
                    arcs[listed], arc_site[listed], listed = top_lane[place], other, listed + 1
                    if not place:
                        supplier[need] = other
                    elif other != supplier[need]:
                        second[need] = min(second[need], top[place])
            if top[0] < most:
                margin[lane_facility[top_lane[0]]] = max(margin[lane_facility[top_lane[0]]], second[need] - top[0])
            if demand[need] > 0:
                arcs[listed], arc_site[listed], listed = lanes + len(site) + need, nobody, listed + 1
        arc_start[section + 1] = listed


@compiled
def list_offers(facilities: Facilities, survey: Survey, supply: Floats) -> None:
    """`supply` is what a unit costs up to each facility, and infinite for one that is open."""
    _, lane_start, lane_facility, lane_cost, lane_floor, _, _, _, _, _ = facilities
    noted, found, starts = np.empty(len(lane_facility) + 1, dtype=np.int32), 0, survey.offer_start
    for need, most in enumerate(survey.ceiling):
        for lane in range(lane_start[need], lane_start[need + 1]):
            if lane_floor[lane] >= most:
                break
            noted[found] = lane
            found += supply[lane_facility[lane]] + lane_cost[lane] < most
    for facility in range(len(starts)):
        starts[facility] = 0
    for lane in noted[:found]:
        starts[lane_facility[lane]] += 1
    for facility in range(1, len(starts)):
        starts[facility] += starts[facility - 1]
    for lane in noted[:found]:
        starts[lane_facility[lane]] -= 1
        survey.offers[starts[lane_facility[lane]]] = lane


@compiled
def try_sites(facilities: Facilities, basis: Basis, survey: Survey, is_open: Bools, cutoff: float) -> float:
    """Move the flow to its optimum among the surveyed lanes, for a choice next to the surveyed one. Returns its cost.

    A facility that closes gets dearer by degrees. That takes fewer pivots, and can end early at a cost of `cutoff`.
    """
    tree, tail, head, capacity, cost, flow, state, price, path, most = basis
    lanes, site, facility_start, sections = (
        len(facilities.lane_facility),
        facilities.site,
        facilities.facility_start,
        len(survey.arc_start) - 1,
    )
    arcs, count = np.empty(len(survey.arcs) + survey.offer_start[-1] + len(site), dtype=np.int32), 0
    starts, closing = np.empty(sections + 1, dtype=np.int32), np.empty(len(site), dtype=np.int32)
    starts[0] = 0
    for section in range(sections):
        for facility in range(facility_start[section], facility_start[section + 1]):
            closing[facility] = not is_open[site[facility]] and cost[lanes + facility] == 0
            if is_open[site[facility]] and cost[lanes + facility] > 0:
                arcs[count], count, cost[lanes + facility] = lanes + facility, count + 1, 0.0
                for place in range(survey.offer_start[facility], survey.offer_start[facility + 1]):
                    arcs[count], count = survey.offers[place], count + 1
        for place in range(survey.arc_start[section], survey.arc_start[section + 1]):
            arcs[count] = survey.arcs[place]
            count += is_open[survey.arc_site[place]]
        starts[section + 1] = count
    toll, is_settled, total = 1.0, False, -np.inf
    while total < cutoff and not is_settled:
        is_settled = True
        for section in range(sections):
            is_due = toll == 1
            for facility in range(facility_start[section], facility_start[section + 1]):
                if closing[facility]:
                    cost[lanes + facility] = min(survey.rent[facility] + toll * survey.margin[facility], SHUT * most)
                    is_due |= flow[lanes + facility] > 0
            if is_due:
                own = arcs[starts[section] : starts[section + 1]]
                pivot_among(own, tree, tail, head, capacity, cost, flow, state, price, path, 1e-12 * most)
        total, toll = 0.0, toll * TOLL_GROWTH
        for node in range(len(tree) - 1):
            total += cost[tree[node, ARC]] * flow[tree[node, ARC]]
        for arc in range(lanes, lanes + len(site)):
            total += cost[arc] * flow[arc] * (state[arc] != SETTLED)
            is_settled &= flow[arc] <= 0 or not 0 < cost[arc] < SHUT * most
    return total
