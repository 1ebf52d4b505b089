import numpy as np
import pyomo.environ as pyo
import pytest

import cat
from cat.problems.generic.pyomo_in import PyomoProblem
from tests.support import oracle, tiny
from tests.support.bench import exact


def knapsack():
    model = pyo.ConcreteModel()
    model.take = pyo.Var(["a b", "c", "d"], domain=pyo.Binary)
    model.scale = pyo.Var(initialize=2)
    model.scale.fix()
    model.weight = pyo.Constraint(
        expr=(1, 3 * model.take["a b"] + model.scale * model.take["c"] + 2 * model.take["d"] + 1, 5)
    )
    model.value = pyo.Objective(
        expr=5 * model.take["a b"] + 3 * model.take["c"] + 4 * model.take["d"] + 1, sense=pyo.maximize
    )
    return model


def test_the_values_are_loaded_back():
    model = knapsack()
    result = cat.solve(model, workers=1)
    assert (result.status, result.objective, pyo.value(model.value)) == ("optimal", 8, 8)
    assert [model.take[key].value for key in model.take] == [0, 1, 1]


def test_the_transcription_of_the_paper_is_solved_as_a_bare_model():
    model = oracle.build(tiny.parameters(6), ())
    assert cat.solve(model, workers=1, gap=1e-7).objective == pytest.approx(oracle.optimum(6))


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (
            lambda m: pyo.Constraint([1, 2], rule=lambda m, i: m.take["c"] ** i <= 1),
            r'Constraint "extra\[2\]" is nonlinear',
        ),
        (lambda m: pyo.Constraint(expr=pyo.exp(m.take["c"]) <= 2), 'Constraint "extra" is nonlinear'),
        (lambda m: pyo.Objective(expr=m.take["c"]), "2 active objectives"),
        (lambda m: pyo.SOSConstraint(var=m.take, sos=1), '"extra" is a SOSConstraint'),
    ],
)
def test_what_is_not_linear_is_refused_by_name(add, message):
    model = knapsack()
    model.extra = add(model)
    with pytest.raises(cat.InputError, match=message):
        cat.solve(model, workers=1)


def test_a_network_goes_to_pyomo_in_the_users_names_and_back_with_a_constraint(three_files):
    model = cat.to_pyomo(cat.read(three_files))
    model.spare = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.contract = pyo.Constraint(expr=model.flow["South", "production", "Austin", "demand"] == 5 + model.spare)
    result = cat.solve(model, workers=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(330))
    assert model.use["North"].value == 1
    assert {"origin": "South", "destination": "Austin", "quantity": 5}.items() <= result.tables["flows"][1].items()
    assert "plant-tabu" in {agent.agent for agent in result.agents}


@pytest.mark.parametrize("seed", [1, 2])
def test_the_round_trip_keeps_the_model_and_its_labels(seed):
    problem = cat.read(tiny.tables(tiny.parameters(seed)))
    back = PyomoProblem.from_model(cat.to_pyomo(problem).clone())
    assert (back.model.matrix != problem.model.matrix).nnz == 0
    assert np.array_equal(back.model.switch, problem.model.switch)
    assert np.array_equal(back.structure.owner, problem.structure.owner)
    assert exact(back).cost == pytest.approx(exact(problem).cost)


@pytest.mark.slow
def test_what_a_user_switches_off_or_fixes_is_honoured(three_files):
    model = cat.to_pyomo(three_files)
    model.capacity.deactivate()
    model.global_capacity.deactivate()
    model.use["South"].fix(0)
    assert cat.solve(model, workers=1).objective == pytest.approx(100 + 60 + 160)
    model.flow_link.deactivate()
    assert cat.solve(model, workers=1).objective == pytest.approx(60 + 80)


def test_a_concave_network_comes_back_with_its_true_stock(small_concave):
    model = cat.to_pyomo(small_concave)
    result = cat.solve(model, workers=1, steps=2)
    assert sum(row["discounted"] for row in result.tables["statement"]) == pytest.approx(result.objective)
    assert pyo.value(model.objective) == pytest.approx(result.objective)
    assert all(min(row.lslack(), row.uslack()) > -1e-4 for row in model.component_data_objects(pyo.Constraint))
