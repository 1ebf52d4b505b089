"""Equations (1) to (39) of Carle, Martel and Zufferey, written out in Pyomo with every variable that they have.

It shares no code with the product, and reads the parameters of `tiny`, not its tables.
"""

from functools import cache
from itertools import product

import pyomo.environ as pyo

from tests.support import tiny
from tests.support.tiny import KINDS, MOVES, PLATFORMS

BIG = 1e4


@cache
def optimum(seed, without=()):
    """The best profit or cost with these families of constraints left out, or None if there is no plan."""
    model = build(tiny.parameters(seed), without)
    result = pyo.SolverFactory("appsi_highs").solve(
        model, load_solutions=False, options={"mip_rel_gap": 1e-9, "threads": 1}
    )
    if result.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return None
    assert result.solver.termination_condition == pyo.TerminationCondition.optimal
    model.solutions.load_from(result)
    return pyo.value(model.objective)


def build(n, without):
    m = pyo.ConcreteModel()
    m.rules = pyo.ConstraintList()

    def require(family, rule):
        if family not in without and rule is not True:
            m.rules.add(rule)

    periods, cycle = n.periods, n.cycle
    nodes = sorted({(site, a) for (site, _), (_, activities) in PLATFORMS.items() for a in activities})
    origins = [(vendor, "supply") for vendor in n.vendors] + nodes
    arcs, sales = [], []
    for (i, a), (k, b), t in product(origins, nodes + [(zone, "demand") for zone in n.zones], periods):
        if (a, b) not in MOVES or (i == k and MOVES[a, b] == "transport"):
            continue
        means = ["handling"] if i == k else [s for s in n.means if (i, k, s) in n.lane_cost]
        for p, s in product(n.parts if a == "supply" else n.goods, means):
            if b != "demand":
                arcs.append((p, i, a, k, b, s, t))
            else:
                policies = [j for j in n.policies if j == "slow" or (i, s) in n.admitted or "sources" in without]
                sales += [(p, i, a, k, b, s, t, j) for j in policies]

    states = [(*platform, h) for platform in PLATFORMS for h in n.cycles]
    m.use, m.open, m.close = (pyo.Var(states, domain=pyo.Binary) for _ in range(3))
    m.contract = pyo.Var(n.vendors, n.cycles, domain=pyo.Binary)
    m.option = pyo.Var(list(n.options), n.cycles, domain=pyo.Binary)
    m.policy = pyo.Var(n.goods, n.policies, n.cycles, domain=pyo.Binary)
    m.source = pyo.Var(n.zones, n.sites, n.cycles, domain=pyo.Binary)
    m.flow, m.sale = pyo.Var(arcs, bounds=(0, BIG)), pyo.Var(sales, bounds=(0, BIG))
    m.level = pyo.Var(list(n.unit_cost), bounds=(0, BIG))
    stores = [key for key in n.unit_cost if key[2] == "store"]
    m.stock, m.cycle_stock = (pyo.Var(stores, bounds=(0, BIG)) for _ in range(2))
    m.penalty = pyo.Var(n.vendors, periods, bounds=(0, None))
    flows = [(key, m.flow[key]) for key in arcs] + [(key[:7], m.sale[key]) for key in sales]

    def total(weight=lambda *arc: 1, **wanted):
        places = {"p": 0, "origin": 1, "a": 2, "end": 3, "b": 4, "s": 5, "t": 6}
        return sum(weight(*arc) * x for arc, x in flows if all(arc[places[k]] == v for k, v in wanted.items()))

    def before(site, c, h):
        return m.use[site, c, h - 1] if h > 1 else int((site, c) in n.in_place)

    def platforms(site, a=None):
        return [c for (other, c), (_, activities) in PLATFORMS.items() if other == site and a in (None, *activities)]

    for site in n.sites:
        bases = [c for c in platforms(site) if PLATFORMS[site, c][0] is None]
        running = sum((site, c) in n.in_place for c in platforms(site))
        require("2", sum(m.open[site, c, h] for c in bases for h in n.cycles) <= 1 - running)
        require("3", sum(m.close[site, c, h] for c in platforms(site) for h in n.cycles) <= 1)
        for h in n.cycles:
            require("1", sum(m.use[site, c, h] for c in platforms(site)) <= 1)
    for site, c, h in states:
        upgraded = sum(m.open[site, d, h] for d in platforms(site) if PLATFORMS[site, d][0] == c)
        require("4", upgraded <= before(site, c, h) - m.close[site, c, h])
        require(
            "5",
            m.use[site, c, h] + upgraded + m.close[site, c, h] - m.open[site, c, h] - before(site, c, h) == 0,
        )
    for (site, t), status in n.status.items():
        require("status", sum(m.use[site, c, cycle[t]] for c in platforms(site)) == int(status == "open"))
    for h in n.cycles:
        require("max_sites", sum(m.use[(*platform, h)] for platform in PLATFORMS) <= n.max_sites)
        for p in n.goods:
            require("6", (int(not n.for_profit), sum(m.policy[p, j, h] for j in n.policies), 1))

    for v, t in product(n.vendors, periods):
        require("7", total(origin=v, t=t) <= m.contract[v, cycle[t]] * n.supply[v, t])
        require(
            "8",
            m.contract[v, cycle[t]] * n.min_purchase[v, t] <= n.price[v, t] * total(origin=v, t=t) + m.penalty[v, t],
        )

    def lead_time(p, i, a, k, b, s, t):
        return n.handling_lead if s == "handling" else n.lead[i, k, s]

    for (site, a), t in product(nodes, periods):
        level = {p: sum(m.level[site, c, a, t, p] for c in platforms(site, a)) for p in n.goods}
        if KINDS[a] == "fabrication":
            require("10", sum(n.recipe[p] * level[p] for p in n.goods) <= total(end=site, b=a, t=t))
        for p in n.goods:
            require("9", level[p] == total(p=p, origin=site, a=a, t=t))
            if KINDS[a] == "consolidation":
                require("11", level[p] == total(p=p, end=site, b=a, t=t))
            if KINDS[a] == "storage":
                kept = {u: sum(m.stock[site, c, a, u, p] for c in platforms(site, a)) for u in periods}
                require(
                    "12",
                    kept[t] + level[p] - kept.get(t - 1, n.initial.get((site, p), 0)) == total(p=p, end=site, b=a, t=t),
                )
                cycle_stock = sum(m.cycle_stock[site, c, a, t, p] for c in platforms(site, a))
                require("23", cycle_stock == n.stock_factor[a, p] * total(lead_time, p=p, end=site, b=a, t=t))

    for key in n.capacity:
        site, c, a, t = key
        used, opened = m.use[site, c, cycle[t]], m.open[site, c, cycle[t]] * int("startup" not in without)
        load = {u: sum(n.use[a, p] * m.level[site, c, a, u, p] for p in n.goods) for u in periods}
        if cycle[t] != cycle.get(t - 1):
            require("13", n.minimum[key] * used <= sum(load[u] for u in periods if cycle[u] == cycle[t]))
        require("14", load[t] <= n.capacity[key] * used - n.loss[key] * opened)
        if KINDS[a] == "storage":
            taken = sum(
                n.space_use[a, p] * (n.peak[a, p] * m.cycle_stock[(*key, p)] + m.stock[(*key, p)]) for p in n.goods
            )
            require("24", taken <= n.space[key] * used - n.space_loss[key] * opened)

    def units(p, i, a, k, b, s, t):
        return n.units[s, p]

    for s, t in product(n.means, periods):
        for site in n.sites:
            docks = sum((n.dock[site, c, t, s] if n.dock else BIG) * m.use[site, c, cycle[t]] for c in platforms(site))
            require("15", total(units, end=site, s=s, t=t) + total(units, origin=site, s=s, t=t) <= docks)
        usage = total(lambda p, i, a, k, b, s, t: n.load[s, p] * n.travel[i, k, s], s=s, t=t)
        options = [o for o, mean in n.options.items() if mean == s]
        require("16 least", sum(n.least_use[o, t] * m.option[o, cycle[t]] for o in options) <= usage)
        require("16 most", usage <= sum(n.most_use[o, t] * m.option[o, cycle[t]] for o in options))

    for key, most in n.most.items():
        p, j, t, zone = key
        sold = sum(m.sale[arc] for arc in sales if (arc[0], arc[7], arc[6], arc[3]) == key)
        require("17 least", m.policy[p, j, cycle[t]] * (n.least[key] if n.for_profit else most) <= sold)
        require("17 most", sold <= m.policy[p, j, cycle[t]] * most)
    for zone, h in product(n.zones, n.cycles):
        if n.single:
            require("single", sum(m.source[zone, site, h] for site in n.sites) <= 1)
        for site, t in product(n.sites, [t for t in periods if cycle[t] == h]):
            require("source", total(origin=site, end=zone, t=t) <= 200 * m.source[zone, site, h])

    def flow_cost(p, i, a, k, b, s, t):
        if s == "handling":
            return n.handling_cost
        return n.lane_cost[i, k, s] + n.receiving[i, k, s] * (b != "demand") + n.price.get((i, t), 0)

    def expenses(t):
        h, starts = cycle[t], int(cycle[t] != cycle.get(t - 1))
        return (
            sum(n.option_cost[o, t] * m.option[o, h] for o in n.options)
            + sum(n.policy_cost[p, j, t] * m.policy[p, j, h] for p, j in product(n.goods, n.policies))
            + sum(n.contract_cost[v, t] * m.contract[v, h] + m.penalty[v, t] for v in n.vendors)
            + sum(n.fixed[(*c, t)] * m.use[(*c, h)] for c in PLATFORMS)
            + starts
            * sum(n.opening[(*c, t)] * m.open[(*c, h)] + n.closing[(*c, t)] * m.close[(*c, h)] for c in PLATFORMS)
            + sum(n.unit_cost[key] * m.level[key] for key in n.unit_cost if key[3] == t)
            + sum(n.holding[key] * (m.cycle_stock[key] + m.stock[key]) for key in stores if key[3] == t)
            + total(flow_cost, t=t)
        )

    def revenue(t):
        return sum(n.sales_price[arc[0], arc[7], t] * m.sale[arc] for arc in sales if arc[6] == t)

    value = sum((revenue(t) - expenses(t) if n.for_profit else expenses(t)) / (1 + n.rate) ** t for t in periods)
    m.objective = pyo.Objective(expr=value, sense=pyo.maximize if n.for_profit else pyo.minimize)
    return m
