"""Each case is small enough to work out in the head."""

from copy import deepcopy

import numpy as np
import pytest

import cat
from cat.agents.methods.spare_parts.part_flow import free_flow
from cat.inputs.writing import generate, write
from cat.problems.spare_parts.audit import simulate
from tests.support.alone import optimum, solved
from tests.support.command import cateam, edit, result_of, rows_of
from tests.support.parts import random_instance, tables_of

BASE = {
    "settings": {"last_bucket": 4},
    "sites": [
        {"site": "Depot", "holding_cost": 1},
        {"site": "Shop", "holding_cost": 2, "faulty_holding_cost": 0, "backorder_cost": 50},
    ],
    "routes": [{"kind": "supply", "origin": "Depot", "destination": "Shop", "unit_cost": 3}],
    "demand": [{"site": "Shop", "bucket": 3, "demand": 4}],
    "stock": [{"site": "Depot", "healthy": 4}],
}
"""Four items wait a bucket at the depot, and leave in bucket 2: 4 + 12."""


def changed(table=None, row=0, add=(), **cells):
    tables = deepcopy(BASE)
    if table:
        tables[table][row] |= cells
    for name, more in add:
        tables.setdefault(name, []).append(more)
    return tables


PURCHASE = ("routes", {"kind": "purchase", "destination": "Shop", "unit_cost": 20})
CASES = {
    "base": (changed(), 16),
    "transfer capacity": (changed("routes", capacity=2), 2 + 4 + 12),
    "stock capacity": (changed("sites", capacity=1), 1 + 6 + 12),
    "purchase": (changed("stock", healthy=3, add=[PURCHASE]), 3 + 9 + 20),
    "sale": (changed("stock", healthy=6, add=[("routes", {"kind": "sale", "origin": "Depot", "price": 5})]), 16 - 10),
    "safety stock": (changed("sites", 1, safety_stock=1, shortfall_cost=30, add=[PURCHASE]), 30 + 15 + 20 + 3 * 2),
    "installation": (changed("demand", installations=1), 16 + 100),
    "dismantling and repair": (
        changed(
            "stock",
            healthy=1,
            add=[
                ("demand", {"site": "Shop", "bucket": 2, "dismantlings": 3}),
                ("routes", {"kind": "repair", "origin": "Shop", "unit_cost": 7, "capacity": 2}),
            ],
        ),
        1 + 3 + 3 * 7 + 50,
    ),
    "under way": (
        changed(
            "stock",
            healthy=1,
            add=[("under_way", {"kind": "supply", "destination": "Shop", "arrival": 3, "quantity": 3})],
        ),
        4,
    ),
    "schedule": (changed("routes", every=2, first_departure=1), 12 + 8),
}


@pytest.mark.parametrize("name", CASES)
def test_every_method_honours(name):
    tables, cost = CASES[name]
    problem = cat.read(tables)
    assert optimum(problem) == optimum(problem, "mip") == cost
    plan = solved(problem, "bis")[0].best
    assert simulate(problem.catalogue, 0, problem.quantity(plan)) == (plan.cost, [])
    assert plan.cost >= cost


@pytest.mark.parametrize("seed", range(20))
def test_all_extensions_at_once(seed):
    rng, tables = np.random.default_rng(seed), tables_of(random_instance(seed))
    for route in tables["routes"]:
        route["capacity"] = int(rng.integers(1, 6))
    for site in tables["sites"][1:]:
        site |= {
            "capacity": int(rng.integers(1, 5)),
            "safety_stock": int(rng.integers(2)),
            "shortfall_cost": int(rng.integers(40)),
        }
    tables["routes"] += [
        {"kind": "purchase", "destination": "site 0", "unit_cost": 25},
        {"kind": "sale", "origin": "site 1", "price": 30, "capacity": 1},
        {"kind": "scrap", "origin": "site 2", "price": 1},
    ]
    problem = cat.read(tables)
    truth, plan = optimum(problem, "mip"), solved(problem)[0].best
    assert simulate(problem.catalogue, 0, problem.quantity(plan)) == (pytest.approx(truth), [])
    assert free_flow(problem.part, problem.part.weights[None]).costs[0] <= truth + 1e-6


@pytest.mark.parametrize("method", ["team", "mip"])
def test_a_strict_priority_beats_any_weight(method):
    assert optimum(cat.read(BASE, settings={"priority": "transfer > backorder"}), method) == 4 * 4 + 2 * 4 * 50
    assert optimum(cat.read(BASE, settings={"priority": "backorder", "transfer_weight": 1000}), method) == 12004


def test_bis_refuses_a_strict_priority():
    with pytest.raises(cat.InputError, match="bis cannot honour a strict priority"):
        cat.solve(BASE, settings={"priority": "repair"}, method="bis", workers=1)


def test_stock_that_fits_nowhere_is_infeasible():
    tables = changed("sites", capacity=1)
    tables["routes"][0]["capacity"] = 1
    assert optimum(cat.read(tables)) is None


