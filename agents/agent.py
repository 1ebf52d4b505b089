"""What every agent is: a name, a kind, and one step."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from enum import StrEnum

import numpy as np
from numpy.random import Generator

from cat.blackboard.postings import Posting
from cat.blackboard.view import BoardView
from cat.problems.protocols.solvable import Solvable


class Kind(StrEnum):
    CONSTRUCTION = "construction"
    IMPROVEMENT = "improvement"
    DESTRUCTION = "destruction"
    INTEGRATION = "integration"
    BOUNDING = "bounding"


class Budget:
    """How much one step may do. A counted budget turns its seconds into rounds, nodes and iterations."""

    ROUNDS_PER_SECOND, NODES_PER_SECOND, ITERATIONS_PER_SECOND = 12, 40, 50_000

    def __init__(self, seconds: float, counted: bool = False) -> None:
        self.total, self.counted = seconds, counted
        self._start = time.monotonic()
        self._rounds = 0

    @property
    def seconds(self) -> float:
        """The time that is left."""
        return np.inf if self.counted else max(0.0, self._start + self.total - time.monotonic())

    @property
    def nodes(self) -> int | None:
        """For one MIP."""
        return int(np.ceil(min(self.NODES_PER_SECOND * self.total, 1e9))) if self.counted else None

    @property
    def iterations(self) -> int | None:
        """For one LP."""
        return int(np.ceil(min(self.ITERATIONS_PER_SECOND * self.total, 1e9))) if self.counted else None

    @property
    def used(self) -> float:
        """The share that is gone."""
        spent = self._rounds / self.ROUNDS_PER_SECOND if self.counted else time.monotonic() - self._start
        return spent / self.total if self.total > 0 else 1.0

    def allows(self) -> bool:
        """Whether one more round of work may start. Call it once for each round."""
        allowed = self.used < 1
        self._rounds += 1
        return allowed

    def to_finish(self) -> "Budget":
        """For the small work without which a step's result would be lost: what is left, or a fifth afresh."""
        return self if self.used < 0.8 else Budget(0.2 * self.total, self.counted)

    def part(self, share: float) -> "Budget":
        """A budget for this share of what is left."""
        return Budget(share * (self.total if self.counted else self.seconds), self.counted)


class Agent(ABC):
    """Give a `name` and a `step`. Every worker has a copy, so keep what is learned in `board.memory`."""

    name: str
    kind: str = Kind.IMPROVEMENT
    share: float = 1.0
    """Its claim on the team's time relative to the others, before its results count."""
    patience: float = 1.0
    """The length of its steps relative to the usual."""
    exclusive: bool = False
    """Only one worker may run it at a time."""
    divisible: bool = False
    """Several workers may run it from the start. Others must first end one step."""
    lends: bool = False
    """During its steps its core is free for the tasks of other agents."""
    overrun: float = 10.0
    """A step that takes this many times its budget, and the run's hang limit on top, is taken to hang."""

    def applies(self, problem: Solvable) -> bool:
        return True

    def ready(self, board: BoardView) -> bool:
        """Whether it has anything to do now."""
        return bool(board.members) or self.kind in (Kind.CONSTRUCTION, Kind.BOUNDING)

    def priority(self, board: BoardView) -> float:
        """Its share at this moment. That of a construction agent fades once the team has a plan."""
        if self.kind != Kind.CONSTRUCTION:
            return self.share
        return self.share / (1 + board.records[self.name].fruitless) if board.members else 4 * self.share

    def step_seconds(self, board: BoardView) -> float:
        """Steps are longer on a larger model, and later in a run."""
        elapsed = board.steps / 2 if board.goal.counted else board.seconds
        return self.patience * (1.0 + board.model.matrix.nnz / 1e6 + min(30.0, elapsed / 30))

    @abstractmethod
    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        """Yield solutions, bounds or other postings, and return when the budget is used up."""
