import os
import subprocess
import sys

import psutil
import pytest

from benchmarks.resilience import wait_for

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


def printed(code):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@on_linux
def test_a_fork_holds_no_lock_of_its_parent_and_collects_garbage(tmp_path):
    code = f"""
import fcntl, gc
from cat.machine.loading import lasting_objects
from cat.team.subtask import gathered, standing_by

def state():
    yield gc.isenabled()

fcntl.flock(held := open({str(tmp_path / "lock")!r}, "w"), fcntl.LOCK_EX)
with lasting_objects(), standing_by(forked=True) as child:
    child.send((state, ()))
    print(child.receive())
with standing_by(forked=True) as child:
    held.close()
    fcntl.flock(open(held.name), fcntl.LOCK_EX)
    print(*gathered(state, (), lambda: True, child))
"""
    assert printed(code) == ["True", "True"]


@on_linux
def test_a_process_with_threads_starts_a_fresh_child():
    code = """
import threading, psutil
from cat.team.subtask import gathered, standing_by

for _ in range(2):
    with standing_by(forked=True) as child:
        (process,) = psutil.Process().children()
        print(process.cmdline() == psutil.Process().cmdline(), *gathered(range, (1,), lambda: True, child))
    threading.Thread(target=threading.Event().wait, daemon=True).start()
"""
    assert printed(code) == ["True", "0", "False", "0"]


@on_linux
def test_forks_end_with_a_killed_driver(start, medium, tmp_path):
    driver = start([sys.executable, "-m", "cat", "solve", medium, "--workers", 1, "--out", tmp_path / "run"])
    wait_for(lambda: {"local_worker", "subtask"} <= {one.name() for one in driver.children()}, 30)
    family = driver.children()
    driver.kill()
    driver.wait()
    assert all(one.status() == psutil.STATUS_ZOMBIE for one in psutil.wait_procs(family, timeout=5)[1])


def test_the_parts_of_numpy_that_were_passed_over_still_load():
    code = """
import sys
from cat.machine.loading import loaded

loaded("cat.agents.roster")
print(*(name in sys.modules for name in ("numpy.f2py", "scipy.linalg", "numba")))
import numpy as np
from scipy.fft import fft
print(np.polynomial.Polynomial([1, 2])(3), np.testing is sys.modules["numpy.testing"], fft([1, 2])[0].real)
"""
    assert printed(code) == ["False", "False", "False", "7.0", "True", "3.0"]


@pytest.mark.slow
def test_all_saved_kernels_run_without_the_registries_of_numba():
    subprocess.run([sys.executable, "-m", "cat.team.precompile"], check=True)
    code = """
import sys
from cat.team.rehearsals import REHEARSALS

for rehearse in REHEARSALS.values():
    rehearse()
print("numba" in sys.modules, "numba.np.polynomial" in sys.modules)
"""
    assert printed(code) == ["True", "False"]
