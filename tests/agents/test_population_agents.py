"""Destruction and integration."""

import numpy as np
import pytest

from cat.agents.destruction.terminator import ELITE, ROOM, STALE_STEPS
from tests.support.bench import Bench


def with_sites(problem, sites):
    return Bench(problem).priced(np.append(sites, np.zeros(problem.model.width - len(sites))))


@pytest.fixture(scope="module")
def varied(location):
    rng = np.random.default_rng(1)
    return sorted((with_sites(location, rng.random(30) < 0.7) for _ in range(ROOM + 4)), key=lambda plan: plan.cost)


def survivors(bench):
    bench.step("terminator")
    return [member.solution.cost for member in bench.view.members]


def test_the_terminator_removes_the_worst(location, varied):
    assert survivors(Bench(location, *varied)) == [plan.cost for plan in varied[:ROOM]]


def test_the_terminator_removes_a_near_duplicate_of_a_better_plan(location, varied):
    sites = varied[0].values[:30]
    sites[sites.argmin()] = 1
    twin = with_sites(location, sites)
    assert varied[0].cost < twin.cost < varied[-1].cost
    assert survivors(Bench(location, varied[0], twin, varied[-1])) == [varied[0].cost, varied[-1].cost]


def test_the_terminator_removes_the_stale_but_never_the_best(location, varied):
    bench = Bench(location, *varied[:8])
    bench.board.state.steps = STALE_STEPS + 1
    bench.board.post("test", varied[9])
    assert survivors(bench) == [plan.cost for plan in (*varied[:ELITE], varied[9])]


@pytest.fixture(scope="module")
def half_right(location, location_optimum):
    """Two plans, each optimal in one region and with everything open in the other."""
    best = location_optimum.values[:30]
    return [with_sites(location, np.where(location.structure.region == region, best, 1)) for region in (0, 1)]


@pytest.mark.slow
def test_the_union_mip_finds_the_optimum_between_two_plans(location, location_optimum, half_right):
    bench = Bench(location, *half_right)
    bench.step("relaxation")
    (plan,) = bench.plans("union-mip", seconds=100)
    assert plan.cost <= 1.002 * location_optimum.cost


def test_the_union_mip_opens_nothing_that_neither_plan_has(location, varied):
    (plan,) = Bench(location, *varied[:2]).plans("union-mip")
    assert plan.cost < varied[0].cost
    assert not plan.values[:30][varied[0].values[:30] + varied[1].values[:30] == 0].any()


def test_a_crossover_beats_both_parents_and_keeps_what_they_share(location, location_optimum, half_right):
    children = Bench(location, *half_right).plans("crossover", steps=3, post=False)
    assert min(child.cost for child in children) < 1.02 * location_optimum.cost
    assert all(child.values[:30][location_optimum.values[:30] == 1].all() for child in children)


def test_crossovers_of_networks_are_repaired_into_plans(problems, poor_plans):
    bench = Bench(problems["network"], poor_plans["network"][-1], *Bench(problems["network"]).plans("greedy"))
    assert len(bench.plans("crossover", steps=8, post=False)) == 8
