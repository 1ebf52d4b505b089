"""Recognises a network whose operations are one min-cost flow once its sites are chosen.

Each *need* is a customer's demand or a node's balance. A *facility* takes from one need, or from nowhere, and passes
up to its capacity on to *lanes*, which end in other needs. A site opens any number of facilities: one for each product,
say. Recipes, docks, fleets, minimum throughputs, and a capacity that several inflows share, are not of this kind.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_max, group_min, group_sum, pick
from cat.problems.modelling.model import Model
from cat.problems.modelling.scaling import scaled_matrix
from cat.problems.protocols.solvable import Solvable

MOST_ECHELONS = 64
MOST_RULES = 200


class Facilities(NamedTuple):
    """Needs and facilities are numbered by *section*: one that no lane joins to the rest, such as a product's.

    Within one, needs go from upstream down. The lanes into a need lie together, the lowest `floor` first.
    """

    demand: Floats
    lane_start: Ints
    lane_facility: Ints
    lane_cost: Floats
    lane_floor: Floats
    """The least that a unit can cost by this lane, with all sites open and no capacities."""
    feed: Ints
    """For each facility: its need, or the number of needs."""
    capacity: Floats
    site: Ints
    """For each facility: its site, or the number of sites if it is always open."""
    need_start: Ints
    facility_start: Ints
    """These two are for each section."""


class Sites(NamedTuple):
    """The structure's decisions. A choice of them is allowed if `rules.T @ chosen >= least`."""

    cost: Floats
    free: Bools
    function: Ints
    rules: Floats
    least: Floats
    is_cut: Bools
    """For each rule: whether it asks for enough capacity in all."""


@dataclass(frozen=True, eq=False)
class FacilityLocation:
    """Its lanes are in the model's order, followed by one for each demand that may be left unmet in part."""

    problem: Solvable
    column: Ints
    units: Floats
    """These two are for each of the model's lanes. `units` is the flow at a value of 1."""
    head: Ints
    facility: Ints
    cost: Floats
    floor: Floats
    demand: Floats
    feed: Ints
    capacity: Floats
    site: Ints
    sections: tuple[Ints, Ints]
    sites: Sites

    @property
    def only_assigns(self) -> bool:
        """There is one echelon, and every need takes one lane only."""
        is_whole = len(self.column) == len(self.head) and self.problem.model.integer[self.column].all()
        return bool(is_whole and (self.feed == len(self.demand)).all())

    def sites_at(self, fill: float) -> Sites:
        """With the rules on total capacity raised, for facilities that pass only that share of theirs."""
        return self.sites._replace(least=self.sites.least / np.where(self.sites.is_cut, fill, 1.0))

    def facilities(self, order: Ints) -> Facilities:
        """With the lanes in this order."""
        starts = np.searchsorted(self.head[order], np.arange(len(self.demand) + 1))
        lanes = (self.facility[order].astype(np.int32), self.cost[order], self.floor[order])
        return Facilities(self.demand, starts, *lanes, self.feed, self.capacity, self.site, *self.sections)

    def values(self, chosen: Bools, lanes: Ints, flows: Floats) -> Floats:
        """The model's columns, from the sites and from the flows on some lanes."""
        values, real = np.zeros(self.problem.model.width), lanes < len(self.column)
        values[self.problem.structure.decisions] = chosen
        values[self.column[lanes[real]]] = flows[real] / self.units[lanes[real]]
        return values


def as_facility_location(problem: Solvable) -> FacilityLocation | None:
    model, structure = problem.model, problem.structure
    decisions, columns = structure.decisions, np.flatnonzero(structure.owner == NONE)
    is_plain = model.curves is None and len(decisions) == len(structure.design) and not model.lower[columns].any()
    if structure.sketch is None or not is_plain or not len(decisions) or not len(columns):
        return None
    if (unit := structure.row_units) is not None:  # goods pass from row to row, so all need one unit
        matrix = scaled_matrix(model.matrix, 1 / unit, np.ones(model.width))
        model = replace(model, matrix=matrix, row_lower=model.row_lower * unit, row_upper=model.row_upper * unit)
    on_lanes, on_sites = model.matrix[:, columns].tocoo(), sparse.csr_array(model.matrix[:, decisions])
    has_lanes = np.bincount(on_lanes.coords[0], minlength=model.height) > 0
    is_need = has_lanes & np.isfinite(model.row_lower)
    ends, sites = _ends(model, on_lanes, is_need), _sites(problem, on_sites, ~has_lanes)
    if ends is None or sites is None or on_sites[np.flatnonzero(is_need)].nnz:
        return None
    head, tail, limit, units, use = ends
    site = np.where(model.switch[columns] == NONE, len(decisions), np.searchsorted(decisions, model.switch[columns]))
    if (model.switch[columns] != pick(decisions, np.minimum(site, len(decisions)), NONE)).any():
        return None
    keys = ((tail + 1) * (model.height + 1) + limit + 1) * (len(decisions) + 1) + site
    _, first, facility = np.unique(keys, return_index=True, return_inverse=True)
    capacity = _capacities(model, on_sites, limit[first], site[first], use[first])
    if capacity is None or not np.allclose(use, use[first][facility], rtol=1e-12, atol=0.0):
        return None
    capacity = np.minimum(capacity, group_sum(facility, model.upper[columns] * units, len(first)))
    rows, cost = np.flatnonzero(is_need), model.cost[columns] / units
    need = np.append(np.cumsum(is_need) - 1, len(rows))
    head, feed, least, most = need[head], need[tail[first]], model.row_lower[rows], model.row_upper[rows]
    feeds = np.bincount(feed, minlength=len(rows) + 1)[:-1] > 0
    if least.min() < 0 or not np.isfinite(most).all() or most[feeds].any() or (cost[feeds[head]] < 0).any():
        return None

    optional = np.flatnonzero(least < most)
    head, facility = np.append(head, optional), np.append(facility, len(feed) + np.arange(len(optional)))
    cost, capacity = np.append(cost, np.zeros(len(optional))), np.append(capacity, (most - least)[optional])
    feed = np.append(feed, np.full(len(optional), len(rows)))
    site = np.append(site[first], np.full(len(optional), len(decisions)))
    if (found := _downstream(head, feed[facility], cost, len(rows))) is None:
        return None
    (depth, floor), (of_needs, of_facilities) = found, _sections(head, facility, feed, len(rows))
    needs, facilities = np.lexsort([depth, of_needs]), np.argsort(of_facilities, kind="stable")
    number, sections = np.append(np.argsort(needs), len(rows)), np.arange(of_needs.max() + 2)
    lanes = (number[head], np.argsort(facilities)[facility], cost, floor)
    starts = np.searchsorted(of_needs[needs], sections), np.searchsorted(of_facilities[facilities], sections)
    location_by = (number[feed][facilities], capacity[facilities], site[facilities])
    return FacilityLocation(problem, columns, units, *lanes, most[needs], *location_by, starts, sites)


