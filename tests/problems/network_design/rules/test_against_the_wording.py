"""Random sets of business rules against a literal Pyomo model of their wording."""

import numpy as np
import pytest

import cat
from cat.agents.alone import solve_alone
from cat.agents.roster import rosters
from cat.blackboard.messages import Goal
from cat.problems.modelling.solution import Solution
from cat.problems.tables.csv_files import write_folder
from tests.support import ruled, ruled_oracle
from tests.support.alone import pyomo_optimum
from tests.support.bench import Bench, exact

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")


def checked(problem, solution, folder):
    write_folder(folder, problem.plan_tables(solution))
    verdict = problem.check_plan(folder)
    assert verdict.violations == []
    return verdict.objective


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 54))])
def test_the_model_has_the_literal_optimum_and_the_check_agrees(seed, tmp_path):
    tables = ruled.tables(seed)
    truth, problem = ruled_oracle.optimum(tables), cat.read(tables)
    best = exact(problem)
    assert (best and problem.model.reported(best.cost)) == (truth and pytest.approx(truth, rel=1e-6))
    assert best is None or checked(problem, best, tmp_path / "plan") == pytest.approx(truth, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("rule", ruled.RULES)
def test_each_rule_binds_in_some_draw(rule):
    def optimum(seed, **options):
        best = exact(cat.read(ruled.tables(seed, **options)))
        return best and best.cost

    seeds = (seed for seed in range(54) if rule in ruled.drawn(seed))
    pairs = ((optimum(seed), optimum(seed, without=rule)) for seed in seeds)
    assert any(held is not None and held != pytest.approx(free, rel=1e-6) for held, free in pairs)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60, 78))
def test_the_team_proves_it_and_every_plan_on_the_way_is_priced_as_it_checks(seed, tmp_path):
    tables = ruled.tables(seed)
    truth, problem = ruled_oracle.optimum(tables), cat.read(tables)
    bench = Bench(problem, goal=Goal(100.0, 1e-6))
    news = bench.run(seed)
    if truth is None:
        assert news.stop_reason == "infeasible"
        return
    cost = problem.model.reported(truth)
    assert news.best.cost == pytest.approx(cost, rel=2e-6)
    assert max(event.bound for event in news.events) <= cost + 1e-6 * abs(cost)
    for number, member in enumerate(bench.board.state.population.members):
        objective = problem.model.reported(member.solution.cost)
        assert checked(problem, member.solution, tmp_path / str(number)) == pytest.approx(objective, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 14, 33])
def test_the_rules_hold_with_concave_stock(seed, tmp_path):
    tables = ruled.tables(seed)
    without_stock = exact(cat.read(tables)).cost
    tables["settings"]["inventory"] = "concave"
    tables["activity_products"] = [{"activity": "distribution", "stock_factor": 1.5, "stock_exponent": 0.6}]
    problem = cat.read(tables)
    best, bound = solve_alone(problem.bare(), rosters(problem.family)["team"], Goal(20.0, 1e-3), seed)
    assert checked(problem, best, tmp_path / "plan") == pytest.approx(problem.model.reported(best.cost), rel=1e-6)
    assert without_stock < best.cost
    assert bound <= best.cost


@pytest.mark.slow
def test_all_rules_are_in_pyomo_and_in_a_model_file(tmp_path):
    from cat.inputs.writing import write

    for rules in ([*ruled.RULES][::2], [*ruled.RULES][1::2]):
        tables = next(one for seed in range(2, 50) if exact(cat.read(one := ruled.tables(seed, rules))))
        problem, truth = cat.read(tables), ruled_oracle.optimum(tables)
        assert pyomo_optimum(cat.to_pyomo(problem)) == pytest.approx(truth, rel=1e-6)
        for name in ("model.mps", "model.xlsx", "model.json"):
            write(problem, tmp_path / name, overwrite=True)
            again = cat.read(tmp_path / name)
            assert again.model.reported(exact(again).cost) == pytest.approx(truth, rel=1e-6)


def test_a_binary_that_nothing_needs_is_not_paid_for():
    problem = cat.read(ruled.tables(2, ["lane fixed cost", "steps"]))
    best = exact(problem)
    values = best.values
    values[problem.model.gates] = 1.0
    assert len(problem.model.gates) > np.count_nonzero(best.values[problem.model.gates])
    assert Solution.of(problem.model, values).cost == pytest.approx(best.cost)
