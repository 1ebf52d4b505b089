"""An agent that is cut off from the others' plans."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from cat.agents.agent import Agent, Budget
from cat.blackboard.population import Member, Population
from cat.blackboard.view import BoardView
from cat.problems.modelling.solution import Solution
from cat.problems.problem import Problem

OWN_PLANS = 8


class Unshared(Agent):
    """It sees only its own plans, and the team's first one to start from. The relaxation is still shared."""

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
