"""What the tables mean. Each expected value is worked out by hand."""

import numpy as np
import pytest

import cat
from cat.problems.network_design.audit import violations
from tests.support.bench import exact, location_tables, objective_of


def lanes(*rows):
    return [dict(zip(("origin", "destination", "unit_cost"), row, strict=True)) for row in rows]


def simple(**tables):
    """Both sites: 180 + 60 + 80 = 320. South alone: 80 + 180 + 80 = 340."""
    return {
        "sites": [
            {"site": "North", "capacity": 70, "fixed_cost": 100},
            {"site": "South", "capacity": 120, "fixed_cost": 80},
        ],
        "customers": [{"customer": "Austin", "demand": 60}, {"customer": "Dallas", "demand": 40}],
        "lanes": lanes(("North", "Austin", 1), ("North", "Dallas", 4), ("South", "Austin", 3), ("South", "Dallas", 2)),
    } | tables


def changed(table, row, **cells):
    tables = simple()
    tables[table][row] |= cells
    return tables


def with_rows(table, *rows, **tables):
    return simple(**{table: [*simple().get(table, []), *rows]}, **tables)


TWO_PERIODS = [{"period": "Q1"}, {"period": "Q2"}]


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        (simple(), 320),
        (changed("sites", 0, status="closed"), 340),
        (changed("sites", 0, fixed_cost=500, status="open"), 720),
        (changed("sites", 0, opening_cost=15), 335),
        (changed("sites", 0, fixed_cost=500, in_place=True, closing_cost=7), 347),
        (changed("sites", 0, unit_cost=0.25), 335),
        (changed("sites", 1, min_throughput=45), 330),
        (changed("sites", 1, capacity=None, fixed_cost=0), 240),
        (changed("sites", 1, status="closed"), None),
        (simple(settings={"max_sites": 1}), 340),
        (changed("sites", 0, fixed_cost=500) | {"settings": {"min_sites": 2}}, 720),
        (changed("sites", 0, group="own") | {"site_limits": [{"group": "own", "max_sites": 0}]}, 340),
        (changed("sites", 0, capacity=55), 330),
        (changed("sites", 0, capacity=55) | {"settings": {"single_sourcing": "yes"}}, 340),
        (simple(settings={"discount_rate": "25%"}), 256),
        (simple(periods=TWO_PERIODS), 640),
        (simple(products=[{"product": "A"}, {"product": "B"}]), None),
        (
            with_rows(
                "lanes",
                {"origin": "North", "destination": "Austin", "period": "Q2", "unit_cost": 0},
                periods=TWO_PERIODS,
            ),
            580,
        ),
        (with_rows("demand", {"customer": "Austin", "period": "Q2", "demand": 0}, periods=TWO_PERIODS), 480),
        (
            with_rows("demand", {"customer": "Austin", "period": 10, "demand": 0}, {"period": 9, "min_demand": 0}),
            480,
        ),
        (with_rows("demand", {"price": 2.5}), 0),
        (with_rows("demand", {"price": 3.5}), 50),
        (with_rows("demand", {"price": 3.5}, {"customer": "Dallas", "min_demand": 40}), 30),
        (with_rows("demand", {"price": 3.5}, settings={"objective": "cost"}), 320),
    ],
)
def test_the_optimum(tables, expected):
    problem = cat.read(tables)
    best = exact(problem)
    assert (best and problem.model.reported(best.cost)) == (expected and pytest.approx(expected))
    if best:
        assert violations(problem.plan(best.values)) == []
        assert problem.plan(best.values).objective() == pytest.approx(expected)


@pytest.mark.parametrize("single_sourcing", [False, True])
def test_the_simple_case_is_the_textbook_model(single_sourcing):
    model = cat.read(location_tables(7, 11, slack=6), settings={"single_sourcing": single_sourcing}).model.spelled_out()
    assert model.width == 7 + 7 * 11
    assert model.height == 11 + 7 + 7 * 11 + 1
    assert model.integer.sum() == (model.width if single_sourcing else 7)


