"""The compiled loops of `site_walk`: they rank moves by the duals of the present flow.

A *swap* closes one site and opens another, either of which may be nobody: the site after the last. It is numbered
closed x (sites + 1) + opened.
"""

import numpy as np

from cat.agents.methods.compiling import compiled, inlined
from cat.agents.methods.location.facility_location import Facilities
from cat.agents.methods.location.flow_kernels import Survey, keep_sorted
from cat.problems.modelling.arrays import Array, Bools, Floats, Ints

SLOTS = 2**16 - 15
"""The size of the hash tables, a prime."""
BISECTIONS = 10


@compiled
def add_openings(
    facilities: Facilities, head: Array, survey: Survey, is_open: Bools, rank: Ints, alone: Floats, shared: Floats
) -> None:
    """Take what each closed site could gain off `alone`. In `shared`, add what it could gain on top of that if the
    open site of that `rank` closed. The rents of all other facilities are held, so these gains err on the high side.
    """
    best, second, through, offers, starts = (
        survey.best,
        survey.second,
        survey.through,
        survey.offers,
        survey.offer_start,
    )
    for facility, site in enumerate(facilities.site):
        if is_open[site]:
            continue
        supply, capacity, rent, high = best[facilities.feed[facility]], facilities.capacity[facility], 0.0, 0.0
        gains, amounts = (
            np.empty(starts[facility + 1] - starts[facility]),
            np.empty(starts[facility + 1] - starts[facility]),
        )
        items, wanted = 0, 0.0
        for lane in offers[starts[facility] : starts[facility + 1]]:
            gains[items], amounts[items] = best[head[lane]] - supply - facilities.lane_cost[lane], through[head[lane]]
            if gains[items] > 0:
                high, wanted, items = max(high, gains[items]), wanted + amounts[items], items + 1
        for _ in range(BISECTIONS * (wanted > capacity)):
            middle, taken = (rent + high) / 2, 0.0
            for item in range(items):
                taken += amounts[item] * (gains[item] > middle)
            rent, high = (middle, high) if taken > capacity else (rent, middle)
        alone[site] -= rent * capacity
        for lane in offers[starts[facility] : starts[facility + 1]]:
            need, offer = head[lane], supply + rent + facilities.lane_cost[lane]
            if second[need] > offer:
                alone[site] -= through[need] * max(0.0, best[need] - offer)
                shared[rank[survey.supplier[need]], site] += through[need] * (second[need] - max(offer, best[need]))


@compiled
def pick_swaps(
    leavers: Ints,
    comers: Ints,
    function: Ints,
    changes: tuple[Floats, Floats, Ints, Floats],
    rules: tuple[Floats, Floats, Floats],
    singles: tuple[Floats, Ints],
    pairable: tuple[Floats, Ints],
    per_site: int,
) -> None:
    """Fill two sorted lists: the best swaps that the rules allow, and the best with the rules' slack at its worth."""
    (alone, shared, rank, errors), (factors, floor, credit), nobody = changes, rules, len(function) - 1
    scores, own = np.empty(per_site), np.empty(per_site, dtype=np.int32)
    for leaving in leavers:
        for place in range(per_site):
            scores[place] = np.inf
        for place, coming in enumerate(comers):
            if leaving == coming or (max(leaving, coming) < nobody and function[leaving] != function[coming]):
                continue
            swap = leaving * (nobody + 1) + coming
            change = alone[leaving] + alone[coming] - shared[rank[leaving], coming] + errors[swap % SLOTS]
            if change + credit[leaving] - credit[coming] < scores[-1]:
                keep_sorted(scores, own, change + credit[leaving] - credit[coming], place)
            if change < singles[0][-1] and _keeps(floor, factors, coming, leaving, -1.0):
                keep_sorted(singles[0], singles[1], change, swap)
        for place in range(per_site):
            if scores[place] < pairable[0][-1]:
                keep_sorted(pairable[0], pairable[1], scores[place], leaving * (nobody + 1) + comers[own[place]])


@compiled
def pick_moves(
    swaps: Ints, changes: Floats, effects: Floats, floor: Floats, marks: Ints, visited: Ints, moves: tuple[Floats, Ints]
) -> None:
    """Fill a sorted list with the best pairs of `swaps` that keep to the rules, and lead to no `visited` design.

    The swaps are sorted by their changes, but for the last, which does nothing. Its mark is the present design's.
    """
    last, nobody = len(swaps) - 1, swaps[-1, 0]
    for first in range(last):
        for step in range(last - first):
            second = first + step if step else last
            change, there = changes[first] + changes[second], marks[first] ^ marks[second] ^ marks[last] * (step > 0)
            if change >= moves[0][-1] and step:
                break
            if swaps[first, 0] == swaps[second, 0] < nobody or swaps[first, 1] == swaps[second, 1] < nobody:
                continue
            is_allowed = change < moves[0][-1] and _keeps(floor, effects, first, second, 1.0)
            if is_allowed and visited[there % SLOTS] != there:
                keep_sorted(moves[0], moves[1], change, first * len(swaps) + second)


@inlined
def _keeps(floor: Floats, factors: Floats, row: int, other: int, sign: float) -> bool:
    rule = 0
    while rule < len(floor) and factors[row, rule] + sign * factors[other, rule] >= floor[rule]:
        rule += 1
    return rule == len(floor)
