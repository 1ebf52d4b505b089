"""Solves the flows of a design exactly, from a good guess at their reduced costs.

Most needs have one clearly cheapest lane, their *key*, and are held at it. The solver sees only the others, and a need
is let go when the duals show that another lane beats its key.
"""

import numpy as np
from scipy import sparse

from cat.agents.agent import Budget
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_min, group_sum, pick
from cat.problems.modelling.highs import Outcome, Simplex, Status
from cat.problems.modelling.model import Model

FEWEST, SHARE_IN_DOUBT = 300, 0.04
"""Of the lanes that enter in a round: the least number, and a share of the number of needs. Empirical."""


class KeyedLp:
    def __init__(self, model: Model, needs: Bools, guess: Floats) -> None:
        """`model` has no links. `needs` are rows, and `guess` is for each column."""
        self._model, self._simplex = model, Simplex()
        rows = np.flatnonzero(needs)
        entries = model.matrix[rows].tocoo()
        row, column, factor = rows[entries.coords[0]], entries.coords[1], entries.data
        is_lane = (factor > 0) & (np.bincount(column, minlength=model.width)[column] == 1) & (model.lower[column] == 0)
        self._need, self._factor = np.full(model.width, NONE), np.ones(model.width)
        self._need[column[is_lane]], self._factor[column[is_lane]] = row[is_lane], factor[is_lane]
        lanes, rate = np.flatnonzero(self._need != NONE), guess / self._factor
        lowest = group_min(self._need[lanes], rate[lanes], model.height)
        self._regret = np.where(self._need == NONE, -1.0, rate - pick(lowest, self._need))
        self._key = np.full(model.height, NONE)
        best = lanes[self._regret[lanes] == 0]
        self._key[self._need[best]] = best
        reach = pick(model.upper * self._factor, self._key)
        self._is_held = (model.row_lower == model.row_upper) & (model.row_lower >= 0) & (self._key != NONE)
        self._is_held &= (reach >= model.row_lower * (1 - 1e-12)) & (group_sum(row, ~is_lane, model.height) == 0)
        self._columns = self._rows = np.zeros(0, dtype=np.int64)
        self._is_in, self._has_row = np.zeros(model.width, dtype=bool), np.zeros(model.height, dtype=bool)
        self._count = FEWEST + int(SHARE_IN_DOUBT * len(rows) + 2 * (model.height - len(rows)))

    def solve(self, budget: Budget) -> Outcome:
        """Its bound is left for the caller to prove from its duals."""
        model, is_lane = self._model, self._need != NONE
        is_key = np.bincount(self._key + 1, minlength=model.width + 1)[1:] > 0
        wanted = ~is_lane | is_key & ~pick(self._is_held, self._need)
        wanted[self._least_regret(is_lane & ~is_key)] = True
        while True:
            values = self._let_in(wanted)
            outcome = self._simplex.solve(budget.seconds, budget.iterations)
            if outcome.duals is None:
                return Outcome(Status.STOPPED if outcome.status is Status.STOPPED else Status.UNPROVED)
            duals, held = np.zeros(model.height), np.flatnonzero(self._is_held)
            duals[self._rows] = outcome.duals
            cost = model.cost if outcome.values is not None else np.zeros(model.width)
            reduced = cost - model.transposed @ duals
            duals[held] = reduced[self._key[held]] / self._factor[self._key[held]]
            reduced -= pick(duals * self._is_held, self._need) * self._factor
            noise = 1e-9 * np.abs(duals).max(initial=0.0) if outcome.values is None else 1e-7 * (1 + np.abs(cost))
            if not (wanted := ~self._is_in & (reduced < -noise)).any():
                if outcome.values is None:
                    return Outcome(Status.INFEASIBLE, duals=duals)
                values[self._columns] = outcome.values
                return Outcome(Status.OPTIMAL, values, duals=duals)
            wanted = np.bincount(self._least_regret(wanted), minlength=model.width) > 0
            self._count += self._count // 4

    def _least_regret(self, among: Bools) -> Ints:
        columns = np.flatnonzero(among)
        if len(columns) <= self._count:
            return columns
        return columns[np.argpartition(self._regret[columns], self._count)[: self._count]]

    def _let_in(self, wanted: Bools) -> Floats:
        """With their needs' keys. Returns the values of the keys that are still held."""
        model, values = self._model, np.zeros(self._model.width)
        freed = np.unique(self._need[wanted & pick(self._is_held, self._need)])
        wanted[self._key[freed]], self._is_held[freed] = True, False
        keys = self._key[self._is_held]
        values[keys] = model.row_lower[self._is_held] / self._factor[keys]
        rows, columns = np.flatnonzero(~self._is_held & ~self._has_row), np.flatnonzero(wanted & ~self._is_in)
        self._rows, self._columns = np.append(self._rows, rows), np.append(self._columns, columns)
        self._has_row[rows], self._is_in[columns] = True, True
        free = np.full(len(rows), np.inf)
        self._simplex.add_rows(-free, free, sparse.csr_array((len(rows), 1)))
        taken = (model.matrix @ values)[self._rows]
        sides = (model.row_lower[self._rows] - taken, model.row_upper[self._rows] - taken)
        self._simplex.set_sides(np.arange(len(self._rows)), *sides)
        entries = sparse.csc_array(model.transposed[columns][:, self._rows].T)
        self._simplex.add_columns(model.cost[columns], model.lower[columns], model.upper[columns], entries)
        return values
