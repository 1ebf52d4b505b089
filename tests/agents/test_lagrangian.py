"""The Lagrangian tree, against brute force and the literal Pyomo model."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import cat
from cat.agents.agent import Budget
from cat.agents.bounding.lagrangian import Lagrangian
from cat.agents.methods.lagrangian import choices, knapsacks, open_nodes
from cat.agents.methods.lagrangian.decomposition import Decomposition
from cat.agents.methods.lp.keyed_lp import KeyedLp
from cat.blackboard import saving
from cat.blackboard.messages import Goal
from cat.blackboard.packing import pack, unpack
from cat.blackboard.postings import Bound, Frontier, RuledOut
from cat.inputs.writing import generate
from cat.problems.modelling.flowsheet import Role
from cat.problems.modelling.highs import Search, Status, solve_mip
from cat.problems.modelling.proofs import refutes, safe_bound
from cat.problems.modelling.slicing import Box, cut_out
from tests.support import ruled, ruled_oracle
from tests.support.bench import Bench, exact, location_tables
from tests.support.lagrangian import faults, searched

pytestmark = pytest.mark.slow
"""The first call compiles the kernels."""


@pytest.mark.parametrize("seed", range(60))
def test_a_cover_costs_what_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 4, rng.integers(1, 8))
    start, bag = np.append(0, np.cumsum(sizes)), knapsacks.Bag.sized(sizes.sum())
    bag.weight[:] = rng.integers(-3, 9, start[-1]) if seed % 2 else rng.uniform(0, 9, start[-1])
    bag.cost[:], bag.start[: len(start)], need = (
        bag.weight + rng.normal(0, 10.0 ** -(seed % 3), start[-1]),
        start,
        5.0 * len(sizes),
    )
    ways = [way for way in map(list, product(*map(range, start[:-1], start[1:]))) if bag.weight[way].sum() >= need]
    bound, relaxed, _ = knapsacks.cover(bag, len(sizes), need, 0.0)
    assert bound == pytest.approx(min((bag.cost[way].sum() for way in ways), default=np.inf))
    assert not ways or bag.cost[bag.pick[: len(sizes)]].sum() == pytest.approx(bound)
    assert all(relaxed + bag.regret[way].max() <= bag.cost[way].sum() + 1e-9 for way in ways)


def test_a_cover_that_is_cut_short_still_gives_a_bound():
    """Even weights cannot sum to an odd need, and nothing tells the choosers apart."""
    weights, bag = 2.0 * np.random.default_rng(0).integers(10**5, 10**6, 60), knapsacks.Bag.sized(120)
    bag.weight[1::2], bag.cost[1::2], bag.start[:61] = weights, weights, np.arange(0, 121, 2)
    need = weights[:30].sum() - 1
    assert need - 1 <= knapsacks.cover(bag, 60, need, 0.0)[0] <= need + 1


@pytest.mark.parametrize("seed", range(18))
def test_with_random_rules_no_bound_passes_the_optimum_and_nothing_that_it_needs_is_ruled_out(seed):
    try:
        problem = cat.read(tables := ruled.tables(seed))
    except cat.InputError:
        assert ruled_oracle.optimum(tables) is None
        return
    assert faults(problem, ruled_oracle.optimum(tables))[0] == []


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_proves_facility_location_and_rules_out_sites(seed, single):
    problem = cat.read(location_tables(14, 24, seed), settings={"single_sourcing": single})
    found, ruled_out, is_proved = faults(problem, exact(problem).cost)
    assert (found, ruled_out > 0, is_proved) == ([], True, True)


def two_echelons(seed, **settings):
    """Depots that feed each other, one with stock at the start, and products that take different room."""
    rng, depots, customers = np.random.default_rng(seed), "DEFG", "UVWXYZ"
    ends = [*product("PQ", depots), *product(depots, customers), *product(depots, depots)]
    tables = {
        "periods": [{"period": "1", "cycle": "1"}, {"period": "2", "cycle": str(1 + seed % 2)}],
        "products": [{"product": "A"}, {"product": "B"}],
        "sites": [{"site": site, "type": "plant", "capacity": 190, "fixed_cost": 100} for site in "PQ"]
        + [{"site": site, "type": "warehouse", "holding_cost": 0.3} for site in depots],
        "platforms": [
            {"site": site, "platform": name, "capacity": size, "fixed_cost": size * rng.uniform(1, 2)}
            for site, (name, size) in product(depots, [("small", 70), ("large", 130)])
        ],
        "processing": [{"site": site, "platform": "large", "product": "A", "unit_cost": 1} for site in depots],
        "inventory": [{"site": "D", "product": "A", "initial_stock": 30 * (seed % 3)}],
        "customers": [{"customer": customer} for customer in customers],
        "demand": [
            {"customer": customer, "product": good, "period": period, "demand": rng.integers(5, 25)}
            for customer, good, period in product(customers, "AB", "12")
        ],
        "lanes": [{"origin": a, "destination": b, "unit_cost": rng.uniform(0.5, 6)} for a, b in ends if a != b],
    }
    return cat.read(tables, settings=settings)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_proves_platforms_rings_and_initial_stock(seed, single):
    problem = two_echelons(seed, single_sourcing=single)
    assert Decomposition.of(problem).parts.supply.sweeps > 1
    assert faults(problem, exact(problem).cost)[::2] == ([], True)


def test_a_site_with_too_many_states_chooses_in_each_cycle(monkeypatch):
    problem = two_echelons(1)
    whole = len(Decomposition.of(problem).choosers.arrays.start)
    monkeypatch.setattr(choices, "MOST_STATES", 6)
    monkeypatch.setattr(choices, "_states", choices._states.__wrapped__)
    assert len(Decomposition.of(problem).choosers.arrays.start) > whole
    assert faults(problem, exact(problem).cost)[0] == []


@pytest.mark.parametrize("inventory", ["linear", "concave"])
def test_the_papers_model_gets_true_bounds(inventory):
    problem = generate("network-design", "small", 0, {"inventory": inventory})
    best = cat.solve(problem, workers=1, agents=["greedy", "full-search"], gap=1e-6, time_limit=60)
    assert best.status == "optimal"
    bench, postings = searched(problem, steps=2)
    highest = max(one.value for one in postings if isinstance(one, Bound)) * bench.problem.money
    assert -np.inf < highest <= -best.objective * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_keyed_flows_are_those_of_the_whole_lp_whatever_the_guess(seed):
    problem, rng = cat.read(location_tables(12, 700, seed)), np.random.default_rng(seed)
    model, design = problem.model, np.zeros(problem.model.width)
    design[problem.structure.decisions[: 2 + seed]] = 1
    part = cut_out(
        replace(
            model,
            row_lower=np.where(np.isin(np.arange(model.height), problem.structure.cuts), -np.inf, model.row_lower),
        ),
        Box.of(model).fixing(problem.structure.decisions, design),
    )
    needs = problem.structure.flowsheet.rows(Role.DEMAND)[part.rows]
    guess = part.model.cost if seed % 2 else rng.random(part.model.width)
    ours, whole = KeyedLp(part.model, needs, guess).solve(Budget(60)), solve_mip(part.model, Search())
    assert ours.status is whole.status
    if whole.status is Status.INFEASIBLE:
        assert refutes(part.model, ours.duals)
    else:
        assert part.model.violation(ours.values) is None
        assert [part.model.price(ours.values), safe_bound(part.model, ours.duals)] == pytest.approx([whole.bound] * 2)


@pytest.fixture(scope="module")
def half_searched():
    problem = cat.read(location_tables(60, 80, seed=1, slack=5.0))
    bench = Bench(problem, goal=Goal(gap=1e-3, counted=True), roster=[Lagrangian()])
    while bench.board.frontier() is None or len(bench.board.frontier().bounds) < 2:
        assert not bench.board.state.schedule.records["lagrangian"].memory.get("_finished")
        bench.step(bench.roster[0], seconds=0.08)
    state = bench.board.state
    return problem, unpack(pack(saving.saved(state, state.schedule.records.values()))), bench.board.frontier()


def resumed(problem, saved, gap):
    bench = Bench(problem, goal=Goal(gap=gap, counted=True), roster=[Lagrangian()])
    bench.board.restore(saved)
    return bench


def test_a_saved_tree_goes_on_from_its_nodes(half_searched):
    problem, saved, frontier = half_searched
    bench = resumed(problem, saved, 1e-3)
    assert bench.step(bench.roster[0], seconds=0.08)[0].value >= min(frontier.closed, frontier.bounds.min())
    bench.run()
    assert bench.board.state.bound <= exact(problem).cost <= bench.board.cost <= bench.board.state.bound * 1.001


def test_a_smaller_gap_starts_the_tree_again(half_searched):
    problem, saved, frontier = half_searched
    bench = resumed(problem, saved, 1e-7)
    assert bench.step(bench.roster[0], seconds=0.08)[0].value < frontier.bounds.min()
    assert (bench.run().stop_reason, bench.board.cost) == ("gap", pytest.approx(exact(problem).cost))


def test_a_tree_that_outgrows_its_memory_keeps_a_true_bound(half_searched, monkeypatch):
    monkeypatch.setattr(open_nodes, "MOST_NODES", 2)
    monkeypatch.setattr(open_nodes, "MOST_BYTES", 400)
    bench, postings = searched(problem := half_searched[0])
    assert max(len(one.bounds) for one in postings if isinstance(one, Frontier)) <= 2
    assert bench.board.state.bound < exact(problem).cost * (1 - 1e-6)


def test_other_agents_leave_out_what_is_ruled_out(location, poor_plans, location_optimum):
    def opened(*postings):
        bench = Bench(location, *poor_plans["location"][:1], *postings)
        bench.step("relaxation")
        return {column for plan in bench.plans("kernel-search", steps=2) for column in plan.columns.tolist()}

    new = np.setdiff1d(np.intersect1d([*opened()], location.structure.decisions), poor_plans["location"][0].columns)
    assert len(new)
    assert not opened(RuledOut(new)) & set(new.tolist())
