"""North ships to Austin for 1 and South for 3. Austin wants 60 units, and each takes 2 of a dock's capacity."""

import pytest

import cat
from cat.problems.modelling.remedies import explain
from cat.problems.network_design.audit import violations
from tests.support.bench import exact
from tests.support.sheets import optimum


def tables(*docks):
    return {
        "sites": [{"site": "North"}, {"site": "South"}],
        "customers": [{"customer": "Austin", "demand": 60}],
        "lanes": [
            {"origin": "North", "destination": "Austin", "unit_cost": 1},
            {"origin": "South", "destination": "Austin", "unit_cost": 3},
        ],
        "means": [{"mean": "truck", "mode": "road"}],
        "loading": [{"handling_units": 2}],
        "docks": [*docks],
    }


def test_what_does_not_fit_goes_another_way():
    assert optimum(tables()) == 60
    assert optimum(tables({"site": "North", "mode": "road", "capacity": 80})) == 40 + 20 * 3


def test_the_check_finds_a_plan_that_ignores_them():
    free, limited = cat.read(tables()), cat.read(tables({"site": "North", "capacity": 80}))
    (violation,) = violations(limited.plan(exact(free).values))
    assert violation.endswith("the use of the docks is 120, but must be at most 80.")
    assert violations(limited.plan(exact(limited).values)) == []


def test_the_remedy_says_how_much_is_lacking():
    problem = cat.read(tables({"site": "North", "capacity": 80}, {"site": "South", "capacity": 0}))
    (remedy,) = (text for text in explain(problem.remedies(None), 20) if text.startswith("Add docks"))
    assert "must rise by 40." in remedy


def test_a_platform_that_the_site_lacks_is_refused():
    platforms = [{"site": "North", "platform": "large"}]
    with pytest.raises(cat.InputError, match='site "South" has no platform "large"'):
        cat.read(tables({"site": "South", "platform": "large", "capacity": 1}) | {"platforms": platforms})
