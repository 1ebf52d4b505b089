"""Keeps the population small and varied (the paper's Terminator)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.blackboard.population import Member
from cat.blackboard.postings import Removal
from cat.blackboard.view import BoardView

ROOM = 16
ELITE = 4
STALE_STEPS = 300
ALIKE = 0.03
"""Two plans are near-duplicates if they differ in at most this share of the decisions in use, or in one."""


class Terminator(Agent):
    """Removes the near-duplicates of better plans, the stale, and then the worst. The best few are never stale."""

    name = "terminator"
    kind = Kind.DESTRUCTION
    share = 5.0
    patience = 0.05
    exclusive = True

    def ready(self, board: BoardView) -> bool:
        newest = max((member.number for member in board.members), default=0)
        return len(board.members) > ELITE and newest >= board.records[self.name].memory.get("newest", 0) + 3

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Removal]:
        board.memory["newest"] = max(member.number for member in board.members)
        kept: list[Member] = []
        for member in board.members:
            stale = len(kept) >= ELITE and board.steps - member.born > STALE_STEPS
            if len(kept) < ROOM and not stale and not any(_alike(member, better) for better in kept):
                kept.append(member)
        yield Removal(tuple(member.number for member in board.members if member not in kept))


def _alike(one: Member, other: Member) -> bool:
    in_use = np.count_nonzero((one.design != 0) | (other.design != 0))
    return bool(np.count_nonzero(one.design != other.design) <= max(1, ALIKE * in_use))
