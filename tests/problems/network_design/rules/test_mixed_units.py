"""The check of a product that counts in fives, beside one that counts in billions."""

import pytest

import cat
from cat.problems.tables.csv_files import write_folder
from tests.support.bench import exact

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")


def network(site=None, lane=None, **tables):
    """The bulk costs 100. S2 serves D for nothing."""
    return {
        "products": [{"product": "Bulk"}, {"product": "Few"}],
        "customers": [{"customer": "C"}, {"customer": "D"}],
        "demand": [
            {"customer": "C", "product": "Bulk", "demand": 1e10},
            {"customer": "D", "product": "Few", "demand": 5},
        ],
        "sites": [{"site": "S1"}, {"site": "S2"} | (site or {})],
        "lanes": [
            {"origin": "S1", "destination": "C", "unit_cost": 1e-8},
            {"origin": "S1", "destination": "D", "unit_cost": 10},
            {"origin": "S2", "destination": "D", "unit_cost": 0} | (lane or {}),
        ],
    } | tables


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    problem, folder = cat.read(network()), tmp_path_factory.mktemp("plan")
    write_folder(folder, problem.plan_tables(exact(problem)))
    return folder


@pytest.mark.parametrize(
    "tables",
    [
        network(lane={"fixed_cost": 20}),
        network(step_costs=[{"site": "S2", "from_throughput": 0, "fixed_cost": 20}]),
    ],
)
def test_its_costs_are_counted(plan, tables):
    verdict = cat.read(tables).check_plan(plan)
    assert (verdict.objective, verdict.violations) == (pytest.approx(120), [])


@pytest.mark.parametrize(
    "tables",
    [
        network(site={"capacity": 2}),
        network(site={"min_throughput": 7}),
        network(lane={"capacity": 2}),
        network(lane={"min_flow": 7}),
        network(lane={"emissions": 1}, settings={"max_emissions": 2}),
        network(flow_limits=[{"origin": "S2", "max": 2}]),
        network(flow_limits=[{"origin": "S1", "destination": "D", "min": 2}]),
    ],
)
def test_its_limits_hold(plan, tables):
    (violation,) = cat.read(tables).check_plan(plan).violations
    assert "but must be at" in violation
