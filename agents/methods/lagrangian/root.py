"""The root of the tree: the best duals for the whole network, and what they rule out."""

from typing import NamedTuple

import numpy as np

from cat.agents.methods.lagrangian.dual import Dual
from cat.agents.methods.lagrangian.volume import Aim, Effort
from cat.problems.modelling.arrays import Bools, Floats, Ints, group_min

ROOT = Effort(rounds=4, steps=25, enough=0.0, pace=0.1, patience=10)
FIRST_AIM, SETTLED, MOST_STEPS = 0.05, 1e-4, 4000
"""Shares of the money that a plan moves: the gain that the first step aims at, and one that is too little to go on."""
SLOW = 3e-4
"""A pace. At a faster one, a lack of gain only means that the steps are still too long."""


class Ascent:
    """Goes on from call to call, as long as nobody else uses the dual."""

    def __init__(self, dual: Dual, alive: Bools) -> None:
        self._dual, self._alive, self._aim = dual, alive, Aim(0.0, FIRST_AIM * dual.turnover)
        self.bound = dual.start(alive, dual.decomposition.first_duals, ROOT._replace(rounds=0), np.inf, self._aim)
        self.is_done, self._steps = not np.isfinite(self.bound), 0

    def advance(self, cutoff: float) -> None:
        dual, before, is_first = self._dual, self.bound, not self._steps
        self.bound = dual.go_on(self._alive, ROOT if is_first else ROOT._replace(pace=dual.pace), np.inf, self._aim)
        self._steps += ROOT.rounds * ROOT.steps
        is_settled = self.bound - before < SETTLED * dual.turnover and (dual.pace < SLOW or dual.is_at_optimum)
        self.is_done = is_settled or self.bound >= cutoff or self._steps >= MOST_STEPS


class Root(NamedTuple):
    bound: float
    duals: Floats
    openings: Floats
    choice: Floats
    regret: Floats
    """For each state: how much higher the bound is with it, at least."""
    lanes: Ints
    lane_regret: Floats
    """These two are for the lanes that are used whole or not at all."""

    @classmethod
    def at(cls, dual: Dual) -> "Root":
        taken, hubs, items = dual.decomposition, dual.parts.hubs, dual.parts.items
        states, model = taken.choosers.states, taken.bundled.model
        of_binary = group_min(states.indices, np.repeat(dual.regret, np.diff(states.indptr)), states.shape[1])
        of_hub = group_min(hubs.hub_of_option(), of_binary[hubs.switch], len(hubs.is_whole))
        is_lane = model.integer[taken.items] & (items.members == 0)
        lanes, regret = taken.items[is_lane], np.repeat(of_hub, np.diff(items.start))[is_lane]
        regret += np.maximum(0.0, dual.item_values()[is_lane]) if len(lanes) else 0.0
        return cls(
            dual.bound, dual.duals.copy(), dual.openings.copy(), dual.choice.copy(), dual.regret.copy(), lanes, regret
        )

    def ruled_out(self, dual: Dual, cost: float) -> Ints:
        """The model's binaries that are 0 in every plan that costs no more than this."""
        taken, room = dual.decomposition, cost - self.bound + 1e-7 * dual.turnover
        may = taken.choosers.limits(self.regret <= room)[1]
        found = np.append(taken.binaries[~may], self.lanes[self.lane_regret > room])
        return found[taken.bundled.model.upper[found] > 0]
