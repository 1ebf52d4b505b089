"""The LP of a network's scenario, of which the solver sees only the lanes that are in doubt.

A lane's link to its site is a limit on its column, so the LP has none of those rows. A lane that is clearly dear is
held at zero, and one that is clearly cheap at its limit, until the duals say otherwise.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cat.agents.methods.two_stage.bundle import Tangents, UndecidedError
from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints, group_sum
from cat.problems.modelling.highs import Basis, Simplex, Status
from cat.problems.modelling.model import Model
from cat.problems.modelling.proofs import EPSILON, row_terms
from cat.problems.two_stage.program import Program

FIRST_LANES, SPARE_LANES, SLIVER = 3, 1.0, 0.02
"""For each demand: how many lanes enter in a round at first, and how many stay beside the basis; and the share of a
site below which its lanes are no help. Empirical.
"""
ROUGH = 3e-5
"""The share of the cost by which a cut may fall short anywhere, for the lanes that were not let in."""


class Start(NamedTuple):
    """Where a solve ended. It is small, so a core keeps one for each scenario that it has met."""

    columns: Ints
    full: Array
    """The lanes that are held at their limits, as packed bits: most lanes of the shut sites are among them."""
    basis: Basis | None
    duals: Floats


class ScenarioLp:
    def __init__(self, program: Program) -> None:
        assert program.tied is not None
        self.program, self.need = program, program.tied
        self.is_lane = (self.need != NONE) & (program.core.switch != NONE)
        self.spare = 500 + int(SPARE_LANES * len(np.unique(self.need)))
        others = np.flatnonzero(~self.is_lane)[program.first_columns :]
        self._last = Start(others, np.zeros(1, np.uint8), None, np.zeros(program.core.height - program.first_rows))
        self._starts: dict[int, Start] = {}

    def tangent(self, scenario: int, design: Floats) -> Tangents:
        solve = _Solve(self, self.program.scenario(scenario), design, self._starts.get(scenario, self._last))
        found = solve.run()
        if found.feasible:
            self._starts[scenario] = self._last = solve.end()
        return found


class _Solve:
    def __init__(self, lanes: ScenarioLp, model: Model, design: Floats, start: Start) -> None:
        self._lanes, self._model, self._design, self._first = lanes, model, design, len(design)
        self._share = np.append(design, 1.0)[model.switch]
        self._upper, self._columns = model.upper * self._share, start.columns
        self._is_full = np.unpackbits(start.full, count=model.width).view(bool)
        self._held = np.where(self._is_full, self._upper, 0.0)
        self._held[: self._first] = design
        self._is_out = np.arange(model.width) >= self._first
        self._is_out[start.columns] = False
        self._duals, self._reduced = start.duals, model.cost - model.matrix.T @ start.duals
        self._lp = Simplex()
        self._lp.add_rows(model.row_lower, model.row_upper, sparse.csr_array((model.height, 1)))
        self._add(start.columns)
        self._lp.start_from(start.basis)
        self._let_in(self._foreseen(), FIRST_LANES)

    def run(self) -> Tangents:
        model, lanes = self._model, FIRST_LANES
        while True:
            if (status := self._lp.run(np.inf)) is Status.OPTIMAL:
                (values, duals), cost, noise = self._lp.solution, model.cost, 1e-7
            elif status is Status.INFEASIBLE and (ray := self._ray()) is not None:
                duals, cost, noise = ray, np.zeros(model.width), 1e-12
            else:
                raise UndecidedError
            duals = model.usable(duals)
            reduced = cost - model.matrix.T @ duals
            if status is Status.OPTIMAL:
                self._duals, self._reduced = duals, reduced
            is_wrong = self._is_out & np.where(self._is_full, reduced > noise, reduced < -noise) & (self._upper > 0)
            if not is_wrong.any() or (status is Status.OPTIMAL and self._is_near_enough(is_wrong)):
                break
            self._let_in(is_wrong, lanes)
            lanes *= 2
        constant, slopes = self._cut(cost, duals, reduced)
        height = constant + float(slopes @ self._design)
        if status is Status.OPTIMAL:
            self._held[self._columns] = values
            return Tangents(True, np.array([model.offset + height]), slopes[None], self._held)
        if not height > 0:
            raise UndecidedError
        return Tangents(False, np.array([height]), slopes[None], np.zeros(0))

    def end(self) -> Start:
        """Without the lanes that are furthest from the basis."""
        columns, spare, regret = self._columns, self._lanes.spare, np.abs(self._reduced[self._columns])
        idle = np.flatnonzero(self._lanes.is_lane[columns] & (regret > 1e-6))
        dropped = np.sort(idle[np.argpartition(regret[idle], spare)[spare:]]) if len(idle) > spare else idle[:0]
        self._lp.drop_columns(dropped)
        self._is_out[columns[dropped]] = True
        full = np.packbits(self._is_out & (self._reduced < 0))
        return Start(np.delete(columns, dropped).astype(np.int32), full, self._lp.basis, self._duals)

    def _is_near_enough(self, is_wrong: Bools) -> bool:
        """A design that is not whole needs only a cut, and no plan."""
        loss, model = np.abs(self._reduced[is_wrong]) @ self._model.upper[is_wrong], self._model
        return bool((self._design % 1).any() and loss <= ROUGH * np.abs(row_terms(model, self._duals).sum()))

    def _foreseen(self) -> Bools:
        """The lanes that are held in a row which they overfill, and those of a demand that the LP cannot fill."""
        model, need = self._model, self._lanes.need
        is_over = model.matrix.T @ (model.matrix @ self._held > model.row_upper + 1e-9) > 0
        own = np.flatnonzero(self._lanes.is_lane & (self._is_full | ~self._is_out))
        given = group_sum(need[own], self._upper[own], self._lanes.program.core.height)
        is_short = np.append(given < np.append(np.zeros(len(given) - model.height), model.row_upper) * 0.999, False)[
            need
        ]
        return self._is_out & np.where(self._is_full, is_over, is_short & (self._share > SLIVER))

    def _let_in(self, wanted: Bools, lanes: int) -> None:
        """Of these: all that are held at their limits, and the cheapest few of the others.

        The lanes of sites that are nearly shut come last, since they all look cheap while the duals are too high.
        """
        freed, columns = np.flatnonzero(wanted & self._is_full), np.flatnonzero(wanted & ~self._is_full)
        if len(real := columns[self._share[columns] > SLIVER]):
            columns = self._cheapest(real, self._lanes.need, lanes)
        else:
            columns = self._cheapest(columns, self._model.switch, lanes * self._lanes.spare // 30)
        columns = np.append(freed, columns)
        self._is_out[columns], self._is_full[freed], self._held[freed] = False, False, 0.0
        self._columns = np.append(self._columns, columns)
        self._add(columns)
        model, self._taken = self._model, self._model.matrix @ self._held
        self._lp.set_sides(np.arange(model.height), model.row_lower - self._taken, model.row_upper - self._taken)

    def _cheapest(self, columns: Ints, group: Ints, count: int) -> Ints:
        columns = columns[np.lexsort((self._reduced[columns], group[columns]))]
        return columns[np.arange(len(columns)) - np.searchsorted(group[columns], group[columns]) < count]

    def _add(self, columns: Ints) -> None:
        model = self._model
        self._lp.add_columns(model.cost[columns], model.lower[columns], self._upper[columns], self._block(columns))

    def _block(self, columns: Ints) -> sparse.csc_array:
        places = self._lanes.program.entry_places[:, columns]
        block = sparse.csc_array((self._model.matrix.data[places.data], places.indices, places.indptr), places.shape)
        block.eliminate_zeros()
        return block

    def _cut(self, cost: Floats, duals: Floats, reduced: Floats) -> tuple[float, Floats]:
        """The Lagrangian bound of these duals as a function of the design, less all that rounding could have added."""
        model, first = self._model, self._first
        near = first + np.flatnonzero(reduced[first:] < 1e-9 * (1 + np.abs(duals).max(initial=0.0)))
        block = abs(self._block(near))
        error = EPSILON * (1 + np.diff(block.indptr)) * (np.abs(cost[near]) + np.abs(duals) @ block)
        gains, switch = np.minimum(reduced[near] - error, 0.0) * model.upper[near], model.switch[near]
        floors = first + np.flatnonzero(model.lower[first:])
        terms = [row_terms(model, duals), gains[switch == NONE], np.maximum(reduced[floors], 0.0) * model.lower[floors]]
        if not np.isfinite(constant := sum(one.sum() - 32 * EPSILON * np.abs(one).sum() for one in terms)):
            raise UndecidedError
        return float(constant), reduced[:first] + group_sum(switch, gains, first)

    def _ray(self) -> Floats | None:
        """HiGHS gives none for a row that is missed and has no column, so that is its own ray."""
        if (ray := self._lp.ray) is None or not ray.any():
            model, taken = self._model, self._taken
            is_empty = np.bincount(self._block(self._columns).indices, minlength=model.height) == 0
            ray = is_empty * ((model.row_lower - taken > 1e-7) * 1.0 - (model.row_upper - taken < -1e-7))
        return ray / np.abs(ray).max() if ray.any() else None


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
