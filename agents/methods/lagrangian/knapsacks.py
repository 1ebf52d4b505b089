"""Kernels for the two kinds of knapsack: a hub's, which may split an item, and a cover's, which may not."""

from typing import NamedTuple

import numpy as np

from cat.agents.methods.compiling import compiled, inlined
from cat.agents.methods.lagrangian.parts import places
from cat.problems.modelling.arrays import Floats, Ints

MOST_STATES, MOST_TRAILS = 400, 20_000
EXCESS, LOSS, TRAIL = 0, 1, 2
UP, DOWN, LEAST = 0, 1, 2


class Bag(NamedTuple):
    """The choosers of one knapsack, and room to solve it in."""

    cost: Floats
    weight: Floats
    regret: Floats
    """These three are for each state. With a state, the knapsack's LP costs that much more."""
    start: Ints
    pick: Ints
    rates: Floats
    lists: Floats
    trails: Ints

    @classmethod
    def sized(cls, states: int) -> "Bag":
        lists, trails = np.zeros((3, 2 * MOST_STATES, 3)), np.zeros((MOST_TRAILS + 2 * MOST_STATES, 3), dtype=np.int64)
        (cost, weight, regret), (start, pick) = np.zeros((3, states)), places(np.zeros((2, states + 1), dtype=int))
        return cls(cost, weight, regret, start, pick, np.zeros((states, 3)), lists, trails)


