"""Improves a spare part's plan in one time window or one subtree of sites at a time."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import sparse

from cat.agents.agent import Budget
from cat.agents.board_tools import has_kernels, toolkit_of
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.mip.sub_mip import Reach
from cat.agents.part_agent import PartAgent, part_problem, sequences_of
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import NONE, Bools
from cat.problems.modelling.slicing import Box
from cat.problems.modelling.solution import Solution, improves
from cat.problems.protocols.solvable import Solvable
from cat.problems.spare_parts.part import Kind, Part
from cat.problems.spare_parts.problem import PartProblem


class SequenceRebuild(PartAgent):
    """Takes out the sequences that pass through a window and a subtree, and lets BIS build others."""

    name = "sequence-rebuild"
    patience = 0.3

    def applies(self, problem: Solvable) -> bool:
        return isinstance(problem, PartProblem) and not problem.part.limits

    def ready(self, board: BoardView) -> bool:
        return bool(board.members) and has_kernels(board, Kernels.SEQUENCES)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        problem, sequences, plan = part_problem(board), sequences_of(board), board.pick(rng)
        part, quantity, cost = problem.part, problem.quantity(plan), plan.cost
        while budget.allows():
            chosen = in_window(part, int(rng.integers(1, part.buckets + 1)), rng)
            chosen &= in_subtree(part, int(rng.integers(1, min(part.sites, 12) + 1)), rng)
            trial = sequences.build(rng, rng.uniform(0, 0.15), sequences.without(quantity, chosen))
            if trial is not None and not improves(cost, part.cost(trial)):
                quantity, cost = trial, part.cost(trial)
        if improves(cost, plan.cost):
            yield problem.solution(quantity)


class PartMip(PartAgent):
    """Frees some actions, as many as a step can solve, and hands them to HiGHS."""

    @abstractmethod
    def free(self, part: Part, memory: dict[str, object], rng: Generator) -> tuple[Bools, Reach]: ...

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        plan = board.pick(rng)
        free, reach = self.free(part_problem(board).part, board.memory, rng)
        box = Box.of(board.model).fixing(np.flatnonzero(~free), plan.values)
        attempt = toolkit_of(board).sub_mip.search(box, budget, rng, start=plan)
        reach.learn(attempt.finished and budget.used < 0.5)
        if attempt.solution is not None and improves(attempt.solution.cost, plan.cost):
            yield attempt.solution


class WindowMip(PartMip):
    name = "window-mip"

    def free(self, part: Part, memory: dict[str, object], rng: Generator) -> tuple[Bools, Reach]:
        reach = Reach(memory, "buckets", first=part.buckets / 4, most=part.buckets)
        return in_window(part, reach.size, rng), reach


class SubtreeMip(PartMip):
    name = "subtree-mip"

    def free(self, part: Part, memory: dict[str, object], rng: Generator) -> tuple[Bools, Reach]:
        reach = Reach(memory, "sites", first=10, most=part.sites)
        return in_subtree(part, reach.size, rng), reach


def in_window(part: Part, buckets: int, rng: Generator) -> Bools:
    """The actions that start in that many buckets in a row."""
    first = np.clip(rng.integers(part.buckets) - buckets // 2, 0, part.buckets - buckets)
    return (part.actions.departure >= first) & (part.actions.departure < first + buckets)


def in_subtree(part: Part, sites: int, rng: Generator) -> Bools:
    """The actions among that many sites: one, those that it supplies, and then its suppliers and theirs."""
    actions = part.actions
    moving = (actions.origin != NONE) & (actions.destination != NONE)
    lower, upper = (
        np.where(actions.kind == Kind.SUPPLY, one, other)[moving]
        for one, other in ((actions.destination, actions.origin), (actions.origin, actions.destination))
    )
    upper, lower = np.divmod(np.unique(upper * part.sites + lower), part.sites)
    lengths = np.append(rng.uniform(1, 2, len(upper)) ** 6, np.full(len(upper), 100.0))
    lengths[: len(upper)] /= np.where(np.isin(lower, upper), 1, 1000)  # a hub's stores come with it
    ends = (np.append(upper, lower).astype(np.int32), np.append(lower, upper).astype(np.int32))
    graph = sparse.csr_array((lengths, ends), shape=(part.sites, part.sites))
    from scipy.sparse.csgraph import dijkstra  # it loads all of scipy.linalg

    distances = dijkstra(graph, indices=[int(rng.integers(part.sites))])[0]
    inside = np.ones(part.sites + 1, dtype=bool)
    inside[np.lexsort([rng.random(part.sites), distances])[sites:]] = False
    return inside[actions.origin] & inside[actions.destination]
