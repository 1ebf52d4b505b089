"""Sub-MIP search by function, by region, by cycle, and where the relaxation disagrees."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.agents.board_tools import has_guidance, toolkit_of
from cat.agents.methods.mip.sub_mip import Reach
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Bools, Floats
from cat.problems.modelling.solution import Solution, gap_between
from cat.problems.modelling.structure import Function
from cat.problems.protocols.solvable import Solvable

STATES_PER_OWNER = 8
TIGHT = 0.05
"""The gap under which a relaxation says much about the best plan. Empirical."""


class NeighbourhoodSearch(Agent):
    """Frees the first owners of an order, as many as a step can solve, and hands them to HiGHS."""

    def variant(self, board: BoardView, rng: Generator) -> int:
        """Each variant learns a size of its own."""
        return 0

    @abstractmethod
    def order(self, board: BoardView, values: Floats, variant: int, rng: Generator) -> Floats:
        """For each owner a key: the lowest are freed first, and an infinite one never."""

    def scope(self, board: BoardView, variant: int) -> Bools | None:
        """The columns that may change, if not all."""
        return None

    def applies(self, problem: Solvable) -> bool:
        return problem.structure.owners > 0

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        tools, plan, variant = toolkit_of(board), board.pick(rng), self.variant(board, rng)
        values = plan.values
        keys = self.order(board, values, variant, rng)
        reach = Reach(board.memory, str(variant), first_reach(board), most=np.isfinite(keys).sum())
        free = tools.guide.plausible(lowest(keys, reach.size), values, STATES_PER_OWNER, rng)
        scope = self.scope(board, variant)
        attempt = tools.sub_mip.improve(plan, free if scope is None else free & scope, budget, rng, scope)
        reach.learn(attempt.finished and budget.used < 0.5)
        if attempt.solution is not None:
            yield attempt.solution


class RegionMip(NeighbourhoodSearch):
    """The owners around one or two that are in doubt. In a bare model: those that share rows with them."""

    name = "region-mip"
    share = 3.0

    def order(self, board: BoardView, values: Floats, variant: int, rng: Generator) -> Floats:
        return around_seeds(board, values, int(rng.integers(1, 3)), rng)


class FunctionMip(NeighbourhoodSearch):
    """The owners of one function, those most in doubt first."""

    name = "function-mip"
    share = 2.0

    def applies(self, problem: Solvable) -> bool:
        return len(np.unique(problem.structure.function)) > 1

    def variant(self, board: BoardView, rng: Generator) -> int:
        functions = np.unique(board.structure.function)
        turn = board.memory["turn"] = board.memory.get("turn", -1) + 1
        return int(functions[turn % len(functions)])

    def order(self, board: BoardView, values: Floats, variant: int, rng: Generator) -> Floats:
        return np.where(board.structure.function == variant, by_doubt(board, values, rng), np.inf)


class CycleMip(NeighbourhoodSearch):
    """The decisions and flows of one cycle."""

    name = "cycle-mip"

    def applies(self, problem: Solvable) -> bool:
        return problem.structure.cycles > 1

    def variant(self, board: BoardView, rng: Generator) -> int:
        return int(rng.integers(board.structure.cycles))

    def order(self, board: BoardView, values: Floats, variant: int, rng: Generator) -> Floats:
        return by_doubt(board, values, rng)

    def scope(self, board: BoardView, variant: int) -> Bools | None:
        return np.asarray(board.structure.cycle == variant)


class RelaxationMip(NeighbourhoodSearch):
    """The owners on which plan and relaxation disagree (RINS: Danna, Rothberg and Le Pape 2005)."""

    name = "relaxation-mip"
    share = 2.0

    def ready(self, board: BoardView) -> bool:
        return bool(board.members) and has_guidance(board)

    def priority(self, board: BoardView) -> float:
        """High on a tight relaxation, until its steps stop paying."""
        is_tight = gap_between(board.cost, board.bound) < TIGHT
        return self.share * (1 + 60 * is_tight / (1 + board.records[self.name].fruitless) ** 2)

    def order(self, board: BoardView, values: Floats, variant: int, rng: Generator) -> Floats:
        return by_doubt(board, values, rng)


def first_reach(board: BoardView) -> float:
    """Owners with many states, or many pools, make a sub-MIP large quickly."""
    structure = board.structure
    return 6.0 if structure.states.shape[0] > 4 * structure.owners else 25.0 if structure.pools else 50.0


def lowest(keys: Floats, count: int) -> Bools:
    chosen = np.zeros(len(keys), dtype=bool)
    chosen[np.argsort(keys, kind="stable")[:count]] = True
    return chosen & np.isfinite(keys)


def by_doubt(board: BoardView, values: Floats, rng: Generator) -> Floats:
    firmness = toolkit_of(board).guide.firmness(values) if has_guidance(board) else 0.0
    return np.asarray((firmness + 0.1) * rng.lognormal(0, 0.6, board.structure.owners))


def around_seeds(board: BoardView, values: Floats, seeds: int, rng: Generator) -> Floats:
    """Keys by distance from a few sites in use. Owners that the relaxation rules out count as further."""
    structure, tools = board.structure, toolkit_of(board)
    is_site = np.isin(structure.function, (Function.PLANT, Function.DISTRIBUTION, Function.OTHER))
    in_use = structure.owners_of(values != 0)
    doubt = by_doubt(board, values, rng)
    chosen = np.flatnonzero(lowest(rng.random(structure.owners) * doubt + 1e3 * ~is_site + 1e2 * ~in_use, seeds))
    rank = np.argsort(np.argsort(tools.territory.distances(chosen, rng)))
    firmness = tools.guide.firmness(values) if has_guidance(board) and structure.pools else 0.0
    return np.asarray(rank * (1 + 6 * firmness * ~in_use), dtype=np.float64)
