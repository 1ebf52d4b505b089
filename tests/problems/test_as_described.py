"""Each column means what the manual says. The right values are worked out by hand."""

import pytest

import cat
from tests.support.alone import optimum


def rows(header, *lines):
    return [dict(zip(header.split(), line, strict=True)) for line in lines]


def lanes(*lines):
    return rows("origin destination unit_cost", *lines)


def two_activities(demand):
    return {
        "activities": rows("activity kind", ("make", "fabrication"), ("keep", "storage")),
        "sites": rows("site unit_cost min_throughput holding_cost", ("Near", 2, 12, 50), ("Far", 9, None, 0)),
        "customers": rows("customer demand", ("C", demand)),
        "lanes": lanes(("Near", "C", 0), ("Far", "C", 0)),
    }


def test_a_sites_minimum_is_for_all_its_activities_and_counts_each_unit_once():
    assert optimum(cat.read(two_activities(14))) == pytest.approx(28)
    assert optimum(cat.read(two_activities(8))) == pytest.approx(72)


def test_the_check_finds_a_site_below_its_minimum(tmp_path):
    tables = two_activities(8)
    lax = tables | {"sites": [row | {"min_throughput": None} for row in tables["sites"]]}
    cat.solve(lax, workers=1, out=tmp_path)
    assert cat.read(tables).check_plan(tmp_path / "plan").violations == [
        'site "Near", cycle "1": throughput is 8, but must be at least 12.'
    ]


@pytest.mark.parametrize("table", ["sites", "capacities"])
@pytest.mark.parametrize(("least", "cost"), [(30, 80), (8, 16)])
def test_a_minimum_for_a_later_period_holds_for_its_cycle(table, least, cost):
    tables = {
        "periods": rows("period cycle", ("a", "year"), ("b", "year")),
        "sites": rows("site unit_cost", ("Near", 2), ("Far", 10)),
        "customers": rows("customer demand", ("C", 4)),
        "lanes": lanes(("Near", "C", 0), ("Far", "C", 0)),
    }
    row = {"site": "Near", "period": "b", "min_throughput": least}
    if table == "sites":
        tables["sites"].append(row)
    else:
        tables["capacities"] = [{"activity": "production"}, row | {"activity": "production"}]
    with pytest.warns(cat.InputWarning, match="later period of a cycle"):
        assert optimum(cat.read(tables)) == pytest.approx(cost)


def shared(*more):
    return {
        "sites": rows("site fixed_cost unit_cost", ("Works", 7, 3), ("York", 5, 0), ("Hub", 100, 0)),
        "customers": rows("customer demand", ("York", 2), ("Leeds", 4)),
        "lanes": lanes(("Works", "York", 1), ("York", "York", 0), ("York", "Leeds", 2), *more),
    }


def test_a_lane_from_a_plant_to_a_shared_name_leads_to_the_depot():
    with pytest.warns(cat.InputWarning, match="York"):
        problem = cat.read(shared(("Works", "Hub", 1), ("Hub", "Leeds", 1)))
    assert optimum(problem) == pytest.approx(12 + 6 * 4 + 4 * 2)


@pytest.mark.parametrize("more", [[], [("Works", "Hub", 1), ("Hub", "Leeds", 1), ("Works", "Leeds", 9)]])
def test_a_lane_that_could_lead_to_either_is_refused(more):
    with pytest.raises(cat.InputError, match=r'"York" is both a site and a customer.*to_activity'):
        cat.read(shared(*more))


def test_towns_that_are_all_both_stay_facility_location():
    towns = ["A", "B", "C"]
    tables = {
        "sites": rows("site fixed_cost", *((town, 10) for town in towns)),
        "customers": rows("customer demand", *((town, 1) for town in towns)),
        "lanes": lanes(*((a, b, 2 * (a != b)) for a in towns for b in towns)),
    }
    assert optimum(cat.read(tables)) == pytest.approx(14)


def test_a_sum_that_rounds_up_is_within_its_limit():
    tables = {
        "sites": rows("site", ("Near",), ("Far",)),
        "customers": rows("customer demand", ("C", 1)),
        "means": [{"mean": "van", "speed": 10, "lead_time": 0.2}],
        "markets": [{"market": "all"}],
        "policies": [{"market": "all", "policy": "fast", "max_lead_time": 0.6}],
        "lanes": rows("origin destination unit_cost distance", ("Near", "C", 9, 1), ("Far", "C", 3, 4)),
    }
    assert 0.2 + 4 / 10 > 0.6
    assert optimum(cat.read(tables)) == pytest.approx(3)


