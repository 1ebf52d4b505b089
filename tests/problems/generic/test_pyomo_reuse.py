import copy
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

import cat
from cat.problems.generic.pyomo_in import PyomoProblem
from tests.problems.generic.support import best
from tests.support.alone import optimum


def kiosk(demand=None):
    """With a demand of 12 or 20, she orders 20 at 1 and sells 16 on average at 3."""
    model = pyo.ConcreteModel()
    model.demand = pyo.Param(mutable=True, **({} if demand is None else {"initialize": demand}))
    model.order, model.sale = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, model.demand))
    model.have = pyo.Constraint(expr=model.sale <= model.order)
    model.profit = pyo.Objective(expr=3 * model.sale - model.order, sense=pyo.maximize)
    return model


def in_turn(model, chance=0.5):
    for demand in (12, 20):
        model.demand = demand
        yield cat.Scenario(model, iter([model.order]), chance)


def profit(scenarios):
    return round(abs(optimum(cat.read(scenarios), "mip")), 6)


def test_scenarios_that_share_a_model_take_it_as_it_was():
    scenarios = list(in_turn(model := kiosk()))
    assert cat.solve(scenarios, workers=1).objective == pytest.approx(28)
    assert (model.order.value, model.sale.value) == pytest.approx((20, 20))
    assert profit(scenarios) == profit(copy.deepcopy(scenarios)) == 28
    assert [profit([replace(one, probability=1)]) for one in scenarios] == [24, 40]
    model.order.setub(1)
    with pytest.warns(cat.InputWarning, match="Scenario 2: its model has changed since"):
        assert profit(scenarios) == 28


def test_a_model_of_its_own_may_be_finished_later(capfd, caplog):
    scenarios = [cat.Scenario(kiosk(), ["order"], 0.5), cat.Scenario(kiosk(1), "order", 0.5)]
    scenarios[0].model.demand, scenarios[1].model.demand = 12, 20
    assert (profit(scenarios), capfd.readouterr().out, caplog.text) == (28, "", "")


def test_a_shared_model_must_be_whole():
    model = kiosk()
    with pytest.raises(cat.InputError, match=r"Scenario 1: .*shares its model"):
        cat.read([cat.Scenario(model, ["order"], 0.5) for _ in range(2)])


def test_a_model_is_solved_again_after_a_change():
    model = kiosk(12)
    assert cat.solve(model, workers=1).objective == pytest.approx(24)
    model.demand = 5
    assert (cat.solve(model, workers=1).objective, model.order.value) == pytest.approx((10, 5))


def test_names_that_would_collide_stay_apart():
    def pair(most):
        model = pyo.ConcreteModel()
        model.first, model.x = pyo.Var(bounds=(0, 1)), pyo.Var([1, "1"], bounds=(0, None))
        model.cap = pyo.Constraint([1, "1"], rule=lambda m, key: m.x[key] <= (most if key == 1 else 1))
        model.gain = pyo.Objective(expr=model.first + model.x[1] + 10 * model.x["1"], sense=pyo.maximize)
        return model

    assert len({*PyomoProblem.from_model(pair(2)).model.column_names()}) == 3
    assert profit([cat.Scenario(pair(most), ["first"], 0.5) for most in (2, 4)]) == 14


def test_a_huge_cost_or_limit_is_infinite():
    model = kiosk(1e30)
    model.loan = pyo.Var(bounds=(0, None))
    model.profit.expr -= 1e30 * model.loan
    with pytest.warns(cat.InputWarning, match='cost of "loan"'):
        problem = PyomoProblem.from_model(model)
    assert (best(problem), problem.model.upper.max()) == (200, np.inf)


def kernel_kiosk():
    model = pmo.block()
    model.demand, model.shop = pmo.parameter(12), pmo.block()
    model.shop.order = pmo.variable_dict({("a", 1): pmo.variable(lb=0, ub=100)})
    model.sale = pmo.variable(lb=0, ub=model.demand)
    model.have = pmo.linear_constraint([model.sale, model.shop.order["a", 1]], [1, -1], ub=0)
    model.profit = pmo.objective(3 * model.sale - model.shop.order["a", 1], sense=pmo.maximize)
    return model


def test_a_kernel_model_with_containers_and_a_matrix():
    model = pmo.block()
    model.x = pmo.variable_list(pmo.variable(domain=pmo.NonNegativeIntegers) for _ in range(2))
    model.parts = pmo.block_list([pmo.block(), pmo.block()])
    model.parts[0].y, model.held = pmo.variable(domain=pmo.Binary), pmo.variable(value=2, fixed=True)
    model.rows = pmo.matrix_constraint(np.array([[2.0, 0], [1, 1]]), ub=np.array([7.0, 5]), x=list(model.x))
    model.parts[0].caps = pmo.constraint_dict({"a": pmo.constraint((0, model.held * model.parts[0].y, 2))})
    model.parts[1].never = pmo.constraint(model.x[0] <= 0)
    model.parts[1].deactivate()
    model.gain = pmo.objective(pmo.expression(3 * model.x[0] + model.x[1]) + model.parts[0].y + 1, sense=pmo.maximize)
    result = cat.solve(model, workers=1)
    assert (result.objective, [one.value for one in (*model.x, model.parts[0].y)]) == (13, [3, 2, 1])
    assert result.variables["x(0)"] == 3


@pytest.mark.parametrize("first", [lambda m: ["shop.order"], lambda m: m.shop.order, lambda m: [m.shop.order["a", 1]]])
def test_kernel_scenarios(first):
    model, scenarios = kernel_kiosk(), []
    for model.demand.value in (12, 20):
        scenarios.append(cat.Scenario(model, first(model), 0.5))
    assert profit(scenarios) == 28


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda m: pmo.sos1([m.sale]), '"extra" is an SOS'),
        (lambda m: pmo.constraint(m.sale**2 <= 4), '"extra" is nonlinear'),
        (lambda m: pmo.matrix_constraint(np.ones((1, 1)), ub=1), r'"extra\[0\]" cannot be evaluated'),
    ],
)
def test_what_is_not_linear_in_a_kernel_model_is_refused_by_name(add, message):
    model = kernel_kiosk()
    model.extra = add(model)
    with pytest.raises(cat.InputError, match=message):
        PyomoProblem.from_model(model)
