"""The team on real Ray. Where it can, each test runs in a network namespace that has only loopback."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from functools import cache

import psutil
import pytest

from cat.writing import generate, write
from tests.support.command import command, result_of, rows_of

ISOLATED = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-"]
# An outer address, on a cable to nowhere, so that Ray would have something other than loopback to choose.
WITH_AN_ADDRESS = "ip link add v0 type veth peer name v1 && ip addr add 192.0.2.1/24 dev v0 && ip link set v0 up"


@cache
def can_isolate():
    return (
        all(map(shutil.which, ("unshare", "ip")))
        and not subprocess.run([*ISOLATED, "true"], capture_output=True, check=False).returncode
    )


@pytest.fixture(scope="module")
def medium(tmp_path_factory):
    write(generate("network-design", "medium", 0, {}), folder := tmp_path_factory.mktemp("medium"))
    return folder


@pytest.fixture
def start():
    """Starts a command, and afterwards checks that nothing that it started is left."""
    mark, started = uuid.uuid4().hex, []

    def begin(arguments, **environment):
        started.append(
            psutil.Popen(
                [*ISOLATED * can_isolate(), *map(str, arguments)],
                env=os.environ | environment | {"CAT_TEST": mark},
            )
        )
        return started[-1]

    def marked():
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                found += [process] * (process.environ().get("CAT_TEST") == mark)
        return found

    begin.marked = marked
    yield begin
    left = psutil.wait_procs(marked(), timeout=5)[1]
    for process in left:
        process.kill()
    assert left == []


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


def actors(driver):
    with suppress(psutil.Error):
        return [one for one in driver.children(recursive=True) if "AgentActor.work" in " ".join(one.cmdline())]
    return []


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
    wait_for(
        lambda: (
            len(actors(tracer)) == 2
            and not any("local_worker" in " ".join(one.cmdline()) for one in tracer.children()[0].children())
        )
    )
    time.sleep(3)
    tracer.children()[0].send_signal(signal.SIGINT)
    assert tracer.wait(30) == 0
    assert start.marked() == []
    assert (result_of(run)["ray_actors"], result_of(run)["stop_reason"]) == (3, "interrupted")
    addresses = set(re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]*)"', trace.read_text()))
    assert "127.0.0.1" in addresses
    assert addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "htons(53)" not in trace.read_text()


def test_a_killed_actor_is_replaced_and_sigterm_saves_the_plan(start, medium, tmp_path):
    driver = start(command("solve", medium, "--workers", 2, "--time-limit", 200, "--out", tmp_path))
    victim = wait_for(lambda: len(found := actors(driver)) == 2 and found)[0]
    victim.kill()
    wait_for(lambda: len(found := actors(driver)) == 2 and victim not in found)
    driver.terminate()
    assert driver.wait(30) == 0
    assert result_of(tmp_path)["objective"] == float(rows_of(tmp_path / "progress.csv")[-1]["objective"])


@pytest.mark.parametrize("moment", ["raylet", "AgentActor.work"])
def test_nothing_outlives_a_killed_driver(start, medium, tmp_path, moment):
    driver = start(command("solve", medium, "--workers", 2, "--time-limit", 200, "--out", tmp_path))

    def has_come():
        with suppress(psutil.Error):
            return any(moment in " ".join(one.cmdline()) for one in driver.children(recursive=True))

    wait_for(has_come)
    family = driver.children(recursive=True)
    driver.kill()
    driver.wait()
    alive = psutil.wait_procs(family, timeout=10)[1]
    assert [one for one in alive if one.status() != psutil.STATUS_ZOMBIE] == []


def test_one_worker_needs_no_ray(medium):
    call = f"cat.solve({str(medium)!r}, workers=1, steps=3)"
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


@pytest.mark.parametrize("cpus", [1, 2])
def test_it_uses_the_callers_ray_and_leaves_it_running(start, three_files, cpus):
    if not can_isolate():
        pytest.skip("a bare Ray calls cloud metadata addresses, so this needs the right to make a network namespace")
    environment = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "HOME": str(three_files.parent),
    }
    assert start([sys.executable, "-c", INSIDE_A_PROGRAM, three_files, cpus], **environment).wait(200) == 0
