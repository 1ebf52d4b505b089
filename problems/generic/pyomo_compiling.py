"""A linear Pyomo model as a sparse model."""

from math import inf, isfinite, isnan
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from cat.problems.errors import InputError
from cat.problems.generic.infinity import with_infinities
from cat.problems.generic.pyomo_components import constraints_of, names_of, objectives_of
from cat.problems.generic.text_file import TextFile
from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.model import Model


def compile_block(block: Any, known: list[Any], left_out: tuple[str, ...]) -> tuple[Model, list[Any]]:
    """A fixed variable counts as a constant, so a product with one is linear."""
    variables, place = list(known), {id(variable): column for column, variable in enumerate(known)}

    def terms(component: Any, noun: str) -> tuple[list[int], list[float], float]:
        try:
            linear = generate_standard_repn(component.expr if noun == "Objective" else component.body, quadratic=False)
        except (ValueError, TypeError, ZeroDivisionError) as error:
            raise InputError(f'{noun} "{component.name}" cannot be evaluated: {error}') from None
        if not linear.is_linear():
            raise InputError(f'{noun} "{component.name}" is nonlinear, and only linear models are solved.')
        if not isfinite(sum(linear.linear_coefs, linear.constant)):
            raise InputError(f'{noun} "{component.name}" holds a number that is not finite.')
        for variable in linear.linear_vars:
            if place.setdefault(id(variable), len(variables)) == len(variables):
                variables.append(variable)
        return (
            [place[id(variable)] for variable in linear.linear_vars],
            list(linear.linear_coefs),
            linear.constant,
        )

    objectives = objectives_of(block)
    if len(objectives) > 1:
        raise InputError(f"This Pyomo model has {len(objectives)} active objectives. Deactivate all but one.")
    paying, prices, offset = terms(objectives[0], "Objective") if objectives else ([], [], 0.0)
    sign = -1.0 if objectives and objectives[0].sense == pyo.maximize else 1.0
    constraints = constraints_of(block)
    constraints = [one for one in constraints if not left_out or one.parent_component().name not in left_out]
    indices, factors, starts, sides = [], [], [0], []
    for constraint in constraints:
        columns, row, constant = terms(constraint, "Constraint")
        indices += columns
        factors += row
        starts.append(len(indices))
        sides.append([side - constant for side in _sides(constraint, "Constraint")])
    if not variables:
        raise InputError("This Pyomo model has no variable that is free to change.")

    limits = np.array([_limits(variable) for variable in variables], dtype=np.float64)
    cost, row_limits = np.zeros(len(variables)), np.array(sides, dtype=np.float64).reshape(-1, 2)
    cost[paying] = prices
    entries = (
        np.array(factors, dtype=np.float64),
        np.array(indices, dtype=np.int32),
        np.array(starts, dtype=np.int32),
    )
    matrix = sparse.csr_array(entries, shape=(len(constraints), len(variables)))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    model = Model(
        cost=sign * cost,
        lower=limits[:, 0].copy(),
        upper=limits[:, 1].copy(),
        integer=limits[:, 2] == 1,
        switch=np.full(len(variables), NONE),
        matrix=matrix,
        row_lower=row_limits[:, 0].copy(),
        row_upper=row_limits[:, 1].copy(),
        offset=sign * float(offset),
        maximise=sign < 0,
        columns=(Block.listed(names_of(variables)),),
        rows=(Block.listed(names_of(constraints)),),
    )
    return model, variables


def as_meant(model: Model, name: str = "The Pyomo model") -> Model:
    """With limits and costs of 1e20 or more taken as infinite, as in a file."""
    model = with_infinities(model, source := TextFile(name))
    source.warn()
    return model


def _sides(component: Any, noun: str) -> tuple[float, float]:
    try:
        lower, upper = component.lb, component.ub
        lower, upper = -inf if lower is None else float(lower), inf if upper is None else float(upper)
    except (ValueError, TypeError, ZeroDivisionError) as error:
        raise InputError(f'{noun} "{component.name}" has a limit that cannot be evaluated: {error}') from None
    if isnan(lower) or isnan(upper):
        raise InputError(f'{noun} "{component.name}" has a limit that is not a number.')
    return lower, upper


def _limits(variable: Any) -> tuple[float, float, bool]:
    if not (variable.is_integer() or variable.is_continuous()):
        raise InputError(f'Variable "{variable.name}" is neither continuous nor integer.')
    lower, upper = (variable.value, variable.value) if variable.fixed else _sides(variable, "Variable")
    if lower is None or upper is None:
        raise InputError(f'Variable "{variable.name}" is fixed, but has no value.')
    return lower, upper, variable.is_integer()
