"""The blackboard. It is a plain object, which the team keeps in the driver or in a Ray actor.

Callers take turns: whoever hosts it must not run two of its methods at once.
"""

import time
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from blackboard.population import Admission, InvalidPlanError, Member, Population
from blackboard.postings import Bound, Partial, Posting, Relaxation, Removal, Unbounded
from blackboard.statistics import MOST_FAILURES, Bid, Record, Schedule
from problems.problem import Problem
from problems.solution import Solution, gap_between

MOST_PARTIALS = 8
BOUND_TOLERANCE = 1e-6
"""A bound may pass a verified plan by this share of its cost: solvers have tolerances too."""


@dataclass(frozen=True)
class Goal:
    """When a run is over. `target` is a cost of the minimised model."""

    seconds: float = np.inf
    gap: float = 1e-4
    target: float = -np.inf
    steps: int | None = None
    counted: bool = False
    """Work is measured in steps, nodes and iterations, so that a seed gives the same run again."""


@dataclass(frozen=True)
class Event:
    """A better plan or bound."""

    agent: str
    cost: float
    bound: float


@dataclass(frozen=True)
class Turn:
    agent: str
    seconds: float
    number: int
    """How many turns the team had before this one."""
    memory: dict[str, Any]


class Refusal(Enum):
    WAIT = auto()
    STOP = auto()


@dataclass(frozen=True)
class Update:
    """The blackboard as a worker sees it. A plan or relaxation that the worker has already is left out."""

    members: list[Member | int]
    bound: float
    relaxation: Relaxation | None
    relaxations: int
    partials: int
    records: dict[str, Record]
    steps: int
    stalled: int
    seconds: float
    goal: Goal


@dataclass(frozen=True)
class News:
    """The blackboard as the driver sees it. `best` is there only if the events hold a better plan."""

    events: list[Event]
    best: Solution | None
    records: list[Record]
    stop_reason: str | None
    faults: list[str]
    later_workers: int
    """How many seats a worker of a later generation has taken over."""


@dataclass
class _Seat:
    """One core. A worker of a later generation takes it over once the current step has ended."""

    generation: int = 0
    held_by: int = 0
    agent: str | None = None
    weight: float = 1.0
    since: float = 0.0
    gain: float = 0.0
    idle_at: int = -1
    """The blackboard's revision when its worker last had nothing to do."""


@dataclass
class State:
    """All that a blackboard knows apart from the problem, so that another one can take over from it."""

    goal: Goal
    schedule: Schedule
    population: Population = field(default_factory=Population)
    bound: float = -np.inf
    unbounded: bool = False
    relaxation: Relaxation | None = None
    relaxations: int = 0
    partials: list[Partial] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    seats: dict[int, _Seat] = field(default_factory=dict)
    turns: int = 0
    steps: int = 0
    improved_at: int = 0
    revision: int = 0
    seconds: float = 0.0


