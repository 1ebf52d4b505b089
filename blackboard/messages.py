"""What a blackboard is told about a run, and what it tells its workers and the driver."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from cat.blackboard.population import Member
from cat.blackboard.postings import Relaxation
from cat.blackboard.statistics import Record
from cat.problems.modelling.focus import Focus
from cat.problems.modelling.solution import Solution


@dataclass(frozen=True)
class Goal:
    """When a run is over. `target` is a cost of the minimised model."""

    seconds: float = np.inf
    gap: float = 1e-4
    target: float = -np.inf
    steps: int | None = None
    counted: bool = False
    """Work is measured in steps, nodes and iterations, so that a seed gives the same run again."""
    stall: float = np.inf
    """Seconds without a better plan."""
    hang: float = 60.0
    """Seconds for which a worker may be silent, or its step overdue."""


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
    part_attempts: float
    records: dict[str, Record]
    steps: int
    stalled: int
    seconds: float
    seats: int
    searching: frozenset[int]
    """The seats that agents have noted as their `_seat`, and that are still there."""
    interval: float
    """Seconds. In a large team, a worker calls about once in that time, unless it leads a search."""
    ruled_out: int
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
    actors: int
    """How many workers of a later generation have taken a seat."""
    node_steps: dict[str, int]
    node_tasks: dict[str, int]
    population: list[tuple[float, str, int]]
    """For each plan its cost, its agent, and in how many decisions it differs from the best."""
    troubled: list[tuple[int, int, str]]
    """The workers to replace: the seat, the generation and the cause."""
    saved: list[dict[str, Any]] | None
    """If it was asked for: all that the journal keeps."""
    focus: Focus | None = None
    """For the next team, when the reason to stop is `refocus`."""
