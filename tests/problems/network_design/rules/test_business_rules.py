"""Each business rule on a network small enough to work out by hand: its check, its remedy, and its bad input."""

import json
import re
from copy import deepcopy
from pathlib import Path

import pytest

import cat
from cat.problems.modelling.remedies import explain
from cat.problems.network_design.schema import SCHEMAS, Settings
from cat.problems.tables.cases.edits import cases_of
from cat.problems.tables.csv_files import write_folder
from tests.support.bench import exact, objective_of
from tests.support.command import cateam, edit, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")
EXAMPLE = Path(__file__).parents[4] / "examples" / "three-countries"
BASE = {
    "sites": [
        {"site": "Far", "unit_cost": 1, "capacity": 100, "country": "MX", "opening_cost": 10},
        {"site": "Near", "unit_cost": 5, "capacity": 6, "country": "US", "opening_cost": 3},
    ],
    "customers": [{"customer": "C", "demand": 10, "country": "US"}],
    "products": [{"product": "Bolt", "value": 20}],
    "lanes": [
        {"origin": "Far", "destination": "C", "unit_cost": 1, "distance": 500},
        {"origin": "Near", "destination": "C", "unit_cost": 1, "distance": 50},
    ],
}
"""Far alone serves all, for 30."""


def having(*cells, **tables):
    found = deepcopy(BASE) | tables
    for table, row, values in cells:
        found[table][row] |= values
    return found


LIMITS = {
    "lane capacity": (having(("lanes", 0, {"capacity": 7})), 45, r'lane "Far to C".* is 10, but must be at most 7'),
    "lane minimum": (having(("lanes", 0, {"min_flow": 11})), None, "must be at least 11"),
    "radius": (
        having(("customers", 0, {"max_distance": 499})),
        None,
        r'max_distance "C".* is 500, but must be at most 499',
    ),
    "service": (having(service_levels=[{"distance": 50, "share": 0.5}]), 53, r"is 0, but must be at least 0.5"),
    "share": (having(flow_limits=[{"origin": "Far", "max_share": 0.8}]), 41, r'"Far to all".* must be at most 8'),
    "cap": (
        having(("sites", 0, {"emissions": 2}), settings={"max_emissions": 18}),
        37,
        "is 20, but must be at most 18",
    ),
    "budget": (having(budgets=[{"max_investment": 9}]), None, "is 10, but must be at most 9"),
}


@pytest.mark.parametrize("rule", LIMITS)
def test_the_check_finds_a_plan_that_ignores_a_limit(rule, tmp_path):
    tables, optimum, complaint = LIMITS[rule]
    assert objective_of(tables) == pytest.approx(optimum)
    free = cat.read(BASE)
    write_folder(tmp_path / "plan", free.plan_tables(exact(free)))
    (violation,) = cat.read(tables).check_plan(tmp_path / "plan").violations
    assert re.search(complaint, violation), violation


@pytest.mark.parametrize(
    ("tables", "sentence"),
    [
        (having(("lanes", 0, {"capacity": 1})), "capacity of the lane from Far to C must rise by 3"),
        (LIMITS["lane minimum"][0], "min_flow of the lane from Far to C must fall by 1"),
        (LIMITS["radius"][0], "4 units of the demand of C must come from beyond its max_distance"),
        (having(service_levels=[{"distance": 50, "share": 0.9}]), 'service level "within 50" must fall by 3 units'),
        (having(flow_limits=[{"origin": "Near", "min": 8}]), 'min of the flow limit "Near to all" must fall by 2'),
        (having(flow_limits=[{"origin": "Far", "max_share": 0.1}]), "max_share of the flow limit .* must rise by 3"),
        (having(("sites", 0, {"emissions": 2}), settings={"max_emissions": 5}), "max_emissions.* must rise by 3"),
        (having(flow_limits=[{"origin": "Far", "max_share": 0.1}]), r"3 units\. That is from 0\.1 to 0\.4\."),
        (
            having(flow_limits=[{"origin": "Far", "max": 99}, {"origin": "Near", "min_share": 0.9}]),
            r"min_share .* must fall by 3 units\. That is from 0\.9 to 0\.6\.",
        ),
        (LIMITS["budget"][0], "max_investment.* must rise by 1"),
        (having(budgets=[{"max_openings": 0}]), "max_openings.* must rise by 1"),
        (having(("lanes", 0, {"transit_periods": 1}), periods=[{"period": 1}, {"period": 2}]), "transit_periods by 1"),
    ],
)
def test_a_rule_that_leaves_no_plan_is_named_with_its_amount(tables, sentence):
    problem = cat.read(tables)
    assert exact(problem) is None
    told = "\n".join(explain(problem.remedies(None), 20.0))
    assert re.search(sentence, told), told