@pytest.mark.parametrize("day", ["2026-03-16", "16/03/2026", "16.3.2026", "March 16, 2026", "2026-03-16 00:00:00"])
def test_buckets_may_be_dates(day):
    tables = changed("demand", bucket=day)
    tables["settings"] = {"first_bucket": "2026-03-02", "last_bucket": "2026-03-23", "bucket_days": 7}
    problem = cat.read(tables)
    (action,) = problem.plan_tables(solved(problem)[0].best)["actions"].rows()
    assert (action["departure"], action["arrival"], action["quantity"]) == ("2026-03-09", "2026-03-16", 4)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (changed("demand", site="Shoop"), 'row 1, column "site": there is no site "Shoop". Did you mean "Shop"'),
        (changed("demand", demand=1.5), "1.5 is not a whole number"),
        (changed("demand", bucket="soon"), '"soon" is not a whole number'),
        (changed("routes", destination=None), "a supply needs a destination"),
        (changed("sites", safety_stock=2), "needs a shortfall_cost"),
        (changed("demand", bucket="01/02/2026") | {"settings": {}}, "day or the month first"),
        (
            changed(add=[PURCHASE, ("routes", {"kind": "sale", "origin": "Shop", "price": 21})]),
            "at a gain without end",
        ),
        (
            changed(
                "routes",
                lead_time=0,
                add=[("routes", {"kind": "supply", "origin": "Shop", "destination": "Depot", "lead_time": 0})],
            ),
            "cycle",
        ),
    ],
)
def test_bad_input(tables, message):
    with pytest.raises(cat.InputError, match=message):
        cat.read(tables)


@pytest.mark.slow
def test_a_catalogue_costs_the_sum_of_its_parts_and_a_bad_part_costs_no_other(tmp_path):
    write(
        generate("spare-parts", "small", 0, {"parts": 6, "stock": "med", "hub_demand": True}), tables := tmp_path / "in"
    )
    cateam("solve", tables, "--workers", 1, "--gap", 0, "--out", tmp_path / "all")
    costs = {row["part"]: float(row["cost"]) for row in rows_of(tmp_path / "all/plan/outcomes.csv")}
    assert costs["Part 1"] == optimum(generate("spare-parts", "small", 0, {"stock": "med", "hub_demand": True}), "mip")
    assert (result_of(tmp_path / "all")["status"], result_of(tmp_path / "all")["objective"]) == (
        "optimal",
        sum(costs.values()),
    )
    assert f"{sum(costs.values()):.12g}" in cateam("check", tables, "--plan", tmp_path / "all").stdout

    edit(tables / "stock.csv", "DC,Part 3,", "DC,Part 3,-")
    assert "stock.csv, row 4" in cateam("solve", tables, "--workers", 1, "--gap", 0, "--out", tmp_path / "some").stdout
    result = result_of(tmp_path / "some")
    assert (result["status"], result["objective"]) == ("feasible", sum(costs.values()) - costs["Part 3"])
    cateam("check", tables, status=2)


def test_check_finds_a_broken_priority_rule(tmp_path):
    write(cat.read(changed(add=[("demand", {"site": "Depot", "bucket": 1, "demand": 1})])), tmp_path / "in")
    (tmp_path / "plan").mkdir()
    (tmp_path / "plan/actions.csv").write_text(
        "part,kind,origin,destination,departure,quantity\npart,supply,Depot,Shop,2,4\n"
    )
    said = cateam("check", tmp_path / "in", "--plan", tmp_path / "plan", status=1).stdout
    assert "Depot, bucket 2: 4 healthy items leave, but there are 3 once local demand is served." in said


@pytest.mark.parametrize("bucket", [2, 12, 14, 30])
@pytest.mark.slow
def test_rolling_on_the_same_forecast_keeps_the_rest_of_the_plan_optimal(bucket):
    """Bellman: what is left of an optimal plan is optimal for the state that it has led to."""
    problem = generate("spare-parts", "small", 0, {"stock": "med"})
    result = cat.solve(problem, workers=1)
    rest = cat.roll(problem, result, bucket)
    same_end = cat.read({name: table.rows() for name, table in rest.input_tables.items()}, settings={"last_bucket": 60})
    paid = sum(
        100 * row["quantity"]
        for row in result.tables["actions"]
        if row["kind"] == "repair" and int(row["departure"]) < bucket
    )
    for row in (row for row in result.tables["stocks"] if 8 <= int(row["bucket"]) < bucket):
        paid += (row["healthy"] + row["faulty"]) * (1 if row["site"] == "DC" else 10) + 1000 * row["backorders"]
    assert optimum(same_end) == result.objective - paid
    assert rest.catalogue.calendar.labels[::59] == [str(bucket), str(bucket + 59)]


@pytest.mark.slow
def test_the_roll_command_takes_a_new_forecast(tmp_path):
    write(cat.read(BASE), tmp_path / "in")
    (tmp_path / "new.csv").write_text("site,bucket,demand\nShop,3,3\nShop,6,1\n")
    cateam("solve", tmp_path / "in", "--workers", 1, "--out", tmp_path / "run")
    cateam("roll", "in", "--plan", "run", "--to", 3, "--forecast", "new.csv", "--out", "next", cwd=tmp_path)
    assert [(row["arrival"], row["quantity"]) for row in rows_of(tmp_path / "next/under_way.csv")] == [("3", "4")]
    assert optimum(cat.read(tmp_path / "next")) == 3 * 2


@pytest.mark.parametrize("topology", ["hub_and_spoke", "complete"])
def test_more_routes_cost_no_more(topology):
    tree, other = (
        generate("spare-parts", "small", 1, {"stock": "med", "placement": "mix", "topology": one})
        for one in ("tree", topology)
    )
    assert optimum(other) == optimum(other, "mip") < optimum(tree)
