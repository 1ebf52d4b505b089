"""The bounding agents and the LP machinery, against HiGHS on the whole model."""

from dataclasses import replace

import numpy as np
import pytest

import cat
from cat.agents.agent import Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.bounding.lagrangian import BOUNDING
from cat.agents.bounding.tight_search import BoundTree
from cat.agents.methods.heuristics.repair import realise
from cat.agents.methods.lp.descent import descend
from cat.blackboard.postings import Bound, Relaxation
from cat.inputs.writing import generate
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.modelling.slicing import Box
from tests.support.bench import Bench, agent_named, exact, location_tables


def lp_optimum(model, box=None):
    box = box or Box.of(model)
    whole = replace(model.spelled_out(), integer=model.integer & False, lower=box.lower, upper=box.upper)
    return solve_mip(whole, Search()).bound


@pytest.mark.parametrize("kind", ["network", "single", "location", "bare"])
def test_the_working_set_lp_equals_the_whole_lp(problems, kind):
    bench = Bench(problems[kind])
    bench.step("relaxation")
    assert bench.view.bound == pytest.approx(lp_optimum(problems[kind].model), rel=1e-8)


def test_the_warm_lp_stays_exact_over_many_designs(problems, poor_plans):
    problem, rng, outcomes = problems["network"], np.random.default_rng(0), set()
    structure, flows = problem.structure, toolkit_of(Bench(problem).view).flows
    for _ in range(60):
        values, state = (
            poor_plans["network"][rng.integers(6)].values,
            rng.integers(len(structure.state_owner)),
        )
        values[structure.owner == structure.state_owner[state]] = 0
        values[structure.states[[state]].indices] = 1
        box = Box.of(problem.model).fixing(structure.decisions, values)
        outcome = flows.relaxed(box, Budget(10))
        outcomes.add(outcome is None)
        assert (np.inf if outcome is None else outcome.bound) == pytest.approx(lp_optimum(problem.model, box), rel=1e-7)
    assert outcomes == {True, False}


@pytest.mark.parametrize("kind", ["network", "location"])
@pytest.mark.slow
def test_first_order_bounds_rise_to_the_lp_optimum_and_never_pass_it(problems, kind):
    model, point, bounds = problems[kind].model, None, []
    for _ in range(30):
        point, bound = descend(model, problems[kind].structure, Box.of(model), point, 1000, Budget(60))
        bounds.append(bound)
    optimum = lp_optimum(model)
    assert optimum - 1e-3 * abs(optimum) < max(bounds) <= optimum + 1e-9 * abs(optimum)


def test_a_large_network_without_enough_capacity_is_proved_infeasible():
    bench = Bench(cat.read(location_tables(70, 120, slack=0.98)))
    assert Bound(np.inf) in bench.step("relaxation")


@pytest.mark.slow
def test_the_full_search_proves_the_optimum_with_and_without_reduced_cost_fixing(location, location_optimum):
    for warm in (False, True):
        bench = Bench(location)
        if warm:
            bench.plans("greedy")
            bench.step("relaxation")
        bench.step("full-search", seconds=100)
        assert bench.view.cost == pytest.approx(location_optimum.cost, rel=1e-4)
        assert location_optimum.cost * (1 - 1e-4) <= bench.view.bound <= location_optimum.cost + 1e-6


def test_the_full_search_takes_up_a_plan_that_is_posted_meanwhile(location, location_optimum, poor_plans):
    """With the optimum on the board it has nothing better to post, though it knew only a poor plan at its start."""
    bench = Bench(location, poor_plans["location"][0])
    bench.view.refresh()
    bench.view.agent = "full-search"
    bench.board.post("test", location_optimum)
    agent = next(agent for agent in bench.roster if agent.name == "full-search")
    bound = list(agent.step(bench.view, Budget(100), np.random.default_rng(0)))[-1]
    assert bench.board.state.schedule.records["full-search"].posted == 0
    assert bound.value == pytest.approx(location_optimum.cost, rel=1e-4)


def test_repair_turns_random_designs_into_plans(problems):
    problem, rng = problems["network"], np.random.default_rng(0)
    bench, needed, mended = Bench(problem), 0, 0
    for _ in range(20):
        wish = 1.0 * (rng.random(problem.model.width) < 0.4) * (problem.structure.owner >= 0)
        needed += bench.priced(wish) is None
        mended += realise(toolkit_of(bench.view), wish, Budget(10, counted=True), rng) is not None
    assert needed == 20
    assert mended >= 16


@pytest.mark.slow
def test_the_tight_search_beats_the_relaxation_and_never_passes_the_optimum():
    problem = generate("network-design", "small", 0, {})
    best, tree = exact(problem), BoundTree(problem, None)
    tight, bounds = lp_optimum(tree.model), []
    for _ in range(300):
        tree.advance(best.cost + 0.01 * abs(best.cost), Budget(60))
        bounds.append(tree.bound)
    assert bounds == sorted(bounds)
    assert lp_optimum(problem.model) < tight < bounds[-1] <= best.cost + 1e-6 * abs(best.cost)


@pytest.mark.slow
def test_a_tree_that_leaves_a_wide_gap_does_not_starve_the_relaxation_that_tight_search_waits_for():
    bench = Bench(generate("network-design", "medium", 0, {}))
    cost, model, tree = (
        bench.plans("greedy")[0].cost,
        bench.problem.model,
        bench.board.state.schedule.records["lagrangian"],
    )
    tree.tried, tree.memory = True, {"_share": BOUNDING}
    bench.board.post("test", Relaxation(np.zeros(model.width), np.zeros(model.height), error=0.5))
    shares = []
    for gap in (0.2, 0.02):
        bench.board.post("test", Bound(cost - gap * abs(cost)))
        bench.view.refresh()
        shares.append(agent_named("relaxation").priority(bench.view))
    assert shares[0] > BOUNDING > 1 >= shares[1]
