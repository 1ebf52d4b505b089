"""Solves one fixed LP approximately, by restarted first-order steps. Each costs two sparse products."""

import numpy as np
from scipy import sparse

from cat.agents.methods.lp import pdhg
from cat.problems.modelling.arrays import NONE, Floats, group_max, group_sum
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import HUGE

CHECK_EVERY = 40


class FirstOrder:
    """`weight` balances primal against dual steps. It is learned at restarts, and can be handed on."""

    def __init__(self, model: Model, values: Floats, duals: Floats, weight: float | None = None) -> None:
        self._order = order = np.argsort(model.switch, kind="stable")
        matrix = sparse.csr_array(model.matrix[:, order])
        lower, upper, switch = model.lower[order], model.upper[order], model.switch[order]
        span = np.where(np.isfinite(upper - lower) & (upper > lower), upper - lower, 1.0)
        self._row_scale, self._scale = row_scale, scale = _scales(matrix, span)
        matrix.data = matrix.data * scale[matrix.indices] * np.repeat(row_scale, np.diff(matrix.indptr))
        position = np.argsort(order)
        switches, starts = np.unique(switch, return_index=True)
        starts = np.append(starts[switches != NONE], len(order))
        factor = np.where(switch == NONE, 0.0, span / scale * scale[position[switch]])
        cost = model.cost[order] * scale
        self._data = (
            _arrays(matrix),
            _arrays(matrix.tocsc()),
            (position[switches[switches != NONE]].astype(np.uint32), starts.astype(np.uint32), factor),
            (cost, np.maximum(lower / scale, -HUGE), np.minimum(upper / scale, HUGE)),
            (np.maximum(model.row_lower * row_scale, -HUGE), np.minimum(model.row_upper * row_scale, HUGE)),
        )
        x, y = np.clip(values[order], lower, upper) / scale, duals / row_scale
        self._primal, self._dual = (x, x.copy(), x.copy()), (y, y.copy(), y.copy())
        self.weight = weight or 0.1 * (1e-9 + _norm(cost)) / (1e-9 + _norm(span / scale))
        self.entries = matrix.nnz + model.width
        self._since_restart = 0
        self._first_error = self._last_error = np.inf

    def advance(self, done: int) -> None:
        """Take CHECK_EVERY steps, after `done` earlier ones. The rules for a restart are those of PDLP."""
        if not self._since_restart:
            self._first_error = self._steps(1)
        error = self._steps(CHECK_EVERY)
        stalled = self._last_error < error < 0.8 * self._first_error
        self._last_error = error
        if error < 0.2 * self._first_error or stalled or self._since_restart >= 0.36 * done:
            self.restart()

    def restart(self) -> None:
        primal, dual = (_norm(last - anchor) for _, anchor, last in (self._primal, self._dual))
        if min(primal, dual) > 1e-12:
            self.weight = float(np.sqrt(self.weight * dual / primal))
        for point, anchor, last in (self._primal, self._dual):
            point[:] = anchor[:] = last
        self._since_restart, self._last_error = 0, np.inf

    @property
    def values(self) -> Floats:
        values = np.empty(len(self._order))
        values[self._order] = self._primal[2] * self._scale
        return values

    @property
    def duals(self) -> Floats:
        return self._dual[2] * self._row_scale

    def _steps(self, count: int) -> float:
        sizes = (0.99 / self.weight, 0.99 * self.weight)
        primal, dual = pdhg.iterate(*self._data, self._primal, self._dual, sizes, self._since_restart, count)
        self._since_restart += count
        return float(np.sqrt(self.weight * primal + dual / self.weight))


def _norm(vector: Floats) -> float:
    return float(np.sqrt(np.sum(vector * vector)))


def _arrays(matrix: sparse.csr_array | sparse.csc_array) -> pdhg.Sparse:
    """Unsigned indices spare the compiled loop its checks for negative ones."""
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


def _scales(matrix: sparse.csr_array, span: Floats) -> tuple[Floats, Floats]:
    """Scales for rows and columns that leave the matrix with a norm of at most 1.

    Columns start from their span, which matters most. Two rounds of Ruiz follow, then Pock and Chambolle.
    """
    height, width = matrix.shape
    rows, columns = np.repeat(np.arange(height), np.diff(matrix.indptr)), matrix.indices
    size = np.abs(matrix.data) * span[columns]
    row_scale, scale = np.ones(height), span.copy()
    for measure, row_power, power in [
        (group_max, 1.0, 0.0),
        *[(group_max, 0.5, 0.5)] * 2,
        (group_sum, 0.5, 0.5),
    ]:
        by_row, by_column = measure(rows, size, height), measure(columns, size, width)
        row_factor = np.where(by_row > 0, by_row, 1.0) ** -row_power
        factor = np.where(by_column > 0, by_column, 1.0) ** -power
        size = size * row_factor[rows] * factor[columns]
        row_scale, scale = row_scale * row_factor, scale * factor
    return row_scale, scale
