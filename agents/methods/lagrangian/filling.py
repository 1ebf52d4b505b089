"""Kernels that list the items worth a look, and fill each hub with the best of them."""

import numpy as np

from cat.agents.methods.compiling import compiled, inlined
from cat.agents.methods.lagrangian.columns import reduced_cost, signed
from cat.agents.methods.lagrangian.knapsacks import cover, fill
from cat.agents.methods.lagrangian.parts import Hubs, Items
from cat.agents.methods.lagrangian.workspace import Filling, Workspace
from cat.problems.modelling.arrays import Floats

SPARE = 1.2
"""Profitable items are left out only if better ones fill their hub this many times."""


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
            count, entries, load, found = signed(new_first[hub]), signed(new_start[new_first[hub]]), 0.0, 0
            for item in range(first[hub], first[hub + 1]):
                value = reduced_cost(cost, start, row, factor, item, prices)
                if value < (cut * weight[item] if cut < 0 else margin * worth[item]) or members[item]:
                    found, load = found + (value < -rent * weight[item]), load + weight[item]
                    new_cost[count], new_weight[count], new_members[count] = cost[item], weight[item], 0
                    for entry in range(start[item], start[item + 1]):
                        new_row[entries], new_factor[entries] = row[entry], factor[entry]
                        entries += 1
                    if members[item]:
                        gate, gate_end, is_needed = count, signed(item + members[item]), value <= 0
                    elif item <= gate_end:
                        new_members[gate] += 1
                    gates[count], count = gate if item <= gate_end else -1, count + 1
                    new_start[count] = entries
                if item == gate_end and not new_members[gate] and not is_needed:
                    count, entries = gate, signed(new_start[gate])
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
def fill_hubs(hubs: Hubs, work: Workspace, noise: float) -> None:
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
            one, end = signed(first_item[hub]), signed(first_item[hub + 1])
            while one < end:
                value, count = reduced_cost(cost, start, row, factor, one, prices), members[np.uint64(one)]
                if value < 0:
                    at, size = np.uint64(last), item_weight[np.uint64(one)]
                    item[at], rate[at], weight[at], last = one, value / size, size, last + 1
                    load += size
                    gain += value
                if count:
                    begun = last
                    for member in range(one + 1, one + 1 + count):
                        own_value = reduced_cost(cost, start, row, factor, member, prices)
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
