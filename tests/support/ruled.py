"""Seeded small networks with random sets of business rules, as tables."""

import random
from itertools import product

PLANTS, DEPOTS, VENDOR, CUSTOMERS = ["P", "Q"], ["D", "E"], "V", ["X", "Y", "Z"]
SITES, GOODS, MEANS, PERIODS = PLANTS + DEPOTS, ["A", "B"], ["road", "rail"], ["1", "2", "3"]
COUNTRY = {"P": "IE", "Q": "DE", "D": "DE", "E": "PL", "V": "CN", "X": "DE", "Y": "PL", "Z": "FR"}
REGION = {"P": "west", "D": "west", "X": "west", "Y": "east", "Z": "east", "E": "east"}
ENDS = [*product(PLANTS, DEPOTS), *product(DEPOTS, CUSTOMERS), ("V", "D"), ("V", "E"), ("D", "E"), ("Q", "X")]


def base(seed, for_profit=False):
    rng = random.Random(seed)
    n = numbers(rng)
    for_profit |= seed % 3 == 0
    cycles = rng.choice([PERIODS, ["1", "1", "3"], ["1", "1", "1"]])
    sites = [
        {"site": site, "type": "plant" if site in PLANTS else "warehouse", "country": COUNTRY[site]}
        | {
            "region": REGION.get(site),
            "group": "own" if site in "PE" else None,
            "in_place": site == "D" and seed % 2 == 0,
        }
        | {"capacity": n(70, 130), "fixed_cost": n(20, 150), "unit_cost": n(1, 6), "holding_cost": n(0.2, 3)}
        | {"opening_cost": n(10, 120), "closing_cost": n(0, 20)}
        for site in SITES
    ]
    tables = {
        "settings": {"discount_rate": rng.choice([0, 0.1]), "rate_per_km": 0.04, "single_sourcing": seed % 4 == 1},
        "periods": [{"period": t, "cycle": cycle} for t, cycle in zip(PERIODS, cycles, strict=True)],
        "products": [{"product": p, "load": n(0.2, 0.6), "value": n(8, 20)} for p in GOODS],
        "means": [{"mean": "road"}, {"mean": "rail", "load_cost": 3}],
        "sites": sites,
        "vendors": [{"vendor": VENDOR, "country": "CN", "fixed_cost": n(0, 30), "min_purchase": n(0, 200)}],
        "offers": [{"vendor": VENDOR, "product": p, "price": n(5, 14), "capacity": n(20, 50)} for p in GOODS],
        "customers": [{"customer": c, "country": COUNTRY[c], "region": REGION[c]} for c in CUSTOMERS],
        "demand": [
            {"customer": c, "product": p, "period": t, "demand": n(4, 16) * [1.3, 0.25, 1.5][int(t) - 1]}
            | ({"price": n(30, 60), "min_demand": 0.5 * (rng.random() < 0.15)} if for_profit else {})
            for c, p, t in product(CUSTOMERS, GOODS, PERIODS)
        ],
        "lanes": [
            {"origin": a, "destination": b, "mean": mean, "distance": 10 * rng.randint(3, 40)}
            for a, b in ENDS
            for mean in MEANS[: 1 + (a in PLANTS and b in DEPOTS)]
        ],
    }
    if seed % 5 < 2:
        sizes = [("small", 40, n(5, 60)), ("large", 140, n(60, 160))]
        tables["platforms"] = [{"site": "Q", "platform": a, "capacity": b, "fixed_cost": c} for a, b, c in sizes]
    if for_profit and seed % 2:
        tables["markets"] = [{"market": "M", "customer": "Y"}]
        tables["policies"] = [{"market": "M", "policy": one, "fixed_cost": n(0, 40)} for one in ("low", "high")]
        tables["demand"] += [
            row | {"policy": "high", "price": 1.5 * row["price"], "demand": 0.6 * row["demand"]}
            for row in tables["demand"]
            if row["customer"] == "Y"
        ]
    return tables


def numbers(rng):
    return lambda low, high: round(rng.uniform(low, high), 2)


def _lane_rows(tables, rng, count, **ranges):
    """Each on the lane's own row, or on one more for a product or a period."""
    for row in rng.sample(tables["lanes"][: len(ENDS) + 4], count):
        extra = rng.choice([{}, {}, {"product": "A"}, {"period": "3"}])
        key = {name: row[name] for name in ("origin", "destination", "mean")} | extra
        twin = next(
            (
                one
                for one in tables["lanes"]
                if key == {k: v for k, v in one.items() if k in (*key, "product", "period")}
            ),
            None,
        )
        if twin is None:
            tables["lanes"].append(twin := key)
        twin |= {name: numbers(rng)(*limits) for name, limits in ranges.items()}


def transit(tables, rng):
    for row in tables["lanes"][: len(ENDS) + 4]:
        if row["origin"] in "PE" and rng.random() < 0.6:
            row["transit_periods"] = rng.choice([1, 1, 2])


def shortage(tables, rng):
    tables["customers"][1]["shortage_cost"], tables["demand"][7]["shortage_cost"] = rng.randint(6, 25), 3


def radius(tables, rng):
    customer = rng.choice(tables["customers"])
    lengths = sorted(
        row["distance"] for row in tables["lanes"] if row["destination"] == customer["customer"] and "distance" in row
    )
    customer["max_distance"] = lengths[0]


