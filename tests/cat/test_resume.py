import os
import shutil
import signal
import subprocess
import time

import numpy as np
import pyomo.environ as pyo
import pytest

import cat
from benchmarks.resilience import wait_for
from cat.blackboard.journal import read_journal
from cat.inputs.writing import generate, write
from tests.support.bench import location_tables
from tests.support.command import cateam, command, edit, result_of, rows_of

KINDS = {
    "network": ("network-design", "small", {}),
    "closed loop": ("closed-loop", "small", {}),
    "part": ("spare-parts", "small", {"hub_demand": True, "stock": "med"}),
    "catalogue": ("spare-parts", "small", {"parts": 3}),
}


def problem_of(kind):
    name, size, settings = KINDS[kind]
    return generate(name, size, 0, settings)


def first_plan(problem, out):
    target = -1e30 if problem.model.maximise else 1e30
    return cat.solve(problem, workers=1, target=target, out=out)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_moved_run_reports_its_plan_at_once_and_goes_on(tmp_path, kind):
    first = first_plan(problem_of(kind), tmp_path / "run")
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    at_once = cat.resume(moved, time_limit=1e-3, workers=1)
    assert (at_once.objective, at_once.bound) == (pytest.approx(first.objective), pytest.approx(first.bound))
    assert {*at_once.tables, *at_once.details.get("left_undone", ())} == {
        *first.tables,
        *first.details.get("left_undone", ()),
    }
    last = cat.resume(moved, workers=1, gap=0.05)
    assert (last.status, last.faults, result_of(moved)["objective"]) == ("optimal", [], last.objective)
    assert (last.objective - first.objective) * (1 if last.sense == "max" else -1) >= -1e-6
    seconds = [float(row["seconds"]) for row in rows_of(moved / "progress.csv")]
    assert seconds == sorted(seconds)


@pytest.mark.slow
def test_a_pyomo_model_and_settings_are_kept(three_files, tmp_path):
    model = cat.to_pyomo(three_files)
    model.one_site = pyo.Constraint(expr=sum(model.use.values()) <= 1)
    cat.solve(model, workers=1, time_limit=1e-3, out=tmp_path / "pyomo")
    cat.solve(three_files, settings={"max_sites": 1}, method="mip", time_limit=1e-3, out=tmp_path / "set")
    shutil.rmtree(three_files)
    assert [cat.resume(tmp_path / run, workers=1).objective for run in ("pyomo", "set")] == [340, 340]


def test_a_bad_part_stays_left_out(tmp_path):
    tables = {name: table.rows() for name, table in problem_of("catalogue").input_tables.items()}
    tables["demand"][0]["demand"] = "many"
    first = cat.solve(tables, workers=1, out=tmp_path / "run")
    again = cat.resume(tmp_path / "run", workers=1)
    assert (again.status, again.objective, len(again.details["left_out"])) == ("feasible", first.objective, 1)


@pytest.mark.slow
def test_damage_is_reported_and_an_edited_copy_is_refused(three_files, tmp_path):
    cat.solve(three_files, workers=1, out=(run := tmp_path / "run"))
    data = (run / "journal").read_bytes()
    place = data.index(b"amounts")
    (run / "journal").write_bytes(data[:place] + b"X" + data[place + 1 :])
    assert "is damaged from byte" in cateam("resume", run, "--time-limit", 0.01).stderr
    assert (result_of(run)["objective"], read_journal(run / "journal").damage) == (320, [])
    edit(run / "input" / "tables" / "sites.csv", "North,70", "North,10")
    assert "sites.csv: this copy of the input has changed" in cateam("resume", run, status=2).stderr
    assert "no journal" in cateam("resume", three_files, status=2).stderr


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_one_writer_at_a_time_and_a_signal_ends_a_solve_deep_in_highs(start, medium, tmp_path, sign):
    first_plan(cat.read(medium), old := tmp_path / "old")
    driver = start(
        command("solve", medium, "--method=mip", "--time-limit=inf", "--start", old, "--out", run := tmp_path / "run")
    )
    wait_for(lambda: (run / "journal").exists() and rows_of(run / "progress.csv"))
    assert "another process is writing" in cateam("resume", run, status=2).stderr
    driver.send_signal(sign)
    assert driver.wait(30) == 0
    assert (result_of(run)["stop_reason"], start.marked()) == ("interrupted", [])
    assert result_of(run)["objective"] >= result_of(old)["objective"] - 1e-3


