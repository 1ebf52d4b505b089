"""Units change nothing, penalties may be huge, and no verdict is taken on trust."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import cat
from cat.agents.alone import solve_alone
from cat.agents.roster import rosters
from cat.blackboard.messages import Goal
from cat.problems.bare_model import problem_of
from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.focus import Focus
from cat.problems.modelling.highs import Search, Status
from cat.problems.modelling.model import Model
from cat.problems.modelling.proofs import is_endless, refutes, safe_bound
from cat.problems.modelling.verdicts import solve_proved
from tests.support import parts, tiny_loop, units
from tests.support.alone import pyomo_optimum
from tests.support.command import cateam, result_of

QUICK = {"network": 8, "closed loop": 2, "spare parts": 8, "bare model": 100}


@pytest.mark.parametrize("kind", units.KINDS)
def test_units_change_neither_the_status_nor_the_cost(kind):
    assert [wrong for seed in range(QUICK[kind]) if (wrong := units.miss(kind, seed))] == []


@pytest.mark.parametrize("seed", [373, 1818])
def test_a_model_that_is_only_just_feasible_stays_so(seed):
    assert units.miss("bare model", seed) is None


def team(problem, gap=1e-6):
    best, bound = solve_alone(problem.bare(), rosters(problem.family)["team"], Goal(60.0, gap))
    return best.cost, bound


def with_outsourcing(tables, price, share=1.0):
    """One more source for each customer, with no limit. The others keep that share of their capacity."""
    customers = {row["customer"] for row in tables["customers"]}
    sites = [row | {"capacity": row["capacity"] * share} for row in tables["sites"]]
    lanes = [{"origin": "Out", "destination": one, "unit_cost": price} for one in sorted(customers)]
    return tables | {"sites": [*sites, {"site": "Out"}], "lanes": tables["lanes"] + lanes}


def solvable_depots(count):
    return [one for one in map(units.depots, range(3 * count)) if one[1] is not None][:count]


@pytest.mark.parametrize("price", [1e7, 1e12, 1e18])
def test_a_penalty_that_need_not_be_paid_changes_nothing(price):
    for tables, optimum in solvable_depots(3):
        assert team(cat.read(with_outsourcing(tables, price))) == pytest.approx((optimum, optimum), rel=2e-6)


def test_most_lanes_may_be_forbidden_by_their_cost():
    names = range(12)
    tables = {
        "sites": [{"site": f"S{i}", "fixed_cost": 10 + i} for i in names],
        "customers": [{"customer": f"C{j}", "demand": 3} for j in names],
        "lanes": [
            {"origin": f"S{i}", "destination": f"C{j}", "unit_cost": 1 if (j - i) % 12 < 2 else 1e12}
            for i in names
            for j in names
        ],
    }
    assert team(cat.read(tables)) == pytest.approx((36 + 90, 36 + 90))


def test_a_penalty_that_must_be_paid_is_proved_and_named():
    tables = {
        "sites": [{"site": "Own", "capacity": 7, "fixed_cost": 5}, {"site": "Out"}],
        "customers": [{"customer": "C", "demand": 10}],
        "lanes": [{"origin": o, "destination": "C", "unit_cost": c} for o, c in (("Own", 1), ("Out", 1e12))],
    }
    result = cat.solve(tables, workers=1)
    assert (result.status, result.objective) == ("optimal", 3e12 + 12)
    assert "Out" in result.details["caution"]
    assert "cannot be told apart" in result.details["caution"]


@pytest.mark.parametrize("risk_weight", [0.0, 0.5])
def test_a_closed_loop_may_forbid_losses_by_their_cost(risk_weight):
    n = tiny_loop.parameters(4)
    optimum = pyomo_optimum(tiny_loop.literal_model(n, risk_weight))
    n.lost = 1e12
    problem = cat.read(tiny_loop.tables(n), settings={"risk_weight": risk_weight})
    assert team(problem) == pytest.approx((optimum, optimum), rel=2e-6)


@pytest.mark.parametrize("seed", range(6))
def test_backorders_may_be_forbidden_by_their_cost(seed):
    """At 1e4 times their cost, they are as few as can be already."""
    n = parts.random_instance(seed)
    costs = [team(cat.read(parts.tables_of(n, backorder_weight=weight)), 0.0) for weight in (1e4, 2e4, 1e12)]
    waiting = (costs[1][0] - costs[0][0]) / 1e4
    truth = costs[0][0] + (1e12 - 1e4) * waiting
    assert costs[2][0] == pytest.approx(truth, rel=1e-9)
    assert truth * (1 - 1e-6) <= costs[2][1] <= truth * (1 + 1e-9)


def model_of(cost, rows, lower, upper, most=np.inf, integer=False):
    width = len(cost)
    return Model(
        *(np.array(cost, dtype=float), np.zeros(width), np.zeros(width) + most, np.zeros(width, dtype=bool) | integer),
        *(np.full(width, NONE), sparse.csr_array(np.array(rows, dtype=float))),
        *(np.array(lower, dtype=float), np.array(upper, dtype=float)),
        columns=(Block.listed([f"x{n}" for n in range(width)]),),
    )


@pytest.mark.parametrize("big", [1e6, 1e9, 1e16])
@pytest.mark.parametrize("seed", range(4))
def test_a_big_m_gives_the_optimum_of_a_small_one(big, seed):
    """Goods pass a hub for free, and more than is needed may be delivered, so no row limits them."""
    rng = np.random.default_rng(seed)
    cost = [*rng.integers(50, 300, 3), *rng.integers(0, 9, 3) * (seed % 2), 0]

    def model(most):
        links = [[-most * (k == n) for k in range(3)] + [1 * (k == n) for k in range(3)] + [0] for n in range(3)]
        rows = [*links, [0, 0, 0, 1, 1, 1, -1], [0] * 6 + [1]]
        return model_of(
            cost, rows, [-np.inf] * 3 + [0, 23], [0] * 4 + [np.inf], [1] * 3 + [np.inf] * 4, np.arange(7) < 3
        )

    optimum = min(cost[n] + 23 * cost[3 + n] for n in range(3))
    outcome = solve_proved(model(big), Search())
    assert (outcome.status, outcome.bound) == (Status.OPTIMAL, pytest.approx(optimum))
    assert team(problem_of(model(big))) == pytest.approx((optimum, optimum))


def test_no_duals_give_a_bound_above_the_optimum():
    """The sum of the rows cancels all but a trifle, which plain floating point rounds up."""
    model = model_of([0.1, 0.2], [[1, 1], [1, 1]], [0.3, -np.inf], [np.inf, 0.3], most=1.0)
    for size in 10.0 ** np.arange(0, 18):
        assert safe_bound(model, np.array([size + 0.1, -size])) <= 0.03


def test_a_ray_is_believed_only_if_it_is_one():
    crossed = model_of([1, 1], [[1, 1], [1, 1]], [3, -np.inf], [np.inf, 2])
    assert refutes(crossed, np.array([1.0, -1.0]))
    assert not refutes(crossed, np.array([1.0, -0.5]))
    assert not refutes(replace(crossed, row_upper=np.array([np.inf, 3.0])), np.array([1.0, -1.0]))
    gaining = model_of([-2, 1], [[1, -1]], [-np.inf], [4])
    assert is_endless(gaining, np.array([1.0, 1.0]))
    assert not is_endless(gaining, np.array([1.0, 0.5]))
    assert not is_endless(gaining, np.array([1.0, 2.0]))


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("gain", [1e-7, 1e-8, 1e-9, 1e-10])
def test_a_faint_gain_with_no_limit_is_unbounded(gain, integer):
    model = model_of([-gain, 1, 2], [[0, 1, 1], [1, -1, 0]], [1, 0], [np.inf, np.inf])
    model = replace(model, upper=np.array([np.inf, 1, 10]), integer=np.array([False, integer, False]))
    assert solve_proved(model, Search()).status is Status.UNBOUNDED
    assert safe_bound(model, np.array([1.0, 0.0])) == -np.inf


def test_a_model_that_no_units_suit_is_feasible_with_the_reason():
    """The whole numbers are too large for any solver's test of wholeness."""
    model = model_of([3, 5], [[7, 11]], [1e13 + 1], [np.inf], integer=True)
    result = cat.solve(problem_of(model), workers=1, method="mip", gap=0.0, time_limit=20)
    assert result.bound <= 3 * (1e13 + 1) / 7 + 3
    if result.status != "optimal":
        assert "too large" in result.details["reason"]
    outcome = solve_proved(model, Search(5.0, gap=0.0))
    assert outcome.status is Status.OPTIMAL or "x0 is a whole number that is too large" in outcome.doubt
    assert outcome.bound == pytest.approx(3 * (1e13 + 1) / 7, rel=1e-12)


