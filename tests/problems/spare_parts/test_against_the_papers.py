import numpy as np
import pytest

import cat
from benchmarks.literal_parts import literal_model, paper_instance
from cat.agents.methods.spare_parts import bis_kernel
from cat.agents.methods.spare_parts.part_flow import free_flow
from cat.agents.methods.spare_parts.sequences import Sequences
from cat.inputs.writing import generate
from cat.problems.spare_parts.audit import simulate
from tests.support.alone import optimum, pyomo_optimum, solved
from tests.support.parts import random_instance, subset_sum, tables_of

WEIGHTS = ["1,0,0", "0,1,0", "0,0,1", "0,1,1", "1,1,0", "1,0,1", "1,1,1"]
PUBLISHED = {  # Desport et al. 2016, Table II, with all stock at the distribution centre
    ("25", "high"): [0, 0, 22725, 23085, 0, 25500, 25860],
    ("25", "med"): [0, 0, 18326, 18686, 8300, 21101, 29512],
    ("25", "low"): [2625000, 0, 15045, 15405, 2635500, 2641620, 2652165],
    ("100", "high"): [0, 0, 99990, 101574, 0, 112200, 113784],
    ("100", "med"): [0, 0, 80751, 82335, 36300, 92961, 129756],
    ("100", "low"): [11550000, 0, 66198, 67782, 11596200, 11623128, 11669526],
}
SEEDS = range(30)


@pytest.mark.parametrize(("size", "stock"), PUBLISHED)
def test_the_team_proves_the_published_values_and_bis_reaches_them(size, stock):
    for weights, value in zip(WEIGHTS, PUBLISHED[size, stock], strict=True):
        problem = generate("spare-parts", size, 0, {"stock": stock, "weights": weights})
        assert optimum(problem) == value
        sequences, rng = Sequences(problem.part), np.random.default_rng(0)
        assert any(problem.part.cost(sequences.restart(n, 100, rng)) == value for n in range(100)), weights


def test_the_literal_model_has_a_published_value():
    assert pyomo_optimum(literal_model(paper_instance(9, 15, "high", (1, 1, 1)))) == pytest.approx(25860)


@pytest.mark.parametrize("method", ["team", "mip"])
def test_subset_sum(method):
    assert optimum(cat.read(tables_of(subset_sum([8, 18, 9, 2], 17))), method) == 0
    assert optimum(cat.read(tables_of(subset_sum([8, 18, 9, 2], 5))), method) == 1
    assert pyomo_optimum(literal_model(subset_sum([8, 18, 9, 2], 5), priority_rule=False)) == pytest.approx(0)


@pytest.mark.slow
def test_with_demand_at_hubs_the_rule_costs_something():
    problem = generate("spare-parts", "small", 0, {"hub_demand": True, "stock": "low"})
    assert (
        optimum(problem) == optimum(problem, "mip") > free_flow(problem.part, problem.part.weights[None]).costs[0] + 1
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_literal_model_the_mip_the_team_and_the_simulator_agree(seed):
    instance = random_instance(seed)
    problem, truth = cat.read(tables_of(instance)), pyomo_optimum(literal_model(instance))
    assert optimum(problem, "mip") == pytest.approx(truth)
    news, bound = solved(problem)
    assert (news.best.cost, bound) == pytest.approx((truth, truth))
    assert simulate(problem.catalogue, 0, problem.quantity(news.best)) == (pytest.approx(truth), [])
    without_rule = pyomo_optimum(literal_model(instance, priority_rule=False))
    assert free_flow(problem.part, problem.part.weights[None]).costs[0] == pytest.approx(without_rule)
    assert all(event.bound <= truth + 1e-6 for event in news.events)


def test_the_rule_binds_in_many_of_those():
    problems = [cat.read(tables_of(random_instance(seed))) for seed in SEEDS[:12]]
    assert sum(optimum(one) > free_flow(one.part, one.part.weights[None]).costs[0] + 0.5 for one in problems) >= 4


@pytest.mark.parametrize("seed", SEEDS)
def test_each_gain_of_bis_is_the_change_in_cost(seed):
    problem = cat.read(tables_of(random_instance(seed)))
    graph, nothing = Sequences(problem.part).graph, np.zeros(len(problem.part.actions))
    cost, alpha = simulate(problem.catalogue, 0, nothing)[0], 0.3 * (seed % 2)
    sequences = bis_kernel.build(graph, nothing, alpha, seed, np.zeros((0, 3)))[1]
    assert sequences > 0
    for count in range(1, sequences + 1):
        quantity, _ = bis_kernel.build(graph, nothing, alpha, seed, log := np.zeros((count, 3)))
        before, (cost, broken) = cost, simulate(problem.catalogue, 0, quantity)
        assert (before - cost, broken) == (pytest.approx(log[-1, 1] * log[-1, 2]), [])
        assert cost < before


def test_a_large_demand_takes_no_more_sequences():
    def sequences(factor):
        instance = paper_instance(2, 4, "med", (1, 1, 1))
        instance.demand, instance.healthy = (
            {k: factor * v for k, v in d.items()} for d in (instance.demand, instance.healthy)
        )
        part = cat.read(tables_of(instance)).part
        return bis_kernel.build(Sequences(part).graph, np.zeros(len(part.actions)), 0.0, 0, np.zeros((0, 3)))[1]

    assert sequences(10_000) <= 2 * sequences(1)
