"""The rough costs, against exact ones where nothing that they leave out matters."""

from itertools import product

import numpy as np
import pytest

import cat
from cat.agents.methods.sketch.rough_costs import RoughCosts
from cat.problems.modelling.structure import Function
from tests.support import tiny
from tests.support.bench import Bench, exact


def chain(seed, depots=3):
    """Two plants, some depots with a small and a large platform, and one market with two policies."""
    rng = np.random.default_rng(seed)
    plants, depots, customers = ["P1", "P2"], [f"D{n}" for n in range(depots)], ["C1", "C2", "C3", "C4"]
    platforms = [{"site": site, "platform": "only", "fixed_cost": rng.uniform(20, 60)} for site in plants]
    for site, (name, cost) in product(depots, [("small", 10), ("large", 30)]):
        platforms.append({"site": site, "platform": name, "fixed_cost": cost * rng.uniform(1, 2)})
    policies = {"slow": (9.0, None), "fast": (11.0, 3.0)}
    return {
        "settings": [{"key": "objective", "value": "profit"}],
        "sites": [{"site": site} for site in [*plants, *depots]],
        "platforms": platforms,
        "processing": [{"site": site, "platform": "small", "unit_cost": rng.uniform(0.5, 2)} for site in depots],
        "customers": [{"customer": customer} for customer in customers],
        "markets": [{"market": "all", "customer": customer} for customer in customers],
        "policies": [
            {"market": "all", "policy": name, "fixed_cost": rng.uniform(5, 60), "max_lead_time": days}
            for name, (_, days) in policies.items()
        ],
        "prices": [{"market": "all", "policy": name, "price": price} for name, (price, _) in policies.items()],
        "demand": [{"customer": customer, "demand": 20, "min_demand": 10} for customer in customers],
        "lanes": [
            {"origin": one, "destination": other, "unit_cost": rng.uniform(0, 4), "lead_time": rng.uniform(1, 4)}
            for one, other in [*product(plants, depots), *product(depots, customers)]
        ],
    }


@pytest.mark.parametrize("seed", range(5))
def test_without_capacities_the_best_rough_cost_is_the_optimum(seed):
    tables = chain(seed)
    del tables["processing"]
    problem = cat.read(tables)
    is_site = np.isin(problem.structure.function, (Function.PLANT, Function.DISTRIBUTION))
    rough = RoughCosts(problem.structure.sketch, is_site, 1.0)
    choices = (np.array([*choice, True]) for choice in product([False, True], repeat=5))
    assert min(rough.cost(one, 0 * rough.load, 0.0) for one in choices) == pytest.approx(exact(problem).cost)


@pytest.mark.parametrize("seed", range(5))
def test_from_a_plan_that_does_nothing_it_comes_near_the_optimum(seed):
    problem = cat.read(chain(seed, depots=6))
    bench = Bench(problem)
    bench.board.post("test", bench.priced(np.zeros(problem.model.width)))
    bench.plans("sketch-search", steps=2, seconds=1.0)
    assert bench.view.cost == pytest.approx(exact(problem).cost, rel=0.02)


@pytest.mark.slow
def test_its_plans_hold_on_networks_with_all_the_fine_print():
    """The sketch leaves the fine print out, so not every design can be repaired."""
    planned = 0
    for seed in range(10):
        problem = cat.read(tiny.tables(tiny.parameters(seed)))
        if (best := exact(problem)) is not None:
            plans = Bench(problem, best).plans("sketch-search", steps=2, seconds=0.3)
            assert all(problem.model.violation(one.values) is None and one.cost >= best.cost - 1e-4 for one in plans)
            planned += bool(plans)
    assert planned >= 4
