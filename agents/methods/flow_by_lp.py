"""Min-cost flow by HiGHS. It stands in for the network simplex method until that is compiled."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import Array, Floats
from cat.problems.modelling.highs import Simplex, Status

SPELL_SECONDS = 0.5
DEAREST, NOISE = 1e4, 1e-7
"""Costs are scaled to this size. HiGHS's tolerance is then as fine as that of the network simplex method."""


def flow_by_lp(
    tails: Array, heads: Array, capacities: Floats, costs: Floats, supply: Floats, goes_on: Callable[[], bool]
) -> tuple[bool, Floats] | None:
    """As `network_simplex.min_cost_flow`. None if it has given up, or once it no longer `goes_on()`."""
    arcs, lp = np.arange(len(tails)), Simplex()
    entries = (np.repeat([1.0, -1.0], len(arcs)), (np.append(tails, heads), np.tile(arcs, 2)))
    balances = sparse.csr_array(entries, shape=(len(supply) + 1, len(arcs)))[:-1]
    flow, is_free = np.zeros(len(arcs)), capacities > 0
    lp.add_columns(flow, flow, capacities, sparse.csc_array((0, len(arcs))))
    lp.add_rows(supply, supply, balances)
    for stage, cost in enumerate(costs):
        lp.set_costs(cost := cost * (DEAREST / (np.abs(cost).max(initial=0.0) or 1.0)))
        while (outcome := lp.solve(SPELL_SECONDS)).status is Status.STOPPED and goes_on():
            pass
        if outcome.status is Status.INFEASIBLE and not stage:
            return False, flow
        if outcome.values is None or outcome.duals is None or len(outcome.values) != len(arcs):
            return None
        flow, reduced = np.round(outcome.values) + 0.0, cost - balances.T @ outcome.duals
        could_gain = (reduced < -2 * NOISE) & (flow < capacities) | (reduced > 2 * NOISE) & (flow > 0)
        if (could_gain & is_free).any() or (balances @ flow != supply).any() or (flow > capacities).any():
            return None
        settled = np.flatnonzero(is_free & (np.abs(reduced) > NOISE))
        lp.set_limits(settled, flow[settled], flow[settled])
        is_free[settled] = False
    return True, flow
