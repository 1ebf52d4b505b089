"""A Pyomo model as a problem, and a plan back into its variables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn
from scipy import sparse

from cat.problems.bare_model import problem_of
from cat.problems.errors import InputError
from cat.problems.generic.pyomo_out import ORIGIN, Origin
from cat.problems.modelling.arrays import NONE, Bools, Ints
from cat.problems.modelling.blocks import Block, file_safe
from cat.problems.modelling.model import Model
from cat.problems.modelling.piecewise import SEGMENT_BLOCKS
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.structure import Structure
from cat.problems.problem import Problem
from cat.problems.protocols.reportable import exported
from cat.problems.tables.table import Table

_UNSUPPORTED = {
    "SOSConstraint",
    "Disjunct",
    "Disjunction",
    "LogicalConstraint",
    "Complementarity",
    "DerivativeVar",
}


@dataclass(frozen=True, eq=False, repr=False)
class PyomoProblem(Problem):
    variables: list[Any]
    source: Problem | None
    """The problem that the model was made from, if it still has that problem's columns."""

    segments: list[Any]
    """The variables that approximate the source's concave stock. We solve for the true curves instead."""

    @classmethod
    def from_model(cls, block: Any) -> Self:
        refuse_unsupported(block)
        origin: Origin | None = getattr(block, ORIGIN, None)
        known = _original_variables(block, origin)
        with PauseGC():
            if origin is not None and known:
                source, width = origin.problem, origin.problem.model.width
                model, variables = compile_block(block, known[:width], SEGMENT_BLOCKS if source.model.curves else ())
                if _still_fits(model, source.model) and not {*map(id, variables)} & {*map(id, known[width:])}:
                    return cls(*_relabelled(model, source), variables, source, known[width:])
            model, variables = compile_block(block, [], ())
        generic = problem_of(model)
        return cls(generic.model, generic.structure, variables, None, [])

    def load(self, solution: Solution) -> None:
        values = solution.values
        if self.source is not None and self.segments:
            width = self.source.model.width
            values = np.append(values, exported(self.source).lift(values[:width])[width:])
        for variable, value in zip(self.variables + self.segments, values.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)

    def plan_tables(self, solution: Solution) -> Mapping[str, Table]:
        if self.source is None:
            return super().plan_tables(solution)
        original = Solution.of(self.source.model, solution.values[: self.source.model.width])
        return {**self.source.plan_tables(original), **super().plan_tables(solution)}


def refuse_unsupported(block: Any) -> None:
    if not block.is_constructed():
        raise InputError("This Pyomo model is abstract. Call create_instance() first.")
    for component in block.component_objects(active=True, descend_into=True):
        if component.ctype.__name__ in _UNSUPPORTED:
            raise InputError(f'"{component.name}" is a {component.ctype.__name__}. Only linear constraints are solved.')


def _original_variables(block: Any, origin: Origin | None) -> list[Any]:
    """In the order of the original columns; none if the user has taken any away."""
    try:
        return [block.component(name)[key] for name, index in (origin.variables if origin else ()) for key in index]
    except (KeyError, TypeError):
        return []


