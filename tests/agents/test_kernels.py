import importlib
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cat
from cat.agents.methods import compiling
from cat.agents.methods.flow_by_lp import flow_by_lp
from cat.agents.methods.heuristics import dive
from cat.agents.methods.kernels import location, readiness, store
from cat.agents.methods.kernels.sets import MODULES, Kernels
from cat.agents.methods.spare_parts import sequences
from cat.agents.methods.spare_parts.part_flow import free_flow
from cat.agents.roster import rosters
from cat.blackboard.messages import Goal
from cat.inputs.writing import generate
from cat.team.rehearsals import REHEARSALS
from tests.support.bench import Bench, agent_named, location_tables
from tests.support.parts import random_instance, tables_of

ROOT = Path(__file__).parents[2]
PROBLEMS = {
    "locations": lambda: cat.read(location_tables(12, 30)),
    "single sourcing": lambda: cat.read(location_tables(12, 30), settings={"single_sourcing": True}),
    "network": lambda: generate("network-design", "small", 1, {}),
    "part": lambda: cat.read(tables_of(random_instance(3))),
    "catalogue": lambda: generate("spare-parts", "small", 0, {"parts": 3, "hub_demand": True, "stock": "med"}),
}


def kernels_of(*modules):
    for module in (importlib.import_module(f"cat.agents.methods.{name}") for name in modules):
        for name, value in vars(module).items():
            if isinstance(getattr(value, "_cache", None), compiling._Cache):
                yield module, name, value


def read_only(problem):
    """As it comes from Ray's object store."""
    buffers = []
    data = pickle.dumps(problem.bare(), protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(buffer.raw()) for buffer in buffers])


def step_all_that_are_ready(problem):
    bench = Bench(problem, goal=Goal(), roster=rosters(problem.family)["team"])
    stepped = set()
    for agent in bench.roster * 2:
        bench.view.refresh()
        if agent.name != "full-search" and agent.ready(bench.view):
            bench.step(agent, seconds=0.3)
            stepped.add(agent.name)
    return bench, stepped


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, for the code that keeps its files."""
    for module in (readiness, store):
        monkeypatch.setattr(module, "cache_folder", lambda: tmp_path)
    return tmp_path


@pytest.fixture
def cold(tmp_path, monkeypatch):
    """A worker whose compiler never gets anywhere."""
    monkeypatch.setattr(readiness, "cache_folder", lambda: tmp_path)
    for name, value in {"_has_compiler": True, "_ready": set(), "_asked_at": {}, "PATIENCE": np.inf}.items():
        monkeypatch.setattr(readiness, name, value)
    monkeypatch.setattr(readiness, "is_compiled", lambda _: False)


def test_every_module_with_kernels_is_in_a_set_and_every_set_has_a_rehearsal():
    found = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removeprefix("agents.methods.")
        for top in ("agents", "blackboard", "problems")
        for path in (ROOT / top).rglob("*.py")
        if re.search(r"^\s*(@compiled|@inlined|import numba|from numba)", path.read_text(encoding="utf-8"), re.M)
    }
    assert (found, set(REHEARSALS)) == (set(MODULES), set(Kernels))


@pytest.mark.slow
def test_the_rehearsals_compile_all_that_agents_call(tmp_path):
    """In a process of its own, which has called no kernel yet."""
    code = """
from tests.agents.test_kernels import *
for rehearsal in REHEARSALS.values():
    rehearsal()
known = {(module, name): len(kernel.signatures) for module, name, kernel in kernels_of(*MODULES)}
saved = {file.name.split("-")[1] for file in store.saved_code()}
assert {name for _, name in known} <= saved, {name for _, name in known} - saved
dive.MOST_LINKS_FOR_SIMPLEX = 0
for make in PROBLEMS.values():
    for problem in (make(), read_only(make())):
        step_all_that_are_ready(problem)
new = [name for module, name, kernel in kernels_of(*MODULES) if len(kernel.signatures) > known[module, name]]
assert not new, new
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_a_cold_team_finds_a_plan_and_calls_no_kernel(name, cold, monkeypatch):
    def refuse(*_):
        raise AssertionError("an agent has called a kernel that is not ready")

    for kernel_type in {type(kernel) for *_, kernel in kernels_of(*MODULES)}:
        monkeypatch.setattr(kernel_type, "_compile_for_args", refuse)
    for module, attribute, kernel in list(kernels_of(*MODULES)):
        monkeypatch.setattr(
            module, attribute, type("Cold", (), {"__call__": refuse, "py_func": staticmethod(kernel.py_func)})()
        )
    monkeypatch.setattr(dive, "MOST_LINKS_FOR_SIMPLEX", 0)
    bench, stepped = step_all_that_are_ready(PROBLEMS[name]())
    assert bench.board.cost < np.inf
    assert not stepped & {"site-search", "assignment-search", "sketch-search", "bis", "sequence-rebuild"}


