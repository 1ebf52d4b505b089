"""Seeded scenarios for the networks of `ruled`: as rows of edits, and as whole tables worked out by this code alone."""

import random
from copy import deepcopy

from tests.support import ruled


def _scaled(rows, column, factor, **keys):
    for row in rows:
        if column in row and all(row.get(key) == name for key, name in keys.items()):
            row[column] *= factor


def regional_demand(tables, rng):
    factor, region = rng.choice([0.4, 0.7, 1.3, 1.5]), rng.choice(["east", "west"])
    for customer in (name for name in ruled.CUSTOMERS if ruled.REGION[name] == region):
        _scaled(tables["demand"], "demand", factor, customer=customer)
    return {
        "action": "multiply",
        "sheet": "customers",
        "where": f"region={region}",
        "column": "demand",
        "value": factor,
    }


def outage(tables, rng):
    site = rng.choice("PDE")
    _scaled(tables["sites"], "capacity", 0, site=site)
    return {"action": "set", "sheet": "sites", "where": f"site={site}", "column": "capacity", "value": 0}


def more_room(tables, rng):
    _scaled(tables["sites"], "capacity", 1.5, site="D")
    return {"action": "increase", "sheet": "sites", "where": "site=D", "column": "capacity", "value": "50%"}


def purchase_price(tables, rng):
    _scaled(tables["offers"], "price", factor := rng.choice([0.3, 2.0]))
    return {"action": "multiply", "sheet": "offers", "column": "price", "value": factor}


def rent(tables, rng):
    _scaled(tables["sites"], "fixed_cost", 3, site="E")
    return {"action": "multiply", "sheet": "sites", "where": "site=E", "column": "fixed_cost", "value": 3}


def closed_lane(tables, rng):
    origin, destination = rng.choice([("D", "E"), ("Q", "D"), ("V", "D")])
    tables["lanes"] = [row for row in tables["lanes"] if (row["origin"], row["destination"]) != (origin, destination)]
    return {"action": "remove", "sheet": "lanes", "where": f"origin={origin}; destination={destination}"}


def scenarios(seed):
    """The input with its table `scenarios`; and each scenario's probability and tables."""
    rng, base = random.Random(f"{seed} futures"), ruled.tables(seed)
    if seed % 2:
        for row in base["customers"]:
            row.setdefault("shortage_cost", 70)
    kinds = [regional_demand, outage, more_room] + [purchase_price, rent, closed_lane] * (seed % 3 > 0)
    rows, whole = [{"scenario": "as planned", "probability": 0.5}], [(0.5, base)]
    for name, chance in [("one", 0.3), ("two", 0.2)]:
        whole.append((chance, tables := deepcopy(base)))
        rows += [{"scenario": name, "probability": chance} | edit(tables, rng) for edit in rng.sample(kinds, 2)]
    return base | {"scenarios": rows}, whole
