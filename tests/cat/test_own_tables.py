"""The commands on a planner's own workbook, against a Pyomo model of what its author meant."""

import shutil
from itertools import product
from math import asin, cos, radians, sin, sqrt
from pathlib import Path

import pyomo.environ as pyo
import pytest

import cat
from cat.agents.roster import rosters
from tests.support.bench import exact
from tests.support.command import cateam, edit, result_of, rows_of
from tests.support.sheets import as_xlsx, files

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")

RATE = 0.11
PLANTS = {"Joliet Plant": ("Joliet", "IL", 41_000, 12.5), "Macon Plant": ("Macon", "GA", 36_000, 11.0)}
DEPOTS = {
    "Reno DC": ("Reno", "NV", 22_000, 410, 3.1),
    "Dallas DC": ("Dallas", "TX", 30_000, 520, 2.6),
    "Columbus DC": ("Columbus", "OH", 35_000, 480, 2.9),
    "Allentown DC": ("Allentown", "PA", 25_000, 690, 3.4),
}
SHOPS = {
    "Bayside Foods": ("Oakland", "CA", 9_400, [215, 1720, 2440, 2820]),
    "Rocky Mart": ("Denver", "CO", 5_100, [990, 790, 1260, 1690]),
    "Gulf Grocers": ("Houston", "TX", 11_800, [1870, 240, 1160, 1540]),
    "Lakeview Co-op": ("Chicago", "IL", 12_600, [1915, 925, 355, 715]),
    "Peach Stores": ("Atlanta", "GA", 8_300, [2380, 780, 565, 780]),
    "Harbor Market": ("Boston", "MA", 10_900, [2880, 1770, 765, 305]),
}
INBOUND = {"Joliet Plant": [1890, 890, 345, 720], "Macon Plant": [2460, 850, 650, 830]}
POINTS = {
    "Joliet": (41.52519, -88.0834),
    "Macon": (32.84069, -83.6324),
    "Reno": (39.52963, -119.8138),
    "Dallas": (32.78306, -96.80667),
    "Columbus": (39.96118, -82.99879),
    "Allentown": (40.60843, -75.49018),
}


def workbook(path, with_inbound=True):
    def sheet(title, header, rows, summed):
        total = ["Total", None, None, sum(row[3] for row in rows)] if summed else []
        return [
            [None, title],
            [None, "Network study, 2027 budget"],
            [],
            *([None, *row] for row in (header, *rows, total)),
        ]

    def listed(places):
        return [[name, *facts] for name, facts in places.items()]

    miles = [["Road miles"], [f"Freight is ${RATE} per pallet per mile"], [], ["From / to", *DEPOTS]]
    miles += [[name, *row] for name, row in INBOUND.items() if with_inbound]
    miles += [[name, *facts[3]] for name, facts in SHOPS.items()]
    plants = ["Plant", "City", "State", "Capacity (pallets/yr)", "Production cost ($/pallet)"]
    depots = ["Warehouse", "City", "State", "Max throughput (pallets)", "Annual lease ($000)", "Handling $/pallet"]
    shops = ["Customer name", "City", "State", "Annual demand (pallets)"]
    sheets = {
        "Our plants": sheet("Manufacturing", plants, listed(PLANTS), True),
        "Warehouse options": sheet("Quotes from landlords", depots, listed(DEPOTS), True),
        "Customer list": sheet("Key accounts", shops, [row[:4] for row in listed(SHOPS)], True),
        "Freight": miles,
    }
    return as_xlsx(path, sheets)


def great_circle_miles(one, other):
    (a, b), (c, d) = (map(radians, POINTS[city]) for city in (one, other))
    return 2 * 3958.76 * asin(sqrt(sin((c - a) / 2) ** 2 + cos(a) * cos(c) * sin((d - b) / 2) ** 2))


def meant(inbound):
    model, at = pyo.ConcreteModel(), [*DEPOTS].index
    model.open = pyo.Var([*DEPOTS], domain=pyo.Binary)
    model.fed = fed = pyo.Var([*PLANTS], [*DEPOTS], domain=pyo.NonNegativeReals)
    model.sent = sent = pyo.Var([*DEPOTS], [*SHOPS], domain=pyo.NonNegativeReals)
    model.rows = pyo.ConstraintList()
    for plant in PLANTS:
        model.rows.add(sum(fed[plant, :]) <= PLANTS[plant][2])
    for depot in DEPOTS:
        model.rows.add(sum(fed[:, depot]) == sum(sent[depot, :]))
        model.rows.add(sum(sent[depot, :]) <= DEPOTS[depot][2] * model.open[depot])
    for shop in SHOPS:
        model.rows.add(sum(sent[:, shop]) == SHOPS[shop][2])
    model.cost = pyo.Objective(
        expr=sum(1000 * DEPOTS[depot][3] * model.open[depot] for depot in DEPOTS)
        + sum((PLANTS[p][3] + RATE * inbound[p][at(d)]) * fed[p, d] for p, d in product(PLANTS, DEPOTS))
        + sum((DEPOTS[d][4] + RATE * SHOPS[s][3][at(d)]) * sent[d, s] for d, s in product(DEPOTS, SHOPS))
    )
    pyo.SolverFactory("appsi_highs").solve(model, options={"mip_rel_gap": 0})
    return pyo.value(model.cost)


