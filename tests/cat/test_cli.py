import json
import shutil
import subprocess
import sys

import pytest

import cat
from benchmarks.verifying import verified_objective
from tests.support.command import cateam, edit, result_of, rows_of


@pytest.mark.slow
def test_solve_writes_the_run_folder(three_files, tmp_path):
    done = cateam("solve", three_files, "--out", run := tmp_path / "run", "--seed", 7)
    result = result_of(run)
    assert result.pop("seconds") > 0
    assert result.pop("ray_actors") >= 0
    assert result == {
        "status": "optimal",
        "sense": "min",
        "objective": 320,
        "bound": pytest.approx(320),
        "gap": pytest.approx(0),
        "stop_reason": "gap",
        "seed": 7,
        "version": cat.__version__,
        "ray_tasks": 0,
    }
    assert "optimal" in done.stdout
    assert "found by" in done.stderr
    assert list(rows_of(run / "progress.csv")[-1]) == ["seconds", "objective", "bound", "agent"]
    assert list(rows_of(run / "agents.csv")[0]) == ["agent", "kind", "steps", "seconds", "posted", "improved"]
    assert [(row["origin"], row["quantity"]) for row in rows_of(run / "plan" / "flows.csv")] == [
        ("North", "60"),
        ("South", "40"),
    ]
    assert "Its objective is 320" in cateam("check", three_files, "--plan", run).stdout

    edit(three_files / "lanes.csv", "North,Austin,1", "North,Austin,2")
    assert "Its objective is 380.\nThe run reported 320" in cateam("check", three_files, "--plan", run).stdout
    edit(three_files / "sites.csv", "North,70", "North,50")
    assert "throughput is 60, but must be at most 50" in cateam("check", three_files, "--plan", run, status=1).stdout


@pytest.mark.parametrize(
    ("inventory", "method"), [("linear", "team"), ("linear", "mip"), ("concave", "team"), ("concave", "mip")]
)
@pytest.mark.slow
def test_a_generated_network_is_solved_and_holds_in_its_mps_file(tmp_path, inventory, method):
    tables, run, mps = tmp_path / "tables", tmp_path / "run", tmp_path / "model.mps"
    cateam("generate", "network-design", "--size", "small", "--set", f"inventory={inventory}", "--out", tables)
    cateam("solve", tables, "--method", method, "--gap", 0.02, "--workers", 2, "--time-limit", 30, "--out", run)
    cateam("convert", tables, mps)
    cateam("check", tables, "--plan", run)
    objective = result_of(run)["objective"]
    assert objective > 0
    assert verified_objective(mps, run / "solution.sol") == pytest.approx(objective, rel=1e-9)
    assert sum(float(row["discounted"]) for row in rows_of(run / "plan" / "statement.csv")) == pytest.approx(
        objective, rel=1e-9
    )


@pytest.mark.slow
def test_convert_loses_nothing(small, tmp_path):
    cateam("generate", "network-design", "--size", "small", "--out", tmp_path / "a.json")
    cateam("convert", tmp_path / "a.json", tmp_path / "b")
    cateam("convert", tmp_path / "b", tmp_path / "c.json")
    cateam("convert", tmp_path / "c.json", tmp_path / "d.lp.gz")
    assert json.loads((tmp_path / "a.json").read_text()) == json.loads((tmp_path / "c.json").read_text())
    model = cat.read(tmp_path / "d.lp.gz").model
    costs = dict(zip(model.column_names(), model.cost, strict=True))
    assert model.maximise
    assert costs == pytest.approx(dict(zip(small.model.column_names(), small.model.cost, strict=True)))


@pytest.mark.slow
def test_an_infeasible_network_ends_with_status_1(three_files, tmp_path):
    cateam("solve", three_files, "--set", "max_sites=0", "--out", tmp_path / "run", status=1)
    assert [result_of(tmp_path / "run")[key] for key in ("status", "objective", "bound", "gap")] == [
        "infeasible",
        None,
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "colour=red"], 'there is no setting "colour".'),
        (["--set", "max_sites=few"], '--set max_sites: "few" is not a number'),
        (["--set", "max_sites"], "KEY=VALUE"),
        (["--method", "magic"], "Known: team, mip"),
        (["--agents", "gredy"], 'Did you mean "greedy"'),
        (["--agents", "vendor-tabu"], "none of these agents applies"),
        (["--time-limit", "nan"], "--time-limit"),
        (["--workers", "0"], "--workers"),
        (["--format", "orlib"], "needs a file"),
    ],
)
@pytest.mark.slow
def test_a_bad_option_ends_with_status_2_and_writes_nothing(three_files, tmp_path, arguments, message):
    assert message in cateam("solve", three_files, *arguments, "--out", tmp_path / "run", status=2).stderr
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_bad_input_is_named_by_file_row_and_column(three_files):
    edit(three_files / "lanes.csv", "South,Austin", "Soth,Austin")
    message = 'lanes.csv, row 4, column "origin": there is no site "Soth". Did you mean "South"?\n'
    assert cateam("check", three_files, status=2).stderr == message


@pytest.mark.slow
def test_nothing_is_overwritten(three_files, tmp_path):
    before = {path: path.read_bytes() for path in three_files.iterdir()}
    cateam("solve", three_files, "--out", three_files, status=2)
    cateam("generate", "network-design", "--size", "small", "--out", three_files, status=2)
    assert {path: path.read_bytes() for path in three_files.iterdir()} == before
    cateam("convert", three_files, tmp_path / "model.mps")
    cateam("convert", three_files, tmp_path / "model.mps", status=2)
    cateam("convert", three_files, tmp_path / "model.mps", "--overwrite")
    for _ in range(2):
        cateam("demo", cwd=tmp_path)
    assert sorted(path.name for path in (tmp_path / "runs").iterdir()) == ["demo", "demo-2"]


def test_help_loads_nothing_heavy():
    code = "import sys, cat.cli; print(sorted({'ray', 'pyomo', 'numba', 'numpy', 'highspy'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


@pytest.mark.skipif(not shutil.which("script"), reason="there is no `script` command to make a terminal with")
@pytest.mark.slow
def test_a_terminal_gets_a_live_display(tmp_path):
    inner = f"{sys.executable} -m cat demo --out {tmp_path / 'run'}"
    screen = subprocess.run(
        ["script", "-qec", f"TERM=xterm {inner}", "/dev/null"], capture_output=True, text=True, check=True
    ).stdout
    assert "\x1b[?25l" in screen
    assert "optimal" in screen