def test_coordinates_and_a_rate_stand_for_lanes():
    tables = {
        "sites": [
            {"site": "Equator", "latitude": 0, "longitude": 0},
            {"site": "Far", "latitude": 50, "longitude": 90},
        ],
        "customers": [{"customer": "Pole", "demand": 3, "latitude": 90, "longitude": 0}],
        "settings": {"rate_per_km": 2},
    }
    degree = np.pi * 6371 / 180
    assert objective_of(tables) == pytest.approx(3 * 2 * 40 * degree)
    tables["sites"][1]["fixed_cost"] = 1e6
    assert objective_of(tables) == pytest.approx(3 * 2 * 90 * degree)
    assert objective_of(tables, max_distance_km=5000) == pytest.approx(1e6 + 3 * 2 * 40 * degree)


def test_a_site_that_a_lane_leads_to_is_a_depot_and_can_build_stock():
    tables = {
        "sites": [{"site": "Plant", "capacity": 10}, {"site": "Depot", "holding_cost": 0.5}],
        "customers": [
            {"customer": "C", "period": 1, "demand": 4},
            {"customer": "C", "period": 2, "demand": 15},
        ],
        "lanes": lanes(("Plant", "Depot", 1), ("Depot", "C", 2)),
    }
    assert objective_of(tables) == pytest.approx(19 * 3 + 5 * 0.5)
    assert objective_of(tables | {"inventory": [{"site": "Depot", "initial_stock": 30}]}) == pytest.approx(
        19 * 2 + (26 + 11) * 0.5
    )


def test_bills_of_materials_may_have_several_levels():
    tables = {
        "products": [{"product": name} for name in ("bike", "wheel", "spoke")],
        "bill_of_materials": [
            {"product": "bike", "component": "wheel", "quantity": 2},
            {"product": "wheel", "component": "spoke", "quantity": 30},
        ],
        "sites": [{"site": "Works", "activity": "production", "unit_cost": 1}],
        "vendors": [{"vendor": "Wire", "min_purchase": 100}],
        "offers": [{"vendor": "Wire", "product": "spoke", "price": 0.1}],
        "customers": [{"customer": "Shop", "product": "bike", "demand": 5}],
        "lanes": lanes(("Wire", "Works", 0.01), ("Works", "Shop", 3)),
    }
    assert objective_of(tables) == pytest.approx(5 * 3 + (5 + 10) + 300 * 0.01 + 100)


def test_single_sourcing_may_be_by_product():
    tables = simple(customers=[{"customer": "Austin", "product": p, "demand": 50} for p in "AB"])
    tables["lanes"] = lanes(("North", "Austin", 0), ("South", "Austin", 3))
    assert objective_of(tables) == pytest.approx(180 + 30 * 3)
    assert objective_of(tables, single_sourcing=True) == pytest.approx(80 + 300)
    assert objective_of(tables, single_sourcing=True, sourcing_by_product=True) == pytest.approx(180 + 150)


def test_sites_and_customers_may_share_their_names():
    tables = {
        "sites": [{"site": 1, "fixed_cost": 5}, {"site": 2, "fixed_cost": 1}],
        "customers": [{"customer": 1, "demand": 1}, {"customer": 2, "demand": 1}],
        "lanes": lanes((1, 1, 0), (1, 2, 9), (2, 1, 3), (2, 2, 0)),
    }
    assert objective_of(tables) == pytest.approx(4)


PLATFORMS = [{"site": "North", "platform": "a"}, {"site": "North", "platform": "b"}]


SEASONS = [{"customer": "Austin", "period": period, "demand": 1} for period in ("peak", "slack")]


