"""Seeded tiny closed loops, as tables and as a literal Pyomo model that shares no code with the product."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo

PLANTS, STORES, PEOPLE, CENTRES = ["P1", "P2"], ["W1", "W2"], ["C1", "C2", "C3"], ["D1", "D2"]
SITES, PERIODS, MACROS, SCENARIOS = PLANTS + STORES + CENTRES, range(4), range(2), ["low", "mid", "high"]
LEGS = [
    (PLANTS, STORES, "made"),
    (STORES, PEOPLE, "sold"),
    (PEOPLE, CENTRES, "returned"),
    (CENTRES, PLANTS, "component"),
]
STEPS = {"small": (6, 30), "large": (14, 55)}
BIG = 1000


def parameters(seed):
    """Odd seeds invest later, for profit. Every fourth has demand that may not be lost, so needs feasibility cuts."""
    rng, invests = np.random.default_rng(seed), bool(seed % 2)

    def draw(keys, low, high):
        return {key: int(rng.integers(low, high + 1)) for key in keys}

    lanes = [(a, b) for starts, ends, _ in LEGS for a, b in product(starts, ends)]
    cells = list(product(PEOPLE, MACROS, SCENARIOS))
    return SimpleNamespace(
        invests=invests,
        probability=dict(zip(SCENARIOS, (0.5, 0.3, 0.2), strict=True)),
        opening=draw(SITES, 20, 90),
        fixed=draw(SITES, 1, 8),
        unit=draw(SITES, 1, 3),
        capacity=draw(SITES, 14, 26) | (draw(PLANTS, 3, 7) if invests else {}),
        minimum=draw(SITES, 0, 2),
        space=draw(SITES, 2, 12),
        penalty=draw(PEOPLE, *((10, 90) if invests else (350, 700))),
        demand={cell: int(rng.integers(3, 8)) + 3 * SCENARIOS.index(cell[2]) * (1 + cell[1]) for cell in cells},
        lost=None if seed % 4 == 0 else 2 if invests else 45,
        price=45 if invests else 0,
        cost=draw(lanes, 1, 5),
        lead={(a, b): int(a in PLANTS + CENTRES and rng.random() < 0.25) for a, b in lanes},
        least={(a, b): int(a in PLANTS and rng.random() < 0.4) for a, b in lanes},
        most={(a, b): int(rng.integers(8, 25)) for a, b in lanes},
        rate={s: round(rng.uniform(0.3, 0.8), 2) for s in SCENARIOS},
        resale={s: round(rng.uniform(0.05, 0.3), 2) for s in SCENARIOS},
        transport={s: round(rng.uniform(0.8, 1.3), 2) for s in SCENARIOS},
        budget={s: int(rng.integers(28, 45)) for s in SCENARIOS},
    )


def tables(n):
    kinds = dict.fromkeys(PLANTS, "plant") | dict.fromkeys(STORES, "warehouse") | dict.fromkeys(CENTRES, "disassembly")
    columns = {"opening_cost": n.opening, "fixed_cost": n.fixed, "unit_cost": n.unit, "capacity": n.capacity}
    columns |= {"min_throughput": n.minimum, "space": n.space, "kind": kinds}
    made = {
        "settings": {"discount_rate": 0.1},
        "sites": [{"site": s, "holding_cost": 0.5, **{name: of[s] for name, of in columns.items()}} for s in SITES],
        "customers": [{"customer": c, "penalty": n.penalty[c]} for c in PEOPLE],
        "products": [{"product": p, "echelon": p, "purchase_cost": 6 if p == "component" else None} for *_, p in LEGS],
        "conversions": [
            {"input": a, "output": b, "ratio": ratio}
            for a, b, ratio in [("component", "made", 1.5), ("made", "sold", 0.8), ("returned", "component", 1.2)]
        ],
        "periods": [{"period": f"t{t}", "macro_period": f"m{t // 2}"} for t in PERIODS],
        "demand": [
            {
                "customer": c,
                "macro_period": f"m{y}",
                "scenario": s,
                "demand": d,
                "price": n.price or None,
                "lost_cost": n.lost,
            }
            for (c, y, s), d in n.demand.items()
        ],
        "returns": [{"scenario": s, "rate": n.rate[s]} for s in SCENARIOS],
        "recovery": [
            {
                "scenario": s,
                "resale_share": n.resale[s],
                "disposal_share": 0.2,
                "resale_price": 9,
                "disposal_cost": 1,
                "uncollected_cost": 4,
            }
            for s in SCENARIOS
        ],
        "lanes": [
            {
                "origin": a,
                "destination": b,
                "unit_cost": cost,
                "lead_time": n.lead[a, b],
                "min_flow": n.least[a, b],
                "max_flow": n.most[a, b],
            }
            for (a, b), cost in n.cost.items()
        ],
        "scenarios": [
            {"scenario": s, "probability": p, "transport_factor": n.transport[s]} for s, p in n.probability.items()
        ],
    }
    if n.invests:
        made["capacity_steps"] = [
            {"step": name, "capacity": size, "cost": cost} for name, (size, cost) in STEPS.items()
        ]
        made["macro_periods"] = [{"macro_period": "m1", "invest": True}]
        made["macro_periods"] += [{"scenario": s, "amortisation": 0.1, "budget": n.budget[s]} for s in SCENARIOS]
    return made


def literal_model(n, risk_weight=0.0, risk_level=0.9):
    m, steps = pyo.ConcreteModel(), list(STEPS) if n.invests else []
    m.open, m.step = pyo.Var(SITES + PEOPLE, domain=pyo.Binary), pyo.Var(PLANTS, steps, domain=pyo.Binary)
    m.rules, m.scenario = pyo.ConstraintList(), pyo.Block(SCENARIOS)
    costs = {s: _scenario(m, m.scenario[s], n, s, steps) for s in SCENARIOS}
    m.threshold, m.excess = pyo.Var(), pyo.Var(SCENARIOS, domain=pyo.NonNegativeReals)
    for s in SCENARIOS:
        m.rules.add(m.excess[s] >= costs[s] - m.threshold)
    mean, tail = (sum(n.probability[s] * of[s] for s in SCENARIOS) for of in (costs, m.excess))
    total = (1 - risk_weight) * mean + risk_weight * (m.threshold + tail / (1 - risk_level))
    m.objective = pyo.Objective(expr=-total, sense=pyo.maximize) if n.invests else pyo.Objective(expr=total)
    return m


def _scenario(m, b, n, s, steps):
    add, goods = m.rules.add, [p for *_, p in LEGS]
    arcs = [
        (a, z, p, t) for starts, ends, p in LEGS for a, z, t in product(starts, ends, PERIODS) if t + n.lead[a, z] < 4
    ]
    b.later, b.step = pyo.Var(SITES, domain=pyo.Binary), pyo.Var(PLANTS, steps, domain=pyo.Binary)
    b.flow, b.stock = pyo.Var(arcs, bounds=(0, BIG)), pyo.Var(SITES, goods, PERIODS, bounds=(0, BIG))
    b.make, b.buy, b.resell, b.remake, b.dump = (pyo.Var(SITES, PERIODS, bounds=(0, BIG)) for _ in range(5))
    b.lost, b.left = (
        pyo.Var(PEOPLE, MACROS, bounds=(0, 0 if n.lost is None else BIG)),
        pyo.Var(PEOPLE, MACROS, bounds=(0, BIG)),
    )

    def is_open(place, y):
        return m.open[place] + (b.later[place] if y and place in SITES else 0)

    def stepped(site, y, what):
        return sum(STEPS[k][what] * (m.step[site, k] + y * b.step[site, k]) for k in steps if site in PLANTS)

    money = dict.fromkeys(MACROS, 0)
    for site in SITES:
        add(b.later[site] <= (1 - m.open[site] if n.invests and site not in PLANTS else 0))
        for chosen in (m.step, b.step) if steps and site in PLANTS else ():
            add(sum(chosen[site, k] for k in steps) <= m.open[site])
        money[0] += n.opening[site] * m.open[site] + stepped(site, 0, 1)
        money[1] += n.opening[site] * b.later[site] + stepped(site, 1, 1) - stepped(site, 0, 1)
    if n.invests:
        add(0.1 * (money[0] + money[1]) <= n.budget[s])
    for site, t in product(SITES, PERIODS):
        y, make, buy, resell, remake, dump = t // 2, *(v[site, t] for v in (b.make, b.buy, b.resell, b.remake, b.dump))
        if site in PLANTS:
            work, change = make, {"made": make, "component": buy - 1.5 * make}
        elif site in STORES:
            work, change = make, {"sold": make, "made": -0.8 * make}
        else:
            work, change = resell + remake + dump, {"returned": -resell - remake - dump, "component": 1.2 * remake}
            add(resell <= n.resale[s] * work)
            add(dump >= 0.2 * work)
            money[y] += dump - 9 * resell
        for p, gained in change.items():
            arriving = sum(b.flow[a, z, q, u] for a, z, q, u in arcs if (z, q, u + n.lead[a, z]) == (site, p, t))
            leaving = sum(b.flow[a, z, q, u] for a, z, q, u in arcs if (a, q, u) == (site, p, t))
            add(b.stock[site, p, t] == (b.stock[site, p, t - 1] if t else 0) + arriving - leaving + gained)
        kept = sum(b.stock[site, p, t] for p in change)
        add(work <= n.capacity[site] * is_open(site, y) + stepped(site, y, 0))
        add(work >= n.minimum[site] * is_open(site, y))
        add(kept <= n.space[site] * is_open(site, y))
        money[y] += n.fixed[site] * is_open(site, y) + n.unit[site] * work + 0.5 * kept + 6 * buy
    for a, z, p, t in arcs:
        add(b.flow[a, z, p, t] <= n.most[a, z])
        add(b.flow[a, z, p, t] >= n.least[a, z] * (is_open(a, t // 2) + is_open(z, t // 2) - 1))
        money[t // 2] += n.transport[s] * n.cost[a, z] * b.flow[a, z, p, t]
    for c, y in product(PEOPLE, MACROS):
        delivered, collected = (
            sum(b.flow[arc] for arc in arcs if arc[end] == c and arc[3] // 2 == y) for end in (1, 0)
        )
        add(delivered + b.lost[c, y] == n.demand[c, y, s] * m.open[c])
        add(collected + b.left[c, y] == n.rate[s] * delivered)
        money[y] += (n.lost or 0) * b.lost[c, y] + 4 * b.left[c, y] - n.price * delivered
    return money[0] + money[1] / 1.1 + sum(n.penalty[c] * (1 - m.open[c]) for c in PEOPLE)