def test_an_agent_does_not_wait_if_no_other_can_run(cold):
    bench = Bench(PROBLEMS["locations"](), goal=Goal(steps=1), roster=[agent_named("site-search")])
    bench.view.refresh()
    assert not bench.roster[0].ready(bench.view)
    assert bench.run().best is not None


def test_a_counted_run_waits_for_no_compiler(cold):
    def steps():
        news = Bench(PROBLEMS["part"](), goal=Goal(gap=-1, steps=6, counted=True), roster=rosters(family)["bis"]).run()
        return news.best.cost, [(record.agent, record.steps, record.posted) for record in news.records]

    family = PROBLEMS["part"]().family
    first = steps()
    assert (readiness._asked_at, readiness.is_ready(Kernels.SEQUENCES), steps()) == ({}, True, first)


def test_nobody_waits_once_the_compiler_has_given_up(cold):
    assert not readiness.is_ready(Kernels.SITES)
    assert not readiness.is_ready(Kernels.SITES)
    readiness.request_file(Kernels.SITES).unlink()
    assert readiness.is_ready(Kernels.SITES)


@pytest.mark.parametrize("seed", range(12))
def test_the_stand_ins_do_what_the_kernels_do(seed, request, monkeypatch):
    part, rng = cat.read(tables_of(random_instance(seed))).bare().part, np.random.default_rng(0)
    objectives = np.vstack([np.eye(6)[seed % 4], part.weights])
    flow = free_flow(part, objectives)
    request.getfixturevalue("cold")
    monkeypatch.setattr("cat.agents.methods.network_simplex.min_cost_flow", None)
    monkeypatch.setattr(sequences, "INTERPRETED_SEQUENCES", 2)
    assert free_flow(part, objectives).costs == pytest.approx(flow.costs)
    plan = sequences.Sequences(part).build(rng)
    assert part.violation(plan) is None
    assert part.cost(plan) < part.cost(0 * plan)


def test_the_stand_in_knows_when_there_is_no_flow(cold):
    arcs = (np.array([0]), np.array([1]), np.array([2.0]), np.ones((1, 1)))
    assert [flow_by_lp(*arcs, np.array([supply]), lambda: True)[0] for supply in (2.0, 3.0)] == [True, False]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:999], lambda data: data[:-99] + bytes(99)])
def test_damaged_code_is_compiled_again(damage, folder):
    def double(number):
        return 2 * number

    double.__module__ = "cat.agents.methods.lp.pdhg"
    assert compiling.compiled(double)(2) == 4
    store.mark_compiled(Kernels.FIRST_ORDER)
    (file,) = store.saved_code()
    assert (loaded := compiling.compiled(double))(2) == 4
    assert loaded.stats.cache_hits
    assert store.is_compiled(Kernels.FIRST_ORDER)
    file.write_bytes(damage(file.read_bytes()))
    assert not store.is_compiled(Kernels.FIRST_ORDER)
    assert compiling.compiled(double)(3) == 6
    assert store.is_compiled(Kernels.FIRST_ORDER)


@pytest.fixture
def read_only_install(tmp_path, monkeypatch):
    """A file in the place of a folder stops even root."""
    (methods := tmp_path / "methods").mkdir()
    (methods / "__pycache__").touch()
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(location, "METHODS", methods)
    monkeypatch.setattr(location, "cache_folder", location.cache_folder.__wrapped__)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))


def test_a_read_only_install_has_its_cache_in_the_users_folder(read_only_install, tmp_path):
    assert (location.cache_folder().parent, location.shared_environment()) == (tmp_path / "user" / "cateam", {})


@pytest.mark.parametrize("spoil", [Path.touch, lambda path: (path.mkdir(), path.chmod(0o777))], ids=["none", "shared"])
def test_without_a_safe_folder_the_cache_is_private(spoil, read_only_install, tmp_path):
    spoil(tmp_path / "user")
    private = Path(location.shared_environment()["NUMBA_CACHE_DIR"])
    assert (private.parent, private.stat().st_mode & 0o777) == (tmp_path / "temporary", 0o700)


def test_a_full_cache_serves_even_if_it_cannot_be_written(read_only_install, monkeypatch):
    full = location.cache_folder()
    for kernels in Kernels:
        (full / f"{kernels.name}.done").touch()
    monkeypatch.setattr(location, "_is_writable", lambda _: False)
    assert location.cache_folder() == full
