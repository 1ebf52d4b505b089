"""The business rules, three at a time, on a study of the size that planners build."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from benchmarks.instances import data_folder
from benchmarks.peers import run_peer
from benchmarks.runners import Row, cateam, read_rows, resumed, run_cat
from benchmarks.studies import Tables, written

SECONDS = 60


def lanes(tables: Tables) -> None:
    """lane capacity, minimum and fixed cost"""
    for row in tables["lanes"]:
        row |= {"capacity": 120_000, "min_flow": 20_000} if row["origin"].startswith("Plant") else {"fixed_cost": 1_500}


def service(tables: Tables) -> None:
    """radius, service level, share limit"""
    for row in tables["customers"][::5]:
        nearest = min(float(lane["distance"]) for lane in tables["lanes"] if lane["destination"] == row["customer"])
        row["max_distance"] = max(650, 1.3 * nearest)
    tables["service_levels"] = [{"distance": 400, "share": 0.6}]
    tables["flow_limits"] = [{"origin": "Plant 2", "destination": "warehouse", "max_share": 0.15}]
    _typed(tables)


def soft(tables: Tables) -> None:
    """shortage cost, penalised limit, tariff"""
    for row in tables["customers"][::2]:
        row["shortage_cost"] = 26
    tables["flow_limits"] = [{"origin": "Plant 1", "max": 300_000, "penalty": 2}]
    tables["freight_rates"] = [
        {"from_distance": 0, "load_cost": 1, "rate": 0.018, "min_charge": 4},
        {"from_distance": 600, "load_cost": 4, "rate": 0.012},
    ]


def carbon(tables: Tables) -> None:
    """steps and discounts, carbon price, emissions cap"""
    plants = [row for row in tables["sites"] if row["site"].startswith("Plant")]
    for number, row in enumerate(plants):
        row["emissions"] = 1 + number
    tables["means"][0]["emissions_per_km"] = 0.002
    tables["settings"] += [{"key": "carbon_price", "value": 0.3}, {"key": "max_emissions", "value": 6.6e6}]
    tables["step_costs"] = [
        {"site": row["site"], "from_throughput": 400_000, "unit_cost": -1}
        if row in plants
        else {
            "site": row["site"],
            "from_throughput": 0.6 * float(row["capacity"]),
            "fixed_cost": 40_000,
            "unit_cost": 0.3,
        }
        for row in tables["sites"]
    ]


def borders(tables: Tables) -> None:
    """duties, taxes, transfer prices"""
    for row in (*tables["sites"], *tables["customers"]):
        row["country"] = "MX" if float(row["latitude"]) < 34 else "CA" if float(row["latitude"]) > 43 else "US"
    for row in tables["products"]:
        row["value"] = 12
    for row in tables["customers"]:
        row["price"] = 45
    tables["duties"] = [{"to_country": "US", "rate": 0.1}, {"from_country": "US", "rate": 0.1}]
    tables["taxes"] = [{"country": one, "rate": rate} for one, rate in (("US", 0.21), ("MX", 0.3), ("CA", 0.15))]
    tables["transfer_prices"] = [{"min": 9, "max": 16}]


def periods(tables: Tables) -> None:
    """transit, budgets, reopening; over three periods"""
    tables["periods"] = [{"period": f"P{number}"} for number in (1, 2, 3)]
    tables["demand"] = [
        row | {"period": f"P{number}", "demand": float(row["demand"]) * level}
        for number, level in enumerate((0.7, 0.4, 1.0), 1)
        for row in tables["demand"]
    ]
    for row in (row for row in tables["sites"] if row["site"].startswith("Depot")):
        row |= {"may_reopen": "yes", "opening_cost": 0.2 * float(row["fixed_cost"])}
    for row in (row for row in tables["lanes"] if row["origin"].startswith("Plant")):
        row["transit_periods"] = int(float(row["distance"]) > 1500)
    tables["budgets"] = [{"period": "P3", "max_openings": 3}]


def with_four_limits(tables: Tables) -> None:
    """A service level, a share, lane capacities and an emissions cap, which all bind."""
    _typed(tables)
    for row in (row for row in tables["lanes"] if row["origin"].startswith("Plant")):
        row["capacity"] = 170_000
    for number, row in enumerate(tables["sites"][:4]):
        row["emissions"] = 1 + number
    tables["means"][0]["emissions_per_km"] = 0.002
    tables["settings"].append({"key": "max_emissions", "value": 6.75e6})
    tables["service_levels"] = [{"distance": 400, "share": 0.66}]
    tables["flow_limits"] = [{"origin": "Plant 2", "destination": "warehouse", "max_share": 0.27}]


SETS: list[Callable[[Tables], None]] = [lanes, service, soft, carbon, borders, periods]


def with_rules(change: Callable[[Tables], None], folder: Path) -> Path:
    tables: Tables = {path.stem: [*read_rows(path)] for path in (data_folder() / "studies/footprint").glob("*.csv")}
    change(tables)
    return written(tables, folder)


def rules(work: Path) -> Iterator[Row]:
    """`footprint` with three rules at a time, after 60 s. Our plan is checked against the tables."""
    for change in SETS:

        def measure(scratch: Path, change: Callable[[Tables], None] = change) -> dict[str, Any]:
            tables = with_rules(change, scratch / "tables")
            run = run_cat(scratch / "run", tables, "--time-limit", SECONDS, watch_memory=True)
            cateam("check", tables, "--plan", scratch / "run")
            cateam("convert", tables, mps := scratch / "model.mps")
            peer = run_peer("HiGHS", mps, SECONDS)
            return {"plan": run.objective, "bound": run.bound, "bytes": run.peak_bytes, "peer": peer.objective}

        found = resumed(work, change.__name__, measure)
        plan, bound, peer = found["plan"], found["bound"], found["peer"]
        yield {
            "rules": change.__doc__ or "",
            "CAT's plan": f"{plan:,.0f}",
            "proven gap": "none" if bound is None else f"{abs(plan - bound) / abs(plan):.2%}",
            "HiGHS's plan": "none" if peer is None else f"{peer:,.0f}",
            "memory, GB": f"{found['bytes'] / 1e9:.1f}",
        }


def _typed(tables: Tables) -> None:
    for row in tables["sites"]:
        row["type"] = "plant" if row["site"].startswith("Plant") else "warehouse"
