"""Seeded problems of each kind with a known optimum, in other units of quantity and of money."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import cat
from benchmarks import literal_parts
from cat.agents.alone import solve_alone
from cat.agents.roster import rosters
from cat.blackboard.messages import Goal
from cat.problems.bare_model import problem_of
from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.model import Model
from tests.support import oracle, parts, tiny, tiny_loop
from tests.support.alone import pyomo_optimum

QUANTITIES = """capacity min_throughput startup_loss space space_loss initial_stock min_usage demand min_demand min_flow
max_flow healthy faulty backorders"""
RATES = """unit_cost holding_cost price receiving_cost handling_cost lost_cost purchase_cost resale_price disposal_cost
uncollected_cost backorder_cost"""
SUMS = "fixed_cost opening_cost closing_cost min_purchase penalty cost budget"


def in_units(tables, quantity, money):
    factors = dict.fromkeys(QUANTITIES.split(), quantity) | dict.fromkeys(RATES.split(), money / quantity)
    factors |= dict.fromkeys(SUMS.split(), money)

    def converted(row):
        return {key: one * factors[key] if key in factors and one is not None else one for key, one in row.items()}

    return {name: rows if name == "settings" else [*map(converted, rows)] for name, rows in tables.items()}


@cache
def depots(seed):
    """Two plants, three depots and five customers over two periods; and the optimum, by trying every design."""
    rng = np.random.default_rng(seed)
    sites, customers = range(5), range(5)
    demand, fixed = rng.uniform(5, 40, (5, 2)).round(1), rng.uniform(20, 400, 5).round(2)
    capacity = (rng.uniform(0.35, 0.9, 5) * demand.sum(axis=0).max()).round(1)
    inbound, outbound = rng.uniform(0.2, 4, (2, 3)).round(2), rng.uniform(0.2, 6, (3, 5)).round(2)
    tables = {
        "settings": {"one_design": True},
        "sites": [
            {"site": f"S{i}", "capacity": capacity[i], "fixed_cost": fixed[i], "holding_cost": 99} for i in sites
        ],
        "customers": [
            {"customer": f"C{j}", "period": t + 1, "demand": demand[j, t]} for j in customers for t in (0, 1)
        ],
        "lanes": [
            *({"origin": f"S{i}", "destination": f"S{k + 2}", "unit_cost": inbound[i, k]} for i, k in np.ndindex(2, 3)),
            *(
                {"origin": f"S{k + 2}", "destination": f"C{j}", "unit_cost": outbound[k, j]}
                for k, j in np.ndindex(3, 5)
            ),
        ],
    }
    paths = list(np.ndindex(2, 3, 5, 2, 2))  # plant, depot, customer, made in, sold in
    paths = [path for path in paths if path[3] <= path[4]]
    cost = [inbound[i, k] + outbound[k, j] + 99 * (t - s) for i, k, j, s, t in paths]
    uses = [[(i, s) == (n, u) or (k + 2, t) == (n, u) for i, k, _, s, t in paths] for n in sites for u in (0, 1)]
    meets = [[(j, t) == cell for _, _, j, _, t in paths] for cell in np.ndindex(5, 2)]
    costs = [
        found.fun + 2 * fixed @ design
        for design in product((0, 1), repeat=5)
        if (found := linprog(cost, uses, np.repeat(capacity * design, 2), meets, demand.ravel())).success
    ]
    return tables, min(costs, default=None)


def network(seed, quantity, money):
    if seed % 20 == 19:
        base = seed // 20 % 12
        return cat.read(in_units(tiny.tables(tiny.parameters(base)), quantity, money)), oracle.optimum(base), money
    tables, optimum = depots(seed % 100)
    return cat.read(in_units(tables, quantity, money)), optimum, money


@cache
def _loop(seed):
    risk = {"risk_weight": 0.5 * (seed % 3 == 0), "risk_level": 0.7}
    tables = tiny_loop.tables(n := tiny_loop.parameters(seed))
    return tables | {"settings": tables["settings"] | risk}, pyomo_optimum(tiny_loop.literal_model(n, **risk))


def closed_loop(seed, quantity, money):
    tables, optimum = _loop(seed % 24)
    return cat.read(in_units(tables, quantity, money)), optimum, money


@cache
def _part(seed):
    instance = parts.random_instance(seed)
    return parts.tables_of(instance), pyomo_optimum(literal_parts.literal_model(instance))


def spare_parts(seed, quantity, money):
    """Items are whole, so their factor is too."""
    tables, optimum = _part(seed % 100)
    return cat.read(in_units(tables, max(1, round(quantity)), money)), optimum, money


@cache
def _bare(seed):
    """Three binaries switch six amounts. Some draws have no plan, and some no limit on their gain."""
    rng = np.random.default_rng(seed)
    matrix = np.zeros((7, 9))
    matrix[:4, 3:] = rng.integers(-2, 7, (4, 6)) * (rng.random((4, 6)) < 0.6)
    for switch in range(3):
        matrix[4 + switch, [switch, 3 + 2 * switch, 4 + 2 * switch]] = -rng.integers(8, 40), 1, seed % 5 or -1
    need = rng.integers(5, 40, 4).astype(float)
    lower, upper = np.append(need, [-np.inf] * 3), np.append([need[0], need[1] + 30, np.inf, np.inf], [0.0] * 3)
    cost = np.append(rng.uniform(10, 90, 3), rng.uniform(-3, 9, 6)).round(2)
    rows, sides = np.vstack([matrix, -matrix]), np.append(upper, -lower)
    rows, sides = rows[np.isfinite(sides)], sides[np.isfinite(sides)]
    found = [
        linprog(
            cost, rows, sides, bounds=[*((one, one) for one in design), *[(0, None)] * 6], options={"presolve": False}
        )
        for design in product((0, 1), repeat=3)
    ]
    optimum = min((one.fun if one.success else -np.inf for one in found if one.status != 2), default=None)
    most, integer = np.append(np.ones(3), np.full(6, np.inf)), np.arange(9) < 3
    return Model(cost, np.zeros(9), most, integer, np.full(9, NONE), sparse.csr_array(matrix), lower, upper), optimum


def bare(seed, quantity, money):
    """In every other draw, each amount and each row has a unit of its own."""
    model, optimum = _bare(seed % 400)
    rng, spread = np.random.default_rng(seed), 4.0 * (seed // 400 % 2 != seed % 2)
    columns = np.where(model.integer, 1.0, quantity * 10 ** rng.uniform(-spread, spread, 9))
    rows = quantity * 10 ** rng.uniform(-spread, spread, 7)
    matrix = sparse.csr_array(model.matrix.toarray() * rows[:, None] / columns)
    sides = {"row_lower": model.row_lower * rows, "row_upper": model.row_upper * rows}
    return problem_of(replace(model, cost=model.cost * money / columns, matrix=matrix, **sides)), optimum, money


KINDS = {"network": network, "closed loop": closed_loop, "spare parts": spare_parts, "bare model": bare}


def miss(kind, seed):
    """What is wrong with the team's answer in this seed's units, or None."""
    quantity, money = 10 ** np.random.default_rng([seed, len(kind)]).uniform(-3, 9, 2)
    problem, optimum, factor = KINDS[kind](seed, quantity, money)
    best, bound = solve_alone(problem.bare(), rosters(problem.family)["team"], Goal(60.0, 1e-6), seed)
    told = f"{kind} {seed}, quantities x {quantity:.3g}, money x {money:.3g}: {best and best.cost}, bound {bound}"
    if optimum is None or optimum == -np.inf:
        return None if (best, bound) == (None, np.inf if optimum is None else -np.inf) else f"{told}, not {optimum}"
    truth = problem.model.reported(optimum) * factor
    slack = max(abs(truth), factor)
    is_right = best is not None and abs(best.cost - truth) <= 2e-6 * slack and -2e-6 <= (bound - truth) / slack <= 1e-7
    return None if is_right else f"{told}, not {truth}"
