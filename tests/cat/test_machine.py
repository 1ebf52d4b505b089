"""Containers, Windows and macOS, as far as mocks can stand for them."""

import fcntl
import os
import signal
import subprocess
import sys
import time
from math import inf
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from cat.blackboard import disk
from cat.machine import cgroups, resources
from cat.options import RunOptions
from cat.runs import control, signals
from cat.runs.origin import Origin
from cat.runs.run_folder import RunFolder, unused
from cat.team import child, private_ray
from cat.team.cluster import cluster_environment
from cat.team.heartbeat import usual_limit
from tests.support.command import cateam


@pytest.fixture
def container(tmp_path, monkeypatch):
    def make(groups, mounts, files):
        (tmp_path / "cgroup").write_text(groups)
        lines = (f"1 2 0:3 {root} {tmp_path}/{place} rw shared:4 - {kind}\n" for root, place, kind in mounts)
        (tmp_path / "mountinfo").write_text("".join(lines))
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=256e9))
    return make


def on(system, module, monkeypatch):
    monkeypatch.setattr(module, "sys", SimpleNamespace(**vars(sys) | {"platform": system}))


def test_the_least_limit_of_nested_groups_counts(container):
    files = {"v 2/a/cpu.max": "300000 100000", "v 2/a/b/cpu.max": "max 100000", "v 2/a/memory.max": "max"}
    files |= {"v 2/memory.max": 9_000_000_000, "v 2/a/b/memory.max": 2_000_000_000}
    container("0::/a/b\n", [("/", r"v\0402", "cgroup2 none rw")], files)
    assert (RunOptions().cores, resources.available_memory(), usual_limit(1)) == (3, 2e9, 1.6e9)
    assert private_ray.store_bytes(10**8) == 600_000_000


@pytest.mark.parametrize(
    ("quota", "cores"), [(10_000, 1), (120_000, 1), (150_000, 2), (-1, 64), ("?", 64), (10**8, 64)]
)
def test_version_1_is_read_where_the_containers_own_group_is_mounted(quota, cores, container):
    mounts = [("/box", "cpu", "cgroup cgroup rw,cpu,cpuacct"), ("/box", "memory", "cgroup cgroup rw,memory")]
    files = {"cpu/job/cpu.cfs_quota_us": quota, "cpu/job/cpu.cfs_period_us": 100_000}
    files |= {"memory/memory.limit_in_bytes": 10**9}
    container("3:cpuset:/\n2:cpu,cpuacct:/box/job\n1:memory:/box\n0::/\n", mounts, files)
    assert (resources.available_cores(), resources.available_memory()) == (cores, 1e9)


def test_without_groups_the_affinity_counts(container, monkeypatch):
    assert (cgroups.cpu_quota(), cgroups.memory_limit(), resources.available_cores()) == (inf, inf, 64)
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: [0, 2, 4])
    assert resources.available_cores() == 3
    monkeypatch.delattr(psutil.Process, "cpu_affinity")
    assert resources.available_cores() == os.cpu_count()


def test_the_copy_of_the_input_is_synced_through_handles_that_can_write(three_files, tmp_path, monkeypatch):
    modes, origin = [], Origin(three_files)
    monkeypatch.setattr(os, "fsync", lambda handle: modes.append(fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE))
    origin.copy(origin.read(), tmp_path / "input")
    assert set(modes) == {os.O_RDWR}


def test_macos_flushes_the_drive_where_it_can(monkeypatch):
    def full(handle, command):
        if handle == 8:
            raise OSError
        calls.append((handle, command))

    calls = []
    on("darwin", disk, monkeypatch)
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=full, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda handle: calls.append((handle, "plain")))
    disk.sync_file(7)
    disk.sync_file(8)
    assert calls == [(7, "full"), (8, "plain")]


def test_windows_tries_again_to_replace_a_file_that_is_open(tmp_path, monkeypatch):
    def replace(draft, path):
        if next(is_open):
            raise PermissionError
        draft.rename(path)

    is_open = iter([True, True, False])
    on("win32", disk, monkeypatch)
    monkeypatch.setattr(Path, "replace", replace)
    (tmp_path / "draft").write_text("new")
    disk.replace_file(tmp_path / "draft", tmp_path / "file")
    assert (tmp_path / "file").read_text() == "new"


def test_an_abandoned_folder_is_unlocked_before_it_is_emptied(tmp_path, monkeypatch):
    folder, held, unlink = RunFolder.create(tmp_path / "run"), [], Path.unlink
    monkeypatch.setattr(Path, "unlink", lambda path, **how: (held.append(folder._lock.is_locked), unlink(path, **how)))
    with folder:
        folder.abandon()
    assert (held[-1], list(folder.path.iterdir())) == (False, [])


def test_no_folder_is_named_as_a_device(tmp_path):
    assert [unused(tmp_path / name).name for name in ("aux", "COM1", "cone")] == ["aux-2", "COM1-2", "cone"]


def test_orders_within_one_tick_of_the_clock_all_arrive(tmp_path, monkeypatch):
    files = control.ControlFiles(tmp_path)
    monkeypatch.setattr(time, "time_ns", lambda: 1)
    for action in ("pause", "resume"):
        control.send(tmp_path, control.Order(action=action))
    assert [order.action for order in files.orders()] == ["pause", "resume"]


def test_ctrl_break_stops_a_run(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR2, raising=False)
    with signals.stopping_on_signals(lambda: None):
        assert callable(signal.getsignal(signal.SIGUSR2))


def test_on_windows_a_child_has_its_own_group_and_takes_its_children_along(monkeypatch):
    code = "import subprocess as s, sys; p = s.Popen(['sleep', '200']); print(flush=True); sys.exit(-p.wait())"
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as leader:
        leader.stdout.readline()
        on("win32", child, monkeypatch)
        monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 512, raising=False)
        child._kill_group(leader.pid)
    assert (leader.returncode, child._own_group()) == (signal.SIGKILL, {"creationflags": 512})


def test_ray_gets_what_macos_and_windows_need(container, monkeypatch):
    monkeypatch.delenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", raising=False)
    assert cluster_environment()["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "1"
    monkeypatch.setattr("tempfile.tempdir", "/" + "é" * 20)
    on("darwin", private_ray, monkeypatch)
    assert (private_ray.short_home(), private_ray.store_bytes(10**8)) == ("/tmp", 2**31)
    on("win32", private_ray, monkeypatch)
    assert private_ray.short_home() is None


@pytest.mark.slow
def test_a_name_that_the_console_cannot_show_is_escaped(three_files, tmp_path):
    run = tmp_path / "Łódź"
    done = cateam("solve", three_files, "--workers", 1, "--out", run, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "\\u0141" in done.stdout