def test_a_cap_in_small_units_is_named_too():
    problem = cat.read(having(("sites", 0, {"emissions": 2e-9}), settings={"max_emissions": 5e-9}))
    assert re.search("max_emissions.* must rise by 3e-09", "\n".join(explain(problem.remedies(None), 20.0)))


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (having(service_levels=[{"distance": 50, "share": 90}]), r'service_levels", row 1, column "share"'),
        (having(service_levels=[{"distance": 50, "share": 1, "region": "Est"}]), r'row 1, column "region".*no region'),
        (having(flow_limits=[{"origin": "Faar", "max": 3}]), r'row 1, column "origin".*group or region.*mean "Far"'),
        (having(flow_limits=[{"origin": "Far"}]), "row 1.*give a min, max"),
        (having(flow_limits=[{"min_share": 0.6, "max_share": 0.5}]), 'row 1, column "min_share".*above max_share'),
        (having(step_costs=[{"site": "Far", "from_throughput": 4}, {"from_throughput": 4}]), "row 2.*same throughput"),
        (having(freight_rates=[{"rate": 1}, {"from_distance": 0, "rate": 2}]), "row 2.*overlap"),
        (having(taxes=[{"country": "US", "rate": 0.2}]), r'taxes", row 1.*needs sales prices'),
        (having(duties=[{"to_country": "Atlantis", "rate": 0.1}]), r'row 1, column "to_country".*Atlantis'),
        (having(duties=[{"rate": 0.1}], products=[{"product": "Bolt"}]), r'row 1, column "value".*needs a value'),
        (having(duties=[{"from_country": "MX", "rate": 0.1}, {"to_country": "US", "rate": 0.2}]), "different values"),
        (having(("lanes", 0, {"capacity": 3, "min_flow": 4})), r'row 1, column "min_flow".*above'),
        (having(("lanes", 0, {"distance": None}), ("customers", 0, {"max_distance": 9})), r'row 1, column "distance"'),
        (having(settings={"carbon_price": 3}), "carbon_price: nothing emits"),
        (
            having(("customers", 0, {"price": 9}), ("sites", 1, {"country": None}), taxes=[{"rate": 0.2}]),
            r'row 2, column "country".*taxes need the country',
        ),
    ],
)
def test_bad_input_is_named_by_its_row(tables, cause):
    with pytest.raises(cat.InputError, match=cause):
        cat.read(tables)


@pytest.mark.parametrize(
    ("tables", "optimum"),
    [
        (having(step_costs=[{"site": "Far", "from_throughput": 10, "fixed_cost": 99}]), 30),
        (having(duties=[{"from_country": "Mexico", "to_country": "USA", "rate": 0.1}]), 50),
        (
            having(duties=[{"from_country": "MX", "to_country": "US", "rate": 0.05}, {"product": "Bolt", "rate": 0.9}]),
            40,
        ),
        (having(("customers", 0, {"max_distance": 500})), 30),
        (having(("customers", 0, {"shortage_cost": 1}), demand=[{"shortage_cost": 2.5}]), 25),
        (
            having(
                ("lanes", 0, {"unit_cost": None}), freight_rates=[{"rate": 0.002}], settings={"distance_unit": "mile"}
            ),
            30,
        ),
    ],
)
def test_where_the_words_leave_a_choice(tables, optimum):
    assert objective_of(tables) == pytest.approx(optimum)


def test_only_a_flat_tariff_does_without_distances():
    lanes = [{"origin": "Far", "destination": "C"}]
    assert objective_of(having(lanes=lanes, freight_rates=[{"load_cost": 5, "min_charge": 6}])) == pytest.approx(80)
    for tariff in ([{"load_cost": 5, "rate": 1}], [{"load_cost": 5}, {"from_distance": 100, "load_cost": 7}]):
        with pytest.raises(cat.InputError, match="distance"):
            cat.read(having(lanes=lanes, freight_rates=tariff))


DISCOUNT = {"site": "P", "from_throughput": 10, "unit_cost": -3}
CHAIN = {
    "sites": [{"site": "P", "unit_cost": 1, "emissions": 2}, {"site": "W"}],
    "customers": [{"customer": "C", "demand": 10}],
    "lanes": [{"origin": "P", "destination": "W", "unit_cost": 0}, {"origin": "W", "destination": "C", "unit_cost": 0}],
    "step_costs": [DISCOUNT],
}
"""Each unit above 10 earns 2, and can stay at W."""


