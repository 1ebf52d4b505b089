"""The team on real Ray. Where it can, each test runs in a network namespace that has only loopback."""

import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from benchmarks.resilience import actors, killed_and_resumed, wait_for
from tests.support.command import command, result_of, rows_of
from tests.support.isolation import ISOLATED, WITH_AN_ADDRESS, can_isolate

pytestmark = pytest.mark.slow


def test_a_local_run_uses_actors_and_touches_nothing_but_loopback(start, medium, tmp_path):
    if not (can_isolate() and shutil.which("strace")):
        pytest.skip("this needs strace, and the right to make a network namespace")
    trace, run = tmp_path / "trace", tmp_path / "run"
    strace = [
        "strace",
        "-f",
        "--seccomp-bpf",
        "-e",
        "trace=bind,connect,sendto,sendmsg,sendmmsg",
        "-s",
        "0",
        "-o",
        trace,
    ]
    solve = command("solve", medium, "--workers", 2, "--time-limit", 200, "--out", run)
    tracer = start(["sh", "-c", f'{WITH_AN_ADDRESS} && exec "$@"', "-", *strace, *solve])

    def is_all_on_ray():
        with suppress(psutil.Error):
            family = tracer.children(recursive=True)
            local = any("local_worker" in " ".join([one.name(), *one.cmdline()]) for one in family)
            return len(actors(tracer, "agent")) == 2 and not local

    wait_for(is_all_on_ray)
    time.sleep(3)
    tracer.children()[0].send_signal(signal.SIGINT)
    assert tracer.wait(30) == 0
    assert start.marked() == []
    assert (result_of(run)["ray_actors"], result_of(run)["stop_reason"]) == (3, "interrupted")
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]*)"', trace.read_text()))
    assert "127.0.0.1" in addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in trace.read_text()


@pytest.mark.parametrize("moment", ["raylet", "ray::AgentActor"])
def test_nothing_outlives_a_killed_driver(start, medium, tmp_path, moment):
    driver = start(command("solve", medium, "--workers", 2, "--time-limit", 200, "--out", tmp_path))

    def has_come():
        with suppress(psutil.Error):
            return any(moment in " ".join(one.cmdline()) for one in driver.children(recursive=True))

    wait_for(has_come)
    family = driver.children(recursive=True)
    driver.kill()
    driver.wait()

    def is_gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    assert wait_for(lambda: all(map(is_gone, family)), 20)


def test_one_worker_needs_no_ray(medium):
    call = f"cat.solve({str(medium)!r}, workers=1, time_limit=3)"
    code = f"import cat, sys; sys.exit({call}.ray_actors or 'ray' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


INSIDE_A_PROGRAM = """
import sys, time, ray, cat

class OnRay(cat.Agent):
    name, kind = "on-ray", "construction"

    def step(self, board, budget, rng):
        ray = sys.modules.get("ray")
        if ray and ray.is_initialized():
            yield cat.Solution.of(board.model, [1, 1, 60, 0, 0, 40])
        time.sleep(0.1)

ray.init(num_cpus=int(sys.argv[2]), include_dashboard=False)
for _ in range(2):
    result = cat.solve(sys.argv[1], workers=2, agents=[OnRay()], target=320, time_limit=90)
    assert (result.objective, result.faults) == (320, []) and result.ray_actors >= 2, result
assert ray.get(ray.remote(lambda: 7).remote(), timeout=60) == 7
ray.shutdown()
"""


def test_it_uses_the_callers_ray_and_leaves_it_running(start, three_files):
    if not can_isolate():
        pytest.skip("a bare Ray calls cloud metadata addresses, so this needs the right to make a network namespace")
    environment = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "HOME": str(three_files.parent),
    }
    assert start([sys.executable, "-c", INSIDE_A_PROGRAM, three_files, 2], **environment).wait(200) == 0


@pytest.mark.parametrize("victim", ["driver", "blackboard"])
def test_after_kill_9_a_resumed_run_has_the_last_plan_announced(medium, tmp_path, victim):
    _, announced, resumed = killed_and_resumed(medium, tmp_path / "run", victim, 1, ISOLATED * can_isolate())
    assert resumed >= announced
    if victim == "blackboard":
        assert "restored from the journal" in (tmp_path / "run" / "faults.log").read_text()


def test_a_killed_actor_and_a_frozen_one_are_replaced_and_sigterm_saves_the_plan(start, medium, tmp_path):
    driver = start(command("solve", medium, "--workers=2", "--time-limit=inf", "--hang-limit=8", "--out", tmp_path))
    killed, frozen = wait_for(lambda: len(found := actors(driver, "agent")) == 2 and found)
    time.sleep(1)
    killed.kill()
    frozen.suspend()
    wait_for(lambda: len({*actors(driver, "agent")} - {killed, frozen}) == 2)
    driver.terminate()
    assert driver.wait(30) == 0
    assert all(cause in (tmp_path / "faults.log").read_text() for cause in ("its worker died", "no sign of life"))
    assert result_of(tmp_path)["objective"] == float(rows_of(tmp_path / "progress.csv")[-1]["objective"])


TASKS = """
import os, pathlib, sys, time, ray, cat
from cat.agents.bounding.l_shaped import LShaped
from cat.agents.construction.part_planner import PartPlanner
from cat.inputs.writing import generate

MARK = pathlib.Path(sys.argv[2])

def square(shop, batch):
    number, caller = batch
    if os.getpid() != caller and not MARK.exists():
        MARK.touch()
        os._exit(1)
    time.sleep(0.05)
    return number**2

class OnceOnRay(LShaped):
    def step(self, board, budget, rng):
        if board.memory.get("fanned") or not ray.is_initialized():
            yield from super().step(board, budget, rng) if board.memory.get("fanned") else ()
            time.sleep(0.05)
            return
        assert board.map(square, [(n, os.getpid()) for n in range(8)]) == [n**2 for n in range(8)]
        board.memory["fanned"] = MARK.exists()

problem = generate("closed-loop", "small", 0, {"scenarios": 20})
truth = cat.solve(problem, method="l-shaped", workers=1)
ray.init(num_cpus=1, include_dashboard=False)
result = cat.solve(problem, workers=int(sys.argv[1]), agents=[OnceOnRay()], time_limit=150)
assert result.status == "optimal" and result.ray_tasks > 1, result
assert [fault.startswith("A core was set up again") for fault in result.faults] == [True], result.faults
assert abs(result.objective - truth.objective) <= 1e-4 * abs(truth.objective)

class PartsOnRay(PartPlanner):
    def step(self, board, budget, rng):
        time.sleep(0.1)
        yield from super().step(board, budget, rng) if board.has_tasks and board.seats > 1 else ()

    def ready(self, board):
        return super().ready(board) and not board.records[self.name].running

parts = generate("spare-parts", "25", 0, {"parts": 300})
result = cat.solve(parts, workers=2, agents=[PartsOnRay([], flow_first=True)], time_limit=90)
assert (result.status, result.faults) == ("optimal", []) and result.ray_tasks > 0, (result, result.faults)
assert result.objective == cat.solve(parts, workers=1).objective
ray.shutdown()
"""


def test_scenarios_and_parts_run_as_tasks_that_are_retried_and_do_not_deadlock_on_one_cpu(start, tmp_path):
    if not can_isolate():
        pytest.skip("a bare Ray calls cloud metadata addresses, so this needs the right to make a network namespace")
    environment = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0", "HOME": str(tmp_path)}
    assert start([sys.executable, "-c", TASKS, 2, tmp_path / "died"], **environment).wait(250) == 0
    assert (tmp_path / "died").exists()
