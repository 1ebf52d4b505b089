import numpy as np
import pytest

import cat
from cat.agents.agent import Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.improvement.diversifier import STALLED_STEPS
from cat.agents.methods.heuristics.moves import Moves
from cat.agents.methods.mip.sub_mip import Reach
from cat.inputs.writing import generate
from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.modelling.slicing import Box, cut_out
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.structure import Function
from tests.support.bench import Bench, agent_named, exact, location_tables


def from_plan(problem, plan):
    bench = Bench(problem, plan)
    bench.step("relaxation")
    return bench


def changed(problem, plan, start):
    decisions = problem.structure.decisions
    return decisions[plan.values[decisions] != start.values[decisions]]


def test_the_flow_optimiser_keeps_the_design_and_mends_the_flows(three_files):
    problem = cat.read(three_files)
    bench = Bench(problem, Solution.of(problem.model, np.array([1.0, 1, 0, 40, 60, 0])))
    assert [plan.values.tolist() for plan in bench.plans("flow-optimiser")] == [[1, 1, 60, 0, 0, 40]]
    assert not agent_named("flow-optimiser").ready(bench.view)


@pytest.mark.parametrize(
    ("name", "functions"),
    [
        ("vendor-tabu", {Function.VENDOR}),
        ("plant-tabu", {Function.PLANT}),
        ("distribution-tabu", {Function.DISTRIBUTION, Function.MARKET}),
        ("transport-tabu", {Function.TRANSPORT}),
    ],
)
def test_a_tabu_search_improves_its_own_function_alone(problems, poor_plans, name, functions):
    problem, start = problems["network"], poor_plans["network"][-1]
    best = from_plan(problem, start).plans(name)[-1]
    assert best.cost < start.cost
    assert set(problem.structure.function[problem.structure.owner[changed(problem, best, start)]]) <= functions


def test_tabu_search_leaves_an_optimum_of_single_moves():
    """Two small sites cost 20 and serve one customer each. Only both large ones together do better."""
    costs = {"a": (0, 9, 0, 9), "b": (9, 0, 9, 0), "X": (-3, -3, 9, 9), "Y": (9, 9, -3, -3)}
    tables = {
        "sites": [{"site": site, "fixed_cost": 10, "capacity": 2} for site in costs],
        "customers": [{"customer": c, "demand": 1} for c in range(4)],
        "lanes": [
            {"origin": s, "destination": c, "unit_cost": 3 + row[c]} for s, row in costs.items() for c in range(4)
        ],
    }
    problem = cat.read(tables)
    start = Bench(problem).priced(np.append([1.0, 1, 0, 0], np.zeros(16)))
    bench = from_plan(problem, start)
    moves = Moves(toolkit_of(bench.view), Budget(10), np.random.default_rng(0))
    assert moves.descend(moves.start(start.values), np.ones(4, dtype=bool), 100).solution.cost == start.cost == 32
    assert from_plan(problem, start).plans("plant-tabu", steps=3)[-1].cost == 20


def test_regional_tabu_stays_in_a_given_region_or_a_grown_one(location, poor_plans):
    start, regions = poor_plans["location"][0], set()
    for seed in range(6):
        best = from_plan(location, start).step("regional-tabu", seed=seed)[-1]
        owners = location.structure.owner[changed(location, best, start)]
        assert best.cost < start.cost
        assert len(set(location.structure.region[owners])) == 1 or len(owners) <= 12
        regions.add(len(set(location.structure.region[owners])))
    assert regions == {1, 2}


@pytest.mark.parametrize("name", ["iterated-search", "polishing", "region-mip", "relaxation-mip"])
@pytest.mark.slow
def test_it_takes_a_poor_plan_close_to_the_optimum(location, location_optimum, poor_plans, name):
    bench = from_plan(location, poor_plans["location"][0])
    assert bench.view.cost > 1.4 * location_optimum.cost
    bench.plans(name, steps=5, seconds=6)
    assert bench.view.cost < 1.02 * location_optimum.cost


