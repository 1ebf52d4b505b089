"""What limits and sites are worth, against solving again."""

from copy import deepcopy

import pytest

import cat
from cat.problems.network_design.fixed_design import held
from tests.support import ruled, tiny
from tests.support.bench import exact
from tests.support.units import depots, in_units

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")


def answers(tables):
    problem = cat.read(tables)
    if (best := exact(problem)) is None:
        pytest.skip("this draw has no plan")
    found = {one.table.schema.table: one for one in problem.answers(best, 60.0, 60.0)}
    assert all(one.is_whole for one in found.values())
    return problem, best, {name: one.table.rows(blanks=True) for name, one in found.items()}


def cost_with(tables, plan):
    problem = cat.read(tables)
    design = {"site": plan.use, "vendor": plan.contract, "market": plan.policy, "transport_option": plan.option}
    return exact(problem.of(held(problem.network, design, "the test"), problem.tables)).cost


def two_sites(first, second, **settings):
    return {
        "settings": settings,
        "sites": [
            {"site": site, "capacity": most, "status": "open"}
            for site, most in zip("ABC", (first, second, 99), strict=True)
        ],
        "customers": [{"customer": "X", "demand": 10}],
        "lanes": [
            {"origin": site, "destination": "X", "unit_cost": cost} for site, cost in zip("ABC", (1, 3, 8), strict=True)
        ],
    }


@pytest.mark.parametrize(
    ("capacities", "worth"),
    [((6, 4), {"A": 2, "B": 0}), ((6, 3), {"A": 7, "B": 5}), ((10, 5), {"A": 0}), ((0, 20), {"A": 2})],
)
def test_a_degenerate_limit_is_worth_what_one_more_unit_saves(capacities, worth):
    rows = answers(two_sites(*capacities, discount_rate=1))[2]["limits"]
    assert {row["name"]: 2 * row["marginal_value"] for row in rows} == pytest.approx(worth)
    assert all(row["used"] == row["available"] and row["limit"] == "capacity" for row in rows)


@pytest.mark.parametrize(("quantity", "money"), [(1e6, 1), (1e-6, 1), (1, 1e9), (1e5, 1e-5)])
def test_units_change_nothing(quantity, money):
    tables = depots(1)[0]
    plain, other = answers(tables)[2], answers(in_units(tables, quantity, money))[2]
    assert any(row["marginal_value"] for row in plain["limits"])
    for table, column, unit in (("limits", "marginal_value", money / quantity), ("site_values", "otherwise", money)):
        assert [row[column] and row[column] / unit for row in other[table]] == pytest.approx(
            [row[column] for row in plain[table]]
        )


def eased(tables, row, step):
    """None if the test cannot ease that limit for its period alone."""
    tables, (name, *rest) = deepcopy(tables), row["name"].split(", ")
    change = {"period": row["period"], "capacity": row["available"] + step}
    if row["limit"] == "capacity" and not (name == "Q" and "platforms" in tables):
        tables["sites"].append({"site": name} | change)
    elif row["limit"] == "offer":
        tables["offers"].append({"vendor": name, "product": rest[0]} | change)
    else:
        return None
    return tables


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(18))
def test_marginal_values_and_site_values_are_those_of_solving_again(seed):
    tables = ruled.tables(seed)
    for row in tables["sites"]:
        row["capacity"] *= 0.45
    for row in tables["customers"]:
        row["shortage_cost"] = 90
    problem, best, found = answers(tables)
    plan = problem.plan(best.values)
    for row in found["limits"]:
        assert row["marginal_value"] >= 0
        if (changed := eased(tables, row, 0.01)) is not None:
            assert row["marginal_value"] == pytest.approx((best.cost - cost_with(changed, plan)) / 0.01, abs=2e-3), row
    sites, choices = problem.network.labels["site"], problem.network.facilities.platform_cycles
    for row in found["site_values"][:: 1 + seed % 2]:
        if row["site"] == "Q" and "platforms" in tables:
            continue
        use = plan.use.copy()
        use[choices["site"] == sites.index(row["site"])] = row["decision"] == "closed"
        design = {"site": use, "vendor": plan.contract, "market": plan.policy}
        other = exact(problem.of(held(problem.network, design, "the test"), problem.tables))
        assert row["otherwise"] == (other and pytest.approx(other.cost - best.cost, abs=1e-2))


