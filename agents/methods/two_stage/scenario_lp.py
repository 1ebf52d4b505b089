"""One LP for all scenarios of a network. It has only the lanes that matter, and keeps its basis from one to the next.

A lane's link to its site is a limit on its column, so the LP has none of those rows. From one scenario to another
each demand keeps its lanes, so few pivots are needed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cat.agents.methods.two_stage.bundle import Tangents, UndecidedError
from cat.problems.modelling.arrays import NONE, Floats, Ints, group_sum
from cat.problems.modelling.highs import Simplex, Status
from cat.problems.modelling.model import Model
from cat.problems.modelling.proofs import EPSILON, row_terms
from cat.problems.two_stage.program import Program

FIRST_LANES, SPARE_LANES = 3, 1.0
"""For each demand: how many lanes enter in a round at first, and how many unused ones stay. Empirical."""


class ScenarioLp:
    def __init__(self, program: Program) -> None:
        assert program.tied is not None
        self._program, self._first, self._places = program, program.first_columns, program.entry_places
        self._need = program.tied
        self._needs = len(np.unique(self._need))
        self._is_in = np.arange(program.core.width) < self._first
        self._columns: Ints = np.zeros(0, dtype=np.int64)
        self._entries = np.zeros(0)
        """The matrix of the last scenario."""
        self._design_entries = self._places[:, : self._first]
        self._lp, self._cost, self._sizes = Simplex(), np.zeros(0), np.zeros(0)
        self._design, self._idle = np.zeros(0), np.zeros(0)

    def tangent(self, scenario: int, design: Floats) -> Tangents:
        model, lp = self._program.scenario(scenario), self._lp
        if not np.array_equal(design, self._design):
            self._design = design.copy()
            self._drop_idle_lanes()
        self._load(model)
        lp, is_open, of_design = self._lp, np.append(design, 1.0), self._design_entries
        taken = (
            sparse.csc_array((model.matrix.data[of_design.data], of_design.indices, of_design.indptr), of_design.shape)
            @ design
        )
        lp.set_sides(np.arange(model.height), model.row_lower - taken, model.row_upper - taken)
        upper = model.upper * is_open[model.switch]
        lp.set_limits(np.arange(len(self._columns)), model.lower[self._columns], upper[self._columns])
        if not len(self._columns):
            self._let_in(model, upper, np.flatnonzero(~self._is_in), model.cost, FIRST_LANES)
        lanes = FIRST_LANES
        while True:
            status = lp.run(np.inf)
            if status is Status.OPTIMAL:
                (values, duals), cost = lp.solution, model.cost
            elif status is Status.INFEASIBLE and (ray := self._ray(model, taken)) is not None:
                duals, cost = ray, np.zeros(model.width)
            else:
                raise UndecidedError
            duals = model.usable(duals)
            reduced = cost - model.matrix.T @ duals
            near = np.flatnonzero(reduced < 1e-9 * (1 + np.abs(duals).max(initial=0.0)))
            noise = 1e-7 if status is Status.OPTIMAL else 1e-12
            entering = near[~self._is_in[near] & (upper[near] > 0) & (reduced[near] < -noise)]
            if not len(entering):
                break
            self._let_in(model, upper, entering, reduced if status is Status.OPTIMAL else model.cost, lanes)
            lanes *= 2
        constant, slopes = self._cut(model, cost, duals, reduced, near[near >= self._first])
        if status is Status.INFEASIBLE:
            if not (missed := constant + slopes @ design) > 0:
                raise UndecidedError
            return Tangents(False, np.array([missed]), slopes[None], np.zeros(0))
        whole = np.zeros(model.width)
        whole[: self._first], whole[self._columns] = design, values
        self._idle = np.where(values > 0, 0.0, reduced[self._columns])
        return Tangents(True, np.array([model.offset + constant + slopes @ design]), slopes[None], whole)

    def _cut(self, model: Model, cost: Floats, duals: Floats, reduced: Floats, near: Ints) -> tuple[float, Floats]:
        """The Lagrangian bound of these duals as a function of the design, less all that rounding could have added."""
        error = 4 * EPSILON * (np.abs(cost[near]) + np.abs(duals).max(initial=0.0) * self._sizes[near])
        gains, switch = np.minimum(reduced[near] - error, 0.0) * model.upper[near], model.switch[near]
        terms = np.append(row_terms(model, duals), gains[switch == NONE])
        floors = np.flatnonzero(model.lower[self._first :]) + self._first
        terms = np.append(terms, np.maximum(reduced[floors], 0.0) * model.lower[floors])
        if not np.isfinite(constant := terms.sum() - 32 * EPSILON * np.abs(terms).sum()):
            raise UndecidedError
        return float(constant), reduced[: self._first] + group_sum(switch, gains, self._first)

    def _ray(self, model: Model, taken: Floats) -> Floats | None:
        """HiGHS gives none for a row that is missed and has no column, so that is its own ray."""
        if (ray := self._lp.ray) is None or not ray.any():
            is_empty = np.bincount(self._block(self._entries, self._columns).indices, minlength=model.height) == 0
            ray = is_empty * ((model.row_lower - taken > 1e-7) * 1.0 - (model.row_upper - taken < -1e-7))
        return ray / np.abs(ray).max() if ray.any() else None

    def _load(self, model: Model) -> None:
        """The costs and entries of its columns. Other entries need a new LP, which starts from the old one's basis."""
        entries, columns = model.matrix.data, self._columns
        changed = np.flatnonzero(entries != self._entries) if len(self._sizes) else None
        self._entries = entries
        if changed is None or (model.matrix.indices[changed] >= self._first).any():
            counts = np.diff(self._places.indptr)
            self._sizes = (1 + counts) * np.bincount(model.matrix.indices, np.abs(entries), model.width)
            old, self._lp, self._cost = self._lp, Simplex(), model.cost[columns]
            self._lp.add_rows(model.row_lower, model.row_upper, sparse.csr_array((model.height, 1)))
            self._lp.add_columns(self._cost, model.lower[columns], model.upper[columns], self._block(entries, columns))
            self._lp.start_as(old)
        elif not np.array_equal(cost := model.cost[columns], self._cost):
            self._cost = cost
            self._lp.set_costs(cost)

    def _let_in(self, model: Model, upper: Floats, columns: Ints, merit: Floats, lanes: int) -> None:
        """Of these: all that serve no demand, and for each demand the `lanes` with the lowest merit."""
        columns = columns[(upper[columns] > 0) | (self._need[columns] == NONE)]
        columns = columns[np.lexsort((merit[columns], self._need[columns]))]
        need = self._need[columns]
        rank = np.arange(len(columns)) - np.searchsorted(need, need)
        columns = columns[(rank < lanes) | (need == NONE) | (model.switch[columns] == NONE)]
        self._lp.add_columns(
            model.cost[columns], model.lower[columns], upper[columns], self._block(self._entries, columns)
        )
        self._is_in[columns], self._columns = True, np.append(self._columns, columns)
        self._cost, self._idle = np.append(self._cost, model.cost[columns]), np.zeros(0)

    def _drop_idle_lanes(self) -> None:
        kept, switch = int(SPARE_LANES * self._needs) + 1000, self._program.core.switch[self._columns]
        if len(self._idle) != len(self._columns):
            return
        idle = np.flatnonzero((self._idle > 1e-6) & (self._need[self._columns] != NONE) & (switch != NONE))
        if len(idle) > 2 * kept:
            dropped = np.sort(idle[np.argpartition(self._idle[idle], kept)[kept:]])
            self._lp.drop_columns(dropped)
            self._is_in[self._columns[dropped]] = False
            self._columns, self._cost = np.delete(self._columns, dropped), np.delete(self._cost, dropped)
        self._idle = np.zeros(0)

    def _block(self, entries: Floats, columns: Ints) -> sparse.csc_array:
        places = self._places[:, columns]
        block = sparse.csc_array((entries[places.data], places.indices, places.indptr), shape=places.shape)
        block.eliminate_zeros()
        return block


@dataclass(frozen=True)
class Sweep:
    """Some scenarios in turn, in the place of a bundle."""

    lp: ScenarioLp
    program: Program
    run: range

    def tangents(self, design: Floats) -> Tangents:
        found = [self.lp.tangent(scenario, design) for scenario in self.run]
        heights, slopes = (np.concatenate([getattr(one, name) for one in found]) for name in ("heights", "slopes"))
        if (is_feasible := np.array([one.feasible for one in found])).all():
            return Tangents(True, heights, slopes, np.concatenate([one.values for one in found]))
        return Tangents(False, heights * ~is_feasible, slopes * ~is_feasible[:, None], np.zeros(0))

    def costs(self, values: Floats) -> Floats:
        rows = zip(self.run, values.reshape(len(self.run), -1), strict=True)
        return np.array([self.program.scenario(scenario).price(own) for scenario, own in rows])
