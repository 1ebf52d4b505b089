"""The min-cost flow of a facility location problem, kept warm from one choice of sites to the next.

The nodes are the needs, the facilities and a root. The arcs are the lanes, the facilities, and one between each node
and the root, which stands for shortage. A facility is closed by a cost above that of shortage, so every tree stays
feasible.
"""

import numpy as np

from cat.agents.methods.location.facility_location import Facilities, FacilityLocation
from cat.agents.methods.location.flow_kernels import LISTED, SHUT, Basis, Survey, list_arcs, list_offers, try_sites
from cat.agents.methods.lp.ranking import order_within
from cat.agents.methods.network_simplex import ARC, AT_ZERO, PARENT, PRICED, SETTLED, pivot_among, price_all
from cat.problems.modelling.arrays import Array, Bools, Floats, group_sum


class LocationFlow:
    """A choice of sites has one more at its end, which is open."""

    def __init__(self, network: FacilityLocation) -> None:
        self.network, self._order = network, order_within(network.head, network.floor)
        self.facilities = facilities = network.facilities(self._order)
        self.basis, self.survey = (
            _all_short(facilities, float(np.abs(network.sites.cost).max())),
            _blank_survey(facilities),
        )
        self._facility_arcs = slice(len(facilities.lane_facility), len(facilities.lane_facility) + len(facilities.site))

    def solve(self, is_open: Bools) -> float:
        """Bring the flow to its optimum and survey it. Returns its cost, with that of any shortage."""
        facilities, basis, survey, of_facilities = self.facilities, self.basis, self.survey, self._facility_arcs
        needs, passable, pivots = len(facilities.demand), is_open[facilities.site], 1
        basis.cost[of_facilities], basis.tree[:, PRICED] = SHUT * basis.shortage_cost * ~passable, 0
        while pivots:
            price_all(basis.tree, basis.tail, basis.cost, basis.price, basis.path)
            survey.rent[:] = passable * np.maximum(0.0, basis.price[needs:-1] - basis.price[basis.tail[of_facilities]])
            list_arcs(facilities, basis, survey, is_open)
            sections = np.split(survey.arcs, survey.arc_start[1:])[:-1]
            pivots = sum(pivot_among(arcs, *basis[:-1], 1e-12 * basis.shortage_cost) for arcs in sections)
        survey.through[:] = facilities.demand + group_sum(facilities.feed, basis.flow[of_facilities], needs + 1)[:-1]
        survey.margin[:] += 1e-6 * basis.shortage_cost + 0.1 * np.median(survey.second - survey.best[:-1])
        list_offers(facilities, survey, np.where(passable, np.inf, survey.best[facilities.feed]))
        return float(basis.cost[arcs := basis.tree[:-1, ARC]] @ basis.flow[arcs])

    def trial(self, is_open: Bools, cutoff: float) -> float:
        """About the cost of a choice next to the one last solved, or any of `cutoff` or more. It moves the flow."""
        return try_sites(self.facilities, self.basis, self.survey, is_open, cutoff)

    def saved(self) -> list[Array]:
        """No lane outside the tree has a flow, so this is small."""
        basis, tree = self.basis, self.basis.tree[:-1]
        of_facilities = (array[self._facility_arcs].copy() for array in (basis.flow, basis.state, basis.cost))
        return [tree[:, [PARENT, ARC]], basis.flow[tree[:, ARC]], *of_facilities]

    def restore(self, saved: list[Array]) -> None:
        basis, tree, of_facilities = self.basis, self.basis.tree[:-1], self._facility_arcs
        basis.flow[tree[:, ARC]], basis.state[tree[:, ARC]] = 0.0, AT_ZERO
        (
            tree[:, [PARENT, ARC]],
            flows,
            basis.flow[of_facilities],
            basis.state[of_facilities],
            basis.cost[of_facilities],
        ) = saved
        basis.flow[tree[:, ARC]], basis.state[tree[:, ARC]] = flows, SETTLED

    def values(self, is_open: Bools) -> Floats:
        """The model's columns for the choice last solved. They are no plan if demand is short."""
        lanes = self.basis.tree[:-1, ARC]
        lanes = lanes[lanes < self._facility_arcs.start]
        return self.network.values(is_open[:-1], self._order[lanes], self.basis.flow[lanes])


def _all_short(facilities: Facilities, dearest_site: float) -> Basis:
    """Shortage costs so much that a tenth of a small demand pays for any site."""
    needs, count, lanes = len(facilities.demand), len(facilities.feed), len(facilities.lane_facility)
    root, nodes, demand = needs + count, np.arange(needs + count), np.append(facilities.demand, np.zeros(count))
    small = max(demand[demand > 0].min(initial=np.inf), 1e-4 * demand.max())
    shortage = float(
        1 + 10 * (np.abs(facilities.lane_floor).max() + np.abs(facilities.lane_cost).max() + dearest_site / small)
    )
    tails = (
        needs + facilities.lane_facility,
        np.where(facilities.feed == needs, root, facilities.feed),
        np.where(demand > 0, root, nodes),
    )
    heads = (
        np.repeat(np.arange(needs), np.diff(facilities.lane_start)),
        nodes[needs:],
        np.where(demand > 0, nodes, root),
    )
    tree = np.zeros((root + 1, 4), dtype=np.int32)
    tree[:-1, PARENT], tree[:-1, ARC] = root, lanes + count + nodes
    return Basis(
        tree=tree,
        tail=np.concatenate(tails).astype(np.int32),
        head=np.concatenate(heads).astype(np.int32),
        capacity=np.concatenate([np.full(lanes, np.inf), facilities.capacity, np.full(root, np.inf)]),
        cost=np.concatenate([facilities.lane_cost, np.zeros(count), shortage * (demand > 0)]),
        flow=np.append(np.zeros(lanes + count), demand),
        state=np.append(np.full(lanes + count, AT_ZERO, dtype=np.int8), np.full(root, SETTLED, dtype=np.int8)),
        price=np.zeros(root + 1),
        path=np.zeros(root + 1, dtype=np.int32),
        shortage_cost=shortage,
    )


def _blank_survey(facilities: Facilities) -> Survey:
    needs, count = len(facilities.demand), len(facilities.feed)
    return Survey(
        arcs=np.zeros((LISTED + 1) * needs + count, dtype=np.int32),
        arc_site=np.zeros((LISTED + 1) * needs + count, dtype=np.int64),
        arc_start=np.zeros(len(facilities.need_start), dtype=np.int64),
        best=np.zeros(needs + 1),
        second=np.zeros(needs),
        supplier=np.zeros(needs, dtype=np.int64),
        ceiling=np.zeros(needs),
        through=np.zeros(needs),
        rent=np.zeros(count),
        margin=np.zeros(count),
        offers=np.zeros(len(facilities.lane_facility), dtype=np.int32),
        offer_start=np.zeros(count + 1, dtype=np.int64),
    )
