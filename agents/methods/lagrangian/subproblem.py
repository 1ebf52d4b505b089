"""Kernels that solve what is left of the network once its rows are priced."""

import numpy as np

from cat.agents.methods.compiling import compiled, inlined
from cat.agents.methods.lagrangian.knapsacks import Bag, cover, fill
from cat.agents.methods.lagrangian.parts import Choices, Hubs, Items, Parts, Supply
from cat.agents.methods.lagrangian.workspace import Filling, Workspace
from cat.problems.modelling.arrays import Bools, Floats, Ints

ROUNDING = 1e-12
"""The bound is lowered by this share of the terms that it is summed from."""
SPARE = 1.2
"""Profitable items are left out only if better ones fill their hub this many times."""


@inlined
def _reduced(cost: Floats, start: Ints, row: Ints, factor: Floats, column: int, prices: Floats) -> float:
    total: float = cost[np.uint64(column)]
    for entry in range(start[np.uint64(column)], start[np.uint64(column + 1)]):
        total -= factor[entry] * prices[row[entry]]
    return total


@inlined
def _add(start: Ints, row: Ints, factor: Floats, column: int, amount: float, activity: Floats) -> None:
    for entry in range(start[np.uint64(column)], start[np.uint64(column + 1)]):
        activity[row[entry]] += factor[entry] * amount


@compiled
def land(supply: Supply, may: Bools, prices: Floats, landed: Floats, cheapest: Ints) -> bool:
    """Prices each balance at its cheapest supplier. False if going round a ring earns money."""
    (cost, start, row, factor), first, switch = supply.suppliers, supply.start, supply.switch
    base = len(prices) - len(cheapest)
    prices[base:], cheapest[:] = np.inf, -1
    for _ in range(supply.sweeps):
        has_fallen = False
        for balance in range(len(cheapest)):
            lowest = prices[base + balance]
            for supplier in range(first[balance], first[balance + 1]):
                landed[supplier] = (
                    _reduced(cost, start, row, factor, supplier, prices) if may[switch[supplier]] else np.inf
                )
                if landed[supplier] < lowest:
                    lowest, cheapest[balance], has_fallen = landed[supplier], supplier, True
            prices[base + balance] = lowest
        if supply.sweeps == 1 or not has_fallen:
            return True
    return False


@compiled
def list_items(items: Items, hubs: Hubs, work: Workspace, margin: float) -> int:
    """Copies the items within the margin of getting room, and their gates. Returns about how many do get it."""
    (cost, start, row, factor), weight, worth, members, first = items
    (new_cost, new_start, new_row, new_factor), new_weight, _, new_members, new_first = work.listed
    may, prices, gates, count, wanted = work.may, work.prices, work.gate, 0, 0
    for hub in range(len(hubs.is_whole)):
        new_first[hub], is_open, option = count, False, hubs.option_start[hub]
        for other in range(option, hubs.option_start[hub + 1]):
            is_open |= may[hubs.switch[other]]
        rent = work.filling.rent[option] if is_open and hubs.rate[hub] else 0.0
        while is_open:
            cut, gate, gate_end, is_needed = min(0.0, margin * hubs.rate[hub] - rent), 0, -1, False
            count, entries, load, found = np.int64(new_first[hub]), np.int64(new_start[new_first[hub]]), 0.0, 0
            for item in range(first[hub], first[hub + 1]):
                value = _reduced(cost, start, row, factor, item, prices)
                if value < (cut * weight[item] if cut < 0 else margin * worth[item]) or members[item]:
                    found, load = found + (value < -rent * weight[item]), load + weight[item]
                    new_cost[count], new_weight[count], new_members[count] = cost[item], weight[item], 0
                    for entry in range(start[item], start[item + 1]):
                        new_row[entries], new_factor[entries] = row[entry], factor[entry]
                        entries += 1
                    if members[item]:
                        gate, gate_end, is_needed = count, np.int64(item + members[item]), value <= 0
                    elif item <= gate_end:
                        new_members[gate] += 1
                    gates[count], count = gate if item <= gate_end else -1, count + 1
                    new_start[count] = entries
                if item == gate_end and not new_members[gate] and not is_needed:
                    count, entries = gate, np.int64(new_start[gate])
            if cut == 0 or load > SPARE * hubs.capacity[option]:
                wanted += found
                break
            rent -= 2 * margin * hubs.rate[hub] + 0.2 * rent
    new_first[len(hubs.is_whole)] = count
    return wanted


