"""Stored plans outlast a change to the model. The samples in tests/data are never made again."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest

import cat
from cat.blackboard.journal import read_journal
from cat.blackboard.packing import pack, unpack
from cat.inputs.writing import generate
from cat.problems.network_design import formulation
from cat.problems.network_design.rules import RULES, Rule
from cat.problems.network_design.variables import Variables
from cat.runs.stored_run import StoredRun
from tests.support.command import cateam, result_of

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")

DATA = Path(__file__).parents[1] / "data"
SAMPLES = sorted([*DATA.glob("format-1/*"), *DATA.glob("format-2/*")])


def name_of(run):
    return f"{run.parent.name} {run.name}"


def test_every_kind_has_a_sample_in_each_format():
    kinds = ["closed-loop", "network-design", "pyomo", "spare-parts"]
    assert {f"format-{number} {kind}" for number in (1, 2) for kind in kinds} <= {*map(name_of, SAMPLES)}


@pytest.mark.parametrize("run", SAMPLES, ids=name_of)
def test_a_stored_run_opens_whole_and_is_saved_in_format_2(tmp_path, run):
    copy, then = shutil.copytree(run, tmp_path / "run"), result_of(run)
    stored = StoredRun.at(copy)
    state, records = stored.board().state, stored.contents.records
    assert (stored.contents.header["format"], stored.contents.damage, state.faults) == (
        int(run.parent.name[-1]),
        [],
        [],
    )
    assert len(state.notes) == sum(len(one["cuts"] + one["evaluations"]) for one in records if "cuts" in one)
    assert stored.problem.check_plan(run / "plan").objective == pytest.approx(then["objective"])
    for _ in range(2):
        result = cat.resume(copy, time_limit=1e-3, workers=1)
        assert (result.objective, result.bound) == (pytest.approx(then["objective"]), pytest.approx(then["bound"]))
        assert (read_journal(copy / "journal").header["format"], result.faults) == (2, [])
    assert len(StoredRun.at(copy).board().state.population.members) == len(state.population.members)


@pytest.mark.slow
@pytest.mark.parametrize("run", sorted(DATA.glob("format-1/*")), ids=name_of)
def test_a_run_of_format_1_is_reported_compared_and_started_from(tmp_path, run):
    copy, then = shutil.copytree(run, tmp_path / "run"), result_of(run)
    cateam("report", copy)
    assert (copy / "plan.xlsx").exists()
    assert run.name in cateam("compare", copy, run).stdout
    result = cat.solve(StoredRun.at(copy).problem, start=copy, workers=1, steps=1)
    assert (result.objective, result.progress[0].agent) == (pytest.approx(then["objective"], rel=1e-3), "warm-start")
    assert (copy / "journal").read_bytes() == (run / "journal").read_bytes()


@pytest.mark.parametrize(
    ("kind", "choices", "fingerprint"),
    [
        ("network-design", {}, "bf4828ce7e20e500"),
        ("network-design", {"inventory": "concave"}, "bf4828ce7e20e500"),
        ("closed-loop", {}, "4bb8c8d0c10aaed9"),
        ("spare-parts", {"hub_demand": True}, "51189e7a55c7f3db"),
    ],
)
def test_the_columns_of_format_1_still_come_first(kind, choices, fingerprint):
    """See blackboard/format_1.py before you change a fingerprint."""
    model = generate(kind, "small", 0, choices).model
    starts = [model.column_names(np.arange(block.start + block.size)) for block in model.columns]
    assert fingerprint in [hashlib.sha256(" ".join(names).encode()).hexdigest()[:16] for names in starts]


@pytest.mark.parametrize(
    ("kind", "choices"),
    [("network-design", {}), ("closed-loop", {}), ("spare-parts", {}), ("spare-parts", {"parts": 3})],
)
def test_every_column_comes_back_from_its_name(kind, choices):
    problem = generate(kind, "small", 0, choices)
    for naming in (problem.naming(), problem.design_naming()):
        columns = np.arange(naming.width)
        assert (naming.numbered(unpack(pack(naming.named(columns)))) == columns).all()


class CountsSites(Rule):
    """Its column must be above 0 in any plan, and costs nothing."""

    def constrain(self, model, network, variables):
        count = variables.columns("count", network.periods.only("period"), np.full(len(network.periods), 99.0))
        cycles = network.facilities.site_cycles
        model.add(
            "counted",
            count >= variables.site_open.sum_by(cycles.distinct("cycle")).at(network.periods).reindexed(count.index),
        )


@pytest.mark.parametrize("version", [1, 2])
def test_plans_outlast_a_new_rule_with_columns_of_its_own(tmp_path, monkeypatch, version):
    run = shutil.copytree(DATA / f"format-{version}" / "network-design", tmp_path / "run")
    then, width = result_of(run), StoredRun.at(run).problem.model.width
    monkeypatch.setattr(formulation, "RULES", (*RULES, CountsSites))
    stored = StoredRun.at(run)
    best = stored.plans(stored.problem, 1)[0]
    assert (best.width > width, best.values[width:].min() > 0) == (True, True)
    assert stored.problem.model.reported(best.cost) == pytest.approx(then["objective"])


def test_plans_outlast_columns_in_another_order(tmp_path, monkeypatch):
    run = shutil.copytree(DATA / "format-2" / "network-design", tmp_path / "run")
    stored = StoredRun.at(run)
    before, names = [plan.cost for plan in stored.plans(stored.problem, 99)], stored.problem.model.column_names()
    choice = Variables._choice
    monkeypatch.setattr(
        Variables,
        "_choice",
        lambda self, name, choices, exists=None: (
            choice(self, name, choices.where(np.arange(len(choices))[::-1])).at(choices)
            if name in ("contract", "policy")
            else choice(self, name, choices, exists)
        ),
    )
    stored = StoredRun.at(run)
    assert stored.problem.model.column_names() != names
    assert [plan.cost for plan in stored.plans(stored.problem, 99)] == pytest.approx(before)
    assert stored.board().state.relaxation is None
