"""A problem as an indexed Pyomo model, in the user's own names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from cat.problems.modelling.arrays import NONE, Floats, Ints
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.model import Model
from cat.problems.problem import Problem
from cat.problems.protocols.reportable import exported
from cat.problems.protocols.solvable import Family

ORIGIN = "_cat_origin"


@dataclass(frozen=True)
class Origin:
    """What a Pyomo model was made from, so that it keeps its labels when it comes back."""

    problem: Problem
    variables: tuple[tuple[str, list[Any]], ...]
    """For each block of columns, the name of its Var and the index of each column."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "Origin":
        return self


def to_pyomo(problem: Problem) -> Any:
    """A Var for each block of columns and a Constraint for each block of rows, indexed by their keys."""
    model, block = exported(problem).model.spelled_out(), pyo.ConcreteModel(name="cat")
    columns: list[Any] = []
    names = []
    with PauseGC():
        variables = _components(block, model.columns, pyo.Var, "variable")
        for part, variable in zip(model.columns, variables, strict=True):
            columns += [variable[key] for key in _index(part)]
            names.append((variable.local_name, _index(part)))
        limits = zip(columns, _sides(model.lower), _sides(model.upper), model.integer.tolist(), strict=True)
        for column, lower, upper, is_integer in limits:
            if is_integer:
                column.domain = pyo.Binary if lower in (0, 1) and upper in (0, 1) else pyo.Integers
            column.bounds = (lower, upper)
        sign, paying = model.reported(1.0), np.flatnonzero(model.cost)
        objective = _sum(columns, paying, sign * model.cost[paying]) + sign * model.offset
        block.objective = pyo.Objective(expr=objective, sense=pyo.maximize if model.maximise else pyo.minimize)
        for part, rows in zip(model.rows, _components(block, model.rows, pyo.Constraint, "constraint"), strict=True):
            _add_rows(rows, model, part, columns)
    if problem.family is Family.MODEL:
        setattr(block, ORIGIN, Origin(problem, tuple(names)))
    return block


def _components(block: Any, parts: Sequence[Block], kind: Any, unnamed: str) -> list[Any]:
    """For each part, the component that it shares with all parts of its name."""
    indices: dict[str, tuple[str, list[Any]]] = {}
    for part in parts:
        indices.setdefault(part.name or unnamed, (_keys(part), []))[1].extend(_index(part))
    for name, (doc, index) in indices.items():
        block.add_component(name, kind(index, doc=doc))
    return [block.component(part.name or unnamed) for part in parts]


def _add_rows(constraint: Any, model: Model, part: Block, columns: list[Any]) -> None:
    index, matrix = _index(part), model.matrix
    sides = zip(index, _sides(model.row_lower[part.span]), _sides(model.row_upper[part.span]), strict=True)
    for row, (key, lower, upper) in enumerate(sides, start=part.start):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        body = _sum(columns, matrix.indices[entries], matrix.data[entries])
        if lower is not None or upper is not None:
            constraint[key] = (body, lower) if lower == upper else (lower, body, upper)


def _sum(columns: list[Any], used: Ints, factors: Floats) -> Any:
    terms = [
        MonomialTermExpression((factor, columns[column]))
        for column, factor in zip(used.tolist(), factors.tolist(), strict=True)
    ]
    return LinearExpression(terms or [MonomialTermExpression((0.0, columns[NONE]))])


def _index(part: Block) -> list[Any]:
    labels = [key.text(np.arange(part.size)).tolist() for key in part.keys]
    return labels[0] if len(labels) == 1 else list(zip(*labels, strict=True))


def _keys(part: Block) -> str:
    return "by " + ", ".join(key.name for key in part.keys)


def _sides(limits: Floats) -> list[float | None]:
    return [limit if np.isfinite(limit) else None for limit in limits.tolist()]
