"""Random rules and scenarios against a literal Pyomo model with one design for all."""

import numpy as np
import pytest

import cat
from cat.agents.roster import rosters
from cat.blackboard.messages import Goal
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.tables.csv_files import write_folder
from cat.problems.two_stage import recourse
from tests.support import futures, ruled_oracle
from tests.support.bench import Bench

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")


def problem_and_truth(seed):
    (tables, whole), risk = futures.scenarios(seed), {"risk_weight": 0.6, "risk_level": 0.7} if seed % 5 == 2 else {}
    return cat.read(tables, settings=risk), ruled_oracle.extensive_optimum(whole, **risk)


def run(problem, method, seed=0, seconds=120.0):
    return Bench(problem, goal=Goal(seconds, 1e-6), roster=rosters(problem.family)[method]).run(seed)


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 18))])
def test_the_program_has_the_literal_optimum_and_the_check_agrees(seed, tmp_path, monkeypatch):
    problem, truth = problem_and_truth(seed)
    model, first = problem.whole_model(), problem.program.first_columns
    values = solve_mip(model, Search(gap=1e-9)).values
    assert (values is None) == (truth is None)
    if values is not None:
        monkeypatch.setattr(recourse, "WIDE", 0 if seed % 2 else np.inf)
        plan = problem.verified(problem.solution(values[:first], values[first : problem.program.width], np.nan))
        write_folder(tmp_path, problem.plan_tables(plan))
        verdict = problem.check_plan(tmp_path)
        assert verdict.violations == []
        assert [model.reported(plan.cost), verdict.objective] == pytest.approx([truth] * 2, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(18, 26))
def test_the_team_proves_the_literal_optimum(seed):
    problem, truth = problem_and_truth(seed)
    news = run(problem, "team", seed)
    assert news.stop_reason == ("infeasible" if truth is None else "gap")
    if truth is not None:
        cost = problem.model.reported(truth)
        assert news.best.cost == pytest.approx(cost, rel=2e-6)
        assert max(event.bound for event in news.events) <= cost + 1e-6 * abs(cost)