@inlined
def fill(
    rate: Floats, weight: Floats, item: Ints, first: int, last: int, room: float, pivot: float
) -> tuple[int, float]:
    """Moves the items with the lowest rates to the front, by quickselect. Returns the place of the one that does not
    fit whole, and the room that is left for it. They must not all fit.
    """
    while True:
        low, place, high, lighter = first, first, last, 0.0
        while place < high:
            one = rate[place]
            if one > pivot:
                high -= 1
                _swap(rate, weight, item, place, high)
                continue
            if one < pivot:
                lighter += weight[place]
                _swap(rate, weight, item, place, low)
                low += 1
            place += 1
        if lighter > room:
            last = low
        else:
            room -= lighter
            for place in range(low, high):
                if weight[place] > room or place == last - 1:
                    return place, room
                room -= weight[place]
            if high == last:
                return last - 1, room + weight[last - 1]
            first = high
        pivot = rate[(first + last) // 2]


@inlined
def _swap(rate: Floats, weight: Floats, item: Ints, one: int, other: int) -> None:
    a, b = np.uint64(one), np.uint64(other)
    rate[a], rate[b], weight[a], weight[b], item[a], item[b] = rate[b], rate[a], weight[b], weight[a], item[b], item[a]


@inlined
def _cheapest(cost: Floats, weight: Floats, start: Ints, pick: Ints, count: int, price: float) -> tuple[float, float]:
    """The cost and the weight of all choosers' best states, when weight earns that price."""
    paid, reached = 0.0, 0.0
    for chooser in range(count):
        best, lowest = start[chooser], np.inf
        for state in range(start[chooser], start[chooser + 1]):
            net = cost[state] - price * weight[state]
            if net < lowest:
                best, lowest = np.uint32(state), net
        pick[chooser] = best
        paid += cost[best]
        reached += weight[best]
    return paid, reached


@compiled
def cover(bag: Bag, count: int, need: float, noise: float) -> tuple[float, float, float]:
    """The cheapest states of `count` choosers that weigh at least `need`, into `pick`.

    Returns a bound on their cost, within `noise` of it unless the search was cut short; the LP's bound; and the
    LP's price of weight.
    """
    cost, weight, regret, start, pick = bag.cost, bag.weight, bag.regret, bag.start, bag.pick
    price, (paid, reached) = 0.0, _cheapest(cost, weight, start, pick, count, 0.0)
    is_short = reached < need
    if is_short:
        low_paid, low, high_paid, high = paid, reached, 0.0, 0.0
        for chooser in range(count):
            best = start[chooser]
            for state in range(start[chooser], start[chooser + 1]):
                if weight[state] > weight[best] or (weight[state] == weight[best] and cost[state] < cost[best]):
                    best = np.uint32(state)
            high_paid += cost[best]
            high += weight[best]
        if high < need:
            return np.inf, np.inf, 0.0
        for _ in range(60):
            price = max(0.0, (high_paid - low_paid) / (high - low)) * (1 + 1e-10) + 1e-300
            paid, reached = _cheapest(cost, weight, start, pick, count, price)
            if reached >= high or reached <= low:
                break
            if reached >= need:
                high_paid, high = paid, reached
            else:
                low_paid, low = paid, reached
    for chooser in range(count):
        base = pick[chooser]
        for state in range(start[chooser], start[chooser + 1]):
            regret[state] = max(0.0, cost[state] - cost[base] - price * (weight[state] - weight[base]))
    if not is_short:
        return paid, paid, 0.0
    relaxed = paid - price * (reached - need)
    return relaxed + _deviate(bag, count, reached - need, price, noise), relaxed, price


@compiled
def _deviate(bag: Bag, count: int, excess: float, price: float, noise: float) -> float:
    """How much more than its LP the knapsack costs. Choosers deviate from `pick`, the cheapest for a unit of weight
    first, in a dynamic program that drops what is dominated or cannot win (the expanding core of Pisinger 1995).
    """
    weight, regret, start, pick, rates, lists, trails = bag[1:]
    for chooser in range(count):
        up = down = least = np.inf
        for state in range(start[chooser], start[chooser + 1]):
            change = weight[state] - weight[pick[chooser]]
            if change > 0:
                up, least = min(up, regret[state] / change), min(least, regret[state])
            elif change < 0:
                down, least = min(down, regret[state] / -change), min(least, regret[state])
        rates[chooser, UP], rates[chooser, DOWN], rates[chooser, LEAST] = up, down, least
    lists[0, 0, EXCESS], lists[0, 0, LOSS], lists[0, 0, TRAIL] = excess, 0.0, -1.0
    now, size, used, best, best_trail, floor = 0, 1, 0, np.inf, -1, np.inf
    while True:
        for one in range(size):
            total = lists[now, one, LOSS] + price * lists[now, one, EXCESS]
            if lists[now, one, EXCESS] >= 0 and total < best:
                best, best_trail = total, int(lists[now, one, TRAIL])
        up = down = least = np.inf
        chosen = -1
        for chooser in range(count):
            if rates[chooser, LEAST] < best:
                if min(rates[chooser, UP], rates[chooser, DOWN]) < min(up, down):
                    chosen = chooser
                up, down = min(up, rates[chooser, UP]), min(down, rates[chooser, DOWN])
                least = min(least, rates[chooser, LEAST])
        kept, is_full = 0, size > MOST_STATES or used > MOST_TRAILS
        for one in range(size):
            over, loss = lists[now, one, EXCESS], lists[now, one, LOSS]
            bound = loss + max(least, min(price, down) * over if over >= 0 else -up * over)
            if is_full or bound >= best - noise:
                floor = min(floor, bound)
            else:
                lists[now, kept, EXCESS], lists[now, kept, LOSS] = over, loss
                lists[now, kept, TRAIL] = lists[now, one, TRAIL]
                kept += 1
        if not kept or chosen < 0:
            break
        rates[chosen, LEAST], base, size = np.inf, now, kept
        for state in range(start[chosen], start[chosen + 1]):
            change, loss = weight[state] - weight[pick[chosen]], regret[state]
            if change == 0 or loss >= best:
                continue
            if size > MOST_STATES or used > MOST_TRAILS:
                floor = min(floor, loss)
                continue
            into = (now + 1) % 3 if (now + 1) % 3 != base else (now + 2) % 3
            old, new, merged, lowest = 0, 0, 0, np.inf
            while old < size or new < kept:  # by falling excess, so each must be cheaper than the last
                if new == kept or (old < size and lists[now, old, EXCESS] >= lists[base, new, EXCESS] + change):
                    over, lost, trail = lists[now, old, EXCESS], lists[now, old, LOSS], lists[now, old, TRAIL]
                    old, is_new = old + 1, False
                else:
                    over, lost = lists[base, new, EXCESS] + change, lists[base, new, LOSS] + loss
                    trail = lists[base, new, TRAIL]
                    new, is_new = new + 1, True
                if lost < best and lost + price * over < lowest:
                    lowest = lost + price * over
                    if is_new:
                        trails[used, 0], trails[used, 1], trails[used, 2] = int(trail), chosen, state
                        trail, used = float(used), used + 1
                    lists[into, merged, EXCESS], lists[into, merged, LOSS], lists[into, merged, TRAIL] = (
                        over,
                        lost,
                        trail,
                    )
                    merged += 1
            now, size = into, merged
    while best_trail >= 0:
        pick[trails[best_trail, 1]] = trails[best_trail, 2]
        best_trail = trails[best_trail, 0]
    return min(best, floor)