@pytest.mark.parametrize(
    ("tables", "place", "cause"),
    [
        (
            changed("lanes", 1, destination="Dalas"),
            ("lanes", 2, "destination"),
            'no site or customer "Dalas". Did you mean "Dallas"?',
        ),
        (
            changed("lanes", 1, destination="Austin"),
            ("lanes", 2, "origin"),
            "row 1 has the same origin and destination",
        ),
        (changed("lanes", 2, unit_cost=None), ("lanes", 3, "unit_cost"), "give a unit_cost"),
        (changed("lanes", 0, origin=None), ("lanes", 1, "origin"), "must not be blank"),
        (changed("sites", 1, capacity=-1), ("sites", 2, "capacity"), "negative"),
        (changed("sites", 1, fixed_cost="inf"), ("sites", 2, "fixed_cost"), "not a finite number"),
        (changed("sites", 1, fixed_cost=float("nan")), ("sites", 2, "fixed_cost"), "not a number"),
        (changed("sites", 1, fixed_cost=1e20), ("sites", 2, "fixed_cost"), "less than or equal"),
        (changed("sites", 1, status="maybe"), ("sites", 2, "status"), "not one of"),
        (
            changed("sites", 1, activity="distributoin"),
            ("sites", 2, "activity"),
            'Did you mean "distribution"?',
        ),
        (changed("sites", 1, latitude=91), ("sites", 2, "latitude"), "less than or equal to 90"),
        (changed("customers", 0, min_demand=61), ("customers", 1, "min_demand"), "more than the demand"),
        (with_rows("customers", *SEASONS), ("customers", 3, "period"), "a periods table"),
        (
            with_rows("customers", {"customer": "Waco", "demand": 1}),
            ("customers", 3, "demand"),
            "no lane brings",
        ),
        (simple(settings={"discount": 1}), ("settings", 1, "key"), 'Did you mean "discount_rate"?'),
        (simple(settings={"max_sites": 1.5}), ("settings", 1, "value"), "not a whole number"),
        (
            simple(site_limits=[{"min_sites": 2, "max_sites": 1}]),
            ("site_limits", 1, "min_sites"),
            "above max_sites",
        ),
        (
            simple(periods=[{"period": p, "cycle": c} for p, c in ("1a", "2b", "3a")]),
            ("periods", 3, "cycle"),
            "follow one another",
        ),
        (
            simple(platforms=[PLATFORMS[0] | {"upgrade_of": "c"}]),
            ("platforms", 1, "upgrade_of"),
            'no platform "c"',
        ),
        (
            simple(platforms=[PLATFORMS[0] | {"upgrade_of": "b"}, PLATFORMS[1] | {"upgrade_of": "a"}]),
            ("platforms", 1, "upgrade_of"),
            "never reaches a base platform",
        ),
        (
            simple(platforms=[row | {"in_place": True} for row in PLATFORMS]),
            ("platforms", 1, "in_place"),
            "only one",
        ),
        (
            simple(platforms=PLATFORMS, docks=[{"site": "South", "platform": "a", "capacity": 1}]),
            ("docks", 1, "platform"),
            "has no platform",
        ),
        (
            simple(capacities=[{"activity": "production", "startup_loss": 100}]),
            ("capacities", 1, "startup_loss"),
            "larger than the capacity",
        ),
        (
            simple(inventory=[{"site": "North", "initial_stock": 5}]),
            ("inventory", 1, "initial_stock"),
            "no storage activity",
        ),
        (simple(markets=[{"market": "Texas"}]), ("markets", 1, "market"), "needs 1 to 62 policies"),
        (
            simple(activities=[{"activity": "demand", "kind": "storage"}]),
            ("activities", 1, "activity"),
            "another name",
        ),
        (
            with_rows("lanes", *lanes(("Acme", "Austin", 1)), vendors=[{"vendor": "Acme"}]),
            ("lanes", 5, "destination"),
            "must pass through a site",
        ),
        (
            simple(
                products=[{"product": "A"}, {"product": "B"}],
                bill_of_materials=[{"product": a, "component": b, "quantity": 1} for a, b in ("AB", "BA")],
            ),
            ("bill_of_materials", 1, "component"),
            "cannot go into itself",
        ),
        (
            simple(
                periods=TWO_PERIODS,
                demand=[{"customer": "Austin", "demand": 1}, {"period": "Q2", "demand": 2}],
            ),
            ("demand", 2, "demand"),
            "neither is the more specific",
        ),
        (
            with_rows("sites", {"site": "Austin", "activity": "distribution"}),
            ("lanes", 1, "to_activity"),
            "a site and a customer share this name",
        ),
    ],
)
def test_bad_input_is_named_by_table_row_column_and_cause(tables, place, cause):
    with pytest.raises(cat.InputError) as raised:
        cat.read(tables)
    fault = raised.value.faults[0]
    assert (fault.file, fault.row, fault.column) == (f'tables, table "{place[0]}"', *place[1:])
    assert cause in fault.cause


def test_the_faults_of_several_tables_come_together():
    tables = changed("sites", 0, capacity="lots", holding_cost=-1)
    tables["customers"][1]["demand"] = "?"
    with pytest.raises(cat.InputError) as raised:
        cat.read(tables)
    assert [fault.column for fault in raised.value.faults] == ["capacity", "holding_cost", "demand"]
