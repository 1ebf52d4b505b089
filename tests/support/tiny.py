"""Seeded tiny networks, as the parameters of Carle et al. and as the tables that say the same."""

import random
from itertools import product
from types import SimpleNamespace

KINDS = {"make": "fabrication", "store": "storage", "pass": "consolidation"}
MOVES = {
    ("supply", "make"): "transport",
    ("make", "store"): "both",
    ("make", "pass"): "transport",
    ("store", "demand"): "transport",
    ("pass", "demand"): "transport",
}
PLATFORMS = {
    ("P", "a"): (None, ["make"]),
    ("P", "b"): (None, ["make", "store"]),
    ("P", "a2"): ("a", ["make", "store"]),
    ("P", "a3"): ("a", ["make"]),
    ("D", "s"): (None, ["store"]),
    ("D", "s2"): ("s", ["store", "pass"]),
    ("D", "s3"): ("s2", ["store"]),
    ("E", "x"): (None, ["store", "pass"]),
}


def parameters(seed):
    rng = random.Random(seed)

    def draw(keys, low, high, chance=1.0):
        return {key: round(rng.uniform(low, high), 2) if rng.random() < chance else 0.0 for key in keys}

    n = SimpleNamespace(sites=["P", "D", "E"], vendors=["V", "W"], zones=["Y", "Z"], means=["truck", "train"])
    n.cycle = rng.choice([{1: 1, 2: 1, 3: 2}, {1: 1, 2: 2, 3: 3}])
    n.periods, n.cycles, n.rate = list(n.cycle), sorted(set(n.cycle.values())), rng.choice([0.0, 0.1])
    n.goods, n.parts = ["A", "B"][: rng.choice([1, 1, 2])], ["c"]
    n.for_profit, n.single = seed % 5 != 4, seed % 3 == 2
    n.in_place = {
        (site, rng.choice(names)) for site, names in [("P", "ab"), ("D", "s"), ("E", "x")] if rng.random() < 0.4
    }
    n.status = {("E", rng.choice(n.periods)): rng.choice(["open", "closed"])} if seed % 4 == 1 else {}
    n.max_sites = 1 + (seed % 8 == 7) if seed % 4 == 3 else 3
    season = draw(n.periods, 0.2, 2.0)
    room = 1.0 if n.for_profit else 3.0

    timed = [(*platform, t) for platform in PLATFORMS for t in n.periods]
    n.fixed, n.opening, n.closing = draw(timed, 0, 90), draw(timed, 0, 40), draw(timed, -20, 20)
    nodes = [(site, c, a, t) for site, c, t in timed for a in PLATFORMS[site, c][1]]
    n.capacity = {key: value * room * len(key[1]) for key, value in draw(nodes, 10, 30).items()}
    n.loss, n.minimum = draw(nodes, 0, 8), draw(nodes, 5, 25, 0.3 * n.for_profit)
    n.space, n.space_loss = draw(nodes, 6 * room, 16 * room), draw(nodes, 0, 4)
    if seed % 3 == 0 and seed:  # a loss on opening would by itself forbid what (4) forbids
        n.loss = n.space_loss = dict.fromkeys(nodes, 0.0)
    n.dock = draw([(*key, mean) for key in timed for mean in n.means], 10 * room, 60 * room) if seed % 2 else None
    ranges = list(product(KINDS, n.goods))
    n.use, n.space_use, n.peak = draw(ranges, 0.7, 1.3), draw(ranges, 0.7, 1.3), draw(ranges, 1, 2)
    n.stock_factor, n.recipe = draw(ranges, 0, 0.15), draw(n.goods, 0.5, 2)
    processes = [(*node, p) for node in nodes for p in n.goods]
    n.unit_cost, n.holding = draw(processes, 0, 2), draw(processes, 0, 2)
    n.initial = {
        (site, "A"): 3.0 for site, c in sorted(n.in_place) if c in "sx" and not n.status and rng.random() < 0.5
    }

    contracts = list(product(n.vendors, n.periods))
    n.contract_cost, n.min_purchase = draw(contracts, 0, 20), draw(contracts, 20, 100, 0.5)
    n.price, n.supply = draw(contracts, 1, 4), draw(contracts, 10 * room, 50 * room)
    n.options = {"fleet": "truck", "lease": "truck", "wagon": "train"}
    hired = list(product(n.options, n.periods))
    n.option_cost, n.most_use, n.least_use = (
        draw(hired, 0, 20),
        draw(hired, 40 * room, 110 * room),
        draw(hired, 10, 40, 0.4),
    )
    loads = list(product(n.means, n.goods + n.parts))
    n.load, n.units = draw(loads, 0.5, 1.2), draw(loads, 0.5, 1.5)
    ends = [*product(n.vendors, "P"), *product("P", "DE"), *product(n.sites, n.zones)]
    lanes = [(*end, mean) for end in ends for mean in n.means]
    n.lane_cost, n.receiving = draw(lanes, 0.5, 5), draw(lanes, 0, 1)
    n.travel, n.lead = draw(lanes, 0.5, 1.5), draw(lanes, 1, 3)
    n.handling_cost, n.handling_lead = rng.random(), rng.random()

    n.policies = ["slow", "fast"]
    offers = list(product(n.goods, n.policies, n.periods))
    n.policy_cost, n.sales_price = draw(offers, 0, 30), draw(offers, 18, 45)
    n.most = {
        key: round(value * season[key[2]], 2)
        for key, value in draw([(*o, z) for o in offers for z in n.zones], 6, 16).items()
    }
    n.least = {key: round(value * rng.choice([0, 0.5, 0.9]), 2) for key, value in n.most.items()}
    n.admitted = set(rng.sample(list(product(n.sites, n.means)), 3))
    return n


