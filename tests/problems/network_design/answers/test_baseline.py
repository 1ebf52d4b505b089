"""Today's flows, priced as they are."""

import csv
import warnings

import pytest

import cat
from cat.inputs.kinds import kind_of
from cat.problems.tables.cases import Edit, cases_of
from cat.problems.tables.table import Table
from tests.support import ruled
from tests.support.bench import exact

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")
TODAY = [("P", "D", 40), ("D", "X", 10), ("D", "Y", 30)]
COST = 40 * (2 + 3 + 1) + 10 * 4 + 30 * 9 + 80 + 40


def network(flows=TODAY, **settings):
    lanes = [
        ("P", "D", 3, 10),
        ("P", "E", 3, 10),
        ("D", "X", 4, 20),
        ("D", "Y", 9, 900),
        ("E", "Y", 1, 5),
        ("E", "X", 5, 9),
    ]
    return {
        "settings": settings,
        "sites": [
            {"site": "P", "type": "plant", "unit_cost": 2, "fixed_cost": 80, "latitude": 0, "longitude": 30},
            {"site": "D", "type": "warehouse", "unit_cost": 1, "fixed_cost": 40, "in_place": True, "opening_cost": 99},
            {"site": "E", "type": "warehouse", "fixed_cost": 50, "opening_cost": 5},
        ],
        "customers": [{"customer": "X", "demand": 10, "latitude": 0, "longitude": 31}, {"customer": "Y", "demand": 30}],
        "lanes": [{"origin": a, "destination": b, "unit_cost": cost, "distance": km} for a, b, cost, km in lanes],
        "current_flows": [
            dict(zip(("origin", "destination", "quantity", "period"), row, strict=False)) for row in flows
        ],
    }


def baseline(tables):
    return cat.read(tables).conclusions({}, 0.0)["baseline"]


def test_it_is_priced_even_where_it_breaks_a_capacity_a_status_and_a_radius():
    tables = network(max_distance_km=100)
    tables["sites"][1] |= {"capacity": 5, "status": "closed"}
    assert baseline(network()) == baseline(tables) == COST


def test_a_blank_period_is_each_one_that_has_no_row_and_it_is_discounted():
    tables = network([*TODAY, ("D", "Y", 20, "2"), ("P", "D", 30, "2")], discount_rate=0.25)
    tables["periods"] = [{"period": 1}, {"period": 2}]
    assert baseline(tables) == pytest.approx(COST * 0.8 + (COST - 10 * 15) * 0.64)


def test_a_lane_that_the_input_lacks_is_priced_by_its_distance_or_refused_by_its_row():
    flows = [("P", "D", 30), ("D", "Y", 30), ("P", "X", 10)]
    assert baseline(network(flows, rate_per_km=0.1, road_factor=1)) == pytest.approx(570 + 20 + 111.195, abs=0.2)
    with pytest.raises(cat.InputError, match=r"current_flows.*row 3.*cannot be priced"):
        cat.read(network(flows))
    with pytest.raises(cat.InputError, match=r'row 1.*no site "Q"'):
        cat.read(network([("Q", "X", 1)]))


def test_a_missing_echelon_is_told():
    with pytest.warns(cat.InputWarning, match='row 1.*"D" gets 40 less'):
        assert baseline(network(TODAY[1:])) == COST - 80 - 40 * 5


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 18))])
def test_the_flows_of_a_plan_pay_what_they_do_in_that_plan(seed):
    tables = ruled.tables(seed)
    if (best := exact(problem := cat.read(tables))) is None:
        pytest.skip("this draw has no plan")
    keys = ("origin", "destination", "product", "period", "mean", "quantity")
    flows = [{key: row[key] for key in keys} for row in problem.plan_tables(best)["flows"].rows() if "mean" in row]
    again = cat.read(tables | {"current_flows": flows})
    assert (again.model.cost == problem.model.cost).all()
    plan = again.plan_tables(best)
    for row in plan["cost_groups"].rows():
        if row["category"] not in ("fixed", "tax", "duty"):
            assert row["baseline"] == pytest.approx(row["plan"], abs=1e-6), row["category"]
    assert not len(plan["source_changes"])


def test_a_case_changes_it():
    base = cat.read(network()).input_tables
    edit = {"case": "c", "action": "multiply", "sheet": "current_flows", "column": "quantity", "value": 2}
    (case,) = cases_of(Table.from_rows(Edit, [edit], "cases"), base, kind_of(base).schemas)
    assert kind_of(base).from_tables(case.tables).network.today.objective() == 2 * COST - 120


def test_a_site_and_a_customer_may_share_a_name():
    tables = network([("P", "D", 45), ("D", "X", 10), ("D", "Y", 30), ("D", "D", 5)])
    tables["customers"].append({"customer": "D", "demand": 5})
    tables["lanes"].append({"origin": "D", "destination": "D", "unit_cost": 2})
    assert baseline(tables) == COST + 5 * (2 + 3 + 1 + 2)


def write(folder, tables):
    folder.mkdir()
    for name, rows in tables.items():
        if rows:
            with (folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, [*dict.fromkeys(key for row in rows for key in row)])
                writer.writeheader()
                writer.writerows(rows)
    return folder


@pytest.mark.parametrize("title", ["Current flows", "Current shipments", "Today's flows", "Baseline flows"])
def test_a_planners_sheet_is_recognised(title, tmp_path):
    tables = network([]) | {title: [{"From": a, "To": b, "Volume": n} for a, b, n in TODAY]}
    assert baseline(write(tmp_path / "input", tables)) == COST


@pytest.mark.slow
def test_a_run_has_all_the_tables_and_its_folder_reads_back_with_no_warning(tmp_path):
    from cat.runs.answers import completed
    from cat.runs.result_files import read_result
    from cat.runs.stored_run import StoredRun
    from cat.studies.comparison import compared

    tables, run = network(), tmp_path / "run"
    tables["sites"][2]["capacity"] = 35
    result = cat.solve(tables, workers=1, out=run)
    assert result.summary()["baseline"] == COST
    assert [(row["customer"], row["today"], row["plan"]) for row in result.tables["source_changes"]] == [
        ("Y", "D", "E")
    ]
    assert {path.stem for path in (run / "plan").iterdir()} == {*result.tables} >= {"limits", "site_values"}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert result._problem.check_plan(run / "plan").violations == []
        assert exact(result._problem.with_design(run / "plan")).cost == pytest.approx(result.objective)
        assert ["Sites"] in compared([run, run])
        (run / "plan" / "site_values.csv").unlink()
        assert completed(read_result(StoredRun.at(run))).tables["site_values"] == result.tables["site_values"]
