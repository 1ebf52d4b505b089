"""All that a blackboard knows apart from the problem, so that another one can take over from it."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cat.blackboard.messages import Event, Goal
from cat.blackboard.part_results import PartResults
from cat.blackboard.population import Population
from cat.blackboard.postings import Frontier, Note, Partial, Relaxation
from cat.blackboard.seats import Seats
from cat.blackboard.statistics import Schedule
from cat.problems.modelling.arrays import Ints
from cat.problems.modelling.solution import Solution


@dataclass
class State:
    goal: Goal
    schedule: Schedule
    population: Population = field(default_factory=Population)
    bound: float = -np.inf
    least_capped: float = np.inf
    """The lowest cost of any plan as the agents see it, where they see penalties capped."""
    unbounded: bool = False
    relaxation: Relaxation | None = None
    relaxations: int = 0
    frontier: Frontier | None = None
    ruled_out: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    partials: list[Partial] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    """Those that the driver has not yet had."""
    faults: list[str] = field(default_factory=list)
    seats: Seats = field(default_factory=Seats)
    part_results: PartResults | None = None
    estimate: Solution | None = None
    findings: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    notes_dropped: int = 0
    note_bytes: int = 0
    plans: int = 0
    actors: int = 0
    node_steps: Counter[str] = field(default_factory=Counter)
    node_tasks: Counter[str] = field(default_factory=Counter)
    turns: int = 0
    steps: int = 0
    improved_at: int = 0
    improved_seconds: float = 0.0
    revision: int = 0
    seconds: float = 0.0
