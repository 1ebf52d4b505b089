from itertools import product

import numpy as np
import pytest

import cat
from cat.agents.agent import Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.construction.greedy import RULES
from cat.blackboard.postings import Partial
from cat.inputs.writing import generate
from cat.problems.modelling.slicing import Box
from cat.problems.modelling.structure import Function
from tests.support.bench import Bench, location_tables


def guided(problem):
    bench = Bench(problem)
    bench.step("relaxation")
    return bench


def test_greedy_builds_different_good_plans_by_each_rule_without_a_relaxation(location, location_optimum):
    plans = Bench(location).plans("greedy", steps=2 * len(RULES))
    assert len(plans) == 2 * len(RULES)
    assert len({plan.cost for plan in plans}) >= 4
    assert max(plan.cost for plan in plans) < 1.3 * location_optimum.cost
    assert min(plan.cost for plan in plans) < 1.06 * location_optimum.cost


def test_greedy_keeps_a_limit_on_sites_that_its_sketch_does_not_know():
    problem = cat.read(location_tables(30, 40, slack=12), settings={"max_sites": 2})
    (plan,) = Bench(problem).plans("greedy")
    assert plan.values[problem.structure.decisions].sum() == 2


def test_greedy_ends_its_step_where_more_capacity_cannot_help():
    tables = {
        "sites": [{"site": "North", "capacity": 100, "fixed_cost": 10}],
        "customers": [{"customer": "Austin", "demand": 60}],
        "lanes": [{"origin": "North", "destination": "Austin", "unit_cost": 1, "capacity": 50}],
    }
    bench = Bench(cat.read(tables))
    assert bench.plans("greedy", seconds=30) == []
    assert 1 <= bench.view.memory["tries"] < 20


def test_the_bare_network_closes_sites_and_another_agent_completes_that(location, location_optimum):
    bench = Bench(location)
    (partial,) = bench.step("bare-network")
    assert isinstance(partial, Partial)
    assert 10 <= len(partial.columns) < 30
    (plan,) = bench.plans("progressive-fixing")
    assert not plan.values[partial.columns].any()
    assert plan.cost < 1.15 * location_optimum.cost
    assert bench.view.partials == 0


def test_progressive_fixing_dives_by_value_and_by_cycle(problems):
    bench = guided(problems["network"])
    plans = bench.plans("progressive-fixing", steps=3, seconds=8)
    assert len(plans) == 3
    assert all(plan.cost < 0 for plan in plans)


def test_progressive_fixing_works_on_first_order_points_too():
    bench = Bench(cat.read(location_tables(70, 120)))
    bench.step("relaxation")
    (plan,) = bench.plans("progressive-fixing")
    assert bench.view.relaxation.steps > 0
    assert plan.cost < 1.04 * bench.view.bound


@pytest.mark.parametrize("kind", ["location", "network"])
@pytest.mark.slow
def test_the_pump_finds_plans_in_all_four_variants(problems, kind):
    bench = guided(problems[kind])
    assert [len(bench.plans("feasibility-pump", seconds=6)) for _ in range(4)] == [1] * 4


def test_the_pump_reaches_general_integers_that_rounding_misses(tmp_path):
    rows = " a: 7 x + 11 y + 13 z >= 130.5\n b: x - y = 1\n c: 2 z - y <= 0\n"
    text = f"Minimize\n x + y + z\nSubject To\n{rows}General\n x y z\nEnd\n"
    (tmp_path / "m.lp").write_text(text)
    bench = guided(cat.read(tmp_path / "m.lp"))
    assert bench.problem.model.violation(np.round(bench.view.relaxation.values)) is not None
    assert len(bench.plans("feasibility-pump", steps=2)) == 2


def test_kernel_search_starts_from_the_relaxations_sites_and_then_takes_in_buckets(location, location_optimum):
    bench = guided(location)
    (first,) = bench.plans("kernel-search", seconds=30)
    decisions = location.structure.decisions
    assert not first.values[decisions][bench.view.relaxation.values[decisions] == 0].any()
    bench.plans("kernel-search", steps=3, seconds=30)
    assert bench.view.cost < first.cost
    assert bench.view.cost <= 1.005 * location_optimum.cost


@pytest.fixture(scope="module")
def medium():
    bench = Bench(generate("network-design", "medium", 0, {}))
    return bench, bench.plans("greedy")[0]


def test_no_other_transport_options_carry_a_first_plan_for_less(medium):
    bench, plan = medium
    model, structure = bench.problem.model, bench.problem.structure
    options = np.flatnonzero(structure.columns_of(structure.function == Function.TRANSPORT))
    assert not plan.values[structure.carriers].all()
    for cycle in range(structure.cycles):
        for columns in options[structure.cycle[options] == cycle].reshape(2, -1):  # by mean
            for choice in product([0.0, 1.0], repeat=len(columns)):
                (values := plan.values)[columns] = choice
                assert model.violation(values) or model.price(values) >= plan.cost - 1e-3


@pytest.mark.slow
def test_a_change_of_plant_within_tight_fleets_takes_few_iterations(medium):
    """With a carrier's entry of 1e8 in the LP, HiGHS scales it badly and needs more than these 10,000, or gives up."""
    bench, structure = medium[0], medium[0].problem.structure
    bench.step("sketch-search", seconds=2.0)
    for plant in np.flatnonzero(structure.function == Function.PLANT):
        values = np.where(structure.owner == plant, 0.0, bench.view.best.values)
        values[structure.states[np.flatnonzero(structure.state_owner == plant)[-1:]].indices] = 1.0
        box = Box.of(bench.problem.model).fixing(structure.decisions, values)
        assert toolkit_of(bench.view).flows.relaxed(box, Budget(0.2, counted=True)) is not None