@pytest.mark.parametrize(
    ("change", "limit", "used", "worth"),
    [
        ({"flow_limits": [{"origin": "A", "max": 4}]}, "flow max", 4, 2),
        ({"flow_limits": [{"origin": "C", "min": 4}]}, "flow min", 4, 7),
        ({"flow_limits": [{"origin": "A", "max_share": 0.3}]}, "flow max share", 3, 2),
        ({"flow_limits": [{"origin": "A", "max": 4, "penalty": 0.5}]}, "flow max", 10, 0.5),
        ({"service_levels": [{"distance": 10, "share": 0.2}]}, "service level", 2, 7),
        ({"settings": {"max_emissions": 12}}, "emissions", 12, 1),
        ({"lane": (0, {"capacity": 7})}, "lane capacity", 7, 2),
        ({"site": (1, {"min_throughput": 3})}, "min throughput", 3, 2),
        ({"docks": [{"site": "A", "capacity": 5}]}, "docks", 5, 2),
        ({"flow_limits": [{"origin": "C", "min_share": 0.3}]}, "flow min share", 3, 7),
    ],
)
def test_each_kind_of_limit(change, limit, used, worth):
    tables = two_sites(99, 99) | {name: rows for name, rows in change.items() if name not in ("lane", "site")}
    for lane, distance, emissions in zip(tables["lanes"], (50, 50, 5), (2, 0, 0), strict=True):
        lane |= {"distance": distance, "emissions": emissions}
    for name in change.keys() & {"lane", "site"}:
        tables[f"{name}s"][change[name][0]] |= change[name][1]
    (row,) = answers(tables)[2]["limits"]
    assert (row["limit"], row["used"], row["marginal_value"]) == (limit, pytest.approx(used), pytest.approx(worth))


def by_fleet(**option):
    """A's goods go by the fleet, if it has a capacity; and else C's."""
    tables = two_sites(99, 99)
    for lane in tables["lanes"]:
        lane["mean"] = "fleet" if lane["origin"] == ("A" if "capacity" in option else "C") else "post"
    tables["means"] = [{"mean": "fleet"}, {"mean": "post"}]
    return tables | {"transport_options": [{"option": "own", "mean": "fleet", "status": "open"} | option]}


def with_a_lane_minimum(least):
    """A is short, so B's lane must be used."""
    tables = two_sites(8, 99)
    tables["lanes"][1]["min_flow"] = least
    return tables


@pytest.mark.parametrize(
    ("limit", "tables_with", "value", "step"),
    [
        ("transport capacity", lambda value: by_fleet(capacity=value), 6, 0.25),
        ("transport minimum", lambda value: by_fleet(min_usage=value), 4, -0.25),
        ("lane minimum", with_a_lane_minimum, 4, -0.25),
    ],
)
def test_a_limit_is_worth_what_solving_again_with_it_eased_saves(limit, tables_with, value, step):
    _, best, found = answers(tables_with(value))
    (row,) = (one for one in found["limits"] if one["limit"] == limit)
    saved = best.cost - exact(cat.read(tables_with(value + step))).cost
    assert saved > 0
    assert (row["used"], row["marginal_value"]) == pytest.approx((value, saved / abs(step)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 3, 7])
def test_space_is_worth_what_solving_again_with_more_saves(seed):
    tables = tiny.tables(tiny.parameters(seed))
    for row in tables["capacities"]:
        row |= {"space": row["space"] / 4, "space_loss": 0}
    problem, best, found = answers(tables)
    limit = next(one for one in found["limits"] if one["limit"] == "space")
    for row in tables["capacities"]:
        row["space"] += 1e-3 * ((row["site"], str(row["period"])) == (limit["name"], limit["period"]))
    saved = best.cost - cost_with(tables, problem.plan(best.values))
    assert 0 < limit["marginal_value"] == pytest.approx(saved / 1e-3, rel=1e-3)


@pytest.mark.parametrize(("demand", "worth"), [(1, 2), (3, 0)])
def test_a_single_source_changes_only_if_one_more_unit_makes_room_for_the_whole_customer(demand, worth):
    tables = two_sites(10, 99, single_sourcing=True)
    tables["customers"].append({"customer": "Y", "demand": demand})
    tables["lanes"] += [lane | {"destination": "Y"} for lane in tables["lanes"]]
    assert [(row["name"], row["marginal_value"]) for row in answers(tables)[2]["limits"]] == [("A", worth)]
