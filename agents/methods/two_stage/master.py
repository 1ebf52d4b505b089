"""The master LP: the first stage, and an estimate of the recourse of each group. It keeps its basis for good."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cat.agents.methods.two_stage.bundle import UndecidedError
from cat.agents.methods.two_stage.cut_pool import CutPool
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints
from cat.problems.modelling.highs import Search, Simplex, Status
from cat.problems.modelling.model import Model
from cat.problems.modelling.proofs import column_terms, row_terms
from cat.problems.modelling.slicing import Box
from cat.problems.modelling.verdicts import solve_proved

FIRST_RADIUS, LAST_RADIUS = 1e3, 1e11


@dataclass(frozen=True)
class Proposal:
    design: Floats
    bound: float
    """Minus infinity while the cuts do not yet bound the cost."""


class Master:
    """Costs are counted in a `unit` of the objective's size, so that tolerances always mean the same."""

    _lp: Simplex
    _covered: Bools
    _boxed: bool
    _unit: float
    _rows: Floats

    def __init__(self, first: Model, pool: CutPool) -> None:
        self._first, self._pool, self._groups = first, pool, len(pool.covered)
        self._columns, self._radius = np.arange(first.width), FIRST_RADIUS
        self._reset()

    def solve(self, box: Box, cutoff: float = np.inf) -> Proposal | None:
        """The best first stage in the box by all cuts of the pool, or any that costs `cutoff`; or None."""
        if (self._pool.covered != self._covered).any():
            self._reset()
        first, lp = self._first, self._lp
        lp.set_limits(self._columns, box.lower, box.upper)
        bounded = bool(self._covered.all())
        while True:
            status = lp.run(np.inf)
            if status is Status.INFEASIBLE and not self._boxed:
                if not self._is_refuted(lp.ray, box):
                    raise UndecidedError
                return None
            if status is not Status.OPTIMAL:
                bounded = self._confine(box)
                continue
            values, duals = lp.solution
            design, estimates = values[: first.width], values[first.width :] * self._unit
            bound = self._bound(duals, box) if bounded else -np.inf
            if bound < cutoff:
                numbers = self._pool.violated(design, np.where(self._covered, estimates, np.inf), 1e-6 * self._unit)
                if len(numbers := numbers[~np.isin(numbers, self._numbers)]):
                    self._add(numbers)
                    continue
            self._tidy(values)
            self._boxed = False
            return Proposal(np.clip(design, box.lower, box.upper), bound)

    def _bound(self, duals: Floats, box: Box) -> float:
        """The Lagrangian bound. An estimate has no limits, so the duals of its cuts are made to sum to 1."""
        first, estimates = self._first, self._rows[:, 1 + self._first.width :]
        weights = np.maximum(duals[first.height :], 0.0)
        totals = weights @ estimates
        if not totals.all():
            return -np.inf
        weights = weights / (1 + estimates @ (totals - 1))
        return self._least(first.cost / self._unit, duals[: first.height], weights, box) * self._unit + first.offset

    def _is_refuted(self, ray: Floats | None, box: Box) -> bool:
        """An estimate can always rise, so only the first stage's rows and the feasibility cuts can be to blame."""
        first = self._first
        if ray is None or (box.lower > box.upper).any():
            rows = self._rows[~self._rows[:, 1 + first.width :].any(axis=1), : 1 + first.width]
            model = first.with_rows(sparse.csr_array(rows[:, 1:]), rows[:, 0], np.inf)
            aimless = replace(
                model, cost=0 * first.cost, lower=box.lower, upper=box.upper, integer=first.integer & False
            )
            return solve_proved(aimless, Search()).status is Status.INFEASIBLE
        ray = ray / max(np.abs(ray).max(), 1e-300)
        weights = np.maximum(ray[first.height :], 0.0) * ~self._rows[:, 1 + first.width :].any(axis=1)
        return self._least(np.zeros(first.width), ray[: first.height], weights, box) > 0 or self._is_refuted(None, box)

    def _least(self, cost: Floats, duals: Floats, weights: Floats, box: Box) -> float:
        """Of this cost within the box, with the first stage's rows and the cuts priced."""
        first, used = self._first, np.flatnonzero(weights)
        cuts, duals = self._rows[used, : 1 + first.width], first.usable(duals)
        sums, sizes = weights[used] @ cuts, weights[used] @ np.abs(cuts)
        reduced, sizes = cost - sums[1:], np.abs(cost) + len(used) * sizes[1:]
        if duals.any():
            reduced, sizes = reduced - first.transposed @ duals, sizes + first.transposed_sizes @ np.abs(duals)
        return float(sums[0] + row_terms(first, duals).sum() + column_terms(first, (reduced, sizes), box).sum())

    def _confine(self, box: Box) -> bool:
        """The cuts leave the cost unbounded, so look within a radius, which grows each time."""
        self._radius, self._boxed = 4 * self._radius, True
        if self._radius > LAST_RADIUS:
            raise UndecidedError
        self._lp.set_limits(self._columns, np.maximum(box.lower, -self._radius), np.minimum(box.upper, self._radius))
        return False

    def _reset(self) -> None:
        """A group has no estimate until it has a cut. It then starts with one."""
        first, pool = self._first, self._pool
        self._covered, self._boxed = pool.covered.copy(), False
        numbers = pool.violated(np.zeros(first.width), np.full(self._groups, -1e300), 0.0)
        cuts = pool.cuts(numbers)
        size = np.abs(cuts.constant[cuts.group != NONE]).sum() + np.abs(first.cost).max(initial=0.0)
        self._unit = float(2.0 ** np.round(np.log2(np.clip(size / 1e5, 1e-6, 1e9))))
        self._lp = Simplex.of(first)
        self._lp.set_costs(first.cost / self._unit)
        room = np.where(self._covered, np.inf, 0.0)
        self._lp.add_columns(np.ones(self._groups), -room, room, sparse.csc_array((first.height, self._groups)))
        self._numbers: Ints = numbers[:0]
        self._rows = np.zeros((0, 1 + first.width + self._groups))
        self._add(numbers)

    def _add(self, numbers: Ints) -> None:
        """As rows of `estimate - slopes @ x >= constant`."""
        cuts, width = self._pool.cuts(numbers), self._first.width
        rows, priced = np.zeros((len(numbers), self._rows.shape[1])), np.flatnonzero(cuts.group != NONE)
        rows[:, 0], rows[:, 1 : 1 + width] = cuts.constant, -cuts.slopes
        rows[priced] /= self._unit
        rows[priced, 1 + width + cuts.group[priced]] = 1.0
        if len(rows):
            # Slopes that are mere rounding would spoil HiGHS's scaling. The bound is worked out with them.
            entries = np.where(np.abs(rows[:, 1:]) > 1e-10, rows[:, 1:], 0.0)
            entries[:, :width] *= np.abs(entries[:, :width]) > 1e-11 * np.abs(entries).max(axis=1, keepdims=True)
            self._lp.add_rows(rows[:, 0].copy(), np.full(len(rows), np.inf), sparse.csr_array(entries))
        self._numbers, self._rows = np.append(self._numbers, numbers), np.vstack([self._rows, rows])

    def _tidy(self, values: Floats) -> None:
        """Send the slackest cuts back to the pool, when there are many more than a basis can hold."""
        kept = self._first.width + self._groups + 20
        if len(self._numbers) > 3 * kept:
            slack = self._rows @ np.append(-1.0, values)
            idle = slack > max(1e-6, np.partition(slack, kept)[kept])
            self._lp.drop_rows(self._first.height + np.flatnonzero(idle))
            self._numbers, self._rows = self._numbers[~idle], self._rows[~idle]