@pytest.mark.parametrize(
    ("end", "optimum"),
    [
        ({"step_costs": [DISCOUNT, {"site": "P", "from_throughput": 20, "unit_cost": 3}]}, -10),
        ({"flow_limits": [{"origin": "P", "max": 10}]}, 10),
        ({"flow_limits": [{"origin": "P", "max": 50}]}, -70),
        ({"settings": {"max_emissions": 60}}, -30),
    ],
)
def test_a_discount_that_has_an_end_is_taken_to_it(end, optimum):
    assert objective_of(CHAIN | end) == pytest.approx(optimum)


def test_an_endless_discount_is_named_though_a_rebate_is_there_too():
    lanes = [CHAIN["lanes"][0], CHAIN["lanes"][1] | {"unit_cost": -1}]
    with pytest.raises(cat.InputError, match=r'step_costs", row 1, column "unit_cost".*without end'):
        cat.read(CHAIN | {"lanes": lanes, "flow_limits": [{"origin": "P", "max": 50, "penalty": 1}]})


def test_a_rule_that_is_not_used_adds_nothing():
    problem = cat.read(BASE)
    assert [block.name for block in problem.model.columns] == ["use", "flow"]
    assert "rules" not in (tables := problem.plan_tables(exact(problem)))
    assert not {"duties", "tax", "lanes"} & tables["statement"].columns.keys()


@pytest.mark.parametrize(
    ("tables", "change", "optimum"),
    [
        (LIMITS["lane capacity"][0], {"action": "add", "sheet": "lanes", "column": "capacity", "value": 1}, 41),
        (LIMITS["lane capacity"][0], {"action": "set", "column": "capacity", "value": 8}, 45),
        (LIMITS["service"][0], {"action": "set", "column": "share", "value": 0.1}, 37),
        (LIMITS["service"][0], {"action": "remove", "sheet": "service_levels"}, 30),
        (LIMITS["share"][0], {"action": "set", "where": "origin=Far", "column": "max_share", "value": 0.9}, 37),
        (LIMITS["cap"][0], {"action": "multiply", "column": "max_emissions", "value": 2}, 30),
        (BASE, {"action": "set", "sheet": "customers", "column": "shortage_cost", "value": 2}, 20),
        (LIMITS["budget"][0], {"action": "increase", "column": "max_investment", "value": "50%"}, 30),
    ],
)
def test_a_case_changes_it(tables, change, optimum):
    problem = cat.read(tables | {"cases": [{"case": "other"} | change]})
    (case,) = cases_of(problem.tables["cases"], problem.tables, SCHEMAS, Settings)
    assert exact(type(problem).from_tables(case.tables)).cost == pytest.approx(optimum)


def test_the_check_takes_the_plans_own_transfer_price_and_keeps_it_in_range(tmp_path):
    tables = having(
        ("customers", 0, {"price": 50}),
        ("sites", 1, {"unit_cost": 0, "capacity": None, "holding_cost": 99}),
        lanes=[{"origin": "Far", "destination": "Near", "unit_cost": 1}, BASE["lanes"][1]],
        taxes=[{"country": "US", "rate": 0.4}, {"country": "MX", "rate": 0.1}],
        transfer_prices=[{"max": 30}],
    )
    problem = cat.read(tables)
    write_folder(plan := tmp_path / "plan", problem.plan_tables(exact(problem)))
    assert problem.check_plan(plan).objective == pytest.approx(0.9 * (300 - 30) + 0.6 * (500 - 300 - 13))
    edit(plan / "transfers.csv", ",30", ",31")
    verdict = problem.check_plan(plan)
    assert verdict.objective == pytest.approx(0.9 * (310 - 30) + 0.6 * (500 - 310 - 13))
    assert verdict.violations == ['transfer price "MX to US", period "1": it is 31, but must be at most 30.']


@pytest.mark.slow
def test_duties_taxes_and_the_carbon_price_each_change_the_examples_design(tmp_path):
    cateam("cases", EXAMPLE, "--workers", 1, "--out", tmp_path / "cases")
    runs = [run for run in (tmp_path / "cases").iterdir() if run.is_dir()]
    assert {json.loads((run / "result.json").read_text())["status"] for run in runs} == {"optimal"}
    assert len({frozenset(row["name"] for row in rows_of(run / "plan/decisions.csv")) for run in runs}) == 4
    page = (tmp_path / "cases/base/report.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("Profit before tax", "Price of emissions", "MX to US"))
