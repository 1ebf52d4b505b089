"""The blackboard. It is a plain object, which the team keeps in the driver or in a Ray actor.

Callers take turns: whoever hosts it must not run two of its methods at once.
"""

import time
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from cat.blackboard import saving
from cat.blackboard.door import Door
from cat.blackboard.messages import Event, Goal, News, Refusal, Turn, Update
from cat.blackboard.outbox import Message
from cat.blackboard.part_results import PartResults
from cat.blackboard.population import Admission
from cat.blackboard.postings import (
    Bound,
    Cuts,
    Estimate,
    Evaluation,
    Finding,
    Frontier,
    Note,
    Partial,
    PartPlan,
    PartPlans,
    Posting,
    Relaxation,
    Removal,
    RuledOut,
    Unbounded,
)
from cat.blackboard.state import State
from cat.blackboard.statistics import MOST_FAILURES, Bid, Record, Schedule
from cat.problems.errors import InvalidPlanError
from cat.problems.modelling.arrays import Ints
from cat.problems.modelling.focus import Focus
from cat.problems.modelling.solution import Solution, gap_between
from cat.problems.protocols.solvable import Solvable
from cat.problems.spare_parts.catalogue import CatalogueProblem, Entry

MOST_PARTIALS, MOST_FAULTS = 8, 50
STUCK_SECONDS, STUCK_STEPS = 2.0, 20
MOST_NOTE_BYTES = 30_000_000
SMALL_TEAM, WORKERS_A_SECOND = 16, 60
"""In a larger team, each worker calls so seldom that about that many do in a second."""
MOST_NEW_PLANS = 6
"""That such a worker is sent at a time: the best that it lacks."""
BOUND_TOLERANCE = 1e-6
"""A bound may pass a verified plan by this share of its cost: solvers have tolerances too."""