@inlined
def _level(rate: Floats, weight: Floats, first: int, last: int, toll: float) -> float:
    """Spreads a gate's cost over its best members, which all get the rate that is returned."""
    level = 0.0
    for _ in range(last - first + 1):
        gain, load = toll, 0.0
        for place in range(first, last):
            if rate[place] < level:
                gain += rate[place] * weight[place]
                load += weight[place]
        if load == 0 or gain / load >= level:
            break
        level = gain / load
    return level


@compiled
def _fill_whole(filling: Filling, first: int, last: int, spare: float, noise: float) -> tuple[float, float]:
    """Leaves out the items that lose least and weigh at least `spare`. Returns that loss, and the price of weight."""
    bag, rate, weight, share = filling.bag, filling.rate, filling.weight, filling.share
    for place in range(last - first):
        bag.cost[2 * place], bag.weight[2 * place], bag.start[place + 1] = 0.0, 0.0, 2 * place + 2
        bag.cost[2 * place + 1] = -rate[first + place] * weight[first + place]
        bag.weight[2 * place + 1] = weight[first + place]
    loss, _, price = cover(bag, last - first, spare, noise)
    for place in range(last - first):
        share[first + place] = 1 - bag.pick[place] % 2
    return loss, price


@compiled
def _fill_hubs(hubs: Hubs, work: Workspace, noise: float) -> None:
    """Credits each option's binary with the best use of its capacity."""
    (cost, start, row, factor), item_weight, _, members, first_item = work.listed
    may, prices, landed, filling, slope = work.may, work.prices, work.landed, work.filling, work.slope
    item, rate, weight, share = filling.item, filling.rate, filling.weight, filling.share
    option_start, is_whole, _, outlet_start, outlet, switch, capacity, supplier_start, supplier = hubs
    last = 0
    for hub in range(len(is_whole)):
        for option in range(option_start[hub], option_start[hub + 1]):
            if not may[switch[option]]:
                continue
            for place in range(outlet_start[hub + 1] - outlet_start[hub]):
                own = supplier[supplier_start[option] + place]
                prices[outlet[outlet_start[hub] + place]] = landed[own] if own >= 0 else np.inf
            first, load, gain = last, 0.0, 0.0
            one, end = np.int64(first_item[hub]), np.int64(first_item[hub + 1])
            while one < end:
                value, count = _reduced(cost, start, row, factor, one, prices), members[np.uint64(one)]
                if value < 0:
                    at, size = np.uint64(last), item_weight[np.uint64(one)]
                    item[at], rate[at], weight[at], last = one, value / size, size, last + 1
                    load += size
                    gain += value
                if count:
                    begun = last
                    for member in range(one + 1, one + 1 + count):
                        own_value = _reduced(cost, start, row, factor, member, prices)
                        if own_value < 0:
                            item[last], weight[last] = member, item_weight[member]
                            rate[last], last = own_value / item_weight[member], last + 1
                    level = _level(rate, weight, begun, last, value) if value >= 0 else -np.inf
                    last = begun if level == 0 else last
                    for place in range(begun, last):
                        rate[place] = max(rate[place], level)
                        load += weight[place]
                        gain += rate[place] * weight[place]
                one += 1 + count
            share[first:last], rent = 1.0, 0.0
            if load > capacity[option] and is_whole[hub]:
                loss, rent = _fill_whole(filling, first, last, load - capacity[option], noise)
                gain += loss
            elif load > capacity[option]:
                split, room = fill(rate, weight, item, first, last, capacity[option], -filling.rent[option])
                rent, share[split], gain, last = -rate[split], room / weight[split], rate[split] * room, split + 1
                for place in range(first, split):
                    gain += rate[place] * weight[place]
            filling.start[option], filling.end[option], filling.rent[option] = first, last, rent
            slope[switch[option]] += gain
        for place in range(outlet_start[hub], outlet_start[hub + 1]):
            own = work.cheapest[outlet[place] + len(work.cheapest) - len(prices)]
            prices[outlet[place]] = landed[own] if own >= 0 else np.inf


