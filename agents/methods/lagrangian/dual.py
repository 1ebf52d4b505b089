"""One thread's Lagrangian of a network: its bound within some states, and what its duals say of each column."""

import numpy as np
from scipy import sparse

from cat.agents.methods.lagrangian.decomposition import Decomposition
from cat.agents.methods.lagrangian.propagation import tighten
from cat.agents.methods.lagrangian.volume import Aim, Ascent, Effort, ascend
from cat.agents.methods.lagrangian.workspace import Workspace
from cat.problems.modelling.arrays import Bools, Floats

NOISE = 1e-6
"""The share of the bound by which a knapsack may fall short."""


class Dual:
    def __init__(self, decomposition: Decomposition) -> None:
        self.decomposition, self.parts = decomposition, decomposition.parts
        self._work, self._ascent = Workspace.of(self.parts), Ascent.of(self.parts)
        self.bound, self.pace, self.steps = -np.inf, 0.0, 0
        """`steps` counts all that it has ever taken."""
        self.turnover, self.is_at_optimum = decomposition.turnover, False
        self._done, self._room = 0, np.zeros(len(decomposition.choosers.quotas.chooser))

    def tighten(self, alive: Bools) -> bool:
        """Drops the states that the rows on binaries leave no room for. False if no choice is left."""
        return tighten(self.parts.choices, self.decomposition.choosers.quotas, alive, self._room)

    def start(self, alive: Bools, duals: Floats, effort: Effort, cutoff: float, aim: Aim) -> float:
        rows = self.parts.rows
        np.minimum(np.maximum(duals, rows.least), rows.most, out=self._ascent.duals)
        self._done = 0
        return self.go_on(alive, effort, cutoff, aim)

    def go_on(self, alive: Bools, effort: Effort, cutoff: float, aim: Aim) -> float:
        self._work.alive[:], before = alive, self._done
        noise = NOISE * min(abs(cutoff), self.turnover)
        arguments = (self.parts, self._work, self._ascent, effort, float(cutoff), aim, float(noise), before)
        self.bound, self.pace, self._done = ascend(*arguments)
        self.steps += self._done - before + 2
        self.is_at_optimum = self._done == before
        return self.bound

    @property
    def duals(self) -> Floats:
        return self._ascent.proved

    @property
    def regret(self) -> Floats:
        """For each state that is alive: how much higher the bound is with it, at least."""
        return self._work.regret

    @property
    def choice(self) -> Floats:
        """The binaries at the duals."""
        return self._work.value[: self.parts.binaries]

    @property
    def openings(self) -> Floats:
        """The binaries, averaged over the steps."""
        return self._ascent.mean[: self.parts.binaries]

    def row_duals(self) -> Floats:
        """For the rows of the bundled model. A capacity that a knapsack keeps has none."""
        taken, prices = self.decomposition, self._work.prices
        duals = np.zeros(max(len(taken.row_sign), int(taken.rows.max(initial=0)) + 1))
        duals[taken.rows] = np.where(np.isfinite(prices), prices, 0.0)
        return duals[: len(taken.row_sign)] * taken.row_sign

    def item_values(self) -> Floats:
        """What each item adds to the Lagrangian, at least, if it is taken whole."""
        cost, start, row, factor = self.parts.items.columns
        entries = sparse.csr_array(
            (factor, row.astype(np.int64), start.astype(np.int64)), (len(cost), len(self._work.prices))
        )
        return np.asarray(cost - entries @ self._work.prices)

    def reduced_costs(self) -> Floats:
        """For each column of the bundled model. An item pays for the capacity of its hub's chosen option."""
        taken, hubs, items, work = self.decomposition, self.parts.hubs, self.parts.items, self._work
        model, rent = taken.bundled.model, work.filling.rent * work.value[hubs.switch]
        reduced = model.reduced_costs(self.row_duals())
        rent = np.repeat(np.bincount(hubs.hub_of_option(), rent, len(hubs.is_whole)), np.diff(items.start))
        reduced[taken.items] += rent * items.weight / model.upper[taken.items]
        return reduced
