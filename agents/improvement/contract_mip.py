"""Sub-MIP search on vendor contracts alone."""

from collections.abc import Iterator
from zlib import crc32

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.agents.board_tools import toolkit_of
from cat.agents.improvement.neighbourhoods import lowest
from cat.agents.methods.mip.sub_mip import Reach
from cat.blackboard.population import Member
from cat.blackboard.view import BoardView
from cat.problems.modelling.solution import Solution, gap_between
from cat.problems.modelling.structure import Function
from cat.problems.protocols.solvable import Solvable

WITHIN_REACH, MOST_SEEN = 0.025, 50
"""Better contracts may lift a plan that is this far behind past the best. Empirical."""


class ContractMip(Agent):
    """Holds all flows but the purchases. The cycles then fall apart, and each is a small MIP that can have many more
    vendors free than `function-mip` can.
    """

    name = "contract-mip"
    exclusive = True

    def applies(self, problem: Solvable) -> bool:
        structure = problem.structure
        return np.unique(structure.owner[structure.columns_of(structure.function == Function.VENDOR)]).size > 1

    def priority(self, board: BoardView) -> float:
        """High for a new choice of plants: it comes with the vendors of another, or with roughly chosen ones."""
        return self.share * (1 if _next_new(board, board.records[self.name].memory.get("seen", [])) is None else 10)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        structure, tools, seen = board.structure, toolkit_of(board), board.memory.get("seen", [])
        plan = start = board.pick(rng) if (member := _next_new(board, seen)) is None else member.solution
        board.memory["seen"] = seen if member is None else [*seen[-MOST_SEEN:], _plants_of(board, member)]
        is_vendor = structure.function == Function.VENDOR
        bought = np.append(is_vendor, False)[structure.served_by]
        reach = Reach(board.memory, "vendors", is_vendor.sum(), most=is_vendor.sum())
        for left in range(structure.cycles, 0, -1):
            in_cycle = structure.cycle == left % structure.cycles
            in_use = structure.owners_of(in_cycle & (plan.values != 0))
            keys = np.where(is_vendor, rng.random(structure.owners) * (3 - 2 * in_use), np.inf)
            free, part = structure.columns_of(lowest(keys, reach.size)) & in_cycle, budget.part(1 / (left + 0.5))
            attempt = tools.sub_mip.improve(plan, free, part, rng, bought & in_cycle)
            if attempt.finished or attempt.solution is None:
                reach.learn(attempt.finished)
            if attempt.solution is not None:
                yield (plan := attempt.solution)
        last = plan if plan is start else tools.sub_mip.with_best_operations(plan, budget.to_finish(), rng)
        if last is not plan:
            yield last


def _next_new(board: BoardView, seen: list[int]) -> Member | None:
    near = (one for one in board.members if gap_between(one.solution.cost, board.cost) < WITHIN_REACH)
    return next((one for one in near if _plants_of(board, one) not in seen), None)


def _plants_of(board: BoardView, member: Member) -> int:
    structure = board.structure
    is_plant = structure.function[structure.owner[structure.decisions]] == Function.PLANT
    return crc32(np.packbits(member.design[is_plant] > 0.5).tobytes())
