"""The rows that trace goods to their makers must cut off no plan."""

from dataclasses import replace

import numpy as np
import pytest

import cat
from cat.problems.generic.pyomo_in import PyomoProblem
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.modelling.slicing import Box
from tests.support import tiny
from tests.support.bench import location_tables


def relaxed(model, box=None):
    box = box or Box.of(model)
    return solve_mip(replace(model, integer=model.integer & False, lower=box.lower, upper=box.upper), Search())


def can_be_traced(problem, values):
    model = problem.structure.tightening.applied(problem.model)
    old, values = np.arange(model.width) < len(values), np.resize(values, model.width)
    slack = replace(model, row_lower=model.row_lower - 1e-5, row_upper=model.row_upper + 1e-5)
    return relaxed(slack, Box(np.where(old, values, 0.0), np.where(old, values, model.upper))).values is not None


@pytest.mark.parametrize("seed", range(12))
def test_plans_that_are_best_for_random_costs_can_be_traced(seed):
    problem, rng = cat.read(tiny.tables(tiny.parameters(seed))), np.random.default_rng(seed)
    for cost in (problem.model.cost, -rng.random(problem.model.width), rng.normal(size=problem.model.width)):
        outcome = solve_mip(replace(problem.model, cost=cost), Search(gap=0.05))
        assert outcome.bound == np.inf or can_be_traced(problem, problem.model.settle(outcome.values))


def two_plants(**more):
    """Each customer is 1 away from its own plant's depot and 5 from the other's. One plant is best, at 100 + 60."""
    places = [("P1", "D1", 0), ("P2", "D2", 0), ("D1", "C1", 1), ("D2", "C2", 1), ("D1", "C2", 5), ("D2", "C1", 5)]
    places += [("P1", "D2", 50), ("P2", "D1", 50)]
    sites = [{"site": name, "fixed_cost": 100 * (name[0] == "P")} for name in ("P1", "P2", "D1", "D2")]
    return {
        "sites": sites,
        "customers": [{"customer": "C1", "demand": 10}, {"customer": "C2", "demand": 10}],
        "lanes": [{"origin": one, "destination": other, "unit_cost": cost} for one, other, cost in places],
        **more,
    }


def test_a_plant_that_is_half_open_no_longer_serves_its_neighbour_wholly():
    problem = cat.read(two_plants())
    assert relaxed(problem.model).bound == pytest.approx(120)
    assert relaxed(problem.structure.tightening.applied(problem.model)).bound == pytest.approx(160)
    assert solve_mip(problem.model, Search()).bound == pytest.approx(160)


def test_one_echelon_has_nothing_to_trace():
    assert cat.read(location_tables(3, 4)).structure.tightening is None


def test_a_model_edited_in_pyomo_is_not_tightened():
    problem = cat.read(two_plants())
    model = cat.to_pyomo(problem)
    next(iter(model.demand.values())).deactivate()
    assert PyomoProblem.from_model(model).structure.tightening is None