def compile_block(block: Any, known: list[Any], left_out: tuple[str, ...]) -> tuple[Model, list[Any]]:
    """A fixed variable counts as a constant, so a product with one is linear."""
    variables, place = list(known), {id(variable): column for column, variable in enumerate(known)}

    def terms(expression: Any, noun: str, component: Any) -> tuple[list[int], list[float], float]:
        try:
            linear = generate_standard_repn(expression, quadratic=False)
        except (ValueError, TypeError, ZeroDivisionError) as error:
            raise InputError(f'{noun} "{component.name}" cannot be evaluated: {error}') from None
        if not linear.is_linear():
            raise InputError(f'{noun} "{component.name}" is nonlinear, and only linear models are solved.')
        if not np.isfinite(sum(linear.linear_coefs, linear.constant)):
            raise InputError(f'{noun} "{component.name}" holds a number that is not finite.')
        for variable in linear.linear_vars:
            if place.setdefault(id(variable), len(variables)) == len(variables):
                variables.append(variable)
        return (
            [place[id(variable)] for variable in linear.linear_vars],
            list(linear.linear_coefs),
            linear.constant,
        )

    objectives = list(block.component_data_objects(pyo.Objective, active=True))
    if len(objectives) > 1:
        raise InputError(f"This Pyomo model has {len(objectives)} active objectives. Deactivate all but one.")
    paying, prices, offset = terms(objectives[0].expr, "Objective", objectives[0]) if objectives else ([], [], 0.0)
    sign = -1.0 if objectives and objectives[0].sense == pyo.maximize else 1.0
    constraints = list(block.component_data_objects(pyo.Constraint, active=True))
    constraints = [one for one in constraints if not left_out or one.parent_component().name not in left_out]
    indices, factors, starts, sides = [], [], [0], []
    for constraint in constraints:
        columns, row, constant = terms(constraint.body, "Constraint", constraint)
        indices += columns
        factors += row
        starts.append(len(indices))
        sides.append([side - constant for side in _finite(constraint.lb, constraint.ub)])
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
        columns=(Block.listed([_name(variable) for variable in variables]),),
        rows=(Block.listed([_name(constraint) for constraint in constraints]),),
    )
    return model, variables


def _name(component: Any) -> str:
    index = component.index()
    parts = () if index is None else index if isinstance(index, tuple) else (index,)
    suffix = f"({','.join(file_safe(str(part)) for part in parts)})" if parts else ""
    return file_safe(component.parent_component().name) + suffix


def _finite(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def _limits(variable: Any) -> tuple[float, float, bool]:
    if not (variable.is_integer() or variable.is_continuous()):
        raise InputError(f'Variable "{variable.name}" is neither continuous nor integer.')
    lower, upper = (variable.value, variable.value) if variable.fixed else _finite(*variable.bounds)
    if lower is None or upper is None:
        raise InputError(f'Variable "{variable.name}" is fixed, but has no value.')
    return lower, upper, variable.is_integer()


def _still_fits(model: Model, source: Model) -> bool:
    """Whether the source's labels still hold: its variables are of the same kind, and none has gained room."""
    original = slice(source.width)
    same_kind = (model.integer[original] == source.integer).all()
    return bool(same_kind and (model.lower[original] >= 0).all() and (model.upper[original] <= source.upper).all())


def _relabelled(model: Model, source: Problem) -> tuple[Model, Structure]:
    model = replace(problem_of(model).model, curves=source.model.curves)
    structure = source.structure.widened(model.width)
    switch = np.append(source.model.switch, np.full(model.width - source.model.width, NONE))
    model = _with_links(model, switch)
    known = dict(zip(source.model.row_names(), structure.first_duals.tolist(), strict=True))
    duals = np.array([known.get(name, 0.0) for name in model.row_names()])
    return model, replace(structure, cuts=structure.cuts[:0], first_duals=duals)


def _with_links(model: Model, expected: Ints) -> Model:
    """Takes out of the matrix the rows that still say `x <= upper * x[expected]`."""
    matrix = model.matrix
    pairs = np.flatnonzero((np.diff(matrix.indptr) == 2) & (model.row_upper == 0) & (model.row_lower == -np.inf))
    second = (matrix.data[matrix.indptr[pairs]] != 1).astype(np.int64)
    own, other = matrix.indptr[pairs] + second, matrix.indptr[pairs] + 1 - second
    column, switch = matrix.indices[own], matrix.indices[other]
    is_link: Bools = (
        (expected[column] == switch) & (matrix.data[own] == 1) & (matrix.data[other] == -model.upper[column])
    )
    is_link &= (model.lower[column] == 0) & (model.upper[switch] <= 1)
    links, kept = np.full(model.width, NONE), np.ones(model.height, dtype=bool)
    links[column[is_link]], kept[pairs[is_link]] = switch[is_link], False
    rows = (Block.listed(model.row_names(np.flatnonzero(kept))),)
    return replace(
        model,
        switch=links,
        matrix=matrix[kept],
        row_lower=model.row_lower[kept],
        row_upper=model.row_upper[kept],
        rows=rows,
    )
