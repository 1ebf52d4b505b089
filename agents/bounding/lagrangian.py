"""A Lagrangian branch and bound for any network, and the agent that lends it more cores."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import NOTHING_ELSE, WORTH_COMPILING, has_kernels
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.lagrangian.decomposition import can_decompose
from cat.blackboard.postings import Posting
from cat.blackboard.statistics import PROOF_IN_SIGHT
from cat.blackboard.view import BoardView
from cat.problems.modelling.solution import allowance, gap_between
from cat.problems.protocols.solvable import Solvable

if TYPE_CHECKING:
    from cat.agents.bounding.tree_coordinator import Coordinator

NAME = "lagrangian"
CLOSING, PLANNING, BOUNDING, TRAILING = 600.0, 300.0, 20.0, 2.0
"""Its share: while a proof is in sight; while it has the team's plan and bound; the bound alone; and neither."""
TRIAL_SECONDS, TRIAL_NODES, HORIZON = 2.0, 200, 600.0
"""It is judged once it has had both, by what it could do in the run's time or these seconds. All are empirical."""
ROOT_SECONDS, NEAR_GAP = 5.0, 0.05
WIDE_GAP = 0.1
"""Beyond it, `tight-search` gains more than the tree does. Empirical."""
SMALL_MODEL_SECONDS, SMALL_MODEL_STEPS = 1.0, 6
"""For that long, HiGHS may prove a small model before numba is loaded."""


class Lagrangian(Agent):
    """Posts plans, bounds and what it has ruled out. Its open nodes go to the blackboard after each step."""

    name = NAME
    kind = Kind.BOUNDING
    exclusive = True

    def applies(self, problem: Solvable) -> bool:
        return can_decompose(problem)

    def ready(self, board: BoardView) -> bool:
        """It leaves the first turn to an agent that has a plan sooner."""
        has_waited = board.steps >= SMALL_MODEL_STEPS if board.goal.counted else board.seconds >= SMALL_MODEL_SECONDS
        is_second = board.steps > 0 or any(record.running for record in board.records.values())
        is_due = NOTHING_ELSE in board.kept or (is_second and (has_waited or board.model.width >= WORTH_COMPILING))
        return is_due and board.may_go_on(NAME) and has_kernels(board, Kernels.LAGRANGIAN)

    def priority(self, board: BoardView) -> float:
        return float(board.records[NAME].memory.get("_share", CLOSING))

    def step_seconds(self, board: BoardView) -> float:
        tries: int = board.records[NAME].memory.get("_tries", 0)
        return super().step_seconds(board) * (
            2.0 ** min(tries, 8) if board.records[NAME].tried else 1 + board.model.width / 5e5
        )

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        from cat.agents.bounding.tree_coordinator import Coordinator  # numba takes a while to load

        board.memory["_seat"] = board.seat
        if NAME not in board.kept:
            board.kept[NAME] = (Coordinator(board), [])
        tree, trail = board.kept[NAME]
        was_planted = tree.is_planted or board.seats == 1
        while not tree.is_finished and budget.allows():
            yield from tree.advance(
                board, budget, rng, tree.nodes >= TRIAL_NODES and board.memory.get("_share") == CLOSING
            )
            board.refresh()
            board.memory["_share"] = _share(board, tree, trail)
            if tree.is_planted and not was_planted:  # others can lend their cores once this step has ended
                break
        yield from tree.frontier()
        board.memory |= {"_finished": tree.is_finished, "_tries": tree.tries}
        board.memory[PROOF_IN_SIGHT] = (
            board.memory.get("_share") == CLOSING and tree.is_planted and not tree.is_finished
        )


class Subtrees(Agent):
    """Its turns are the tree's: its core runs the tasks that `lagrangian` sends."""

    name = "subtrees"
    kind = Kind.BOUNDING
    divisible = lends = True

    def applies(self, problem: Solvable) -> bool:
        return can_decompose(problem)

    def ready(self, board: BoardView) -> bool:
        memory = _tree_memory(board)
        if memory.get("_seat", board.seat) == board.seat or not has_kernels(board, Kernels.LAGRANGIAN):
            return False
        is_wanted = memory.get("_share", 0) > TRAILING and not memory["_finished"] and not _is_wide(board)
        return bool(is_wanted and not board.records[NAME].paused)

    def priority(self, board: BoardView) -> float:
        share: float = _tree_memory(board)["_share"]
        return share * (board.seats - 1 or 1) * (1.0 if share >= PLANNING else 0.25)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        while not budget.counted and budget.allows() and _tree_memory(board).get("_finished") is False:
            time.sleep(min(0.25, budget.seconds))
            board.refresh()
        return iter(())


def falls_short(board: BoardView) -> bool:
    """Whether the tree has had its try, and left a gap that is for `tight-search`."""
    return _tree_memory(board).get("_share", CLOSING) <= BOUNDING and _is_wide(board, NEAR_GAP)


def _is_wide(board: BoardView, gap: float = WIDE_GAP) -> bool:
    return "tight-search" in board.records and gap < gap_between(board.cost, board.bound) < np.inf


def _tree_memory(board: BoardView) -> dict[str, Any]:
    return board.records[NAME].memory if NAME in board.records else {}


def _share(board: BoardView, tree: Coordinator, trail: list[tuple[float, float]]) -> float:
    """A bound tends to gain alike in each doubling of the time. `trail` has the seconds and bounds so far."""
    if not trail or tree.seconds > 1.05 * trail[-1][0]:
        trail.append((tree.seconds, tree.bound))
    has_tried = tree.seconds >= TRIAL_SECONDS or (tree.bound < board.bound and not tree.is_planted)
    if has_tried and board.records[NAME].seconds >= ROOT_SECONDS and _is_wide(board):
        return TRAILING
    if not tree.seconds:
        return CLOSING if board.records[NAME].seconds < ROOT_SECONDS or tree.bound >= board.bound else BOUNDING
    if not board.members:
        return BOUNDING if tree.seconds < TRIAL_SECONDS else TRAILING
    lacking = board.cost - allowance(board.cost, board.goal.gap) - tree.bound
    is_leading = tree.bound >= board.bound - 0.2 * lacking
    has_rival = not board.records.keys().isdisjoint(("site-search", "assignment-search"))
    if tree.seconds < TRIAL_SECONDS or (tree.nodes < TRIAL_NODES and not has_rival):
        is_near = gap_between(board.cost, tree.bound) < NEAR_GAP
        return (
            CLOSING if is_leading and is_near else BOUNDING if is_leading or tree.seconds < TRIAL_SECONDS else TRAILING
        )
    earlier = next((bound for seconds, bound in reversed(trail) if seconds <= tree.seconds / 4), trail[0][1])
    ahead = board.seats * min(max(board.time_left, 0.0), max(HORIZON, 4 * board.seconds))
    if lacking <= (tree.bound - earlier) / 2 * (1 + np.log2(1 + ahead / tree.seconds)):
        return CLOSING
    if is_leading and board.members[0].agent == NAME:
        return BOUNDING if has_rival else PLANNING
    return BOUNDING if is_leading and tree.bound - earlier > 0.01 * lacking else TRAILING
