import os

import numpy as np
import pytest

import cat
from benchmarks.verifying import verified_objective
from cat.agents.roster import standard_roster
from cat.inputs.writing import generate, write
from tests.support.bench import location_tables

SMALL_ORLIB = [f"cap{family}{number}" for family in (4, 6, 9, 12) for number in range(1, 5)]


@pytest.mark.parametrize("name", SMALL_ORLIB)
@pytest.mark.slow
def test_orlib_files_end_optimal_at_their_published_value(public, tmp_path, name):
    problem = cat.read(public[name].path)
    result = cat.solve(problem, workers=1, out=tmp_path / "run")
    write(problem, tmp_path / "model.mps")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(public[name].value, rel=1e-4)
    assert result.bound <= public[name].value + 1e-3
    assert verified_objective(tmp_path / "model.mps", tmp_path / "run" / "solution.sol") == pytest.approx(
        result.objective
    )


def test_it_solves_twice_in_a_row_and_leaves_the_environment_alone(three_files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    environment = dict(os.environ)
    for _ in range(2):
        result = cat.solve(three_files, workers=2)
        assert (result.objective, result.gap) == (320, pytest.approx(0))
    assert result.tables["decisions"][0] == {
        "kind": "site",
        "name": "North",
        "choice": "standard",
        "cycle": "1",
        "action": "open",
    }
    assert dict(os.environ) == environment
    assert list(tmp_path.iterdir()) == [three_files]


@pytest.mark.slow
def test_one_worker_a_seed_and_steps_give_the_same_run():
    problem = cat.read(location_tables(30, 40))
    agents = [agent.name for agent in standard_roster() if agent.name not in ("full-search", "lagrangian")]
    first, second = (cat.solve(problem, workers=1, steps=14, seed=3, agents=agents) for _ in range(2))
    assert first.stop_reason == "steps"
    assert sum(agent.steps for agent in first.agents) == 14
    assert first.variables == second.variables
    assert [(row.objective, row.bound, row.agent) for row in first.progress] == [
        (row.objective, row.bound, row.agent) for row in second.progress
    ]


def test_a_target_stops_at_the_first_plan_that_good(small):
    result = cat.solve(small, workers=1, target=1.0, agents=["greedy"])
    assert (result.status, result.stop_reason, result.bound) == ("feasible", "target", None)
    assert result.objective >= 1


def test_an_agent_of_ones_own_is_verified_like_any_other(three_files):
    class Guess(cat.Agent):
        name, kind = "guess", "construction"

        def step(self, board, budget, rng):
            yield cat.Solution.of(board.model, np.zeros(6))
            yield cat.Solution.of(board.model, np.array([0, 1, 0, 0, 60, 40]))

    result = cat.solve(three_files, workers=1, agents=[Guess()], steps=1)
    assert result.objective == 340
    assert "A solution from agent guess was refused" in result.faults[0]


@pytest.mark.parametrize("failure", ["step", "ready", "exit"])
@pytest.mark.slow
def test_an_agent_that_fails_is_benched_and_a_team_of_such_ends_with_the_cause(three_files, failure):
    class Broken(cat.Agent):
        name, kind, share = "broken", "construction", 1e9

        def ready(self, board):
            return 1 / (failure != "ready")

        def step(self, board, budget, rng):
            yield os._exit(3) if failure == "exit" else 1 / 0

    alone = cat.solve(three_files, workers=1, agents=[Broken()])
    assert (alone.status, alone.stop_reason) == ("no_solution", "agents_failed")
    assert ("died with status 3" if failure == "exit" else "ZeroDivisionError") in alone.faults[0]
    assert cat.solve(three_files, workers=1, agents=[Broken(), "all"]).status == "optimal"


@pytest.mark.slow
def test_the_deadline_holds_when_an_agent_never_returns(three_files):
    class Stuck(cat.Agent):
        name, kind = "stuck", "improvement"

        def step(self, board, budget, rng):
            while True:
                pass

    result = cat.solve(three_files, workers=1, agents=["greedy", Stuck()], time_limit=6)
    assert result.stop_reason == "time_limit"
    assert result.objective is not None


def test_every_public_name_exists():
    assert all(callable(getattr(cat, name)) for name in cat.__all__)
    with pytest.raises(cat.InputError, match="not a problem"):
        cat.solve(42)


@pytest.mark.parametrize("worth_a_child", [0.0, 100.0])
@pytest.mark.slow
def test_a_catalogues_solution_file_holds_in_its_mps_file(tmp_path, monkeypatch, worth_a_child):
    monkeypatch.setattr("cat.runs.result_files.WORTH_A_CHILD", worth_a_child)
    problem = generate("spare-parts", "small", 0, {"parts": 3, "stock": "low"})
    write(problem, tmp_path / "model.mps")
    result = cat.solve(problem, workers=1, out=tmp_path / "run")
    assert verified_objective(tmp_path / "model.mps", tmp_path / "run" / "solution.sol") == result.objective
    assert (tmp_path / "run" / "solution.sol").read_text().startswith(f"# objective {result.objective!r}\n")