def tables(n):
    first = {t for t in n.periods if n.cycle[t] != n.cycle.get(t - 1)}

    def rows(keys, **columns):
        entries = next(iter(columns.values()))
        return [
            dict(zip(keys.split(), key if isinstance(key, tuple) else [key], strict=True))
            | {name: values[key] for name, values in columns.items()}
            for key in entries
        ]

    platforms = rows("site platform period", fixed_cost=n.fixed, opening_cost=n.opening, closing_cost=n.closing)
    for row in platforms:
        key = (row["site"], row["platform"])
        row.update(upgrade_of=PLATFORMS[key][0], in_place=key in n.in_place)
    minimum = {key: value * (key[3] in first) for key, value in n.minimum.items()}
    limits = {"capacity": n.capacity, "startup_loss": n.loss, "space": n.space, "space_loss": n.space_loss}
    offer = "market policy period"
    return {
        "settings": {
            "objective": "profit" if n.for_profit else "cost",
            "discount_rate": n.rate,
            "single_sourcing": n.single,
            "max_sites": n.max_sites,
        },
        "periods": rows("period", cycle=n.cycle),
        "products": [{"product": p} for p in n.goods + n.parts],
        "sites": [{"site": site} for site in n.sites] + rows("site period", status=n.status),
        "customers": [{"customer": zone} for zone in n.zones],
        "activities": rows("activity", kind=KINDS),
        "activity_products": rows(
            "activity product",
            capacity_use=n.use,
            space_use=n.space_use,
            peak_ratio=n.peak,
            stock_factor=n.stock_factor,
        ),
        "bill_of_materials": [row | {"component": "c"} for row in rows("product", quantity=n.recipe)],
        "movements": [
            row | {"handling_cost": n.handling_cost, "lead_time": n.handling_lead}
            for row in rows("from_activity to_activity", kind=MOVES)
        ],
        "platforms": platforms,
        "capacities": rows("site platform activity period", min_throughput=minimum, **limits),
        "processing": rows("site platform activity period product", unit_cost=n.unit_cost, holding_cost=n.holding),
        "inventory": rows("site product", initial_stock=n.initial),
        "docks": rows("site platform period mode", capacity=n.dock or {}),
        "vendors": rows("vendor period", fixed_cost=n.contract_cost, min_purchase=n.min_purchase),
        "offers": [row | {"product": "c"} for row in rows("vendor period", price=n.price, capacity=n.supply)],
        "means": [{"mean": mean} for mean in n.means],
        "loading": rows("mean product", load=n.load, handling_units=n.units),
        "transport_options": [
            row | {"mean": n.options[row["option"]]}
            for row in rows("option period", fixed_cost=n.option_cost, capacity=n.most_use, min_usage=n.least_use)
        ],
        "lanes": rows(
            "origin destination mean",
            unit_cost=n.lane_cost,
            receiving_cost=n.receiving,
            travel_time=n.travel,
            lead_time=n.lead,
        ),
        "markets": [{"market": p, "product": p} for p in n.goods],
        "policies": rows(offer, fixed_cost=n.policy_cost),
        "prices": rows(offer, price=n.sales_price),
        "demand": rows("product policy period customer", demand=n.most, min_demand=n.least),
        "policy_sources": [{"policy": "fast", "site": site, "mean": mean} for site, mean in sorted(n.admitted)],
    }
