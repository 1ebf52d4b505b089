from functools import cache

import numpy as np
import pytest

import cat
from cat.agents.roster import rosters
from cat.blackboard.messages import Goal
from cat.blackboard.postings import Cuts
from cat.inputs.writing import generate, write
from cat.problems.tables.csv_files import write_folder
from tests.support import tiny_loop
from tests.support.alone import optimum, pyomo_optimum, solved
from tests.support.bench import Bench
from tests.support.command import cateam, edit, result_of, rows_of

SEEDS = range(8)


def tiny(seed, **settings):
    return cat.read(tiny_loop.tables(tiny_loop.parameters(seed)), settings=settings)


@cache
def truth(seed, *risk):
    return pyomo_optimum(tiny_loop.literal_model(tiny_loop.parameters(seed), *risk))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["mip", "l-shaped", "team"])
@pytest.mark.slow
def test_the_optimum_is_that_of_the_literal_model(seed, method):
    problem = tiny(seed, cuts=["grouped", "single", "multi"][seed % 3])
    news, bound = solved(problem, method)
    cost = problem.model.reported(truth(seed))
    assert (news.best.cost, bound) == pytest.approx((cost, cost), rel=1e-6)
    assert all(event.bound <= cost + 1e-6 * abs(cost) for event in news.events)


@pytest.mark.parametrize("seed", SEEDS)
def test_fix_and_relax_is_feasible_and_never_better(seed):
    problem = tiny(seed)
    (news, bound), cost = solved(problem, "fix-and-relax"), problem.model.reported(truth(seed))
    assert bound - 1e-6 * abs(cost) <= cost <= news.best.cost + 1e-6 * abs(cost)


def test_one_of_those_needs_feasibility_cuts():
    problem = tiny(0)
    bench = Bench(problem, goal=Goal(), roster=rosters(problem.family)["l-shaped"])
    bench.run()
    assert any((note.group < 0).any() for note in bench.board.state.notes if isinstance(note, Cuts))


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("method", ["mip", "l-shaped"])
@pytest.mark.slow
def test_cvar(seed, method):
    assert optimum(tiny(seed, risk_weight=0.6, risk_level=0.7), method) == pytest.approx(
        truth(seed, 0.6, 0.7), rel=1e-6
    )
    assert truth(seed, 0.6, 0.7) != pytest.approx(truth(seed))


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_audit_prices_the_plan_tables_and_the_costs_add_up(seed, tmp_path):
    problem = tiny(seed)
    tables = problem.plan_tables(solved(problem, "mip")[0].best)
    write_folder(tmp_path, tables)
    verdict = problem.check_plan(tmp_path)
    assert (verdict.objective, verdict.violations) == (pytest.approx(truth(seed)), [])
    chance = tiny_loop.parameters(seed).probability
    assert sum(chance[row["scenario"]] * row["amount"] for row in tables["costs"].rows()) == pytest.approx(truth(seed))
    lines = (tmp_path / "decisions.csv").read_text().splitlines(keepends=True)
    (tmp_path / "decisions.csv").write_text("".join(line for line in lines if ",open,P" not in line))
    assert any("beyond its capacity" in rule for rule in problem.check_plan(tmp_path).violations)


@pytest.mark.slow
def test_the_methods_agree_on_a_small_loop_for_any_number_of_workers():
    problem = generate("closed-loop", "small", 1, {})
    assert problem.program.binary.sum() >= 12
    assert len(set(problem.program.scenarios.probability)) == 3
    best = optimum(problem, "mip")
    for workers in (1, 2, 3):
        for method in ("l-shaped", "team", "mip"):
            result = cat.solve(problem, method=method, workers=workers, gap=1e-6)
            assert (result.status, result.objective, result.faults) == ("optimal", pytest.approx(best, rel=2e-6), [])
    answers = [cat.solve(problem, method="fix-and-relax", workers=workers, gap=1e-7).objective for workers in (1, 2, 3)]
    assert answers == pytest.approx([answers[0]] * 3, rel=1e-6)
    assert 0.99 * best <= answers[0] <= best * (1 + 1e-6)


@pytest.mark.parametrize("workers", [1, 2, 3])
@pytest.mark.slow
def test_feasibility_cuts_with_any_number_of_workers(workers):
    for method in ("l-shaped", "team", "mip"):
        assert cat.solve(tiny(0), method=method, workers=workers, gap=1e-7).objective == pytest.approx(truth(0))
    assert 1 - 1e-6 <= cat.solve(tiny(0), method="fix-and-relax", workers=workers).objective / truth(0) <= 1.01


@pytest.mark.slow
def test_a_design_is_priced_against_new_scenarios(tmp_path):
    write(generate("closed-loop", "small", 0, {}), tmp_path / "old")
    write(new := generate("closed-loop", "small", 0, {"scenarios": 5}), tmp_path / "new")
    cateam("solve", "old", "--workers", 1, "--out", "first", cwd=tmp_path)
    cateam("solve", "new", "--workers", 1, "--design", "first", "--out", "second", cwd=tmp_path)
    first, second = (
        [row for row in rows_of(tmp_path / run / "plan/decisions.csv") if not row["scenario"]]
        for run in ("first", "second")
    )
    assert first == second
    assert len(rows_of(tmp_path / "second/plan/scenario_results.csv")) == 5
    assert result_of(tmp_path / "second")["objective"] <= optimum(new, "mip") * (1 + 1e-9)
    assert "feasible" in cateam("check", "new", "--plan", "second", cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("scenarios.csv", ",0.5", ",0.6", "sum to 1.1"),
        ("lanes.csv", "P1,W1", "P1,C1", "lanes lead from plants to warehouses"),
        ("conversions.csv", "made,sold", "made,returned", "a component becomes a made product"),
        ("returns.csv", "low", "lov", 'no scenario "lov". Did you mean "low"'),
    ],
)
def test_bad_input(file, old, new, message, tmp_path):
    write(tiny(0), tmp_path)
    edit(tmp_path / file, old, new)
    with pytest.raises(cat.InputError, match=message):
        cat.read(tmp_path)


def test_the_generator_has_the_papers_sizes():
    assert generate("closed-loop", "paper", 0, {}).program.width >= 200_000
    for probabilities in ("p1", "p2"):
        chances = generate("closed-loop", "n1", 0, {"probabilities": probabilities}).program.scenarios.probability
        assert (len(chances), np.sum(chances)) == (12, pytest.approx(1))
