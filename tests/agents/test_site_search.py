import numpy as np
import pytest

import cat
from cat.agents.methods.location.facility_location import as_facility_location
from cat.agents.methods.location.flow import LocationFlow
from tests.support.bench import Bench, exact, location_tables


def two_echelons(folder, seed, plants=5, depots=8, customers=14, products=2):
    rng = np.random.default_rng(seed)
    blocks = [
        [plants, depots, customers, products],
        rng.integers(10, 20, (customers, products)),
        np.column_stack([rng.integers(70, 150, (plants, products)), rng.integers(2000, 3000, plants)]),
        rng.integers(5, 50, (products * plants, depots)),
        np.column_stack([rng.integers(40, 110, (depots, products)), rng.integers(800, 1200, depots)]),
        rng.integers(5, 60, (products * depots, customers)),
    ]
    lines = [" ".join(map(str, row)) for block in blocks for row in np.atleast_2d(block)]
    (path := folder / f"{seed}.txt").write_text("\n".join(lines))
    return path


def varied(kind, seed, folder):
    tables, rng = location_tables(10, 20, seed), np.random.default_rng(seed)
    if kind == "echelons":
        return cat.read(two_echelons(folder, seed))
    if kind == "few lanes":
        tables["lanes"] = [lane for number, lane in enumerate(tables["lanes"]) if number < 20 or rng.random() < 0.5]
    if kind == "no capacities":
        tables["sites"] = [site | {"capacity": None} for site in tables["sites"]]
    if kind == "statuses":
        tables["sites"][0]["status"], tables["sites"][1]["status"] = "open", "closed"
        tables["site_limits"] = [{"min_sites": 6}]
    if kind == "profit":
        for customer in tables["customers"]:
            customer |= {"price": rng.uniform(4, 9), "min_demand": rng.integers(2) * 3}
    return cat.read(tables, settings={"objective": "profit"} if kind == "profit" else {})


KINDS = ["plain", "echelons", "few lanes", "no capacities", "statuses", "profit"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_warm_flow_costs_what_the_lp_does(kind, tmp_path):
    problem, rng = varied(kind, 0, tmp_path), np.random.default_rng(0)
    network, bench, model, decisions = (
        as_facility_location(problem),
        Bench(problem),
        problem.model,
        problem.structure.decisions,
    )
    flow, is_open, feasible = LocationFlow(network), np.append(model.upper[decisions] > 0, True), 0
    flow.solve(is_open)
    for _ in range(40):
        is_open = is_open ^ (np.append(network.sites.free, False) & (rng.random(len(is_open)) < 0.1 + 0.3 * ~is_open))
        tried, cost, values = flow.trial(is_open, np.inf), flow.solve(is_open), flow.values(is_open)
        assert tried >= cost - 1e-6
        if plan := bench.priced(values):
            feasible += 1
            assert model.violation(values) is None
            assert model.price(values) == pytest.approx(plan.cost, rel=1e-9)
            assert cost + network.sites.cost @ is_open[:-1] + model.offset == pytest.approx(plan.cost, rel=1e-9)
        else:
            assert model.violation(values)
    assert feasible >= 10


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_it_finds_the_optimum_of_a_small_network_from_nothing(kind, seed, tmp_path):
    bench = Bench(problem := varied(kind, seed, tmp_path))
    bench.step("site-search", seed=seed)
    assert bench.board.state.faults == []
    assert bench.view.cost == pytest.approx(exact(problem).cost, rel=1e-9)


@pytest.mark.parametrize("echelons", [1, 2])
def test_single_sourcing_comes_near_the_optimum(echelons, tmp_path):
    source = location_tables(10, 30, slack=2.0) if echelons == 1 else two_echelons(tmp_path, 0, products=1)
    bench = Bench(problem := cat.read(source, settings={"single_sourcing": True}))
    bench.plans("assignment-search", steps=3)
    assert bench.board.state.faults == []
    assert bench.view.cost == pytest.approx(exact(problem).cost, rel=5e-3)


def test_a_capacity_that_products_share_at_a_depot_is_no_flow_problem():
    lanes = [("P", "D"), ("P", "E"), ("D", "C"), ("E", "C")]
    tables = {
        "sites": [{"site": site, "capacity": 15 if site != "P" else 50, "fixed_cost": 1} for site in "PDE"],
        "customers": [{"customer": "C", "product": product, "demand": 10} for product in "ab"],
        "lanes": [{"origin": origin, "destination": destination, "unit_cost": 1} for origin, destination in lanes],
    }
    assert as_facility_location(cat.read(tables)) is None
    assert as_facility_location(cat.read(tables | {"customers": tables["customers"][:1]})) is not None
