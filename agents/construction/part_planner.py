"""Plans the parts of a catalogue, each on its own, in batches."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.alone import solve_alone
from cat.agents.methods.spare_parts.part_flow import free_flow
from cat.agents.worker import described
from cat.blackboard.fan_out import TaskContext
from cat.blackboard.messages import Goal
from cat.blackboard.postings import Bound, PartPlan, PartPlans, Posting
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.solution import gap_between, improves
from cat.problems.spare_parts.catalogue import NO_ROOM, CatalogueProblem, Entry, quantities
from cat.problems.spare_parts.network import Catalogue
from cat.problems.spare_parts.part import COMPONENTS, Part
from cat.problems.spare_parts.problem import PartProblem

BATCH_SECONDS, BATCHES_PER_SEAT = 0.12, 8


@dataclass(frozen=True)
class Batch:
    parts: Sequence[tuple[int, int, Entry]]
    """Each part's number, its attempts so far, and what is known of it."""
    roster: Sequence[Agent]
    flow_first: bool
    goal: Goal
    """Its seconds are for the whole batch."""
    seed: int


class PartPlanner(Agent):
    """Every part gets a quick first attempt. Those that are not proved get a team, for longer in each round.

    `roster` is the team of one part. With `rounds`, a part gets no more attempts than that. On Ray one worker
    fans the batches out as tasks. Before that, each takes batches for itself.
    """

    name = "parts"
    kind = Kind.CONSTRUCTION
    divisible = True
    overrun = np.inf

    def __init__(self, roster: Sequence[Agent], flow_first: bool = False, rounds: float = np.inf) -> None:
        self.roster, self.flow_first, self.rounds = roster, flow_first, rounds

    def ready(self, board: BoardView) -> bool:
        return board.part_attempts < self.rounds and not (board.has_tasks and board.records[self.name].running)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        size = 1 if board.part_attempts else max(1, int(BATCH_SECONDS / board.memory.get("seconds_each", 0.03)))
        parts = board.take_parts(size * self._batches(board))
        if not parts or parts[0][1] >= self.rounds:
            return
        goal = Goal(board.time_left, board.goal.gap / 2, counted=board.goal.counted)
        batches = [
            Batch(parts[start : start + size], self.roster, self.flow_first, goal, int(rng.integers(2**31)))
            for start in range(0, len(parts), size)
        ]
        done = board.map(plan_batch, batches)
        if not board.goal.counted and not parts[0][1]:
            board.memory["seconds_each"] = float(np.median([seconds / len(plans) for plans, seconds in done]))
        yield PartPlans(tuple(plan for plans, _ in done for plan in plans))

    def _batches(self, board: BoardView) -> int:
        """Enough that the cores seldom wait for the last one, and few enough that a stopped run loses little."""
        if not board.has_tasks:
            return BATCHES_PER_SEAT if board.goal.counted and not board.part_attempts else 1
        seconds = np.inf if board.part_attempts else board.memory.get("seconds_each", np.inf)
        return board.seats * int(np.clip(BATCHES_PER_SEAT * BATCH_SECONDS / seconds, 2, BATCHES_PER_SEAT))


def plan_batch(context: TaskContext, batch: Batch) -> tuple[list[PartPlan], float]:
    """The outcomes, and the time that they took. A part that raises costs no other its plan."""
    assert isinstance(context.problem, CatalogueProblem)
    catalogue, plans, started = context.problem.catalogue, [], time.monotonic()
    for number, attempts, entry in batch.parts:
        try:
            part = catalogue.part(number)
            if batch.flow_first and not attempts:
                quantity, bound = _by_flow(catalogue, part, batch.seed)
            else:
                goal = _allowance(batch.goal, attempts, time.monotonic() - started, len(batch.roster) == 1)
                quantity, bound = _by_team(catalogue, part, entry, batch.roster, goal, batch.seed)
        except Exception as error:
            plans.append(PartPlan(number, failure=f"planning it failed with {described(error)}"))
            continue
        if quantity is None:
            plans.append(PartPlan(number, bound=bound, failure=NO_ROOM if bound == np.inf else ""))
        else:
            plans.append(PartPlan(number, part.actions.slot[quantity > 0], quantity[quantity > 0], bound))
    return plans, time.monotonic() - started


def _allowance(goal: Goal, attempts: int, spent: float, one_method: bool) -> Goal:
    """A single method cannot go on where it stopped, so it starts with more."""
    length = (20.0 if one_method else 0.5) * 3.0 ** min(attempts, 12)
    if goal.counted:
        return replace(goal, steps=int(4 * length))
    return replace(goal, seconds=min(length, goal.seconds - spent))


def _objectives(catalogue: Catalogue) -> Floats:
    return np.vstack([np.eye(len(COMPONENTS))[list(catalogue.priority)], catalogue.weights])


def _by_flow(catalogue: Catalogue, part: Part, seed: int) -> tuple[Floats | None, float]:
    objectives = _objectives(catalogue)
    if (flow := free_flow(part, objectives)) is None:
        return None, np.inf
    levels, bound = part.levels(flow.quantity), -np.inf if catalogue.priority else float(flow.costs[0])
    if part.violation(flow.quantity, levels):
        from cat.agents.methods.spare_parts.sequences import Sequences  # numba takes a while to load

        first = Sequences(replace(part, weights=objectives[0]))
        return first.build(np.random.default_rng(seed), start=flow.quantity), bound
    costs = objectives @ part.components(flow.quantity, levels)
    return flow.quantity, bound if any(map(improves, flow.costs, costs)) else float(costs[-1])


def _by_team(
    catalogue: Catalogue, part: Part, entry: Entry, roster: Sequence[Agent], goal: Goal, seed: int
) -> tuple[Floats | None, float]:
    """One solve for each priority, which must keep what the earlier ones reached, and one for the weighted total.

    The bound of the last holds only if all before it were proved.
    """
    quantity = None if entry.slots is None or entry.amounts is None else quantities(part, entry.slots, entry.amounts)
    proved, bound, objectives = True, -np.inf, _objectives(catalogue)
    goal = replace(goal, seconds=goal.seconds / len(objectives))
    for component, weights in zip((*catalogue.priority, None), objectives, strict=True):
        problem = PartProblem.of(catalogue, replace(part, weights=weights))
        known: list[Posting] = [] if quantity is None else [problem.solution(quantity)]
        known += [] if catalogue.priority else [Bound(entry.bound)]
        best, bound = solve_alone(problem, roster, goal if component is None else replace(goal, gap=0.0), seed, known)
        if best is None:
            return None, bound if bound == np.inf or not catalogue.priority else -np.inf
        quantity = problem.quantity(best)
        if component is not None:
            proved &= gap_between(best.cost, bound) <= 1e-9
            part = replace(part, limits=(*part.limits, (component, best.cost)))
    return quantity, bound if proved else -np.inf