@pytest.mark.slow
def test_a_full_disk_gives_a_clear_error_and_leaves_the_last_good_state(medium, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["unshare", "--mount", "sh", "-c", f'mount -t tmpfs -o size=8m none {disk} && eval "$0"']
    if not shutil.which("unshare") or subprocess.run([*mount, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this needs the right to mount a small file system")
    solve = " ".join(command("solve", medium, "--workers=1", "--time-limit=200", "--out", disk / "run"))
    has_plan = f"grep -qs '^[0-9.]*,[0-9-]' {disk}/run/progress.csv"
    script = f"{solve} & until {has_plan}; do sleep 0.1; done; cat /dev/zero >{disk}/filler; wait $!; status=$?"
    script += f"; cp -r {disk}/run {tmp_path}; exit $status"
    done = subprocess.run([*mount, script], capture_output=True, text=True, check=False)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "cannot be written: No space left on device" in done.stderr
    announced = max(
        float(row["objective"])
        for row in rows_of(tmp_path / "run" / "progress.csv")
        if row["agent"] and row["objective"]
    )
    result = cat.resume(tmp_path / "run", time_limit=1e-3, workers=1)
    assert (result.objective >= announced, result.faults) == (True, [])


@pytest.mark.slow
def test_a_plan_is_on_disk_before_it_is_announced(small, tmp_path):
    checked = []

    def look(progress):
        if progress.objective is not None:
            costs = [one["cost"] for one in read_journal(tmp_path / "run" / "journal").records if one["type"] == "plan"]
            checked.append(-min(costs) >= progress.objective)

    cat.solve(small, workers=1, steps=10, out=tmp_path / "run", on_progress=look)
    assert set(checked) == {True}


@pytest.mark.slow
def test_a_start_is_matched_by_name_and_repaired(tmp_path):
    tables = location_tables(12, 20)
    old = cat.solve(tables, workers=1, out=tmp_path / "run")
    sites = {row["name"] for row in old.tables["decisions"]}

    def started(edited):
        result = cat.solve(edited, start=tmp_path / "run", workers=1, steps=1)
        assert result.progress[0].agent == "warm-start"
        return result, {row["name"] for row in result.tables["decisions"]}

    result, used = started(tables | {"sites": [{"site": "New", "fixed_cost": 5}, *tables["sites"][::-1]]})
    assert (used, result.objective) == (sites, pytest.approx(old.objective))
    _, used = started(tables | {"customers": [row | {"demand": 1.6 * row["demand"]} for row in tables["customers"]]})
    assert used > sites
    shut = min(sites)
    _, used = started(
        tables | {"sites": [row | {"status": "closed" * (row["site"] == shut)} for row in tables["sites"]]}
    )
    assert shut not in used
    assert used >= sites - {shut}


@pytest.mark.parametrize("kind", ["closed loop", "part", "catalogue"])
@pytest.mark.slow
def test_every_kind_takes_a_start(tmp_path, kind):
    old = first_plan(problem_of(kind), tmp_path / "run")
    write(problem_of(kind), tmp_path / "tables")
    result = cat.solve(tmp_path / "tables", start=tmp_path / "run", workers=1, steps=1)
    assert (result.progress[0].agent, result.objective) == ("warm-start", pytest.approx(old.objective, rel=1e-3))


class Idler(cat.Agent):
    name = "idler"

    def step(self, board, budget, rng):
        time.sleep(0.02)
        yield from ()


@pytest.mark.slow
def test_a_stall_limit_ends_a_run_without_a_time_limit(three_files):
    result = cat.solve(three_files, workers=1, agents=["greedy", Idler()], time_limit=None, stall=1)
    assert (result.stop_reason, result.objective is None) == ("stalled", False)


@pytest.mark.parametrize(
    ("fault", "cause"), [("loops", "its step hung"), ("freezes", "no sign of life"), ("grows", "grew past 0.4 GB")]
)
@pytest.mark.slow
def test_a_worker_that_hangs_or_grows_is_replaced(three_files, fault, cause):
    class Faulty(cat.Agent):
        name, kind, patience = "faulty", "construction", 0.01

        def step(self, board, budget, rng):
            if board.records[self.name].failures:
                yield cat.Solution.of(board.model, np.array([1, 1, 60, 0, 0, 40]))
                return
            self.ballast = np.ones(60_000_000 * (fault == "grows"))
            if fault == "freezes":
                os.kill(os.getpid(), signal.SIGSTOP)
            while True:
                time.sleep(0.1)

    agent = Faulty()
    agent.overrun = 10.0 if fault == "loops" else np.inf
    result = cat.solve(three_files, workers=1, agents=[agent], target=320, hang_limit=3, worker_memory=0.4)
    assert result.objective == 320
    assert cause in result.faults[0]


@pytest.mark.parametrize("kind", ["closed loop", "part", "catalogue"])
@pytest.mark.slow
def test_one_worker_a_seed_and_steps_give_the_same_plan(kind):
    first, second = (cat.solve(problem_of(kind), workers=1, steps=4, seed=3, gap=0.01) for _ in range(2))
    assert first.variables == second.variables != {}
