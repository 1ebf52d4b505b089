"""Solves the LP of a model exactly, while the solver sees only the columns and rows that turn out to matter."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cat.agents.agent import Budget
from cat.agents.methods.lp.ranking import Ranking
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, pick
from cat.problems.modelling.highs import Outcome, Simplex, Status
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box

FIRST_DEPTH = 2.0
LINK, EXTRA = -1, -2
"""In place of the number of one of the model's rows."""


@dataclass(frozen=True)
class Request:
    box: Box
    """Propagated already."""
    ranking: Ranking
    cutoff: float = np.inf
    """The LP counts as infeasible once it is sure to cost this much."""
    likely: Bools | bool = False
    """Columns to include from the start."""
    extra: sparse.csr_array | None = None
    """Rows for this solve alone, not to fall below zero, over columns that are in no pool."""


class WorkingLp:
    """Columns are priced in by reduced cost, rows and links are added when violated, and the basis is kept."""

    def __init__(self, model: Model, lazy: bool) -> None:
        """Unless it is `lazy`, it takes all rows from the start and leaves it to HiGHS to presolve them."""
        self._lazy = lazy
        self.model, self._by_column = model, model.matrix.tocsc()
        self._needed_anyway = (model.row_lower > 0) | (model.row_upper < 0) | (model.row_lower == model.row_upper)
        self._in_use: Ints = np.zeros(0, dtype=np.int64)
        self._clear()

    def solve(self, request: Request, budget: Budget) -> Outcome:
        """The values and duals are for the whole model, and the bound is the LP's optimum."""
        model, box = self.model, request.box
        alive = (box.upper > 0) | (box.lower < 0)
        wanted = (request.ranking.best(alive, FIRST_DEPTH) | request.likely) & alive | (box.lower > 0) | (box.upper < 0)
        wanted[model.switch[wanted & (model.switch != NONE)]] = True
        if self._is_far(box) or len(self._columns) > 3 * wanted.sum() + 5000:
            self._clear()
        self._set_limits(box)
        self._hold(box)
        self._add_columns(wanted & (self._held == 0), box)
        self._replace_extra_rows(request.extra)
        if not len(self._columns):
            self._add_columns(np.arange(model.width) == 0, box)
            self._hold(box)
        widenings = 0
        while True:
            self._simplex.rescale_if_grown()
            outcome = self._simplex.solve(budget.seconds, budget.iterations)
            outside = alive & (self._position == NONE) & (self._held == 0)
            if outcome.status is Status.INFEASIBLE:
                helpful = outside & self._could_restore(outcome.duals)
                if not helpful.any():
                    proof = None if outcome.duals is None else self._on_model_rows(outcome.duals)
                    return Outcome(Status.INFEASIBLE, bound=np.inf, duals=proof)
                self._add_columns(helpful & request.ranking.best(helpful, 2.0 * 2**widenings), box)
                widenings += 1
                continue
            if outcome.status is Status.UNBOUNDED and not self._has_row.all():
                self._add_rows(~self._has_row)
                continue
            if outcome.values is None or outcome.duals is None:
                return Outcome(outcome.status)
            values, duals = self._held.copy(), self._on_model_rows(outcome.duals)
            values[self._columns], self._in_use = outcome.values, self._columns[outcome.values > 0]
            reduced = model.reduced_costs(duals)
            attractive = outside & (reduced < -1e-7 * (1 + np.abs(model.cost)))
            bound = model.price(values) + float(np.sum(reduced[attractive] * box.upper[attractive]))
            if bound >= request.cutoff:
                return Outcome(Status.INFEASIBLE, bound=bound)
            if self._add_violated(values):
                continue
            if not attractive.any():
                return Outcome(Status.OPTIMAL, values, bound, duals)
            self._add_columns(
                attractive & Ranking(request.ranking.structure, reduced, attractive).best(attractive, 1.5),
                box,
            )

    def _is_far(self, box: Box) -> bool:
        """Whether so much has changed that the last basis is a worse start than none. Empirical."""
        if self._lazy:
            return int(np.count_nonzero(box.upper[self._in_use] == 0)) > max(1000, 0.1 * len(self._in_use))
        changed = (box.lower != self._box.lower) | (box.upper != self._box.upper)
        return int(np.count_nonzero(changed)) > 0.1 * self.model.width

    def _clear(self) -> None:
        self._simplex = Simplex(presolve=not self._lazy)
        self._columns: Ints = np.zeros(0, dtype=np.int64)
        self._rows: Ints = np.zeros(0, dtype=np.int64)
        self._position = np.full(self.model.width, NONE)
        self._has_row = np.zeros(self.model.height, dtype=bool)
        self._has_link = np.zeros(self.model.width, dtype=bool)
        self._box = Box.of(self.model)
        self._held, self._taken = np.zeros(self.model.width), np.zeros(self.model.height)

    def _set_limits(self, box: Box) -> None:
        changed = np.flatnonzero(((box.lower != self._box.lower) | (box.upper != self._box.upper))[self._columns])
        self._simplex.set_limits(changed, box.lower[self._columns[changed]], box.upper[self._columns[changed]])
        self._box = box

    def _hold(self, box: Box) -> None:
        """Fixed columns go into the sides of the rows. Their entries are the largest, and would spoil the scaling."""
        model, before, rows = self.model, self._taken, self._rows
        self._held = np.where(self._lazy & ~box.free & (self._position == NONE), box.lower, 0.0)
        self._taken = taken = model.matrix @ self._held
        places = np.flatnonzero(np.append(taken != before, [False, False])[rows])
        rows = rows[places]
        self._simplex.set_sides(places, model.row_lower[rows] - taken[rows], model.row_upper[rows] - taken[rows])

    def _add_columns(self, wanted: Bools, box: Box) -> None:
        columns = np.flatnonzero(wanted & (self._position == NONE))
        if not len(columns):
            return
        entries = self._by_column[:, columns].tocoo()
        row_position = np.full(self.model.height, NONE)
        row_position[self._rows[self._rows >= 0]] = np.flatnonzero(self._rows >= 0)
        rows, places = entries.coords
        kept = self._has_row[rows]
        coordinates = (row_position[rows[kept]].astype(np.int32), places[kept])
        matrix = sparse.csc_array((entries.data[kept], coordinates), shape=(len(self._rows), len(columns)))
        self._simplex.add_columns(self.model.cost[columns], box.lower[columns], box.upper[columns], matrix)
        self._position[columns] = len(self._columns) + np.arange(len(columns))
        self._columns = np.append(self._columns, columns)
        touched = np.bincount(rows, minlength=self.model.height) > 0
        self._add_rows(touched & (self._needed_anyway | (not self._lazy)) & ~self._has_row)

    def _add_rows(self, wanted: Bools) -> None:
        rows = np.flatnonzero(wanted)
        self._has_row[rows] = True
        self._append(self.model.matrix[rows], self.model.row_lower[rows], self.model.row_upper[rows], rows)

    def _append(self, rows: sparse.csr_array, lower: Floats | float, upper: Floats | float, names: Ints | int) -> None:
        if count := rows.shape[0]:
            entries = sparse.csr_array(rows[:, self._columns])
            taken = rows @ self._held
            self._simplex.add_rows(lower - taken, upper - taken, entries)
            self._rows = np.append(self._rows, np.broadcast_to(names, count))

    def _replace_extra_rows(self, extra: sparse.csr_array | None) -> None:
        if (self._rows == EXTRA).any():
            self._simplex.drop_rows(np.flatnonzero(self._rows == EXTRA))
            self._rows = self._rows[self._rows != EXTRA]
        if extra is not None:
            self._append(extra, 0.0, np.inf, EXTRA)

    def _add_violated(self, values: Floats) -> bool:
        model, columns = self.model, self._columns
        activity = model.matrix @ values
        rows = ~self._has_row & (np.maximum(model.row_lower - activity, activity - model.row_upper) > 1e-7)
        self._add_rows(rows)
        allowed = model.upper[columns] * pick(values, model.switch[columns], 1.0)
        may_bind = pick(self._held, model.switch[columns], 1.0) == 0
        links = columns[(values[columns] - allowed > 1e-7) & may_bind & ~self._has_link[columns]]
        self._has_link[links] = True
        self._add_columns(np.bincount(model.switch[links], minlength=model.width) > 0, self._box)
        self._append(model.link_rows(links), -np.inf, 0.0, LINK)
        return bool(rows.any()) or len(links) > 0

    def _on_model_rows(self, duals: Floats) -> Floats:
        whole = np.zeros(self.model.height)
        whole[self._rows[self._rows >= 0]] = duals[self._rows >= 0]
        return whole

    def _could_restore(self, ray: Floats | None) -> Bools | bool:
        """The columns that could spoil the proof of infeasibility (Farkas pricing)."""
        if ray is None:
            return True
        return np.asarray(self.model.matrix.T @ self._on_model_rows(ray) > 1e-12 * np.abs(ray).max(initial=0.0))
