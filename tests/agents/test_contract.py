"""What every agent must keep to, on every kind of problem that it applies to."""

import pickle
from dataclasses import astuple, is_dataclass

import numpy as np
import pytest

from cat.agents.agent import Kind
from cat.agents.roster import standard_roster
from cat.blackboard.postings import Bound, Relaxation
from cat.blackboard.statistics import Record
from cat.problems.modelling import highs
from cat.problems.modelling.solution import Solution
from tests.support.bench import Bench, agent_named

NAMES = [agent.name for agent in standard_roster()]
NEEDS_CYCLES_OR_FUNCTIONS = {
    "sketch-search",
    "vendor-tabu",
    "distribution-tabu",
    "transport-tabu",
    "contract-mip",
    "function-mip",
    "cycle-mip",
}
NEEDS_A_NETWORK = {
    "lagrangian",
    "subtrees",
    "greedy",
    "bare-network",
    "plant-tabu",
    "regional-tabu",
    "iterated-search",
    "crossover",
}
NEEDS_PLAIN_FLOWS = {"site-search": "location", "assignment-search": "single"}
NEEDS_MANY_LINKS = {"tight-search"}
LEFT_OUT = {
    "network": {*NEEDS_PLAIN_FLOWS, *NEEDS_MANY_LINKS},
    "concave": {*NEEDS_PLAIN_FLOWS, *NEEDS_MANY_LINKS},
    "single": NEEDS_CYCLES_OR_FUNCTIONS | NEEDS_MANY_LINKS | {"flow-optimiser", "site-search"},
    "bare": NEEDS_CYCLES_OR_FUNCTIONS | NEEDS_A_NETWORK | NEEDS_MANY_LINKS | {*NEEDS_PLAIN_FLOWS},
}
CASES = [(name, kind) for kind in LEFT_OUT for name in NAMES if name not in LEFT_OUT[kind]]
CASES += [("site-search", "location"), ("tight-search", "network"), ("tight-search", "concave")]


def prepared(problems, poor_plans, kind, name):
    bench = Bench(problems[kind], *poor_plans[kind])
    bench.board.state.schedule.records.setdefault(name, Record(name, agent_named(name).kind))
    if name != "relaxation":
        bench.step("relaxation")
    return bench


def fingerprint(thing):
    if is_dataclass(thing):
        return fingerprint(astuple(thing))
    if isinstance(thing, list | tuple):
        return [fingerprint(part) for part in thing]
    return thing.tobytes() if isinstance(thing, np.ndarray) else thing


def shared_state(bench, members):
    model, view = bench.problem.model, bench.view
    arrays = [
        model.cost,
        model.lower,
        model.upper,
        model.switch,
        model.matrix.data,
        model.row_lower,
        model.row_upper,
    ]
    return fingerprint([*arrays, view.relaxation, *members])


@pytest.mark.parametrize(("name", "kind"), CASES)
@pytest.mark.slow
def test_its_postings_are_true_it_changes_nothing_and_it_repeats_itself(problems, poor_plans, name, kind):
    runs = []
    for _ in range(2):
        bench = prepared(problems, poor_plans, kind, name)
        members = bench.board.state.population.members
        bench.view.refresh()
        before = shared_state(bench, members)
        runs.append(bench.step(name, seconds=0.7, seed=5, post=False))
        assert shared_state(bench, members) == before
    assert fingerprint(runs[0]) == fingerprint(runs[1])
    model = bench.problem.model
    for posting in runs[0]:
        if isinstance(posting, Solution):
            assert model.violation(posting.values) is None
            assert posting.cost == pytest.approx(model.price(posting.values))
        if isinstance(posting, Bound):
            assert (
                posting.value
                <= min(one.cost for one in [*poor_plans[kind], *runs[0]] if isinstance(one, Solution)) + 1e-3
            )
        assert not isinstance(posting, Relaxation) or np.isfinite(posting.values).all()
    assert pickle.loads(pickle.dumps(bench.view.memory)) == bench.view.memory


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_it_keeps_to_its_budget(problems, poor_plans, name, monkeypatch):
    """Every real solver call is within the step's limits, and a spent budget ends the step. No clock is read."""
    limits, set_options = [], highs._set

    def watched(solver, **options):
        limits.append(
            {
                key: value - solver.getRunTime() * (key == "time_limit")
                for key, value in options.items()
                if "limit" in key or "nodes" in key
            }
        )
        set_options(solver, **options)

    benches = [prepared(problems, poor_plans, NEEDS_PLAIN_FLOWS.get(name, "network"), name) for _ in range(3)]
    monkeypatch.setattr(highs, "_set", watched)
    benches[0].step(name, seconds=0.5, counted=False)
    assert all(limit.get("time_limit", 0) <= 0.5 + 1e-6 for limit in limits)
    limits.clear()
    benches[1].step(name, seconds=0.25)
    assert sum("time_limit" in limit for limit in limits) < 400
    assert all(
        limit.get("mip_max_nodes", 0) <= 10 and limit.get("simplex_iteration_limit", 0) <= 12_500 for limit in limits
    )
    limits.clear()
    benches[2].step(name, seconds=0.0, counted=False)
    assert all(limit.get("time_limit", 0) <= 1.001e-3 for limit in limits)
    assert sum("time_limit" in limit for limit in limits) < 40


@pytest.mark.parametrize("kind", LEFT_OUT)
def test_which_agents_apply(problems, kind):
    assert {name for name in NAMES if not agent_named(name).applies(problems[kind])} == LEFT_OUT[kind]


def test_an_agent_lives_in_the_folder_of_its_kind():
    for agent in standard_roster():
        assert type(agent).__module__.split(".")[2] == agent.kind
    assert {agent.kind for agent in standard_roster()} == set(Kind)
    assert len(set(NAMES)) == len(NAMES)
