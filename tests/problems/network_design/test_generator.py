import pytest

from cat.inputs.writing import generate
from tests.support.bench import Bench, exact


def rows(problem):
    return {name: table.rows() for name, table in problem.tables.items()}


def test_a_seed_gives_the_same_tables_and_another_seed_others(small):
    assert rows(generate("network-design", "small", 0, {})) == rows(small)
    assert rows(generate("network-design", "small", 1, {})) != rows(small)


@pytest.mark.slow
def test_small_fills_the_papers_tables_and_earns_a_modest_margin(small):
    assert all(map(len, small.tables.values()))
    assert {"platforms", "policies", "offers", "transport_options"} <= small.tables.keys()
    assert small.structure.cycles >= 2
    assert small.model.integer.sum() >= 30
    statement = small.plan(exact(small).values).statement()
    assert 0.05 < statement["total"].sum() / statement["revenue"].sum() < 0.2


@pytest.mark.parametrize("settings", [{}, {"inventory": "concave"}, {"objective": "cost"}])
@pytest.mark.parametrize(("size", "seed"), [*(("small", seed) for seed in range(5)), ("medium", 1)])
def test_every_instance_has_a_plan(size, seed, settings):
    problem = generate("network-design", size, seed, settings)
    assert Bench(problem).plans("greedy")
    assert size == "small" or problem.model.width >= 30_000


@pytest.mark.slow
def test_paper_has_the_size_of_the_paper_and_a_profitable_first_plan():
    problem = generate("network-design", "paper", 0, {})
    network = problem.network
    sizes = [network.facilities.sites, network.demand.customers, network.supply.vendors, network.periods]
    assert [len(frame) for frame in sizes] == [60, 192, 200, 6]
    assert problem.model.width >= 400_000
    statement = problem.plan(Bench(problem).plans("greedy", seconds=12)[0].values).statement()
    assert 0.05 < statement["total"].sum() / statement["revenue"].sum() < 0.2