def clean_tables():
    lanes = [(plant, depot, INBOUND[plant][at]) for plant in PLANTS for at, depot in enumerate(DEPOTS)]
    lanes += [(depot, shop, SHOPS[shop][3][at]) for shop in SHOPS for at, depot in enumerate(DEPOTS)]
    sites = [{"site": name, "capacity": one[2], "unit_cost": one[3]} for name, one in PLANTS.items()]
    for name, (*_, capacity, rent, handling) in DEPOTS.items():
        sites.append({"site": name, "capacity": capacity, "fixed_cost": 1000 * rent, "unit_cost": handling})
    return {
        "sites": sites,
        "customers": [{"customer": name, "demand": one[2]} for name, one in SHOPS.items()],
        "lanes": [{"origin": start, "destination": end, "unit_cost": RATE * miles} for start, end, miles in lanes],
    }


@pytest.mark.slow
def test_an_analysts_workbook_is_solved_as_meant_and_by_the_agents_of_a_clean_input(tmp_path):
    done = cateam("solve", workbook(tmp_path / "study"), "--out", run := tmp_path / "run")
    assert (result_of(run)["status"], result_of(run)["objective"]) == ("optimal", pytest.approx(meant(INBOUND)))
    assert "Warning" not in done.stderr
    for line in [
        "Demand is 58,100. Capacity is 77,000 at plants, 112,000 at warehouses.",
        "Goods go from 2 plants to 4 warehouses; from 4 warehouses to 6 customers.",
        "The plan minimises cost",
    ]:
        assert line in done.stderr
        assert line in (run / "report.html").read_text(encoding="utf-8")
    clean, read = cat.read(clean_tables()), cat.read(tmp_path / "study.xlsx")
    team = rosters(clean.family)["team"]
    agents = [[agent.name for agent in team if agent.applies(one)] for one in (clean, read)]
    assert (agents[0], "site-search" in agents[0]) == (agents[1], True)
    assert (read.model.width, read.model.height) == (clean.model.width, clean.model.height)


@pytest.mark.slow
def test_a_leg_that_the_matrix_lacks_is_measured_between_the_cities(tmp_path):
    inbound = {
        name: [great_circle_miles(one[0], depot[0]) for depot in DEPOTS.values()] for name, one in PLANTS.items()
    }
    result = cat.solve(workbook(tmp_path / "study", with_inbound=False), workers=1, gap=0)
    assert result.objective == pytest.approx(meant(inbound), rel=1e-3)


@pytest.mark.slow
def test_a_corrected_mapping_is_kept_for_resume_check_and_cases(tmp_path):
    source, mapping = workbook(tmp_path / "study"), tmp_path / "mine.toml"
    cateam("map", source, "--out", mapping)
    assert "exists already" in cateam("map", source, "--out", mapping, status=2).stderr
    edit(mapping, "scale = { fixed_cost = 1000 }", "scale = { fixed_cost = 0 }")
    cateam("solve", source, "--mapping", mapping, "--workers", 1, "--target", 1e12, "--out", run := tmp_path / "run")
    assert "Read study.xlsx" in cateam("check", source, "--mapping", mapping, "--plan", run).stdout
    files(tmp_path, what_if="case,action,sheet,where,column,value\nfuel,multiply,settings,,rate_per_mile,2\n")
    cateam("cases", source, tmp_path / "what_if.csv", "--mapping", mapping, "--workers", 1, "--out", tmp_path / "all")
    base, fuel = (result_of(tmp_path / "all" / name)["objective"] for name in ("base", "fuel"))
    for path in (source, mapping):
        path.unlink()
    for folder, objective in [(run, base), (tmp_path / "all" / "fuel", fuel)]:
        assert "Goods go from 2 plants" in cateam("resume", folder, "--workers", 1).stderr
        assert result_of(folder)["objective"] == pytest.approx(objective, rel=2e-4)
    assert base < meant(INBOUND) - 1e6 < fuel


def test_the_mapping_offers_a_start_for_a_sheet_that_it_leaves_out(three_files):
    files(three_files, Fleet="Truck,Seats\nRigid,2\nVan,3\n")
    assert (
        '# Not read. Its headers are "Truck", "Seats".\n# [[table]]\n# from = "Fleet.csv"'
        in cateam("map", three_files).stdout
    )


@pytest.mark.slow
def test_a_workbook_with_no_plan_says_why(tmp_path):
    sheets = {"DCs": [["DC", "Capacity"], ["North", 7]], "Shops": [["Shop", "Qty"], ["Austin", 9]]}
    path = as_xlsx(tmp_path / "a", sheets | {"Freight": [[None, "Austin"], ["North", 1]]})
    done = cateam("solve", path, "--workers", 1, "--out", tmp_path / "run", status=1)
    assert "must rise by 2" in done.stdout


def test_a_run_with_no_mapping_is_read_as_when_it_was_made(tmp_path):
    """Its `type` and `Rent (k$)` were not read then, and its plan and bound are those of the tables without them."""
    run = shutil.copytree(Path(__file__).parents[1] / "data" / "format-1-other-columns", tmp_path / "run")
    assert cat.resume(run, workers=1).objective == 320
    assert {row["origin"] for row in rows_of(run / "plan" / "flows.csv")} == {"North", "South"}
    assert exact(cat.read(run / "input" / "tables")) is None
