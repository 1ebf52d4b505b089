"""A few scenarios as one block-diagonal LP, which stays warm from one first stage to the next."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import Floats, Ints, group_sum
from cat.problems.modelling.highs import Simplex, Status
from cat.problems.modelling.model import Model
from cat.problems.modelling.proofs import column_terms, reduced_range, row_terms
from cat.problems.modelling.slicing import Box
from cat.problems.two_stage.program import Program

MOST_ROUNDINGS = 100


class UndecidedError(Exception):
    """A subproblem is unbounded, or beyond the solver's numerics. Only the whole model can tell what that means."""


@dataclass(frozen=True)
class Tangents:
    """For each scenario, a value at the first stage and its slopes.

    If the bundle is `feasible` the value is the cost of its recourse. Otherwise it is how far its rows are missed.
    """

    feasible: bool
    heights: Floats
    slopes: Floats
    values: Floats
    recourse: sparse.csr_array | None = None
    """In the place of the values, for the way back from a task: a row for each scenario."""


@dataclass(frozen=True, eq=False)
class Bundle:
    """Each scenario has its own copy of the first stage. Fixing the copies makes their reduced costs the slopes."""

    model: Model
    offsets: Floats
    scenario: Ints
    """For each column, counted within the bundle."""
    first: Ints
    """The columns of the copies, by scenario."""

    @classmethod
    def of(cls, program: Program, run: range, coarse: bool = False, with_first_rows: bool = False) -> Self:
        stack, count, width = program.stack(np.array(run), with_first_rows), len(run), program.core.width
        first = width * np.arange(count)[:, None] + np.arange(program.first_columns)
        bundle = cls(stack.model, stack.offsets, np.repeat(np.arange(count), width), first)
        if not coarse or program.row_class is None:
            return bundle
        classes = np.append(np.arange(program.first_rows * with_first_rows), program.row_class)
        return bundle._coarsened((classes + program.core.height * np.arange(count)[:, None]).ravel())

    def costs(self, values: Floats) -> Floats:
        return group_sum(self.scenario, self.model.cost * values, len(self.offsets)) + self.offsets

    def at(self, design: Floats) -> Model:
        """The model with this first stage, whose cost includes the offsets."""
        box = Box(self.model.lower.copy(), self.model.upper.copy())
        box.lower[self.first] = box.upper[self.first] = design
        integer = self.model.integer.copy()
        integer[self.first] = False
        return replace(self.model, lower=box.lower, upper=box.upper, integer=integer, offset=float(self.offsets.sum()))

    def tangents(self, design: Floats) -> Tangents:
        """The heights and slopes come from the duals, so each cut holds however the solver has rounded."""
        box = Box(self.model.lower.copy(), self.model.upper.copy())
        box.lower[self.first] = box.upper[self.first] = design
        status = self._run(self._lp, design)
        if status is Status.OPTIMAL:
            values, duals = self._lp.solution
            heights, slopes = self.bounds(duals, box)
            if not np.isfinite(heights).all():
                raise UndecidedError
            return Tangents(True, heights, slopes, values)
        if (box.lower > box.upper).any() or (self.model.row_lower > self.model.row_upper).any():
            return Tangents(False, np.ones(len(self.offsets)), np.zeros(self.first.shape), np.zeros(0))
        if self._run(self._elastic, design) is not Status.OPTIMAL:
            raise UndecidedError
        missed, slopes = self._aimless.bounds(self._elastic.solution[1], box)
        if not missed.max() > (0.0 if status is Status.INFEASIBLE else 1e-7):
            raise UndecidedError
        return Tangents(False, np.maximum(missed, -1.0), slopes * (missed > -1.0)[:, None], np.zeros(0))

    def dived(self, design: Floats) -> Floats | None:
        """Values with a whole recourse, by rounding up each scenario's nearest column in turn. None if that fails."""
        model, lp, count, moved = self.model, self._lp, len(self.offsets), [np.zeros(0, dtype=np.int64)]
        try:
            while self._run(lp, design) is Status.OPTIMAL and len(moved) <= MOST_ROUNDINGS:
                values = lp.values
                part = np.where(model.integer & (np.abs(values - np.round(values)) > 1e-7), values % 1, 0.0)
                part[self.first] = 0.0
                if not part.any():
                    return values
                nearest = part.reshape(count, -1).argmax(axis=1) + np.arange(count) * (model.width // count)
                moved.append(columns := nearest[part[nearest] > 0])
                lp.set_limits(columns, np.ceil(values[columns]), model.upper[columns])
            return None
        finally:
            columns = np.unique(np.concatenate(moved))
            lp.set_limits(columns, model.lower[columns], model.upper[columns])

    def bounds(self, duals: Floats, box: Box) -> tuple[Floats, Floats]:
        """By any duals: the least that each scenario costs within the box, and its slopes in the first stage."""
        model, count = self.model, len(self.offsets)
        duals = model.usable(duals)
        reduced = reduced_range(model, duals)
        of_rows = row_terms(model, duals).reshape(count, -1).sum(axis=1)
        least = self.offsets + of_rows + group_sum(self.scenario, column_terms(model, reduced, box), count)
        return least, reduced[0][self.first]

    def _run(self, lp: Simplex, design: Floats) -> Status:
        fixed = np.tile(design, len(self.first))
        lp.set_limits(self.first.ravel(), fixed, fixed)
        return lp.run(np.inf)

    @cached_property
    def _aimless(self) -> Self:
        return replace(self, model=replace(self.model, cost=np.zeros(self.model.width)), offsets=0 * self.offsets)

    @cached_property
    def _lp(self) -> Simplex:
        return Simplex.of(self.model, presolve=True)

    @cached_property
    def _elastic(self) -> Simplex:
        """The LP that minimises what the rows miss by."""
        model = self.model
        lp = Simplex.of(self._aimless.model, presolve=True)
        short, over = (np.flatnonzero(np.isfinite(side)) for side in (model.row_lower, model.row_upper))
        rows, signs = np.append(short, over), np.append(np.ones(len(short)), -np.ones(len(over)))
        places = rows.astype(np.int32), np.arange(len(rows) + 1, dtype=np.int32)
        entries = sparse.csc_array((signs, *places), shape=(model.height, len(rows)))
        lp.add_columns(np.ones(len(rows)), np.zeros(len(rows)), np.full(len(rows), np.inf), entries)
        return lp

    def _coarsened(self, classes: Ints) -> Self:
        """A relaxation: the rows of each class are summed, and continuous columns that are then alike are merged."""
        model, row = self.model, np.unique(classes, return_inverse=True)[1]
        height, places = int(row.max()) + 1, (row.astype(np.int32), np.arange(model.height, dtype=np.int32))
        matrix = sparse.csc_array(sparse.csr_array((np.ones(model.height), places)) @ model.matrix)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        apart = np.where(model.integer, np.arange(model.width), -1)
        apart[self.first] = self.first
        marks = matrix.T @ np.random.default_rng(0).random((height, 2))
        traits = np.column_stack([self.scenario, apart, model.cost, marks])
        order = np.lexsort(traits.T)
        leader = np.empty(model.width, dtype=np.int64)
        starts = np.append(True, (traits[order][1:] != traits[order][:-1]).any(axis=1))
        leader[order] = order[starts][np.cumsum(starts) - 1]
        kept, column = np.unique(leader, return_inverse=True)
        coarse = Model(
            model.cost[kept],
            group_sum(column, model.lower, len(kept)),
            group_sum(column, model.upper, len(kept)),
            model.integer[kept],
            model.switch[kept],
            sparse.csr_array(matrix[:, kept]),
            group_sum(row, model.row_lower, height),
            group_sum(row, model.row_upper, height),
        )
        return type(self)(coarse, self.offsets, self.scenario[kept], column[self.first])