def _ends(model: Model, entries: sparse.coo_array, is_need: Bools) -> tuple[Ints, Ints, Ints, Floats, Floats] | None:
    """For each lane the rows of its head, its tail and its capacity; its units; and a unit's use of that capacity."""
    (row, lane), lanes = entries.coords, entries.shape[1]
    rises, rows, factors = entries.data > 0, [], []
    for kind in (is_need[row] & rises, is_need[row] & ~rises, ~is_need[row]):
        if np.bincount(lane[kind], minlength=1).max() > 1:
            return None
        rows.append(np.full(lanes, NONE))
        factors.append(np.zeros(lanes))
        rows[-1][lane[kind]], factors[-1][lane[kind]] = row[kind], entries.data[kind]
    (head, tail, limit), (units, taken, used) = rows, factors
    if (head == NONE).any() or ((tail != NONE) & (taken != -units)).any() or (used < 0).any():
        return None
    return head, tail, limit, units, used / units


def _capacities(model: Model, on_sites: sparse.csr_array, row: Ints, site: Ints, use: Floats) -> Floats | None:
    """For each facility. None unless each row limits one facility, and by no site but its own."""
    limited = row != NONE
    entries = on_sites[row[limited]].tocoo()
    if len(np.unique(row[limited])) < limited.sum() or (entries.coords[1] != site[limited][entries.coords[0]]).any():
        return None
    capacity = np.full(len(row), np.inf)
    room = model.row_upper[row[limited]] - group_sum(entries.coords[0], entries.data, int(limited.sum()))
    capacity[limited] = room / use[limited]
    return capacity if capacity.min() >= 0 else None


def _sites(problem: Solvable, on_sites: sparse.csr_array, is_rule: Bools) -> Sites | None:
    model, decisions, rows = problem.model, problem.structure.decisions, np.flatnonzero(is_rule)
    if len(rows) > MOST_RULES:
        return None
    factors, sides = on_sites[rows].toarray(), np.append(model.row_lower[rows], -model.row_upper[rows])
    rules, least = np.vstack([factors, -factors])[np.isfinite(sides)], sides[np.isfinite(sides)]
    scale = np.maximum(np.abs(rules).mean(axis=1), 1e-300)
    function = problem.structure.function[problem.structure.owner[decisions]].astype(np.int64)
    free = (model.lower < model.upper)[decisions]
    rules, is_cut = np.ascontiguousarray(rules.T / scale), np.tile(np.isin(rows, problem.structure.cuts), 2)
    return Sites(model.cost[decisions], free, function, rules, least / scale - 1e-9, is_cut[np.isfinite(sides)])


def _sections(head: Ints, facility: Ints, feed: Ints, needs: int) -> tuple[Ints, Ints]:
    """The section of each need and of each facility. Each takes its neighbours' lowest number, over and over."""
    of_needs = np.arange(needs, dtype=np.float64)
    while True:
        of_facilities = np.minimum(group_min(facility, of_needs[head], len(feed)), np.append(of_needs, np.inf)[feed])
        lower = np.minimum(
            group_min(head, of_facilities[facility], needs), group_min(feed, of_facilities, needs + 1)[:-1]
        )
        if (lower == of_needs).all():
            return np.searchsorted(labels := np.unique(of_needs), of_needs), np.searchsorted(labels, of_facilities)
        of_needs = lower[lower.astype(np.int64)]


def _downstream(head: Ints, tail: Ints, cost: Floats, needs: int) -> tuple[Floats, Floats] | None:
    """The echelon of each need, and the floor of each lane. None if lanes form a ring."""
    depth, price = np.zeros(needs + 1), np.zeros(needs + 1)
    for _ in range(MOST_ECHELONS):
        deeper = group_max(head, depth[tail] + 1, needs + 1)
        if (deeper == depth).all():
            return depth[:-1], price[tail] + cost
        depth, price = deeper, group_min(head, price[tail] + cost, needs + 1)
        price[~np.isfinite(price)] = 0.0
    return None
