"""One tabu search, set up five ways (the paper's TSV, TSI, TSD, TransOpt and RegionalTS)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.improvement.neighbourhoods import around_seeds, lowest
from cat.agents.methods.heuristics.moves import Move, Moves
from cat.agents.methods.lp.flows import Priced
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints
from cat.problems.modelling.solution import Solution, improves
from cat.problems.modelling.structure import Function
from cat.problems.protocols.solvable import Solvable

CANDIDATES = 6
"""How many moves get an LP in each iteration, unless an earlier one improves the plan."""

MOST_SETBACKS = 8


class TabuSearch(Agent):
    """Takes the best of a few moves, even uphill, and then leaves the changed owners alone for a while.

    One tabu move in each iteration is tried as well, and taken if it beats the best plan of this search.
    """

    share = 0.7

    def __init__(self, name: str, *functions: Function) -> None:
        self.name, self.functions = name, functions

    def applies(self, problem: Solvable) -> bool:
        return bool(np.isin(problem.structure.function, self.functions).any())

    def owners(self, board: BoardView, values: Floats, rng: Generator) -> Bools:
        return np.isin(board.structure.function, self.functions)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        moves, best = Moves(toolkit_of(board), budget, rng), board.pick(rng)
        current, owners = moves.start(best.values), self.owners(board, best.values, rng)
        tabu_until = np.zeros(board.structure.owners, dtype=np.int64)
        tenure = 1 + int(np.sqrt(owners.sum()) / 2)
        iteration = setbacks = 0
        while current is not None and setbacks < MOST_SETBACKS:
            iteration += 1
            move, current = best_neighbour(moves, current, owners, tabu_until > iteration, best.cost)
            if move is None or current is None:
                return
            tabu_until[list(move.owners)] = iteration + 1 + rng.integers(tenure, 2 * tenure + 1)
            setbacks += 1
            if improves(current.solution.cost, best.cost):
                best, setbacks = current.solution, 0
                yield best


class RegionalTabu(TabuSearch):
    """Every decision in one territory: in turn a region of the input, and one grown around a site."""

    def __init__(self) -> None:
        super().__init__("regional-tabu", Function.PLANT, Function.DISTRIBUTION)

    def owners(self, board: BoardView, values: Floats, rng: Generator) -> Bools:
        structure = board.structure
        regions: Ints = np.unique(structure.region[structure.region != NONE])
        if len(regions) > 1 and rng.random() < 0.5:
            return np.asarray(structure.region == rng.choice(regions))
        grown = lowest(around_seeds(board, values, 1, rng), 12)
        served = structure.pool[(values > 0) & np.append(grown, False)[structure.served_by]]
        markets = structure.pool_owner[served[structure.delivers[served]]]
        grown[markets[markets != NONE]] = True
        return grown


def best_neighbour(
    moves: Moves, current: Priced, owners: Bools, tabu: Bools, record: float
) -> tuple[Move | None, Priced | None]:
    """The best of the first moves that are not tabu; a tabu one must beat the `record` (aspiration)."""
    values = current.solution.values
    chosen: tuple[Move | None, Priced | None] = (None, None)
    cutoff, tried, may_aspire = np.inf, 0, True
    for move in moves.propose(current, owners)[: 20 * CANDIDATES]:
        is_tabu = bool(tabu[list(move.owners)].any())
        design = moves.applied(move, values)
        if (is_tabu and not may_aspire) or not improves(moves.known_to_cost(design), record):
            continue
        if tried == CANDIDATES or not moves.budget.allows():
            break
        tried, may_aspire = tried + 1, may_aspire and not is_tabu
        if priced := moves.price(design, min(cutoff, record) if is_tabu else cutoff):
            chosen, cutoff = (move, priced), priced.solution.cost
            if improves(cutoff, current.solution.cost):
                break
    return chosen