def test_a_moderate_model_keeps_its_numbers():
    problem = cat.read(units.depots(0)[0]).bare()
    assert problem.scaled(Focus()).model is problem.model


def test_a_users_agent_works_in_the_users_units():
    tables, optimum = solvable_depots(1)[0]
    problem = cat.read(units.in_units(tables, 1e9, 1e7))
    known = cat.solve(problem, workers=1)._solution.values

    class Knows(cat.Agent):
        name, kind = "knows", "construction"

        def step(self, board, budget, rng):
            assert board.model.row_upper.max() > 1e9
            assert not board.members or board.best.cost == pytest.approx(1e7 * optimum)
            yield cat.Solution.of(board.model, known)

    result = cat.solve(problem, agents=[Knows()], workers=1, steps=3)
    assert (result.faults, result.objective) == ([], pytest.approx(1e7 * optimum))


@pytest.mark.slow
@pytest.mark.parametrize(("quantity", "money"), [(1e9, 1e9), (1e-3, 1e-3)])
@pytest.mark.parametrize("kind", ["network", "closed loop"])
def test_a_run_in_other_units_is_checked_resumed_and_started_from(tmp_path, kind, quantity, money):
    problem, optimum, _ = units.KINDS[kind](19 if kind == "network" else 1, quantity, money)
    result = cat.solve(problem, workers=1, gap=1e-6, out=tmp_path / "run")
    verdict = problem.check_plan(tmp_path / "run/plan")
    assert (verdict.violations, verdict.objective) == ([], pytest.approx(optimum * money, rel=2e-6))
    cateam("resume", tmp_path / "run", "--workers", 1)
    assert result_of(tmp_path / "run")["objective"] == pytest.approx(result.objective)
    again = cat.solve(problem, workers=1, start=result, agents=["terminator"], steps=2)
    assert again.objective == pytest.approx(result.objective, rel=1e-5)


@pytest.mark.slow
def test_estimates_and_the_value_of_information_are_in_the_users_money():
    def details(money, **options):
        return cat.solve(units.in_units(units._loop(2)[0], money, money), workers=1, **options).details

    informed = [details(money, settings={"value_of_information": True})["information"] for money in (1.0, 1e8)]
    assert informed[1]["wait_and_see_objective"] == pytest.approx(1e8 * informed[0]["wait_and_see_objective"], rel=1e-3)
    estimate = details(1e8, method="saa", settings={"sample_size": 3, "replications": 2})["estimate"]
    assert estimate["objective"] == pytest.approx(1e8 * units._loop(2)[1], rel=0.3)
