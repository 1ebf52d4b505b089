"""The unit of parallel work: some open nodes, searched for a while in any process."""

from dataclasses import dataclass
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np

from cat.agents.agent import Budget
from cat.agents.methods.lagrangian.decomposition import Decomposition
from cat.agents.methods.lagrangian.tree import Node, Searcher
from cat.blackboard.fan_out import TaskContext
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable

_decompositions: WeakKeyDictionary[Solvable, Decomposition] = WeakKeyDictionary()
_decomposing = Lock()


@dataclass(frozen=True, eq=False)
class Terms:
    """What all batches of a round share."""

    cost: float
    gap: float
    root_bound: float
    root_duals: Floats
    gains: Floats
    seconds: float
    solver_seconds: float
    counted: bool


@dataclass(frozen=True, eq=False)
class Searched:
    nodes: list[Node]
    closed: float
    plan: Solution | None
    gains: Floats
    """Those that it has added."""
    count: int


def searcher_in(context: TaskContext) -> Searcher:
    """The threads of a process share the decomposition, which nobody changes."""
    if Searcher not in context.kept:
        with _decomposing:
            if context.problem not in _decompositions:
                _decompositions[context.problem] = Decomposition.of(context.problem)
        context.kept[Searcher] = Searcher(context.problem, _decompositions[context.problem])
    return context.kept[Searcher]


def search_subtrees(context: TaskContext, batch: tuple[Terms, list[Node]]) -> Searched:
    """The nodes are a heap. The batch is not changed, so a task that is lost can run again."""
    (terms, given), searcher = batch, searcher_in(context)
    planner, nodes, before = searcher.planner, list(given), searcher.nodes
    planner.cost, planner.gap, planner.root_bound, planner.plans = terms.cost, terms.gap, terms.root_bound, []
    planner.solver_seconds, planner.counted = terms.solver_seconds, terms.counted
    searcher.root_duals, searcher.gains.record, searcher.closed = terms.root_duals, terms.gains.copy(), np.inf
    searcher.search(nodes, Budget(terms.seconds, terms.counted))
    plan, gains = planner.plans[-1] if planner.plans else None, searcher.gains.record - terms.gains
    return Searched(nodes, searcher.closed, plan, gains, searcher.nodes - before)
