"""Cost to serve, cost groups and service, against plain arithmetic and the plan's own statement."""

from dataclasses import replace

import numpy as np
import pytest

import cat
from cat.problems.network_design.answers.tables import answer_tables
from tests.support import ruled, tiny
from tests.support.bench import exact

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")


def rows_of(tables):
    problem = cat.read(tables)
    best = exact(problem)
    return best and {name: table.rows() for name, table in problem.plan_tables(best).items()}


def chain(**more):
    return {
        "sites": [
            {"site": "P", "type": "plant", "unit_cost": 2, "fixed_cost": 80},
            {"site": "D", "type": "warehouse", "unit_cost": 1, "fixed_cost": 40, "holding_cost": 0.5},
            {"site": "Idle", "type": "warehouse", "fixed_cost": 7, "status": "open"},
        ],
        "customers": [{"customer": "X", "demand": 10}, {"customer": "Y", "demand": 30}],
        "lanes": [
            {"origin": a, "destination": b, "unit_cost": cost, "distance": km}
            for a, b, cost, km in [("P", "D", 3, 500), ("D", "X", 4, 20), ("D", "Y", 5, 70), ("P", "Idle", 9, 9)]
        ],
    } | more


def test_a_customer_bears_its_path_and_its_share_of_the_sites():
    plan = rows_of(chain())
    assert {row.get("customer"): row["cost"] for row in plan["cost_to_serve"]} == pytest.approx(
        {"X": 10 * (2 + 3 + 1 + 4) + 30, "Y": 30 * (2 + 3 + 1 + 5) + 90, None: 7}
    )
    assert {row["category"]: row["plan"] for row in plan["cost_groups"] if row["plan"]} == pytest.approx(
        {"making": 80, "transfer_freight": 120, "outbound_freight": 190, "handling": 40, "fixed": 127}
    )
    assert [(row["distance"], row["share"]) for row in plan["service"]] == [(0, 0), (20, 0.25), (70, 1)]


def test_stock_carries_its_cost_into_the_period_of_the_sale():
    tables = chain(periods=[{"period": 1}, {"period": 2}], settings={"one_design": True})
    tables["sites"][0] |= {"capacity": 20}
    tables["customers"] = [{"customer": "X", "period": 2, "demand": 40}, {"customer": "Y"}]
    costs = {(row["period"], row.get("customer")): row["cost"] for row in rows_of(tables)["cost_to_serve"]}
    assert costs == pytest.approx({("2", "X"): 40 * 10 + 240 + 20 * 0.5, ("1", None): 7, ("2", None): 7})


def test_a_product_bears_its_components():
    plan = rows_of(
        {
            "products": [{"product": name} for name in ("A", "B", "c")],
            "sites": [{"site": "P", "type": "plant"}],
            "vendors": [{"vendor": "V"}],
            "offers": [{"vendor": "V", "product": "c", "price": 2}],
            "bill_of_materials": [{"product": p, "component": "c", "quantity": n} for p, n in (("A", 1), ("B", 4))],
            "customers": [{"customer": "X", "product": name, "demand": 5} for name in "AB"],
            "lanes": [{"origin": a, "destination": b, "unit_cost": 1} for a, b in ("VP", "PX")],
        }
    )
    assert [(row["purchasing"], row["inbound_freight"]) for row in plan["cost_to_serve"]] == [(10, 5), (40, 20)]


@pytest.mark.parametrize("feeds_sales", [True, False])
def test_a_ring_is_borne_by_those_that_it_feeds(feeds_sales):
    tables = chain()
    tables["sites"].append({"site": "E", "type": "warehouse", "status": "open"})
    ring = ("D" if feeds_sales else "Idle", "E")
    tables["lanes"] += [{"origin": a, "destination": b, "unit_cost": 1} for a, b in (ring, ring[::-1])]
    problem = cat.read(tables)
    plan, places = problem.plan(exact(problem).values), problem.network.labels["place"]
    ends = [np.isin(problem.network.arcs[end], [*map(places.index, ring)]) for end in ("origin", "destination")]
    plan = replace(plan, flow=plan.flow + 4000 * (ends[0] & ends[1]))
    costs = {row.get("customer"): row["cost"] for row in answer_tables(plan)["cost_to_serve"].rows()}
    assert sum(costs.values()) == pytest.approx(plan.objective())
    assert costs[None] == pytest.approx(7 if feeds_sales else 8007)


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 30))])
def test_it_sums_to_the_cost_of_a_random_plan(seed):
    plan = rows_of(ruled.tables(seed) if seed < 22 else tiny.tables(tiny.parameters(seed)))
    if plan is None:
        pytest.skip("this draw has no plan")
    total, discounted, revenue = (
        sum(row[name] for row in plan["statement"]) for name in ("total", "discounted", "revenue")
    )
    served, sign = plan["cost_to_serve"], -1 if revenue else 1
    assert sum(row["cost"] for row in served) == pytest.approx(revenue + sign * total, rel=1e-9)
    assert sum(row.get("revenue", 0) for row in served) == pytest.approx(-revenue)
    assert sum(row["plan"] for row in plan["cost_groups"]) == pytest.approx(sign * discounted, rel=1e-9)
    assert sum(row["quantity"] for row in served) == pytest.approx(sum(row["quantity"] for row in plan["sales"]))
