"""A what-if reaches a cost however that was derived."""

import pytest

import cat
from cat.inputs.kinds import kind_of
from cat.inputs.writing import generate
from cat.problems.tables.cases import Edit, cases_of
from cat.problems.tables.table import Table
from tests.support.sheets import by_name, optimum

QUOTED = {
    "sites": [{"site": "A", "fixed_cost": 100, "unit_cost": 1}],
    "customers": [{"customer": name, "demand": 10} for name in "XY"],
    "lanes": [{"origin": "A", "destination": "X", "unit_cost": 2}, {"origin": "A", "destination": "Y", "distance": 30}],
    "settings": {"rate_per_mile": 0.1, "distance_unit": "mile"},
}
"""100 fixed, 20 to make, 20 to X and 30 to Y."""
SIZES = [{"platform": "small", "capacity": 30}, {"platform": "large", "capacity": 60, "fixed_cost": 200}]


def edited(source, *edits):
    base = (source if hasattr(source, "model") else cat.read(source)).input_tables
    rows = [
        dict(zip(("case", "action", "sheet", "where", "column", "value"), ("c", *edit), strict=True)) for edit in edits
    ]
    kind = kind_of(base)
    (case,) = cases_of(Table.from_rows(Edit, rows, "cases"), base, kind.schemas, kind.settings)
    return kind.from_tables(case.tables)


@pytest.mark.parametrize(
    ("more", "edits", "cost"),
    [
        ({}, [("multiply", "lanes", "", "unit_cost", 2)], 220),
        ({}, [("increase", "lanes", "destination=y", "unit_cost", "50%")], 185),
        ({}, [("add", "lanes", "", "unit_cost", 1), ("multiply", "lanes", "", "unit_cost", 2)], 260),
        ({}, [("multiply", "", "", "unit_cost", 2)], 240),
        ({"platforms": SIZES}, [("multiply", "sites", "site=A", "capacity", 0.5)], 270),
        ({}, [("multiply", "settings", "", "rate_per_km", 2)], 200),
        ({}, [("increase", "", "", "rate_per_mile", "100%")], 200),
        ({}, [("multiply", "lanes", "", "unit_cost", 2), ("set", "", "", "rate_per_km", 0.2 / 1.609344)], 220),
        (
            {"means": [{"mean": "van", "rate_per_km": 0.1 / 1.609344}]},
            [("multiply", "settings", "", "rate_per_km", 2)],
            200,
        ),
        ({"means": [{"mean": "van"}]}, [("multiply", "means", "mean=van", "rate_per_km", 2)], 200),
        ({"platforms": [{"platform": "p", "fixed_cost": 100}]}, [("multiply", "sites", "", "fixed_cost", 2)], 270),
        ({"platforms": [{"platform": "p"}]}, [("multiply", "platforms", "", "fixed_cost", 2)], 270),
        ({"platforms": [{"platform": "p"}]}, [("multiply", "", "", "fixed_cost", 2)], 270),
        ({"processing": [{"site": "A", "unit_cost": 1}]}, [("multiply", "sites", "site=A", "unit_cost", 2)], 190),
    ],
)
def test_the_cost_changes_once(more, edits, cost):
    assert optimum(edited(QUOTED | more, *edits)) == pytest.approx(cost)


def test_lanes_that_have_no_table_and_a_name_that_is_none(demo_folder):
    dearer = edited(demo_folder, ("multiply", "lanes", "", "unit_cost", 1.5))
    same = edited(demo_folder, ("multiply", "settings", "", "rate_per_km", 1.5))
    assert by_name(dearer.model) == pytest.approx(by_name(same.model))
    assert dearer.model.cost.sum() > cat.read(demo_folder).model.cost.sum()
    with pytest.raises(cat.InputError, match='cases, row 1, column "where": there is no site "Nowhere"'):
        edited(demo_folder, ("multiply", "lanes", "origin=Nowhere", "unit_cost", 2))


def test_the_lanes_of_a_closed_loop():
    loop = generate("closed-loop", "small", 0, {})
    costs = [
        one.futures.columns["transport"][1]["unit_cost"]
        for one in (loop, edited(loop, ("multiply", "lanes", "", "unit_cost", 2)))
    ]
    assert costs[1] == pytest.approx(2 * costs[0] + 0 * costs[1])