@compiled
def _choose(
    choices: Choices, alive: Bools, slope: Floats, bag: Bag, states: Ints, value: Floats, regret: Floats, noise: float
) -> float:
    first, column_start, column, weight, cover_start, needs = choices
    total = 0.0
    for which in range(len(cover_start)):
        is_cover = which < len(needs)
        need, count, size = needs[which] if is_cover else -np.inf, 0, 0
        for chooser in range(cover_start[which], cover_start[which + 1] if is_cover else len(first) - 1):
            begun = size
            for state in range(first[chooser], first[chooser + 1]):
                if alive[state]:
                    cost = 0.0
                    for entry in range(column_start[state], column_start[state + 1]):
                        cost += slope[column[entry]]
                    bag.cost[size], bag.weight[size], states[size], size = cost, weight[state], state, size + 1
            if size == begun:
                return np.inf
            if size > begun + 1:
                count += 1
                bag.start[count] = size
                continue
            size, state = begun, states[begun]
            total, need, regret[state] = total + bag.cost[begun], need - weight[state], 0.0
            for entry in range(column_start[state], column_start[state + 1]):
                value[column[entry]] = 1.0
        bound, relaxed, _ = cover(bag, count, need, noise)
        if bound == np.inf:
            return np.inf
        total += bound
        for place in range(size):
            regret[states[place]] = max(0.0, relaxed + bag.regret[place] - bound)
        for chooser in range(count):
            state = states[bag.pick[chooser]]
            for entry in range(column_start[state], column_start[state + 1]):
                value[column[entry]] = 1.0
    return total


@compiled
def _load(parts: Parts, work: Workspace) -> None:
    """The activity of each row, from what the chosen options take and all that supplies it."""
    activity, value, supplied, cheapest, filling = work.activity, work.value, work.supplied, work.cheapest, work.filling
    option_start, _, _, outlet_start, outlet, switch, _, supplier_start, supplier = parts.hubs
    (_, start, row, factor), gates, opened = work.listed.columns, work.gate, work.opened
    (_, up_start, up_row, up_factor), item, share = parts.supply.suppliers, filling.item, filling.share
    activity[:], supplied[:] = 0.0, 0.0
    for hub in range(len(option_start) - 1):
        for option in range(option_start[hub], option_start[hub + 1]):
            if not value[switch[option]]:
                continue
            for place in range(filling.start[option], filling.end[option]):
                gate = gates[item[place]]
                if gate != item[place]:
                    _add(start, row, factor, item[place], share[place], activity)
                if gate >= 0 and share[place] > opened[gate]:
                    _add(start, row, factor, gate, share[place] - opened[gate], activity)
                    opened[gate] = share[place]
            for place in range(filling.start[option], filling.end[option]):
                gate = gates[item[place]]
                if gate >= 0:
                    opened[gate] = 0.0
            for place in range(outlet_start[hub + 1] - outlet_start[hub]):
                own, balance = supplier[supplier_start[option] + place], outlet[outlet_start[hub] + place]
                amount = -activity[balance]
                if own >= 0 and amount > 0:
                    supplied[own], activity[balance] = supplied[own] + amount, 0.0
                    _add(up_start, up_row, up_factor, own, amount, activity)
    _, start, row, factor = parts.outer
    for column in range(len(value)):
        if value[column]:
            _add(start, row, factor, column, 1.0, activity)
    base = len(activity) - len(cheapest)
    for _ in range(parts.supply.sweeps):
        has_moved = False
        for balance in range(len(cheapest) - 1, -1, -1):
            own, amount = cheapest[balance], -activity[base + balance]
            if own >= 0 and amount > 0:
                supplied[own], activity[base + balance], has_moved = supplied[own] + amount, 0.0, True
                _add(up_start, up_row, up_factor, own, amount, activity)
        if not has_moved:
            break


@compiled
def evaluate(parts: Parts, work: Workspace, noise: float) -> float:
    """The Lagrangian at the workspace's prices, which `land` has completed. It is a bound if all that is profitable is
    listed. Each knapsack may fall short by `noise`.
    """
    prices, slope, value, (cost, start, row, factor) = work.prices, work.slope, work.value, parts.outer
    total, size, lower, upper = parts.offset, abs(parts.offset), parts.rows.lower, parts.rows.upper
    for place in range(len(lower)):
        price = prices[place]
        if price:
            term = price * (lower[place] if price > 0 else upper[place])
            total, size = total + term, size + abs(term)
    for column in range(len(slope)):
        slope[column], value[column] = _reduced(cost, start, row, factor, column, prices), 0.0
        if column > parts.binaries and slope[column] < 0:
            total, size, value[column] = total + slope[column], size - slope[column], 1.0
    _fill_hubs(parts.hubs, work, noise / 16)
    chosen = _choose(parts.choices, work.alive, slope, work.bag, work.bag_state, value, work.regret, noise)
    if chosen == np.inf:
        return np.inf
    _load(parts, work)
    return total + chosen - ROUNDING * (size + abs(chosen))
