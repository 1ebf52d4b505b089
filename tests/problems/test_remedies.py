import pyomo.environ as pyo
import pytest

import cat
from cat.problems.modelling.remedies import explain
from tests.support.bench import objective_of
from tests.support.command import cateam, edit, result_of


def network(capacity=1000, demand=3200, **more):
    return {
        "sites": [{"site": site, "capacity": capacity, "activity": "production"} for site in ("North", "South")],
        "customers": [
            {"customer": "Austin", "product": "Widgets", "period": period, "demand": amount}
            for period, amount in [(1, 500), (2, demand)]
        ],
        "lanes": [{"origin": site, "destination": "Austin", "unit_cost": 1} for site in ("North", "South")],
    } | more


def remedies(problem):
    return {text.split("\n")[0].rstrip(":."): text for text in explain(problem.remedies(None), 60)}


def test_a_shortage_is_told_from_both_sides_and_the_amount_is_exact():
    found = remedies(cat.read(network()))
    assert list(found) == ["Deliver less", "Add capacity"]
    assert "Demand for Widgets in period 2 exceeds the reachable capacity by 1,200." in found["Deliver less"]
    assert "in period 2 (activity production) must rise by 1,200." in found["Add capacity"]
    assert (objective_of(network(demand=2000)), objective_of(network(demand=2001))) == (2500, None)


def test_a_limit_on_sites_a_status_and_single_sourcing_are_named():
    fewer = remedies(cat.read(network(demand=1500), settings={"max_sites": 1}))
    assert "max_sites in cycle 2 must rise by 1." in fewer["Change the number of sites"]
    tables = network(demand=1500)
    tables["sites"][1]["status"] = "closed"
    assert "The site at South in cycle 2 must not be forced closed." in remedies(cat.read(tables))["Change a status"]
    assert "Let customers have several sources" in remedies(
        cat.read(network(demand=1500), settings={"single_sourcing": True})
    )


def test_limits_that_only_help_together_are_given_together():
    tables = network(site_limits=[{"min_sites": 3}])
    (text,) = remedies(cat.read(tables)).values()
    assert text.startswith("Move several limits together")
    assert "min_sites in cycle 1 must fall by 1." in text
    assert "1,200" in text


def test_a_closed_loop_names_the_scenario():
    tables = {
        "sites": [{"site": "P", "kind": "plant", "capacity": 100}, {"site": "W", "kind": "warehouse"}],
        "customers": [{"customer": "C"}],
        "products": [{"product": "bulk", "echelon": "made"}, {"product": "box", "echelon": "sold"}],
        "conversions": [{"input": "bulk", "output": "box", "ratio": 1}],
        "demand": [{"demand": 80}],
        "scenarios": [{"scenario": "calm"}, {"scenario": "boom", "demand_factor": 2}],
        "lanes": [{"origin": one, "destination": other, "unit_cost": 1} for one, other in ("PW", "WC")],
    }
    found = cat.solve(tables, workers=1).details["remedies"]
    assert "in scenario boom exceeds the reachable capacity by 60." in found[0]
    assert "Capacity at P in scenario boom must rise by 60." in found[1]


def test_a_part_without_room_is_explained_also_beside_parts_that_have_plans():
    tables = {
        "sites": [{"site": "Depot", "capacity": 5}],
        "routes": [{"kind": "repair", "origin": "Depot"}],
        "demand": [{"site": "Depot", "bucket": 2, "demand": 3}],
        "stock": [{"site": "Depot", "part": "big", "healthy": 7}, {"site": "Depot", "part": "small", "healthy": 1}],
    }
    result = cat.solve(tables, workers=1)
    assert result.status == "feasible"
    assert "healthy items for big at Depot in bucket 1 must rise by 2." in result.details["remedies"][0]


def test_a_bare_model_names_the_rows_that_conflict():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 50)), pyo.Var(bounds=(0, 50))
    model.need, model.cap = pyo.Constraint(expr=model.x >= 10), pyo.Constraint(expr=2 * model.x <= 8)
    model.other = pyo.Constraint(expr=model.y >= 1)
    (text,) = cat.solve(model, workers=1).details["remedies"]
    assert "The lower limit of need must fall by 6." in text
    assert text.endswith("need, cap.")


@pytest.mark.slow
def test_the_command_and_the_report_say_why(three_files, tmp_path):
    edit(three_files / "customers.csv", "Austin,60", "Austin,160")
    done = cateam("solve", three_files, "--out", run := tmp_path / "run", status=1)
    for text in (done.stdout, (run / "report.html").read_text(), result_of(run)["remedies"][0]):
        assert "Demand exceeds the reachable capacity by 10." in text
