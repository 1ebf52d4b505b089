"""Anneals the sites, their sizes and the policies of a large network on its sketch."""

from __future__ import annotations

from collections.abc import Iterator
from math import log1p
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import can_relax, has_kernels, toolkit_of, worth_compiling
from cat.agents.methods.heuristics.dive import dive
from cat.agents.methods.heuristics.repair import realise
from cat.agents.methods.kernels.sets import Kernels
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Bools, Floats, Ints, group_sum
from cat.problems.modelling.slicing import Box
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.structure import Function
from cat.problems.protocols.solvable import Solvable

if TYPE_CHECKING:
    from cat.agents.methods.sketch.rough_costs import RoughCosts

MOVES_PER_ROUND = 300
FIRST_HEAT, LAST_HEAT, MARGINAL = 0.2, 0.004, 0.8
"""Heats are relative to what a site usually costs. A toll starts at that share of its site's rate. Empirical."""
MARGINS = (0.93, 1.05)
"""Capacities count as that many times smaller. Below 1 they count as larger: stock can be built ahead of a peak."""


class SketchSearch(Agent):
    """An LP for each move is too slow to change the shape of a large network. This tries thousands a second by rough
    costs, and solves the flows only for the last. Contracts come from the team's best plan.
    """

    name = "sketch-search"
    kind = Kind.CONSTRUCTION
    share = 4.0
    patience = 1.5

    def applies(self, problem: Solvable) -> bool:
        """Where owners are only open or closed, other agents do better."""
        structure = problem.structure
        return structure.sketch is not None and len(structure.state_owner) > 2 * structure.owners

    def ready(self, board: BoardView) -> bool:
        return has_kernels(board, Kernels.SKETCH) and can_relax(board) and bool(board.members)

    def priority(self, board: BoardView) -> float:
        return worth_compiling(board) * super().priority(board) * (1 + 20 * (not board.records[self.name].steps))

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        from cat.agents.methods.sketch.rough_costs import RoughCosts  # numba takes a while to load

        structure, values = board.structure, board.best.values
        assert structure.sketch is not None
        is_site = np.isin(structure.function, (Function.PLANT, Function.DISTRIBUTION))
        rough = RoughCosts(structure.sketch, is_site, rng.uniform(*MARGINS))
        serving = np.zeros(structure.owners + 1, dtype=bool)
        serving[structure.served_by[values > 0]] = True
        states = Annealing(rough, is_site, structure.function, serving[:-1] | ~is_site).run(budget.part(0.6), rng)
        changed = np.zeros(structure.owners, dtype=bool)
        changed[structure.state_owner[states]] = True
        values = np.where(structure.columns_of(changed), 0.0, values)
        values[structure.states[states].indices] = 1.0
        # A design whose flows are not solved in time is lost, so they get a budget of their own.
        tools, budget = toolkit_of(board), Budget(budget.total, budget.counted)
        box = Box.of(board.model).fixing(structure.columns_of(structure.function != Function.TRANSPORT), values)
        if priced := dive(tools, box, budget, rng) or realise(tools, values, budget, rng):
            yield priced.solution


class Annealing:
    """A move opens a site, closes one, swaps two of a function, or changes a toll."""

    def __init__(self, rough: RoughCosts, is_site: Bools, function: Ints, is_open: Bools) -> None:
        self._rough, self._sites, self._function = rough, np.flatnonzero(is_site), function
        self._rate = rough.layouts.rate * is_site[rough.node_owner]
        self._is_open, self._toll = is_open, MARGINAL * self._rate

    def run(self, budget: Budget, rng: Generator) -> Ints:
        """The states of the last design. Misfits are cheap at first, or no plant could take another's place."""
        rough, strictest = self._rough, rng.uniform(2.0, 6.0)
        rough.cost(self._is_open, self._toll, 0.0)
        paid = group_sum(rough.node_owner, rough.load * self._rate, len(self._is_open))
        scale = float(np.median(paid[paid > 0])) if paid.any() else 1.0
        while budget.allows():
            heat = scale * FIRST_HEAT * (LAST_HEAT / FIRST_HEAT) ** min(1.0, budget.used)
            strictness = strictest * min(1.0, budget.used) ** 2
            cost = rough.cost(self._is_open, self._toll, strictness)
            for chance, *draws in rng.random((MOVES_PER_ROUND, 4)).tolist():
                is_open, toll = self._moved(*draws)
                if (new := rough.cost(is_open, toll, strictness)) < cost - heat * log1p(-chance):
                    self._is_open, self._toll, cost = is_open, toll, new
        rough.cost(self._is_open, self._toll, strictest)
        return rough.states

    def _moved(self, kind: float, first: float, second: float) -> tuple[Bools, Floats]:
        is_open, toll, sites, node_owner = self._is_open.copy(), self._toll.copy(), self._sites, self._rough.node_owner
        if kind < 0.4 and len(nodes := np.flatnonzero(is_open[node_owner] & (self._rate > 0))):
            node = nodes[int(first * len(nodes))]
            toll[node] += 8 * (second - 0.5) ** 3 * self._rate[node]
            return is_open, toll
        site = sites[int(first * len(sites))]
        others = sites[(is_open[sites] != is_open[site]) & (self._function[sites] == self._function[site])]
        for one in [site, others[int(second * len(others))]] if kind > 0.6 and len(others) else [site]:
            is_open[one] ^= True
            toll[node_owner == one] = MARGINAL * self._rate[node_owner == one]
        return is_open, toll
