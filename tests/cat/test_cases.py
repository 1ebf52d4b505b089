import itertools

import openpyxl
import pytest

import cat
from cat.inputs.kinds import kind_of
from cat.inputs.writing import generate, write
from cat.problems.tables.cases import Edit, cases_of
from cat.problems.tables.cases.adjustments import conditions
from cat.problems.tables.table import Table
from tests.support.bench import location_tables, objective_of
from tests.support.command import cateam, result_of, rows_of

CASES = """case,action,sheet,where,column,value
today,hold,,,,today
Demand up 20%,increase,,,demand,20%
no North,set,sites,site=North,status,closed
one site,set,,,max_sites,1
one site,add,lanes,destination=Dallas,unit_cost,1
too much,multiply,customers,,demand,10
"""


def edited(tables, *edits):
    base = cat.read(tables).input_tables
    (case,) = cases_of(
        Table.from_rows(Edit, [{"case": "c"} | edit for edit in edits], "cases"), base, kind_of(base).schemas
    )
    return kind_of(base).from_tables(case.tables)


@pytest.mark.slow
def test_cases_are_solved_from_the_base_and_compared(three_files, tmp_path):
    (three_files / "sites.csv").write_text("site,capacity,fixed_cost,in_place\nNorth,70,100,no\nSouth,120,80,yes\n")
    (three_files / "cases.csv").write_text(CASES)
    done = cateam("cases", three_files, "--workers", 1, "--out", out := tmp_path / "out")
    lines = {row["Run"]: list(row.values())[1:] for row in rows_of(out / "comparison.csv")}
    # With 20% more: both sites cost 180 + 70 x 1 + 2 x 3 + 48 x 2 = 352.
    assert lines["Objective"] == ["320", "340", "352", "340", "380", ""]
    assert lines["North"] == ["open", "closed", "open", "closed", "closed", ""]
    assert lines["Outbound transport"] == ["140", "260", "172", "260", "300", ""]
    assert lines["Group: Outbound freight"] == ["140", "260", "172", "260", "300", ""]
    assert lines["Group: Fixed costs"] == ["180", "80", "180", "80", "80", ""]
    assert lines["Units delivered"] == ["100", "100", "120", "100", "100", ""]
    assert "exceeds the reachable capacity by 810" in done.stderr
    assert rows_of(out / "demand-up-20" / "progress.csv")[0]["agent"] == "warm-start"
    held, free = ((out / case / "report.html").read_text(encoding="utf-8") for case in ("today", "base"))
    assert ["no plan is better: that" in page for page in (held, free)] == [False, True]
    assert ["no plan with this design is better" in page for page in (held, free)] == [True, False]
    assert cat.resume(out / "today", workers=1).objective == 340
    text = cateam("compare", out / "base", out / "no-north", "--out", tmp_path / "c.xlsx").stdout
    assert [line.split() for line in text.splitlines() if "Change" in line] == [["Change", "-", "20"]]
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "c.xlsx").active[3]] == ["Objective", 320, 340]


def test_an_edit_of_one_period_leaves_the_others_of_a_general_row():
    tables = location_tables(2, 2) | {"periods": [{"period": 1}, {"period": 2}]}
    tables["customers"] = [
        {"customer": "C0", "demand": 10},
        {"customer": "C1", "demand": 4},
        {"customer": "C1", "period": 2, "demand": 5},
    ]
    problem = edited(tables, {"action": "multiply", "where": "period=2", "column": "demand", "value": 2})
    assert problem.network.demand.cells["most"].tolist() == [10, 20, 4, 10]
    problem = edited(tables, {"action": "remove", "sheet": "lanes", "where": "origin=S0"})
    assert len(problem.input_tables["lanes"]) == 2


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"where": "site=S00", "column": "capacity", "value": 1}, 'column "where": no row .* Did you mean "S0"'),
        ({"sheet": "site", "column": "capacity", "value": 1}, 'Did you mean "sites"'),
        ({"action": "add", "column": "capacty", "value": 1}, 'Did you mean "capacity"'),
        ({"action": "add", "column": "capacity", "value": -1e9}, "is negative"),
        ({"column": "status", "value": "shut"}, '"shut" is not one of'),
        ({"column": "capacity", "value": "1,234"}, "two things"),
        ({"where": "site=S0; S1", "column": "capacity", "value": 1}, 'column "where": no row'),
        ({"where": "S0", "column": "capacity"}, "column=name"),
    ],
)
def test_a_bad_edit_is_named_by_its_row(edit, message):
    with pytest.raises(cat.InputError, match=f"cases, row 1, .*{message}"):
        edited(location_tables(2, 2), {"action": "set"} | edit)


@pytest.mark.parametrize("kind", ["closed-loop", "spare-parts"])
@pytest.mark.slow
def test_every_kind_has_cases_and_its_costs_add_up(tmp_path, kind):
    write(generate(kind, "small", 0, {}), tmp_path / "in.xlsx")
    (tmp_path / "cases.csv").write_text("case,action,column,value\nmore,multiply,demand,2\n")
    cateam("cases", tmp_path / "in.xlsx", tmp_path / "cases.csv", "--workers", 1, "--out", out := tmp_path / "out")
    rows = rows_of(out / "comparison.csv")
    titles = [row["Run"] for row in rows]
    costs = rows[titles.index("Costs (income is negative)") + 1 : titles.index("Service")]
    for run in ("base", "more"):
        assert abs(sum(float(row[run]) for row in costs)) == pytest.approx(abs(result_of(out / run)["objective"]))
    assert result_of(out / "base")["objective"] != result_of(out / "more")["objective"]


def test_a_held_design_is_priced_from_a_run_or_its_workbook(small, tmp_path):
    first = cat.solve(small, workers=1, agents=["greedy"], steps=1, out=tmp_path / "run")
    assert small.check_plan(tmp_path / "run" / "plan.xlsx").objective == pytest.approx(first.objective)
    for design in (tmp_path / "run", tmp_path / "run" / "plan.xlsx"):
        held = cat.solve(small, design=design, workers=1)
        assert (held.status, held.tables["decisions"]) == ("optimal", first.tables["decisions"])
        assert held.objective >= first.objective - 1e-6


@pytest.mark.slow
def test_the_next_best_designs_are_those_of_brute_force():
    tables, costs = location_tables(5, 8), []
    for chosen in itertools.product(("open", "closed"), repeat=5):
        costs.append(
            objective_of(
                tables | {"sites": [row | {"status": one} for row, one in zip(tables["sites"], chosen, strict=True)]}
            )
        )
    best = sorted(filter(None, costs))[:4]
    found = cat.solve(tables, workers=1, alternatives=3).alternatives
    assert [row["objective"] for row in found] == pytest.approx(best)
    assert [row["gives_up"] for row in found] == pytest.approx([cost - best[0] for cost in best])
    assert len({(row["adds"], row["drops"]) for row in found}) == 4


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("", {}),
        (";site=A;; period = 2; ", {"site": "A", "period": "2"}),
        ("site=A; B;C; period=2", {"site": "A; B;C", "period": "2"}),
        ("site=A=B", {"site": "A=B"}),
        ("A; site=B", None),
        ("site=; period=2", None),
    ],
)
def test_a_semicolon_parts_pairs_and_not_names(text, pairs):
    assert conditions(text) == pairs
