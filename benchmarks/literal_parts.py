"""Equations (1) to (3) of Desport et al., as they stand, with a binary for each max(0, .) in them.

It shares no code with the product. The tests use it as their oracle, and the benchmark gives it to HiGHS.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo


@dataclass
class Instance:
    """Dictionaries are by site, or by site and bucket. An action is (kind, origin, destination, start, end)."""

    sites: list[str]
    buckets: int
    actions: dict[tuple[str, str, str, int, int], float]
    """With its unit cost."""
    demand: dict[tuple[str, int], int]
    healthy: dict[str, int]
    holding: dict[str, float]
    waiting: dict[str, float]
    faulty: dict[str, int] = field(default_factory=dict)
    backorders: dict[str, int] = field(default_factory=dict)
    weights: tuple[float, ...] = (1, 1, 1)
    counted_from: int = 1


def paper_instance(hubs: int, stores: int, stock: str, weights: tuple[float, ...]) -> Instance:
    middle, ends = [f"h{n}" for n in range(hubs)], [f"s{n}" for n in range(stores)]
    links = [("dc", hub) for hub in middle] + [(middle[n % hubs], store) for n, store in enumerate(ends)]
    actions = {("supply", a, b, t, t + 1): 0.0 for a, b in links for t in range(1, 60, 5)}
    actions |= {("return", b, a, t, t + 1): 0.0 for a, b in links for t in range(2, 60, 5)}
    actions |= {("repair", "dc", "dc", t, t + 3): 100.0 for t in range(1, 58)}
    demand, sites = {(store, t): 1 for store in ends for t in range(8, 60, 5)}, ["dc", *middle, *ends]
    healthy = {"dc": {"high": len(demand), "med": len(demand) // 2, "low": 0}[stock]}
    holding, waiting = dict.fromkeys(sites, 10.0) | {"dc": 1.0}, dict.fromkeys(sites, 1000.0)
    return Instance(sites, 60, actions, demand, healthy, holding, waiting, weights=weights, counted_from=8)


def literal_model(n: Instance, priority_rule: bool = True) -> Any:
    m, cells = pyo.ConcreteModel(), [(site, t) for site in n.sites for t in range(1, n.buckets + 1)]
    big = sum(sum(part.values()) for part in (n.demand, n.healthy, n.faulty, n.backorders)) + 1
    m.move = pyo.Var(list(n.actions), domain=pyo.NonNegativeIntegers)
    m.healthy, m.faulty, m.owed, m.on_hand = (pyo.Var(cells, domain=pyo.NonNegativeReals) for _ in range(4))
    m.short, m.rules = pyo.Var(cells, domain=pyo.Binary), pyo.ConstraintList()
    out, into = defaultdict(list), defaultdict(list)
    for action in n.actions:
        kind, origin, destination, start, end = action
        out["h" if kind == "supply" else "f", origin, start].append(m.move[action])
        into["f" if kind == "return" else "h", destination, end].append(m.move[action])
    for site, t in cells:
        healthy, faulty, owed = (
            now[site, t - 1] if t > 1 else first.get(site, 0)
            for now, first in ((m.healthy, n.healthy), (m.faulty, n.faulty), (m.owed, n.backorders))
        )
        demand, here = n.demand.get((site, t), 0), (site, t)
        m.rules.add(m.faulty[here] == faulty + sum(into["f", *here]) + demand - sum(out["f", *here]))
        m.rules.add(m.on_hand[here] - m.owed[here] == healthy + sum(into["h", *here]) - owed - demand)
        m.rules.add(m.healthy[here] == m.on_hand[here] - sum(out["h", *here]))
        if priority_rule:
            m.rules.add(m.owed[here] <= big * m.short[here])
            m.rules.add(m.on_hand[here] <= big * (1 - m.short[here]))
        else:
            m.rules.add(m.owed[here] <= owed + demand)
    waiting, repairing, keeping = n.weights
    m.cost = pyo.Objective(
        expr=waiting * sum(n.waiting[site] * m.owed[site, t] for site, t in cells)
        + keeping
        * sum(n.holding[site] * (m.healthy[site, t] + m.faulty[site, t]) for site, t in cells if t >= n.counted_from)
        + sum(cost * (repairing if action[0] == "repair" else 1) * m.move[action] for action, cost in n.actions.items())
    )
    return m
