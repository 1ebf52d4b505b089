"""Assigns each customer to one open facility, by simulated annealing.

A facility may be overloaded at a price of its own, which rises while it is and falls while it is not. That pushes an
overload from facility to facility until it meets spare room (after Yagiura, Ibaraki and Glover 2004).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from cat.agents.methods.compiling import compiled
from cat.agents.methods.location.flow import LocationFlow
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints

NEAR = 5
FIRST_HEAT, LAST_HEAT = 0.6, 0.03
"""Relative to what a customer's second choice usually costs more. Empirical, as are the rates of the prices."""
VISITS_PER_ROUND = 1_500_000
ALLOWANCES = -np.log((np.arange(1024) + 0.5) / 1024)


class _State(NamedTuple):
    cost: Floats
    """By customer and facility, for the whole demand; infinite without a lane."""
    near: Ints
    demand: Floats
    capacity: Floats
    facility: Ints
    penalty: Floats
    best: Ints


def annealed(
    flow: LocationFlow, is_open: Bools, rounds: int, allows: Callable[[], bool], rng: Generator
) -> Floats | None:
    """The model's columns, if an assignment fits. The network has one echelon, and `flow` has solved this design."""
    network, facilities = flow.network, np.flatnonzero(is_open[flow.facilities.site])
    place = np.full(len(network.site), NONE)
    place[facilities] = np.arange(len(facilities))
    lanes, lane = np.flatnonzero(place[network.facility] != NONE), np.full((len(network.demand), len(facilities)), NONE)
    lane[network.head[lanes], place[network.facility[lanes]]] = lanes
    if (lane == NONE).all(axis=1).any():
        return None
    unit_cost = np.where(lane == NONE, np.inf, network.cost[lane])
    near = np.argsort(priced := unit_cost + flow.survey.rent[facilities], axis=1, kind="stable")[:, :NEAR].copy()
    offers = np.take_along_axis(priced, near, axis=1)
    regrets = (offers[:, 1:2] - offers[:, :1]).ravel()
    regret = float(np.mean([1e-9, *regrets[np.isfinite(regrets)]]))
    start, penalty, demand = near[:, 0].copy(), np.full(len(facilities), 3 * regret), network.demand
    state = _State(
        unit_cost * demand[:, None], near, demand, network.capacity[facilities], start, penalty, start.copy()
    )
    heats, record = np.geomspace(FIRST_HEAT, LAST_HEAT, rounds + 1) * regret * demand.mean(), np.inf
    rise, sweeps = rng.uniform(0.003, 0.02), int(np.clip(VISITS_PER_ROUND // len(demand), 100, 5000))
    for number in range(rounds):
        if number and not allows():
            break
        record = _anneal(state, heats[number], heats[number + 1], sweeps, rise, record, int(rng.integers(2**31)))
    chosen = lane[np.arange(len(demand)), state.best]
    return network.values(is_open[:-1], chosen, demand) if record < np.inf else None


@compiled
def _anneal(state: _State, heat: float, last_heat: float, sweeps: int, rise: float, record: float, seed: int) -> float:
    """Shift and swap. What fits and beats the `record` becomes `state.best`. Returns the new record."""
    cost, near, demand, capacity, facility, penalty, best = state
    customers, facilities = cost.shape
    members, place = np.empty((facilities, customers), dtype=np.int32), np.empty(customers, dtype=np.int32)
    count, excess, total, overloaded = np.empty(facilities, dtype=np.int32), np.empty(facilities), 0.0, 0
    for one in range(facilities):
        count[one], excess[one] = 0, -capacity[one] * (1 + 1e-10)
    for customer, own in enumerate(facility):
        members[own, count[own]], place[customer], total = customer, count[own], total + cost[customer, own]
        overloaded += excess[own] <= 0 < excess[own] + demand[customer]
        count[own], excess[own] = count[own] + 1, excess[own] + demand[customer]
    bits, cooling = np.uint64(seed), (last_heat / heat) ** (1 / sweeps)
    for _ in range(sweeps):
        for customer in range(customers):
            for other in near[customer]:
                if not overloaded and total < record - 1e-9 * abs(total):
                    record = total
                    for each in range(customers):
                        best[each] = facility[each]
                own = facility[customer]
                if own == other:
                    continue
                bits = bits * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)  # Knuth's generator
                drawn = int(np.int64((bits >> np.uint64(32)) * np.uint64(count[other] + 1) >> np.uint64(32)))
                change, moved, partner = cost[customer, other] - cost[customer, own], demand[customer], -1
                if drawn < count[other]:
                    partner = members[other, drawn]
                    change, moved = change + cost[partner, own] - cost[partner, other], moved - demand[partner]
                lighter, heavier = excess[own] - moved, excess[other] + moved
                strain = penalty[own] * (max(lighter, 0.0) - max(excess[own], 0.0))
                strain += penalty[other] * (max(heavier, 0.0) - max(excess[other], 0.0))
                if change + strain >= heat * ALLOWANCES[np.int64(bits >> np.uint64(22)) & 1023]:
                    continue
                overloaded += int(lighter > 0) + int(heavier > 0) - int(excess[own] > 0) - int(excess[other] > 0)
                excess[own], excess[other], total, facility[customer] = lighter, heavier, total + change, other
                if partner < 0:  # the last member of its facility fills its place
                    count[own], count[other] = count[own] - 1, count[other] + 1
                    partner = members[own, count[own]]
                else:
                    facility[partner] = own
                members[own, place[customer]], place[partner] = partner, place[customer]
                members[other, drawn], place[customer] = customer, drawn
        for one in range(facilities):
            factor = 1 + rise if excess[one] > 0 else 1 - (rise / 20 if overloaded else 0.02)
            penalty[one] = min(max(penalty[one] * factor, 1e-12), 1e30)
        heat *= cooling
    return record
