"""Agents wrapped for an experiment: cut off from the others' plans, or profiled."""

import cProfile
import json
import pstats
import time
from collections.abc import Iterator
from copy import copy
from pathlib import Path
from typing import Any

from agents.agent import Agent, Budget
from blackboard.population import Member, Population
from blackboard.view import BoardView
from problems.problem import Problem
from problems.solution import Solution

OWN_PLANS = 8


class Wrapped(Agent):
    def __init__(self, agent: Agent) -> None:
        self.agent = agent
        for name in ("name", "kind", "exclusive", "divisible", "overrun"):
            setattr(self, name, getattr(agent, name))

    def applies(self, problem: Problem) -> bool:
        return self.agent.applies(problem)

    def ready(self, board: BoardView) -> bool:
        return self.agent.ready(self.seen(board))

    def priority(self, board: BoardView) -> float:
        return self.agent.priority(self.seen(board))

    def step_seconds(self, board: BoardView) -> float:
        return self.agent.step_seconds(self.seen(board))

    def seen(self, board: BoardView) -> BoardView:
        return board


class Unshared(Wrapped):
    """It sees only its own plans, and the team's first one to start from. The relaxation is still shared."""

    def seen(self, board: BoardView) -> BoardView:
        first = board.kept.setdefault("first plan", [])
        first += sorted(board.members, key=lambda member: member.number)[: not first]
        view = copy(board)
        view.members, view.refresh = board.records[self.name].memory.get("_plans", [*first]), lambda: None
        return view

    def step(self, board: BoardView, budget: Budget, rng: Any) -> Iterator[Any]:
        view, own = self.seen(board), Population()
        plans: list[Solution] = [member.solution for member in view.members]
        for posting in self.agent.step(view, budget, rng):
            plans += [posting] * isinstance(posting, Solution)
            yield posting
        for plan in sorted(plans, key=lambda plan: plan.cost)[:OWN_PLANS]:
            own.admit(board.problem, plan, self.name, board.steps)
        members: list[Member] = own.members
        board.memory |= {"_plans": members} if members else {}


class Profiled(Wrapped):
    """Each step adds a line to the `log`: when it began and ended, and its seconds in HiGHS and in numba's kernels."""

    def __init__(self, agent: Agent, log: Path) -> None:
        super().__init__(agent)
        self.log = log

    def step(self, board: BoardView, budget: Budget, rng: Any) -> Iterator[Any]:
        began = time.monotonic()
        with cProfile.Profile() as profile:
            yield from self.agent.step(board, budget, rng)
        spent = dict.fromkeys(("highs", "kernels", "arrays"), 0.0)
        for (file, _, name), (_, _, seconds, *_) in pstats.Stats(profile).stats.items():
            if kind := _kind_of(file, name):
                spent[kind] += seconds
        with self.log.open("a", encoding="utf-8") as file:
            print(json.dumps({"agent": self.name, "began": began, "ended": time.monotonic(), **spent}), file=file)


def _kind_of(file: str, name: str) -> str:
    """A profile does not see NumPy's operators, whose time therefore counts as Python's."""
    if "highspy" in file + name:
        return "highs"
    if file == "~":
        return "arrays" if "numpy" in name or "scipy" in name else ""
    return "kernels" if Path(file).exists() and f"\n@compiled\ndef {name}(" in _source(file) else ""


def _source(file: str) -> str:
    return Path(file).read_text(encoding="utf-8").replace("@compiled_loosely", "@compiled")
