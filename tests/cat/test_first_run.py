import os
import subprocess
import sys

import pytest

from tests.support.command import cateam, result_of

pytestmark = pytest.mark.slow
ASK = """
import time
from cat.agents.methods.kernels import readiness, store
from cat.agents.methods.kernels.sets import Kernels
from cat.team import compiler

readiness.rely_on_compiler()
wanted = Kernels.MIN_COST_FLOW
"""


def in_process(code, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    done = subprocess.run([sys.executable, "-c", ASK + code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_first_run_proves_a_part_without_its_kernels(tmp_path):
    cateam("generate", "spare-parts", "--size", "25", "--out", parts := tmp_path / "parts")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache := tmp_path / "cache")}
    cateam("solve", parts, "--workers", 1, "--out", tmp_path / "run", env=environment)
    assert result_of(tmp_path / "run")["status"] == "optimal"
    assert list(cache.glob("*/MIN_COST_FLOW.*"))


def test_a_compile_that_is_cut_off_goes_on_in_later_runs(tmp_path):
    short_run = """
compiler.LINGER_SECONDS = 200
with compiler.Compiler(delay=200) as one:
    assert not readiness.is_ready(wanted)
    one.linger(out_of_time=True)
import psutil
print(len(store.saved_code()), len(psutil.Process().children()))
"""
    first, second = in_process(short_run, tmp_path), in_process(short_run, tmp_path)
    assert (int(first[0]) < int(second[0]), first[1], second[1]) == (True, "0", "0")
    long_run = """
with compiler.Compiler():
    while not readiness.is_ready(wanted):
        time.sleep(0.05)
print(store.is_compiled(wanted), store.is_compiled(Kernels.SITES))
"""
    assert in_process(long_run, tmp_path) == ["True", "False"]


def test_a_compiler_that_dies_leaves_nobody_waiting(tmp_path):
    code = """
readiness.PATIENCE = float("inf")
with compiler.Compiler() as one:
    while not readiness.is_ready(wanted):
        if child := one._child:
            child.kill()
        time.sleep(0.01)
print(store.is_compiled(wanted))
"""
    assert in_process(code, tmp_path) == ["False"]
