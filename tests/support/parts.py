"""Small spare-parts instances, for the literal model and as tables."""

import numpy as np

from benchmarks.literal_parts import Instance


def tables_of(n, **settings):
    weights = dict(zip(("backorder_weight", "repair_weight", "storage_weight"), n.weights, strict=True))
    return {
        "settings": {"last_bucket": n.buckets, "count_stock_from": n.counted_from, **weights, **settings},
        "sites": [{"site": s, "holding_cost": n.holding[s], "backorder_cost": n.waiting[s]} for s in n.sites],
        "routes": [
            {
                "kind": kind,
                "origin": a,
                "destination": b,
                "departure": start,
                "lead_time": end - start,
                "unit_cost": cost,
            }
            for (kind, a, b, start, end), cost in n.actions.items()
        ],
        "demand": [{"site": site, "bucket": t, "demand": amount} for (site, t), amount in n.demand.items()],
        "stock": [
            {"site": s, "healthy": n.healthy.get(s), "faulty": n.faulty.get(s), "backorders": n.backorders.get(s)}
            for s in n.sites
        ],
    }


def random_instance(seed):
    """Any topology, with demand anywhere. Sites further out wait dearer, so passing a hub by would pay."""
    rng = np.random.default_rng(seed)
    sites, buckets, actions = [f"site {n}" for n in range(rng.integers(3, 6))], int(rng.integers(5, 9)), {}
    for number, site in enumerate(sites[1:], 1):
        for other in sorted({sites[rng.integers(number)], sites[number - 1]}):
            for t in range(1, buckets):
                for kind, a, b, quickest in (("supply", other, site, 0), ("return", site, other, 1)):
                    if rng.random() < 0.6 and (end := t + int(rng.integers(quickest, 3))) <= buckets:
                        actions[kind, a, b, t, end] = float(rng.integers(3))
    for site in map(str, rng.choice(sites, 2, replace=False)):
        actions |= {("repair", site, site, t, t + 2): float(rng.integers(1, 9)) for t in range(1, buckets - 1)}
    demand = {(s, t): int(rng.integers(1, 4)) for s in sites for t in range(1, buckets + 1) if rng.random() < 0.3}
    holding, waiting = {s: float(rng.integers(4)) for s in sites}, {s: 2.0 + 9 * n * n for n, s in enumerate(sites)}
    start = ({sites[0]: int(rng.integers(3, 12))}, {sites[-1]: int(rng.integers(3))}, {sites[1]: int(rng.integers(2))})
    return Instance(sites, buckets, actions, demand, start[0], holding, waiting, *start[1:])


def subset_sum(numbers, wanted):
    """The reduction of Desport et al. Each source passes its number through one of two hubs, or loses an item."""
    sources, demand, actions = {f"source {n}": y + 1 for n, y in enumerate(numbers)}, {}, {}
    for source in sources:
        for side in ("in", "out"):
            hub = f"{source} {side}"
            demand[hub, 1] = 1
            actions |= {("supply", source, hub, 1, 2): 0.0, ("supply", hub, side, 2, 3): 0.0}
    sites = [*sources, *(hub for hub, _ in demand), "in", "out"]
    demand |= {("in", 3): wanted, ("out", 3): sum(numbers) - wanted}
    free = dict.fromkeys(sites, 0.0)
    return Instance(sites, 3, actions, demand, sources, free, free | {"in": 1.0, "out": 1.0})
