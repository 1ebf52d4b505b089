"""Lets a user's agent work in the user's units, while the rest of the team works on a scaled problem."""

from collections.abc import Iterator
from typing import Any

from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.blackboard.postings import Posting
from cat.blackboard.view import BoardView
from cat.problems.protocols.solvable import Solvable

_SETTINGS = ("name", "kind", "share", "patience", "exclusive", "divisible", "overrun")


def fitted(agent: Agent, problem: Solvable) -> Agent:
    """The agent as it must run on this problem of the team."""
    is_ours = type(agent).__module__.startswith("cat.agents.")
    return agent if is_ours or problem.origin is None or problem.origin.scale.is_plain else InOwnUnits(agent)


class InOwnUnits(Agent):
    def __init__(self, agent: Agent) -> None:
        self.agent = agent
        for name in _SETTINGS:
            setattr(self, name, getattr(agent, name))

    def ready(self, board: BoardView) -> bool:
        return self.agent.ready(self._view(board))

    def priority(self, board: BoardView) -> float:
        return self.agent.priority(self._view(board))

    def step_seconds(self, board: BoardView) -> float:
        return self.agent.step_seconds(self._view(board))

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        view = self._view(board)
        view.agent, view.memory = board.agent, board.memory
        for posting in self.agent.step(view, budget, rng):
            if isinstance(posting, Posting):
                view.post(posting)
            else:
                yield posting  # for the worker to complain of
        board.memory = view.memory

    def _view(self, board: BoardView) -> BoardView:
        def call(method: str, *arguments: Any) -> Any:
            return board.call(method, *arguments, *[True] * (method in ("post", "update")))

        if InOwnUnits not in board.kept:
            assert board.problem.origin is not None
            board.kept[InOwnUnits] = BoardView(board.problem.origin.problem, call, board.seat)
        view: BoardView = board.kept[InOwnUnits]
        view.refresh()
        return view
