"""Which agents pay: by a best plan, by a better bound, or by a plan from which a best one is made."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import Any

from numpy.random import Generator

import cat
from benchmarks.instances import published
from benchmarks.races import QUICK
from benchmarks.runners import CORES, Row
from cat.agents.roster import rosters
from cat.agents.worker import Worker
from cat.blackboard.board import Blackboard
from cat.blackboard.messages import Goal
from cat.blackboard.postings import Partial
from cat.blackboard.statistics import Record
from cat.blackboard.view import BoardView
from cat.inputs.writing import generate
from cat.problems.modelling.solution import Solution, improves

SECONDS, SEEDS = 20.0, 2
GENERATED: dict[str, tuple[str, str, dict[str, Any]]] = {
    "medium": ("network-design", "medium", {}),
    "n1": ("closed-loop", "n1", {}),
    "hubs": ("spare-parts", "100", {"hub_demand": True, "stock": "med"}),
}
OTHERS = ("i300_1 single_sourcing=true", "a2c1s1", "lotsize", "sslp_10_50_100", "dcap233_200", *GENERATED)
"""For the agents that do not apply to the quick files, or are meant for others."""


def contributions(work: Path) -> Iterator[Row]:
    """Two seeds of 20 s on one core: best plans / better bounds / parents of best plans."""
    runs, counts = list(product((*QUICK, *OTHERS), range(SEEDS))), defaultdict[tuple[str, bool], Counter[str]](Counter)
    with ProcessPoolExecutor(CORES) as pool:
        for (name, _), found in zip(runs, pool.map(_counted, runs), strict=True):
            for agent, own in found.items():
                counts[agent, name in QUICK].update(own)
    for agent in dict.fromkeys(agent for agent, _ in counts):
        row = {"agent": agent}
        for title, is_quick in [("quick files", True), ("others", False)]:
            own = counts.get((agent, is_quick), Counter())
            row[title] = f"{own['best']} / {own['bound']} / {own['parent']}" if own["steps"] else ""
        yield row


class _NotingView(BoardView):
    """Notes whose plans a step starts from, other than the best, which has been counted already."""

    parents: set[str]

    def pick(self, rng: Generator) -> Solution:
        return self._noted([super().pick(rng)])[0]

    def pick_diverse(self, count: int, rng: Generator) -> list[Solution]:
        return self._noted(super().pick_diverse(count, rng))

    def _noted(self, plans: list[Solution]) -> list[Solution]:
        self.parents |= {member.agent for member in self.members[1:] if any(member.solution is one for one in plans)}
        return plans


def _counted(run: tuple[str, int]) -> dict[str, Counter[str]]:
    name, seed = run
    if name in GENERATED:
        problem = generate(*GENERATED[name][:2], 0, GENERATED[name][2])
    else:
        instance = published()[name]
        settings = dict([instance.setting.split("=")]) if instance.setting else {}
        problem = cat.read(instance.path, format=instance.format, settings=settings)
    roster = [agent for agent in rosters(problem.family)["team"] if agent.applies(problem)]
    board = Blackboard.new(problem, [Record(agent.name, str(agent.kind)) for agent in roster], Goal(SECONDS))
    counts, partial_by = {agent.name: Counter[str]() for agent in roster}, dict[Partial, str]()

    def call(method: str, *arguments: Any) -> Any:
        cost, bound, answer = board.cost, board.state.bound, getattr(board, method)(*arguments)
        if method == "release":
            counts[view.agent]["steps"] += 1
            view.parents = set()
        elif method == "take_partial" and answer is not None:
            view.parents.add(partial_by[answer])
        elif method == "post":
            partial_by.update({arguments[1]: view.agent} if isinstance(arguments[1], Partial) else {})
            counts[view.agent].update(best=int(improves(board.cost, cost)), bound=int(board.state.bound > bound))
            for parent in view.parents if improves(board.cost, cost) else ():
                counts[parent]["parent"] += 1
        return answer

    worker = Worker(problem, roster, call, seed)
    view = worker.board = _NotingView(problem, call)
    view.parents = set()
    worker.run()
    return counts