@pytest.mark.parametrize("name", ["polishing", "region-mip", "relaxation-mip"])
def test_it_improves_a_bare_model(problems, poor_plans, name):
    bench = from_plan(problems["bare"], poor_plans["bare"][0])
    bench.plans(name, steps=2)
    assert bench.view.cost == pytest.approx(exact(problems["bare"]).cost)


def test_the_region_mip_frees_sites_that_are_near_each_other():
    tables = location_tables(80, 80)
    problem = cat.read(tables)
    start = Bench(problem).priced(np.ones(problem.model.width))
    (plan,) = from_plan(problem, start).plans("region-mip")
    places = np.random.default_rng(0).random((80, 2))
    moved = places[changed(problem, plan, start)]
    assert 5 < len(moved) <= 25

    def spacing(points):
        return np.sort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)[:, 1:4].mean()

    assert spacing(moved) < 0.85 * spacing(places[: len(moved)])


@pytest.mark.parametrize(("name", "label"), [("function-mip", "function"), ("cycle-mip", "cycle")])
def test_a_sub_mip_changes_one_function_or_one_cycle(problems, poor_plans, name, label):
    problem, start = problems["network"], poor_plans["network"][-1]
    structure, bench, seen = problem.structure, from_plan(problem, start), set()
    for plan in bench.plans(name, steps=5, post=False):
        columns = changed(problem, plan, start)
        labels = set(structure.cycle[columns] if label == "cycle" else structure.function[structure.owner[columns]])
        assert plan.cost < start.cost
        assert len(labels) == 1
        seen |= labels
    assert len(seen) > 1


def test_the_contract_mip_finds_the_best_purchases_for_what_a_plan_makes():
    problem = generate("network-design", "small", 0, {})
    model, structure, bench = problem.model, problem.structure, Bench(problem)
    is_vendor, values = structure.function == Function.VENDOR, bench.plans("greedy")[0].values
    values[structure.decisions[is_vendor[structure.owner[structure.decisions]]]] = 1.0
    start = bench.priced(values)
    held = (structure.owner != NONE) & ~structure.columns_of(is_vendor)
    held |= (structure.pool != NONE) & ~np.append(is_vendor, False)[structure.served_by]
    part = cut_out(model, Box.of(model).fixing(held, start.values)).model
    least = part.price(solve_mip(part, Search(gap=1e-9)).values)
    *purchases, refitted = Bench(problem, start).plans("contract-mip")
    assert least < start.cost - 1
    assert purchases[-1].cost == pytest.approx(least, rel=1e-5)
    assert refitted.cost <= purchases[-1].cost + 1e-3


def test_a_neighbourhood_grows_when_solved_and_shrinks_when_not():
    memory, sizes = {}, []
    for finished in (True, True, False):
        Reach(memory, "free", first=10, most=1000).learn(finished)
        sizes.append(Reach(memory, "free", first=10, most=1000).size)
    assert sizes == [20, 34, 22]


@pytest.mark.slow
def test_the_diversifier_wakes_only_when_stalled_and_alike_and_breaks_the_consensus(location, poor_plans):
    alike, rng = poor_plans["location"][:4], np.random.default_rng(0)
    designs = [np.append(rng.random(30) < 0.6, np.zeros(location.model.width - 30)) for _ in range(4)]
    varied, agent = [Bench(location).priced(design) for design in designs], agent_named("diversifier")
    for plans, steps, wakes in [
        (varied, STALLED_STEPS, False),
        (alike, 0, False),
        (alike, STALLED_STEPS, True),
    ]:
        bench = Bench(location, *plans)
        bench.board.state.steps = steps
        bench.view.refresh()
        assert agent.ready(bench.view) == wakes
    best = exact(location)
    (plan,) = Bench(location, best, *alike).plans("diversifier")
    shared = np.all([one.values[:30] for one in (best, *alike)], axis=0)
    assert plan.cost > best.cost
    assert not plan.values[:30][shared].all()
