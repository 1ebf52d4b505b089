"""A Pyomo model as a problem, and a plan back into its variables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pyomo.common.gc_manager import PauseGC

from cat.problems.bare_model import problem_of
from cat.problems.generic.pyomo_compiling import as_meant, compile_block
from cat.problems.generic.pyomo_components import refuse_unsupported
from cat.problems.generic.pyomo_out import ORIGIN, Origin
from cat.problems.modelling.arrays import NONE, Bools, Ints
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.model import Model
from cat.problems.modelling.piecewise import SEGMENT_BLOCKS
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.structure import Structure
from cat.problems.problem import Problem
from cat.problems.protocols.reportable import exported
from cat.problems.tables.table import Table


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
                    return cls(*_relabelled(as_meant(model), source), variables, source, known[width:])
            model, variables = compile_block(block, [], ())
        generic = problem_of(as_meant(model))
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


def _original_variables(block: Any, origin: Origin | None) -> list[Any]:
    """In the order of the original columns; none if the user has taken any away."""
    try:
        return [block.component(name)[key] for name, index in (origin.variables if origin else ()) for key in index]
    except (KeyError, TypeError):
        return []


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
