"""Kernel search (Guastaroba and Speranza 2012)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import has_guidance, toolkit_of
from cat.agents.methods.mip.sub_mip import Reach
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Bools, Floats
from cat.problems.modelling.slicing import Box, propagate
from cat.problems.modelling.solution import Solution


class KernelSearch(Agent):
    """Solves the MIP on the decisions that the relaxation uses, then adds one bucket of further ones a step.

    Buckets follow the reduced costs. What a better plan uses from a bucket joins the kernel. Where the
    kernel is too much for one step, the decisions of which the relaxation is surest are fixed.
    """

    name = "kernel-search"
    kind = Kind.CONSTRUCTION
    share = 3.0
    patience = 2.0
    exclusive = True

    def ready(self, board: BoardView) -> bool:
        return has_guidance(board)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        tools, model, decisions = toolkit_of(board), board.model, board.structure.decisions
        relaxed, slopes = tools.guide.values, tools.guide.slopes
        kernel = relaxed[decisions] > 1e-3
        kernel[board.memory.get("joined", [])] = True
        outside = np.flatnonzero(~kernel)[np.argsort(slopes[decisions[~kernel]], kind="stable")]
        reach = Reach(board.memory, "free", first=60, most=len(decisions))
        size, number = max(2, reach.size // 4), board.memory.get("bucket", 0)
        board.memory["bucket"] = number + 1 if number * size < min(len(outside), 8 * size) else 1
        bucket = outside[max(0, number - 1) * size : number * size]

        free = np.zeros(model.width, dtype=bool)
        free[decisions[bucket]] = True
        free[decisions] |= _least_sure(relaxed[decisions], slopes[decisions], kernel, reach.size)
        floor = np.floor(relaxed + 0.5)
        held = np.zeros(model.width, dtype=bool)
        held[decisions] = ~board.structure.columns_of(board.structure.owners_of(free))[decisions] | ~(
            free[decisions] | kernel
        )
        box = propagate(model, Box.of(model).fixing(held, floor))
        if box is None:
            reach.learn(finished=True)
            return
        narrow = tools.sub_mip.narrowed(box, 3.0, relaxed > 1e-6)
        attempt = tools.sub_mip.search(narrow, budget, rng, cutoff=board.cost, gap=1e-4)
        reach.learn(attempt.finished)
        if attempt.solution is not None:
            used = bucket[attempt.solution.values[decisions[bucket]] != 0]
            board.memory["joined"] = [*board.memory.get("joined", []), *used.tolist()]
            yield attempt.solution


def _least_sure(values: Floats, slopes: Floats, kernel: Bools, count: int) -> Bools:
    """The most fractional members of the kernel, and after them those with the smallest reduced costs."""
    doubt = np.abs(values - np.round(values))
    order = np.lexsort([np.abs(slopes), -np.round(doubt, 2), ~kernel])
    chosen = np.zeros(len(values), dtype=bool)
    chosen[order[:count]] = True
    return chosen & kernel
