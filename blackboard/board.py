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

from blackboard.ledger import Ledger
from blackboard.population import Admission, Member, Population
from blackboard.postings import (
    Bound,
    Cuts,
    Estimate,
    Evaluation,
    Finding,
    Note,
    Partial,
    PartPlan,
    PartPlans,
    Posting,
    Relaxation,
    Removal,
    Unbounded,
)
from blackboard.seats import Seats
from blackboard.statistics import MOST_FAILURES, Bid, Record, Schedule
from problems.errors import InvalidPlanError
from problems.problem import Problem
from problems.solution import Solution, gap_between
from problems.spare_parts.catalogue import CatalogueProblem, Entry

MOST_PARTIALS = 8
MOST_NOTE_BYTES = 30_000_000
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
    seats: frozenset[int]
    goal: Goal


@dataclass(frozen=True)
class News:
    """The blackboard as the driver sees it. `best` is there only if the driver has not seen it."""

    events: list[Event]
    best: Solution | None
    plans: int
    """How often the best plan has changed."""
    records: list[Record]
    findings: dict[str, Any]
    stop_reason: str | None
    faults: list[str]
    later_workers: int
    """How many seats a worker of a later generation has taken over."""
    tasks: int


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
    seats: Seats = field(default_factory=Seats)
    ledger: Ledger | None = None
    estimate: Solution | None = None
    findings: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    notes_dropped: int = 0
    note_bytes: int = 0
    plans: int = 0
    tasks: int = 0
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
        ledger = Ledger(len(problem.catalogue.parts)) if isinstance(problem, CatalogueProblem) else None
        return cls(problem, State(goal, Schedule(records), seconds=seconds, ledger=ledger))

    def adopt(self, state: State) -> None:
        self.state, self._started = state, time.monotonic() - state.seconds

    def hand_over(self) -> State:
        return replace(self.state, seconds=self.seconds)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def cost(self) -> float:
        if self.state.ledger is not None:
            return self.state.ledger.cost
        best = self.state.population.best
        return np.inf if best is None else best.solution.cost

    def claim(
        self, seat_number: int, generation: int, bids: Sequence[Bid], steps_seen: int, node: str = ""
    ) -> Turn | Refusal:
        """Give the seat's worker a turn for one of its agents. It made its bids after `steps_seen` steps."""
        state = self.state
        seat = state.seats[seat_number]
        if generation < seat.generation or self._stop_reason():
            return Refusal.STOP
        seat.generation, seat.node = generation, node
        if seat.agent is not None or state.turns == state.goal.steps:
            return Refusal.WAIT
        if seat.lent_to is not None:  # with work of its own, it is not lent again
            seat.idle = not any(state.schedule.may_run(bid) for bid in bids)
            return Refusal.WAIT
        chosen = state.schedule.choose(bids, state.goal.counted)
        seat.idle = chosen is None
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
        state, seat = self.state, self.state.seats[seat_number]
        state.seats.take_back(seat_number)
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

    def borrow(self, seat_number: int, most: int) -> list[str]:
        """Idle cores for the seat's tasks, until it gives them back. Returns the node of each."""
        return self.state.seats.lend(seat_number, most)

    def give_back(self, seat_number: int, tasks: int) -> None:
        self.state.seats.take_back(seat_number)
        self.state.tasks += tasks

    def bench(self, agent: str, fault: str) -> None:
        """The agent cannot even bid, and gets no more turns."""
        self.state.schedule.records[agent].failures = MOST_FAILURES
        self._note(f"Agent {agent} failed: {fault}")

    def vacate(self, seat_number: int, generation: int, cause: str) -> None:
        """The seat's worker of this generation has died."""
        if self.state.seats[seat_number].held_by == generation:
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
            case Cuts() | Evaluation():
                self._post_note(posting)
            case Finding(name, content):
                state.findings[name] = content
            case Estimate():
                self._post_estimate(agent, posting)
            case PartPlans(plans):
                self._post_parts(agent, plans)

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
            seats=frozenset(state.seats),
            goal=state.goal,
        )

    def notes(self, seen: int) -> tuple[list[Note], int]:
        """The notes after the first `seen` that are still kept, and how many there have been."""
        state = self.state
        return state.notes[max(0, seen - state.notes_dropped) :], state.notes_dropped + len(state.notes)

    def unfinished_parts(self, most: int) -> list[tuple[int, int, Entry]]:
        return [] if self.state.ledger is None else self.state.ledger.unfinished(self.state.goal.gap / 2, most)

    def news(self, events_seen: int, plans_seen: int, last: bool = False) -> News:
        """Steps under way count with the time that they have taken so far."""
        state = self.state
        records = {agent: replace(record, memory={}) for agent, record in state.schedule.records.items()}
        for seat in state.seats.values():
            if seat.agent is not None:
                records[seat.agent].steps += 1
                records[seat.agent].seconds += self.seconds - seat.since
        return News(
            events=state.events[events_seen:],
            best=self._best() if state.plans != plans_seen or last else None,
            plans=state.plans,
            records=[*records.values()],
            findings=dict(state.findings),
            stop_reason=self._stop_reason(),
            faults=[*state.faults],
            later_workers=sum(seat.generation > 0 for seat in state.seats.values()),
            tasks=state.tasks,
        )

    def _best(self) -> Solution | None:
        state = self.state
        if state.ledger is not None and isinstance(self.problem, CatalogueProblem):
            return state.ledger.solution(self.problem)
        return state.estimate if state.population.best is None else state.population.best.solution

    def _post_note(self, note: Note) -> None:
        state = self.state
        state.notes.append(note)
        state.note_bytes += _size(note)
        while state.note_bytes > MOST_NOTE_BYTES:
            older = state.notes[: len(state.notes) // 4 + 1]
            state.notes, state.notes_dropped = state.notes[len(older) :], state.notes_dropped + len(older)
            state.note_bytes -= sum(map(_size, older))

    def _post_parts(self, agent: str, plans: Sequence[PartPlan]) -> None:
        state, record = self.state, self.state.schedule.records[agent]
        if state.ledger is None or not isinstance(self.problem, CatalogueProblem):
            return
        before = (self.cost, state.bound)
        for plan in plans:
            record.posted += plan.slots is not None
            try:
                record.improved += state.ledger.enter(self.problem, plan)
            except InvalidPlanError as error:
                self._note(f"A solution from agent {agent} was refused: {error}.")
        if np.isfinite(self.cost) or state.ledger.bound == np.inf:
            state.bound = state.ledger.bound
        if before != (self.cost, state.bound):
            state.plans += 1
            state.events.append(Event(agent, self.cost, state.bound))

    def _post_estimate(self, agent: str, estimate: Estimate) -> None:
        state, record = self.state, self.state.schedule.records[agent]
        try:
            state.estimate = self.problem.verified(estimate.solution)
        except InvalidPlanError as error:
            self._note(f"A solution from agent {agent} was refused: {error}.")
            return
        state.plans += 1
        record.posted += 1
        if estimate.final:
            record.improved += 1
            state.events.append(Event(agent, state.estimate.cost, state.bound))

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
        state.plans += 1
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
        informed = all(name in state.findings for name in self.problem.awaited)
        reasons = {
            "unbounded": state.unbounded,
            "infeasible": state.bound == np.inf,
            "gap": informed and gap_between(self.cost, state.bound) <= max(goal.gap, 1e-9),
            "target": self.cost <= goal.target,
            "steps": state.steps == goal.steps,
            "time_limit": self.seconds >= goal.seconds,
            "agents_failed" if benched else "agents_finished": all_idle,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)


def _size(note: Note) -> int:
    return 200 + (note.slopes.nbytes if isinstance(note, Cuts) else len(note.design))
