"""What an agent sees of the blackboard."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from cat.blackboard.fan_out import FanOut, Map, Task, TaskContext, in_this_process
from cat.blackboard.messages import Goal, Update
from cat.blackboard.population import Member
from cat.blackboard.postings import Frontier, Note, Partial, Posting, Relaxation
from cat.blackboard.statistics import Record
from cat.problems.modelling.arrays import Ints
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable
from cat.problems.spare_parts.catalogue import Entry

Call = Callable[..., Any]
"""Calls a method of the blackboard by its name, wherever the blackboard is."""


class BoardView:
    """A copy of the blackboard, as of the start of the step or the last `refresh`."""

    def __init__(self, problem: Solvable, call: Call, seat: int = 0, task: Task | None = None) -> None:
        self.problem, self.model, self.structure = problem, problem.model, problem.structure
        self.call, self.seat = call, seat
        context = TaskContext(problem)
        self.kept = context.kept
        """What the agents of one worker share, and can rebuild."""
        self.seats = 1
        """How many cores the team has."""
        self.interval = 0.0
        """Seconds. In a large team, `refresh` does nothing within that time of the last, unless the step `leads`."""
        self.leads = True
        self._searching, self._refreshed = frozenset[int](), -np.inf
        self.map: Map = FanOut(context, call, seat, task or in_this_process(problem))
        """Runs batches of work, on other cores too if they are idle."""
        self.has_tasks = task is not None
        """Whether `map` uses Ray tasks, and not threads."""
        self.part_attempts = np.inf
        """How often the parts that `take_parts` would give have been tried."""
        self.agent = ""
        self.memory: dict[str, Any] = {}
        """The agent's own, kept from step to step on whichever worker. Put only plain data in it."""
        self.members: list[Member] = []
        """The population, best first."""
        self.bound = -np.inf
        self.relaxation: Relaxation | None = None
        self.relaxations = self.partials = self.steps = 0
        self.ruled_out: Ints = np.zeros(0, dtype=np.int64)
        """The binaries that are 0 in every plan that is as good as the best."""
        self.stalled = 0
        """The team's steps since its last better plan."""
        self.seconds = 0.0
        self.records: dict[str, Record] = {}
        self.goal = Goal()

    def refresh(self) -> None:
        if (now := time.monotonic()) < self._refreshed + self.interval and not self.leads:
            return
        known = {member.number: member for member in self.members}
        update: Update = self.call("update", frozenset(known), self.relaxations)
        self.members = [known[one] if isinstance(one, int) else one for one in update.members]
        self.relaxation, self.relaxations = update.relaxation or self.relaxation, update.relaxations
        self.bound, self.partials, self.records, self.goal = (
            update.bound,
            update.partials,
            update.records,
            update.goal,
        )
        self.steps, self.stalled, self.seconds = update.steps, update.stalled, update.seconds
        self.seats, self._searching, self.part_attempts = max(1, update.seats), update.searching, update.part_attempts
        self.interval, self._refreshed = update.interval, now
        if update.ruled_out != len(self.ruled_out):
            self.ruled_out = self.call("ruled_out")

    def post(self, posting: Posting) -> None:
        """The same as to yield it from a step; this is for callbacks, which cannot yield."""
        self.call("post", self.agent, posting)

    def frontier(self) -> Frontier | None:
        """The last that was posted or saved."""
        frontier: Frontier | None = self.call("frontier")
        return frontier

    def take_partial(self) -> Partial | None:
        """A partial plan that nobody else will get."""
        partial: Partial | None = self.call("take_partial")
        return partial

    def notes(self, seen: int) -> tuple[list[Note], int]:
        """The team's notes after the first `seen`, and how many there have been."""
        return self.call("notes", seen)

    def take_parts(self, most: int) -> list[tuple[int, int, Entry]]:
        """Parts of a catalogue that are this step's alone, each with its attempts and what is known of it."""
        return self.call("take_parts", self.seat, most)

    def may_go_on(self, agent: str) -> bool:
        """For an agent whose search lives in `kept`. It notes its `_seat` in its memory, and at last `_finished`."""
        memory = self.records[agent].memory
        seat = memory.get("_seat", self.seat)
        return not memory.get("_finished") and (seat == self.seat or seat not in self._searching)

    @property
    def offered_cores(self) -> int:
        """How many `map` could borrow now."""
        return int(self.call("free_cores", self.seat))

    @property
    def time_left(self) -> float:
        """Of the whole run, as of the last refresh."""
        return self.goal.seconds - self.seconds

    @property
    def best(self) -> Solution:
        """Only once there is a plan."""
        return self.members[0].solution

    @property
    def cost(self) -> float:
        return self.best.cost if self.members else np.inf

    def pick(self, rng: Generator) -> Solution:
        """The best plan while the team is improving it; more and more often another good one when not."""
        elsewhere = min(0.5, self.stalled / 100)
        rank = int(rng.geometric(0.35)) if rng.random() < elsewhere else 0
        return self.members[min(rank, len(self.members) - 1)].solution

    def pick_diverse(self, count: int, rng: Generator) -> list[Solution]:
        """The best plan, and others by chance: the more likely the better they are and the more they differ."""
        chosen, designs = [0], np.array([member.design for member in self.members])
        while len(chosen) < min(count, len(designs)):
            distance = np.min([(designs != designs[one]).sum(axis=1) for one in chosen], axis=0)
            appeal = np.sqrt(distance) / (1 + np.arange(len(designs)))
            chosen.append(int(rng.choice(len(designs), p=appeal / appeal.sum())))
        return [self.members[one].solution for one in chosen]
