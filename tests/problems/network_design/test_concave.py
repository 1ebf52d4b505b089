"""Concave cycle and safety stock against brute force."""

import random
from itertools import product

import numpy as np
import pytest

import cat
from cat.agents.bounding.full_search import WholeMip
from cat.blackboard.messages import Goal
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.modelling.piecewise import Piecewise
from cat.problems.network_design.audit import violations
from tests.support.bench import Bench

DEPOTS, CUSTOMERS, PRODUCTS = "DEF", range(6), "AB"


def network(seed):
    rng = random.Random(seed)
    stock = {p: {"stock_factor": rng.uniform(1, 2), "stock_exponent": rng.uniform(0.4, 0.8)} for p in PRODUCTS}
    sizes = [(depot, size) for depot in DEPOTS for size in ("small", "large")]
    return {
        "settings": {"inventory": "concave", "single_sourcing": True},
        "sites": [{"site": "plant", "activity": "production"}]
        + [{"site": depot, "holding_cost": rng.uniform(2, 5)} for depot in DEPOTS],
        "platforms": [
            {"site": d, "platform": s, "fixed_cost": rng.uniform(5, 25) * (1 + (s == "large"))} for d, s in sizes
        ],
        "capacities": [
            {
                "site": d,
                "platform": s,
                "activity": "distribution",
                "space": rng.uniform(45, 70) * (1 + 0.6 * (s == "large")),
            }
            for d, s in sizes
        ],
        "activity_products": [
            {
                "activity": "distribution",
                "product": p,
                "peak_ratio": 1.5,
                "lead_time_exponent": 0.5,
                **stock[p],
            }
            for p in PRODUCTS
        ],
        "inventory": [{"site": depot, "lead_time": rng.uniform(1, 3)} for depot in DEPOTS],
        "customers": [{"customer": c, "product": p, "demand": rng.randint(3, 20)} for c in CUSTOMERS for p in PRODUCTS],
        "lanes": [{"origin": "plant", "destination": depot, "unit_cost": rng.uniform(0, 1)} for depot in DEPOTS]
        + [{"origin": depot, "destination": c, "unit_cost": rng.uniform(0, 5)} for depot in DEPOTS for c in CUSTOMERS],
    }


def brute_force(tables, with_space=True):
    lane = {(row["origin"], row["destination"]): row["unit_cost"] for row in tables["lanes"]}
    holding = {row["site"]: row.get("holding_cost") for row in tables["sites"]}
    lead_time = {row["site"]: row["lead_time"] for row in tables["inventory"]}

    def cost(depot, served):
        rows = [row for row in tables["customers"] if row["customer"] in served]
        stock = sum(
            kind["stock_factor"]
            * lead_time[depot] ** 0.5
            * sum(row["demand"] for row in rows if row["product"] == kind["product"]) ** kind["stock_exponent"]
            for kind in tables["activity_products"]
        )
        fitting = [
            platform["fixed_cost"]
            for platform, limits in zip(tables["platforms"], tables["capacities"], strict=True)
            if platform["site"] == depot and (1.5 * stock <= limits["space"] or not with_space)
        ]
        moving = sum(row["demand"] * (lane["plant", depot] + lane[depot, row["customer"]]) for row in rows)
        return min(fitting, default=np.inf) + moving + holding[depot] * stock

    return min(
        sum(cost(depot, {c for c in CUSTOMERS if sources[c] == depot}) for depot in set(sources))
        for sources in product(DEPOTS, repeat=len(CUSTOMERS))
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_the_team_equals_brute_force_and_its_bound_never_passes_it(seed):
    tables = network(seed)
    problem, optimum = cat.read(tables), brute_force(tables)
    news = Bench(problem, goal=Goal(gap=1e-6, steps=600, counted=True)).run(seed)
    assert news.stop_reason == "gap"
    assert news.best.cost == pytest.approx(optimum, rel=1e-6)
    assert max(event.bound for event in news.events) <= optimum * (1 + 1e-7)
    plan = problem.plan(news.best.values)
    assert violations(plan) == []
    assert plan.objective() == pytest.approx(optimum, rel=1e-6)


def test_storage_space_binds_in_those_networks():
    assert (
        sum(brute_force(network(seed)) > brute_force(network(seed), with_space=False) + 0.1 for seed in range(6)) >= 3
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_mip_method_gives_a_true_plan_and_a_true_bound(seed):
    tables = network(seed)
    problem, optimum = cat.read(tables), brute_force(tables)
    news = Bench(problem, roster=[WholeMip(1)]).run()
    assert news.events[-1].bound <= optimum * (1 + 1e-7) <= news.best.cost * (1 + 1e-6) <= 1.1 * optimum
    assert problem.plan(news.best.values).objective() == pytest.approx(news.best.cost)


def test_a_three_segment_plan_that_overflows_is_repaired():
    """Near holds 50 units of stock, which is a throughput of 50^2 / 4 = 625; its chords let more through."""
    tables = {
        "settings": {"inventory": "concave"},
        "products": [{"product": "A"}, {"product": "B"}],
        "sites": [{"site": "plant"}, {"site": "near"}, {"site": "far"}],
        "capacities": [{"site": "near", "activity": "distribution", "space": 50}],
        "activity_products": [{"activity": "distribution", "stock_factor": 2, "stock_exponent": 0.5}],
        "customers": [{"customer": "C", "demand": 200}],
        "lanes": [
            {"origin": a, "destination": b, "unit_cost": cost}
            for a, b, cost in [("plant", "near", 0), ("plant", "far", 0), ("near", "C", 1), ("far", "C", 2)]
        ],
    }
    problem = cat.read(tables)
    linear = Piecewise.in_three_segments(problem.model).model
    approximate = solve_mip(linear, Search()).values[: problem.model.width]
    assert "space" in problem.model.violation(problem.model.settle(approximate))
    news = Bench(problem, roster=[WholeMip(1)]).run()
    assert violations(problem.plan(news.best.values)) == []
    # All 200 of one product and (25 - sqrt(200))^2 of the other fit; an even split of 312.5 is the worst full use.
    assert 800 - 200 - (25 - 200**0.5) ** 2 - 1e-6 <= news.best.cost <= 800 - 312.5 + 1e-3


def test_a_plan_is_feasible_in_the_three_segment_model_at_its_own_cost(small_concave):
    plan = Bench(small_concave).plans("greedy")[0]
    linear = Piecewise.in_three_segments(small_concave.model)
    lifted = linear.lift(plan.values)
    assert linear.model.width == small_concave.model.width + 6 * small_concave.model.curves.groups
    assert linear.model.violation(lifted) is None
    assert linear.model.price(lifted) == pytest.approx(plan.cost)
