"""`check --plan` against plans and inputs that have been tampered with."""

from dataclasses import replace

import numpy as np
import pytest

import cat
from cat.problems.network_design.audit import violations
from cat.problems.tables.csv_files import write_folder
from tests.support import tiny
from tests.support.bench import exact
from tests.support.command import edit, rows_of


@pytest.fixture(scope="module")
def solved():
    problem = cat.read(tiny.tables(tiny.parameters(1)))
    return problem, exact(problem)


@pytest.fixture
def folder(solved, tmp_path):
    write_folder(tmp_path, solved[0].plan_tables(solved[1]))
    return tmp_path


def test_the_tables_give_back_the_objective(solved, folder):
    problem, best = solved
    verdict = problem.check_plan(folder)
    assert verdict.violations == []
    assert verdict.objective == pytest.approx(-best.cost, rel=1e-10)
    assert sum(float(row["discounted"]) for row in rows_of(folder / "statement.csv")) == pytest.approx(-best.cost)


def scaled(table, column, factor):
    tables = tiny.tables(tiny.parameters(1))
    for row in tables[table]:
        row[column] = row[column] * factor + (factor > 1) * 50
    return tables


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        (scaled("offers", "capacity", 0.01), "supply is"),
        (
            scaled("capacities", "startup_loss", 0)
            | {
                "capacities": [
                    row | {"capacity": 1, "startup_loss": 0} for row in scaled("capacities", "space", 1)["capacities"]
                ]
            },
            "throughput is",
        ),
        (scaled("capacities", "min_throughput", 100), "but must be at least"),
        (scaled("activity_products", "space_use", 100), "the space used"),
        (scaled("bill_of_materials", "quantity", 2), "the use of this component"),
        (scaled("docks", "capacity", 0.01), "the use of the docks"),
        (scaled("transport_options", "capacity", 0.01), "usage is"),
        (scaled("transport_options", "min_usage", 100), "usage is"),
        (
            scaled("demand", "min_demand", 0)
            | {"demand": [row | {"demand": 0.1, "min_demand": 0} for row in scaled("demand", "demand", 1)["demand"]]},
            "the quantity delivered",
        ),
        (scaled("docks", "capacity", 1) | {"settings": {"max_sites": 0}}, "the number of sites"),
        (
            scaled("docks", "capacity", 1) | {"sites": [{"site": site, "status": "closed"} for site in "PDE"]},
            "forced closed",
        ),
    ],
)
def test_a_tighter_input_refuses_the_plan(folder, tables, complaint):
    assert any(complaint in violation for violation in cat.read(tables).check_plan(folder).violations)


def test_a_dearer_input_reprices_the_plan(solved, folder):
    verdict = cat.read(scaled("lanes", "unit_cost", 2)).check_plan(folder)
    assert verdict.violations == []
    assert verdict.objective < -solved[1].cost - 100


def test_a_changed_flow_is_found(solved, folder):
    quantity = next(row for row in rows_of(folder / "flows.csv") if row["to_activity"] == "demand")["quantity"]
    edit(folder / "flows.csv", f",{quantity},", ",999,")
    assert any("the flows give" in violation for violation in solved[0].check_plan(folder).violations)


def test_a_lane_that_the_input_lacks_is_found(solved, folder):
    with (folder / "flows.csv").open("a") as file:
        file.write("1,E,store,P,make,A,truck,5\n")
    assert "no such lane" in solved[0].check_plan(folder).violations[0]


def test_an_unknown_name_in_a_plan_is_bad_input(solved, folder):
    edit(folder / "decisions.csv", "site,P,", "site,Q,")
    with pytest.raises(cat.InputError, match=r'decisions.csv, row \d+, column "name": there is no site "Q"'):
        solved[0].check_plan(folder)


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_the_audit_and_the_model_agree_on_each_design_one_change_away(seed):
    """With the flows held, the audit passes a design exactly when the model has a plan like that."""
    problem = cat.read(tiny.tables(tiny.parameters(seed)))
    plan, model, variables = problem.plan(exact(problem).values), problem.model, problem.variables
    verdicts = set()
    for name in ("use", "contract", "option", "policy"):
        for entry in range(len(getattr(plan, name))):
            chosen = getattr(plan, name).copy()
            chosen[entry] ^= True
            other = replace(plan, **{name: chosen})
            held = model
            for expression, values in [
                (getattr(variables, key), getattr(other, key))
                for key in ("use", "contract", "option", "policy", "flow")
            ]:
                held = held.with_rows(expression.matrix(model.width), values - 1e-9, values + 1e-9)
            twin = exact(replace(problem, model=held))
            assert (twin is not None) == (violations(other) == []), (name, entry)
            assert twin is None or model.reported(twin.cost) == pytest.approx(other.objective(), abs=1e-4)
            verdicts.add(twin is None)
    assert verdicts == {True, False}
    assert np.any(plan.flow)
