"""Crossovers by function, region and cycle (the paper's Integrate)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import toolkit_of
from cat.agents.methods.heuristics.moves import Moves
from cat.agents.methods.heuristics.repair import realise
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import NONE, Bools
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable

PATIENCE = 5


class Crossover(Agent):
    """Grafts one part of another plan's design onto the best plan, repairs the child, and improves it locally."""

    name = "crossover"
    kind = Kind.INTEGRATION
    share = 0.7

    def applies(self, problem: Solvable) -> bool:
        return problem.structure.sketch is not None

    def ready(self, board: BoardView) -> bool:
        return len(board.members) > 1

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        tools, structure = toolkit_of(board), board.structure
        while budget.allows():
            first, second = (plan.values for plan in board.pick_diverse(2, rng))
            differs = (first != second) & board.model.integer & (structure.owner != NONE)
            graft = self._part(board, differs, rng) & (structure.owner != NONE)
            if child := realise(tools, np.where(graft, second, first), budget, rng):
                yield (Moves(tools, budget, rng).descend(child, structure.owners_of(differs), PATIENCE).solution)
                return

    def _part(self, board: BoardView, differs: Bools, rng: Generator) -> Bools:
        """Columns that hold some of the differences: of one function, one region, or the later cycles."""
        structure, seed = board.structure, rng.choice(np.flatnonzero(differs))
        owner, disputed = structure.owner[seed], structure.owners_of(differs)
        distance = toolkit_of(board).territory.distances(np.array([owner]), rng)
        territory = structure.columns_of(distance <= np.quantile(distance[disputed], rng.uniform(0.1, 0.5)))
        parts = [
            structure.columns_of(structure.function == structure.function[owner]),
            structure.cycle >= structure.cycle[seed],
        ]
        if structure.region[owner] != NONE:
            parts.append(structure.columns_of(structure.region == structure.region[owner]))
        parts = [territory, *(part for part in parts if (differs & ~part).any())]
        return parts[rng.integers(len(parts))]
