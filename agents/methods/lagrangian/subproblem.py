"""Kernels that solve what is left of the network once its rows are priced."""

import numpy as np

from cat.agents.methods.compiling import compiled
from cat.agents.methods.lagrangian.columns import add_column, reduced_cost
from cat.agents.methods.lagrangian.filling import fill_hubs
from cat.agents.methods.lagrangian.knapsacks import Bag, cover
from cat.agents.methods.lagrangian.parts import Choices, Parts, Supply
from cat.agents.methods.lagrangian.workspace import Workspace
from cat.problems.modelling.arrays import Bools, Floats, Ints

ROUNDING = 1e-12
"""The bound is lowered by this share of the terms that it is summed from."""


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
                    reduced_cost(cost, start, row, factor, supplier, prices) if may[switch[supplier]] else np.inf
                )
                if landed[supplier] < lowest:
                    lowest, cheapest[balance], has_fallen = landed[supplier], supplier, True
            prices[base + balance] = lowest
        if supply.sweeps == 1 or not has_fallen:
            return True
    return False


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
    activity, value, cheapest, filling = work.activity, work.value, work.cheapest, work.filling
    option_start, _, _, outlet_start, outlet, switch, _, supplier_start, supplier = parts.hubs
    (_, start, row, factor), gates, opened = work.listed.columns, work.gate, work.opened
    (_, up_start, up_row, up_factor), item, share = parts.supply.suppliers, filling.item, filling.share
    activity[:] = 0.0
    for hub in range(len(option_start) - 1):
        for option in range(option_start[hub], option_start[hub + 1]):
            if not value[switch[option]]:
                continue
            for place in range(filling.start[option], filling.end[option]):
                gate = gates[item[place]]
                if gate != item[place]:
                    add_column(start, row, factor, item[place], share[place], activity)
                if gate >= 0 and share[place] > opened[gate]:
                    add_column(start, row, factor, gate, share[place] - opened[gate], activity)
                    opened[gate] = share[place]
            for place in range(filling.start[option], filling.end[option]):
                gate = gates[item[place]]
                if gate >= 0:
                    opened[gate] = 0.0
            for place in range(outlet_start[hub + 1] - outlet_start[hub]):
                own, balance = supplier[supplier_start[option] + place], outlet[outlet_start[hub] + place]
                amount = -activity[balance]
                if own >= 0 and amount > 0:
                    activity[balance] = 0.0
                    add_column(up_start, up_row, up_factor, own, amount, activity)
    _, start, row, factor = parts.outer
    for column in range(len(value)):
        if value[column]:
            add_column(start, row, factor, column, 1.0, activity)
    base = len(activity) - len(cheapest)
    for _ in range(parts.supply.sweeps):
        has_moved = False
        for balance in range(len(cheapest) - 1, -1, -1):
            own, amount = cheapest[balance], -activity[base + balance]
            if own >= 0 and amount > 0:
                activity[base + balance], has_moved = 0.0, True
                add_column(up_start, up_row, up_factor, own, amount, activity)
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
        slope[column], value[column] = reduced_cost(cost, start, row, factor, column, prices), 0.0
        if column > parts.binaries and slope[column] < 0:
            total, size, value[column] = total + slope[column], size - slope[column], 1.0
    fill_hubs(parts.hubs, work, noise / 16)
    chosen = _choose(parts.choices, work.alive, slope, work.bag, work.bag_state, value, work.regret, noise)
    if chosen == np.inf:
        return np.inf
    _load(parts, work)
    return total + chosen - ROUNDING * (size + abs(chosen))