class Blackboard:
    def __init__(self, problem: Solvable, state: State) -> None:
        """`problem` is the agents'. If it is a scaled one, plans and bounds are kept for the one that was given."""
        self.problem, self._door = problem, Door(problem)
        self.adopt(state)

    @classmethod
    def new(cls, problem: Solvable, records: Sequence[Record], goal: Goal, seconds: float = 0.0) -> "Blackboard":
        """`seconds` of the run have passed already."""
        part_results = PartResults(len(problem.catalogue.parts)) if isinstance(problem, CatalogueProblem) else None
        return cls(problem, State(goal, Schedule(records), seconds=seconds, part_results=part_results))

    def restore(self, saved: Sequence[saving.Saved]) -> None:
        """Take up what a journal holds, before any worker has started."""
        saving.restore(self.state, self._door.given, saving.usable(saved, self._door.fingerprint))
        self.state.improved_seconds = self.seconds
        if self._contradicts(self.state.bound):
            self._note("A saved plan beats the saved bound, so the bound is withdrawn.")
            self.state.bound = -np.inf

    def adopt(self, state: State) -> None:
        self.state, self._started = state, time.monotonic() - state.seconds

    def hand_over(self) -> State:
        return replace(self.state, seconds=self.seconds)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def cost(self) -> float:
        if self.state.part_results is not None:
            return self.state.part_results.cost
        best = self.state.population.best
        return np.inf if best is None else best.solution.cost

    def batch(self, messages: Sequence[Message]) -> Any:
        """Carry out several calls. Returns the answer to the last."""
        return [getattr(self, method)(*arguments) for method, arguments in messages][-1]

    def claim(
        self, seat_number: int, generation: int, bids: Sequence[Bid], steps_seen: int, node: str = "", address: str = ""
    ) -> Turn | Refusal:
        """Give the seat's worker a turn for one of its agents. It made its bids after `steps_seen` steps."""
        state = self.state
        seat = state.seats[seat_number]
        if generation < seat.generation or self._stop_reason():
            return Refusal.STOP
        state.actors += generation > seat.generation
        seat.generation, seat.node, seat.address = generation, node, address
        if seat.agent is not None or state.turns >= (state.goal.steps or np.inf):
            return Refusal.WAIT
        chosen = state.schedule.choose(bids, state.goal.counted, must_lend=seat.lent_to is not None)
        seat.offered = chosen is not None and chosen[0].lends
        if chosen is None and seat.lent_to is not None:  # with work of its own, it is not lent again
            seat.idle = not any(state.schedule.may_run(bid) for bid in bids)
            return Refusal.WAIT
        seat.idle = chosen is None
        if chosen is None:
            seat.idle_at = state.revision if steps_seen == state.steps else -1
            return Refusal.WAIT
        bid, seat.weight = chosen
        seat.agent, seat.held_by, seat.since, seat.gain = bid.agent, generation, self.seconds, 0.0
        state.turns += 1
        seconds = min(bid.seconds, state.goal.seconds - self.seconds)
        seat.due = (
            np.inf
            if state.goal.counted
            else self.seconds + bid.overrun * bid.seconds + self._interval + state.goal.hang
        )
        return Turn(bid.agent, seconds, state.turns - 1, dict(state.schedule.records[bid.agent].memory))

    def release(self, seat_number: int, memory: dict[str, Any], fault: str | None = None, ended: bool = True) -> None:
        """End the seat's turn, if it has one. `fault` says why it ended badly; otherwise it `ended` or was lost."""
        state, seat = self.state, self.state.seats[seat_number]
        state.seats.take_back(seat_number)
        if state.part_results is not None:
            state.part_results.take_back(seat_number)
        if seat.agent is None:
            return
        seconds, record = self.seconds - seat.since, state.schedule.records[seat.agent]
        state.schedule.charge(seat.agent, seconds, 1.0 if state.goal.counted else seconds, seat.weight, seat.gain)
        record.memory = record.memory | memory
        if fault:
            record.failures += 1
            self._note(f"Agent {seat.agent} failed: {fault}")
        elif ended:
            record.failures, record.tried = 0, True
            state.node_steps[seat.node] += 1
        seat.agent = None
        state.steps += 1
        state.revision += 1

    def borrow(self, seat_number: int, most: int) -> list[str]:
        """Idle cores for the seat's tasks, until it gives them back. Returns the address of each."""
        return self.state.seats.lend(seat_number, most)

    def free_cores(self, seat_number: int) -> int:
        """How many it could borrow."""
        return sum(seat.is_free for number, seat in self.state.seats.items() if number != seat_number)

    def give_back(self, seat_number: int, tasks: Sequence[str]) -> None:
        """`tasks` has the node of each that ran."""
        self.state.seats.take_back(seat_number)
        self.state.node_tasks.update(tasks)

    def bench(self, agent: str, fault: str) -> None:
        """The agent cannot even bid, and gets no more turns."""
        self.state.schedule.records[agent].failures = MOST_FAILURES
        self._note(f"Agent {agent} failed: {fault}")

    def heartbeat(self, seat_number: int, generation: int, complaint: str = "") -> None:
        """A worker's sign of life. With a complaint, it asks to be replaced."""
        self.state.seats[seat_number].heartbeats[generation] = (self.seconds, complaint)

    def vacate(self, seat_number: int, generation: int, fault: str | None = None) -> None:
        """The seat's worker of this generation is gone. A `fault` counts against the agent that it was running."""
        seat = self.state.seats[seat_number]
        seat.heartbeats.pop(generation, None)
        if not fault and self._all_idle and self._stop_reason():  # the idle seats are the reason, so they stay
            return
        if seat.agent is not None and seat.held_by == generation:
            self.release(seat_number, {}, fault, ended=False)
        elif fault:
            self._note(f"A core was set up again: {fault}.")
        if seat.agent is None and seat.generation <= generation and not seat.heartbeats:
            del self.state.seats[seat_number]
        elif seat.generation == generation:
            seat.generation, seat.idle, seat.offered = 0, False, False

    def pause(self, agent: str, paused: bool) -> None:
        if agent in self.state.schedule.records:
            self.state.schedule.records[agent].paused = paused
            self.state.revision += 1

    def set_time_limit(self, seconds: float) -> None:
        self.state.goal = replace(self.state.goal, seconds=seconds)

    def post(self, agent: str, posting: Posting, in_own_units: bool = False) -> None:
        state, posting = self.state, posting if in_own_units else self._door.to_user(posting)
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
            case Frontier():
                state.frontier = posting
            case RuledOut(columns):
                state.ruled_out = np.union1d(state.ruled_out, columns)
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

    def frontier(self) -> Frontier | None:
        return self.state.frontier

    def ruled_out(self) -> Ints:
        return self.state.ruled_out

    def update(self, known: frozenset[int], relaxations: int, in_own_units: bool = False) -> Update:
        state, door = self.state, Door(self._door.given) if in_own_units else self._door
        members, new = state.population.members, [one for one in state.population.members if one.number not in known]
        if self._interval:
            members = [one for one in members if one.number in known or one in new[:MOST_NEW_PLANS]]
        noted = {record.memory.get("_seat", -1) for record in state.schedule.records.values()}
        is_new = relaxations < state.relaxations and door.fingerprint == self._door.fingerprint
        return Update(
            members=[one.number if one.number in known else door.to_agents(one) for one in members],
            bound=state.bound / door.money,
            relaxation=state.relaxation if is_new else None,
            relaxations=state.relaxations,
            partials=len(state.partials),
            part_attempts=np.inf
            if state.part_results is None
            else state.part_results.fewest_attempts(state.goal.gap / 2),
            records={agent: copy(record) for agent, record in state.schedule.records.items()},
            steps=state.steps,
            stalled=state.steps - state.improved_at,
            seconds=self.seconds,
            seats=len(state.seats),
            searching=frozenset(noted & state.seats.keys()),
            interval=self._interval,
            ruled_out=len(state.ruled_out),
            goal=state.goal,
        )

    def notes(self, seen: int) -> tuple[list[Note], int]:
        """The notes after the first `seen` that are still kept, and how many there have been."""
        state = self.state
        return state.notes[max(0, seen - state.notes_dropped) :], state.notes_dropped + len(state.notes)

    def take_parts(self, seat_number: int, most: int) -> list[tuple[int, int, Entry]]:
        return (
            []
            if self.state.part_results is None
            else self.state.part_results.take(seat_number, self.state.goal.gap / 2, most)
        )

    def news(self, plans_seen: int = -1, save: bool = False) -> News:
        """Each event is told once. Steps under way count with the time that they have taken so far."""
        state, members = self.state, self.state.population.members
        events, state.events = state.events, []
        records = {agent: copy(record) for agent, record in state.schedule.records.items()}
        for seat in state.seats.values():
            if seat.agent is not None:
                records[seat.agent].steps += 1
                records[seat.agent].seconds += self.seconds - seat.since
        return News(
            events=events,
            best=self._best() if state.plans != plans_seen or save else None,
            plans=state.plans,
            records=[replace(record, memory={}) for record in records.values()],
            findings=dict(state.findings),
            stop_reason=self._stop_reason(),
            faults=[*state.faults],
            actors=state.actors,
            node_steps=dict(state.node_steps),
            node_tasks=dict(state.node_tasks),
            population=[
                (one.solution.cost, one.agent, int(np.count_nonzero(one.design != members[0].design)))
                for one in members
            ],
            troubled=[
                (number, *trouble)
                for number, seat in state.seats.items()
                for trouble in seat.troubles(self.seconds, state.goal.hang)
            ],
            saved=saving.saved(state, records.values(), self._door.fingerprint) if save else None,
            focus=self.better_focus(),
        )

    def better_focus(self) -> Focus | None:
        """The one that a new team should go on with, if this one's cannot close the gap."""
        state, best = self.state, self.state.population.best
        if best is None:
            return None
        if state.goal.counted:
            is_stuck = state.steps - state.improved_at > STUCK_STEPS
        else:
            is_stuck = self.seconds > 1.1 * state.improved_seconds + STUCK_SECONDS
        least = min(state.least_capped, best.solution.cost)
        return self._door.better_focus(best.solution, least, state.bound, state.goal.gap, is_stuck or self._all_idle)

    def _best(self) -> Solution | None:
        state = self.state
        if state.part_results is not None and isinstance(self.problem, CatalogueProblem):
            return state.part_results.solution(self.problem)
        return state.estimate if state.population.best is None else state.population.best.solution

    def _post_note(self, note: Note) -> None:
        state = self.state
        state.notes.append(note)
        state.note_bytes += note.size
        while state.note_bytes > MOST_NOTE_BYTES:
            older = state.notes[: len(state.notes) // 4 + 1]
            state.notes, state.notes_dropped = state.notes[len(older) :], state.notes_dropped + len(older)
            state.note_bytes -= sum(note.size for note in older)

    def _post_parts(self, agent: str, plans: Sequence[PartPlan]) -> None:
        state, record = self.state, self.state.schedule.records[agent]
        if state.part_results is None or not isinstance(self.problem, CatalogueProblem):
            return
        before = (self.cost, state.bound)
        for plan in plans:
            record.posted += plan.slots is not None
            try:
                record.improved += state.part_results.enter(self.problem, plan)
            except InvalidPlanError as error:
                self._note(f"A solution from agent {agent} was refused: {error}.")
        if np.isfinite(self.cost) or state.part_results.bound == np.inf:
            state.bound = state.part_results.bound
        if before != (self.cost, state.bound):
            state.plans += 1
            state.improved_seconds = self.seconds if self.cost < before[0] else state.improved_seconds
            state.events.append(Event(agent, self.cost, state.bound))

    def _post_estimate(self, agent: str, estimate: Estimate) -> None:
        state, record = self.state, self.state.schedule.records[agent]
        try:
            state.estimate = self._door.given.verified(estimate.solution)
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
            admission = state.population.admit(self._door.given, solution, agent, state.steps)
        except InvalidPlanError as error:
            self._note(f"A solution from agent {agent} was refused: {error}.")
            return
        record = state.schedule.records[agent]
        record.posted += 1
        if self._door.is_capped:
            state.least_capped = min(state.least_capped, self._door.as_capped(self._door.given.verified(solution)))
        if admission is not Admission.BEST:
            return
        record.improved += 1
        state.plans += 1
        state.improved_at, state.improved_seconds = state.steps, self.seconds
        for seat in state.seats.values():
            if seat.agent == agent and np.isfinite(before):
                seat.gain += before - self.cost
                break
        if self._contradicts(state.bound):
            self._note(f"A plan from agent {agent} beats the bound, so the bound was wrong and is withdrawn.")
            state.bound = -np.inf
        state.bound = self._believed(state.bound)
        state.events.append(Event(agent, self.cost, state.bound))

    def _post_bound(self, agent: str, bound: float) -> None:
        if self._contradicts(bound):
            self._note(f"A bound from agent {agent} was refused: a verified plan beats it.")
        elif (bound := self._believed(bound)) > self.state.bound:
            self.state.bound = bound
            self.state.events.append(Event(agent, self.cost, self.state.bound))

    def _believed(self, bound: float) -> float:
        best = self.state.population.best
        if best is not None and self._door.is_faint(best.solution):
            return -np.inf
        return self._door.closing(bound, self.cost) if self.cost < np.inf else bound

    def _contradicts(self, bound: float) -> bool:
        return bound > self.cost + BOUND_TOLERANCE * max(self._door.money, abs(self.cost))

    @property
    def _interval(self) -> float:
        seats = len(self.state.seats)
        return min(seats / WORKERS_A_SECOND, self.state.goal.hang / 4) if seats > SMALL_TEAM else 0.0

    @property
    def _all_idle(self) -> bool:
        seats = self.state.seats.values()
        return bool(seats) and all(seat.agent is None and seat.idle_at == self.state.revision for seat in seats)

    def _note(self, fault: str) -> None:
        if fault not in self.state.faults:
            self.state.faults.append(fault)
            del self.state.faults[MOST_FAULTS // 2 : -MOST_FAULTS // 2]

    def _stop_reason(self) -> str | None:
        state, goal = self.state, self.state.goal
        records = state.schedule.records.values()
        benched, paused = any(one.failures >= MOST_FAILURES for one in records), any(one.paused for one in records)
        informed = all(name in state.findings for name in self.problem.awaited)
        reasons = {
            "unbounded": state.unbounded,
            "infeasible": state.bound == np.inf,
            "gap": informed and gap_between(self.cost, state.bound) <= max(goal.gap, 1e-9),
            "target": self.cost <= goal.target,
            "steps": state.steps >= (goal.steps or np.inf),
            "time_limit": self.seconds >= goal.seconds,
            "stalled": self.cost < np.inf and self.seconds >= state.improved_seconds + goal.stall,
            "refocus": self.better_focus() is not None,
            "agents_failed" if benched else "agents_finished": self._all_idle and not paused,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)