class Blackboard:
    def __init__(self, problem: Problem, state: State) -> None:
        self.problem = problem
        self.adopt(state)

    @classmethod
    def new(cls, problem: Problem, records: Sequence[Record], goal: Goal, seconds: float = 0.0) -> "Blackboard":
        """`seconds` of the run have passed already."""
        return cls(problem, State(goal, Schedule(records), seconds=seconds))

    def adopt(self, state: State) -> None:
        self.state, self._started = state, time.monotonic() - state.seconds

    def hand_over(self) -> State:
        return replace(self.state, seconds=self.seconds)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def cost(self) -> float:
        best = self.state.population.best
        return np.inf if best is None else best.solution.cost

    def claim(self, seat_number: int, generation: int, bids: Sequence[Bid], steps_seen: int) -> Turn | Refusal:
        """Give the seat's worker a turn for one of its agents. It made its bids after `steps_seen` steps."""
        state = self.state
        seat = state.seats.setdefault(seat_number, _Seat())
        if generation < seat.generation or self._stop_reason():
            return Refusal.STOP
        seat.generation = generation
        if seat.agent is not None or state.turns == state.goal.steps:
            return Refusal.WAIT
        chosen = state.schedule.choose(bids, state.goal.counted)
        if chosen is None:
            seat.idle_at = state.revision if steps_seen == state.steps else -1
            return Refusal.WAIT
        bid, seat.weight = chosen
        seat.agent, seat.held_by, seat.since, seat.gain = bid.agent, generation, self.seconds, 0.0
        state.turns += 1
        seconds = min(bid.seconds, state.goal.seconds - self.seconds)
        return Turn(bid.agent, seconds, state.turns - 1, dict(state.schedule.records[bid.agent].memory))

    def release(self, seat_number: int, memory: dict[str, Any], fault: str | None = None) -> None:
        """End the seat's turn, if it has one. `fault` says why it ended badly."""
        state, seat = self.state, self.state.seats.setdefault(seat_number, _Seat())
        if seat.agent is None:
            return
        seconds, record = self.seconds - seat.since, state.schedule.records[seat.agent]
        state.schedule.charge(seat.agent, seconds, 1.0 if state.goal.counted else seconds, seat.weight, seat.gain)
        record.memory = record.memory | memory
        record.failures = record.failures + 1 if fault else 0
        if fault:
            self._note(f"Agent {seat.agent} failed: {fault}")
        seat.agent = None
        state.steps += 1
        state.revision += 1

    def bench(self, agent: str, fault: str) -> None:
        """The agent cannot even bid, and gets no more turns."""
        self.state.schedule.records[agent].failures = MOST_FAILURES
        self._note(f"Agent {agent} failed: {fault}")

    def vacate(self, seat_number: int, generation: int, cause: str) -> None:
        """The seat's worker of this generation has died."""
        if self.state.seats.setdefault(seat_number, _Seat()).held_by == generation:
            self.release(seat_number, {}, cause)

    def post(self, agent: str, posting: Posting) -> None:
        state = self.state
        state.revision += 1
        match posting:
            case Solution():
                self._post_solution(agent, posting)
            case Bound(value):
                self._post_bound(agent, value)
            case Unbounded():
                state.unbounded = True
            case Relaxation():
                state.relaxation, state.relaxations = posting, state.relaxations + 1
            case Partial():
                state.schedule.records[agent].posted += 1
                state.partials = [*state.partials, posting][-MOST_PARTIALS:]
            case Removal(numbers):
                state.population.remove(numbers)

    def take_partial(self) -> Partial | None:
        return self.state.partials.pop() if self.state.partials else None

    def update(self, known: frozenset[int], relaxations: int) -> Update:
        state = self.state
        return Update(
            members=[one.number if one.number in known else one for one in state.population.members],
            bound=state.bound,
            relaxation=state.relaxation if relaxations < state.relaxations else None,
            relaxations=state.relaxations,
            partials=len(state.partials),
            records={agent: copy(record) for agent, record in state.schedule.records.items()},
            steps=state.steps,
            stalled=state.steps - state.improved_at,
            seconds=self.seconds,
            goal=state.goal,
        )

    def news(self, events_seen: int, cost_seen: float) -> News:
        """Steps under way count with the time that they have taken so far."""
        state, best = self.state, self.state.population.best
        records = {agent: replace(record, memory={}) for agent, record in state.schedule.records.items()}
        for seat in state.seats.values():
            if seat.agent is not None:
                records[seat.agent].steps += 1
                records[seat.agent].seconds += self.seconds - seat.since
        better = best.solution if best is not None and best.solution.cost < cost_seen else None
        later = sum(seat.generation > 0 for seat in state.seats.values())
        return News(
            state.events[events_seen:],
            better,
            [*records.values()],
            self._stop_reason(),
            [*state.faults],
            later,
        )

    def _post_solution(self, agent: str, solution: Solution) -> None:
        state, before = self.state, self.cost
        try:
            admission = state.population.admit(self.problem, solution, agent, state.steps)
        except InvalidPlanError as error:
            self._note(f"A solution from agent {agent} was refused: {error}.")
            return
        record = state.schedule.records[agent]
        record.posted += 1
        if admission is not Admission.BEST:
            return
        record.improved += 1
        state.improved_at = state.steps
        for seat in state.seats.values():
            if seat.agent == agent and np.isfinite(before):
                seat.gain += before - self.cost
                break
        if self._contradicts(state.bound):
            self._note(f"A plan from agent {agent} beats the bound, so the bound was wrong and is withdrawn.")
            state.bound = -np.inf
        state.bound = min(state.bound, self.cost)
        state.events.append(Event(agent, self.cost, state.bound))

    def _post_bound(self, agent: str, bound: float) -> None:
        if self._contradicts(bound):
            self._note(f"A bound from agent {agent} was refused: a verified plan beats it.")
        elif min(bound, self.cost) > self.state.bound:
            self.state.bound = min(bound, self.cost)
            self.state.events.append(Event(agent, self.cost, self.state.bound))

    def _contradicts(self, bound: float) -> bool:
        return bound > self.cost + BOUND_TOLERANCE * max(1.0, abs(self.cost))

    def _note(self, fault: str) -> None:
        if fault not in self.state.faults and len(self.state.faults) < 50:
            self.state.faults.append(fault)

    def _stop_reason(self) -> str | None:
        state, goal, seats = self.state, self.state.goal, self.state.seats.values()
        all_idle = all(seat.agent is None for seat in seats) and any(seat.idle_at == state.revision for seat in seats)
        benched = any(record.failures >= MOST_FAILURES for record in state.schedule.records.values())
        reasons = {
            "unbounded": state.unbounded,
            "infeasible": state.bound == np.inf,
            "gap": gap_between(self.cost, state.bound) <= max(goal.gap, 1e-9),
            "target": self.cost <= goal.target,
            "steps": state.steps == goal.steps,
            "time_limit": self.seconds >= goal.seconds,
            "agents_failed" if benched else "agents_finished": all_idle,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)