def service(tables, rng):
    rows = [{"distance": 220, "share": 0.6}, {"distance": 260, "share": 0.5, "region": "east", "product": "A"}]
    tables["service_levels"] = rng.sample([*rows, {"distance": 150, "share": 0.3, "period": "3"}], 2)


def flow_limits(tables, rng, penalty=None):
    rows = [
        {"origin": "own", "destination": "east", "max_share": 0.5},
        {"origin": "V", "min": rng.randint(5, 45), "product": "B"},
        {"origin": "Q", "destination": "D", "min_share": 0.4, "period": "3"},
        {"mean": "road", "origin": "P", "max": 10},
        {"origin": "V", "destination": "E", "min_share": 0.2, "max_share": 0.7, "product": "A"},
        {"origin": "P", "destination": "E", "min": 35, "period": "2"},
    ]
    tables["flow_limits"] = tables.get("flow_limits", []) + [row | {"penalty": penalty} for row in rng.sample(rows, 2)]


def steps(tables, rng):
    n = numbers(rng)
    tables["step_costs"] = [
        {"site": "P", "from_throughput": 15, "unit_cost": -n(1, 14)},
        {"site": "P", "from_throughput": 55, "fixed_cost": n(0, 60), "unit_cost": n(0, 9)},
        {"site": "D", "from_throughput": n(10, 40), "unit_cost": n(1, 5)},
        {"site": "D", "from_throughput": 45, "unit_cost": 2},
        {"site": "Q", "from_throughput": rng.choice([0, 30]), "fixed_cost": n(20, 90)},
    ]


def tariff(tables, rng):
    tables["freight_rates"] = [
        {"from_distance": 100, "load_cost": 2, "rate": 0.06, "min_charge": rng.randint(8, 16)},
        {"from_distance": 250, "load_cost": 9, "rate": 0.01},
        {"mean": "rail", "from_distance": 200, "rate": 0.02},
    ]
    tables["lanes"][9]["unit_cost"] = 2.5


def emitting(tables, rng, **settings):
    for row in tables["sites"]:
        row.setdefault("emissions", numbers(rng)(0, 6))
    tables["means"][0]["emissions_per_km"], tables["lanes"][1]["emissions"] = 0.03, 0.5
    tables["settings"] |= settings


def duties(tables, rng):
    tables["duties"] = [
        {"to_country": "Germany", "rate": numbers(rng)(0, 0.3)},
        {"from_country": "CN", "to_country": "DE", "rate": 0.5},
        {"from_country": "IE", "to_country": "PL", "product": "A", "rate": 0.2},
        {"to_country": "FR", "product": "B", "rate": 0.1},
    ]


def taxes(tables, rng):
    tables["taxes"] = [
        {"country": "IE", "rate": 0.1},
        {"country": "DE", "rate": rng.choice([0.35, 0.7])},
        {"country": "PL", "rate": 0.2},
    ]


def transfer_prices(tables, rng):
    tables["transfer_prices"] = [
        {"from_country": "IE", "min": 6, "max": rng.choice([25, 70])},
        {"from_country": "DE", "to_country": "PL", "min": 3},
    ]


def budgets(tables, rng):
    tables["budgets"] = rng.choice(
        [[{"max_investment": rng.randint(90, 200)}], [{"max_openings": 2}, {"period": "3", "max_openings": 0}]]
    )


def reopening(tables, rng):
    for row in tables["sites"]:
        row["may_reopen"] = rng.random() < 0.8


RULES = {
    "lane capacity": lambda tables, rng: _lane_rows(tables, rng, 8, capacity=(14, 30)),
    "lane minimum": lambda tables, rng: _lane_rows(tables, rng, 6, min_flow=(3, 14)),
    "lane fixed cost": lambda tables, rng: _lane_rows(tables, rng, 8, fixed_cost=(5, 60)),
    "transit": transit,
    "shortage": shortage,
    "radius": radius,
    "service level": service,
    "flow limit": flow_limits,
    "flow penalty": lambda tables, rng: flow_limits(tables, rng, rng.choice([1, 4, 30])),
    "steps": steps,
    "tariff": tariff,
    "carbon price": lambda tables, rng: emitting(tables, rng, carbon_price=numbers(rng)(0.3, 2)),
    "emissions cap": lambda tables, rng: emitting(tables, rng, max_emissions=rng.randint(500, 900)),
    "duties": duties,
    "taxes": taxes,
    "transfer prices": transfer_prices,
    "budgets": budgets,
    "reopening": reopening,
}


def drawn(seed):
    """Each rule in turn, and some others."""
    rng = random.Random(-seed)
    chosen = {[*RULES][seed % len(RULES)], *rng.sample([*RULES], rng.choice([1, 2, 4, 7]))}
    return [name for name in RULES if name in chosen or (name == "taxes" and "transfer prices" in chosen and seed % 4)]


def tables(seed, rules=None, without=None):
    rules = drawn(seed) if rules is None else rules
    found = base(seed, for_profit="taxes" in rules)
    if "reopening" in rules:  # it pays only where each period is a cycle, and to open is cheap
        found["periods"] = [{"period": t, "cycle": t} for t in PERIODS]
        found["sites"] = [
            row | {"opening_cost": row["opening_cost"] / 5, "fixed_cost": 2 * row["fixed_cost"]}
            for row in found["sites"]
        ]
    for name in (name for name in rules if name != without):
        RULES[name](found, random.Random(f"{seed} {name}"))
    return found