def rebated(rebate, capacity=None):
    return {
        "sites": rows("site unit_cost capacity holding_cost", ("Works", 4, capacity, 0), ("Depot", 0, None, 1)),
        "customers": rows("customer demand", ("C", 5)),
        "lanes": lanes(("Works", "Depot", rebate), ("Depot", "C", 2)),
    }


@pytest.mark.filterwarnings("ignore:.*below zero")
def test_a_rebate_is_allowed_while_the_problem_stays_bounded():
    assert optimum(cat.read(rebated(-5))) == pytest.approx(5)
    assert optimum(cat.read(rebated(-7, capacity=20))) == pytest.approx(20 * -3 + 15 + 10)
    with pytest.raises(cat.InputError, match=r'row 1, column "unit_cost".*without end'):
        cat.read(rebated(-7))


@pytest.mark.filterwarnings("ignore")
def test_a_ring_that_earns_money_is_held_by_its_capacity():
    tables = rebated(0)
    tables["sites"].append({"site": "Yard"})
    tables["lanes"] += lanes(("Depot", "Yard", -3), ("Yard", "Depot", 1))
    with pytest.raises(cat.InputError, match="without end"):
        cat.read(tables)
    tables["sites"][-1]["capacity"] = 50
    assert optimum(cat.read(tables)) == pytest.approx(30 - 100)


def trade(transfer, capacity=None):
    return {
        "sites": rows("site backorder_cost holding_cost", ("Hub", 50, 1), ("Shop", 50, 1)),
        "demand": rows("site bucket installations", ("Hub", 3, 1)),
        "routes": [
            {"kind": "purchase", "destination": "Hub", "unit_cost": 6},
            {"kind": "supply", "origin": "Hub", "destination": "Shop", "unit_cost": transfer, "capacity": capacity},
            {"kind": "sale", "origin": "Shop", "price": 9},
        ],
    }


def test_a_resale_is_refused_only_if_it_gains_without_end():
    assert optimum(cat.read(trade(4))) == pytest.approx(6)
    assert optimum(cat.read(trade(1, capacity=40))) == pytest.approx(6 - 2 * 40)
    with pytest.raises(cat.InputError, match=r'row 3, column "price".*without end'):
        cat.read(trade(1))


def loop(**limit):
    return {
        "sites": rows("site kind", ("P", "plant"), ("W", "warehouse"), ("V", "warehouse")),
        "customers": rows("customer", ("C",)),
        "products": rows("product echelon", ("raw", "made"), ("box", "sold")),
        "conversions": rows("input output ratio", ("raw", "box", 1)),
        "scenarios": rows("scenario", ("calm",), ("strike",)),
        "macro_periods": rows("macro_period", ("1",), ("2",)),
        "demand": [{"demand": 10}],
        "lanes": [
            *lanes(("P", "W", 0), ("P", "V", 0), ("W", "C", 1), ("V", "C", 3)),
            {"origin": "W", "destination": "C", "max_flow": 4, **limit},
        ],
    }


@pytest.mark.parametrize(
    ("limit", "cost"),
    [({"scenario": "strike"}, 32), ({"macro_period": "2"}, 32), ({"scenario": "strike", "macro_period": "1"}, 26)],
)
def test_a_closed_loops_lane_is_limited_only_where_its_row_says(tmp_path, limit, cost):
    problem = cat.read(loop(**limit))
    assert cat.solve(problem, workers=1, out=tmp_path).objective == pytest.approx(cost)
    assert problem.check_plan(tmp_path / "plan").violations == []
    assert cat.read(loop(product="box")).check_plan(tmp_path / "plan").violations


def test_a_closed_loop_takes_a_rebate_while_it_stays_bounded():
    tables = loop(scenario="strike")
    tables["lanes"][2]["unit_cost"] = -1
    assert optimum(cat.read(tables)) == pytest.approx((-20 + 2 * (-4 + 18)) / 2)
    tables["lanes"][0]["unit_cost"] = -1
    with pytest.raises(cat.InputError, match="without end"):
        cat.read(tables)
