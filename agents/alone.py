"""A whole team in this process, on one core: for a problem within a problem, such as one part of a catalogue."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from cat.agents.agent import Agent
from cat.agents.worker import Worker
from cat.blackboard.board import Blackboard
from cat.blackboard.messages import Goal
from cat.blackboard.postings import Bound, Posting
from cat.blackboard.statistics import Record
from cat.problems.modelling.focus import Focus
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable


def solve_alone(
    problem: Solvable, roster: Sequence[Agent], goal: Goal, seed: int = 0, known: Sequence[Posting] = ()
) -> tuple[Solution | None, float]:
    """The best plan and the bound. Nothing stops a solve that overruns, so call this only in a worker or a task."""
    roster, focus, seconds = [agent for agent in roster if agent.applies(problem)], Focus(), 0.0
    while True:
        records = [Record(agent.name, str(agent.kind)) for agent in roster]
        board = Blackboard.new(problem.scaled(focus), records, goal, seconds)
        for posting in known:
            board.post(roster[0].name, posting, in_own_units=True)
        Worker(board.problem, roster, partial(_call, board), seed).run()
        news = board.news()
        if news.stop_reason == "agents_failed":
            raise RuntimeError(news.faults[0])
        if news.stop_reason == "unbounded":
            return None, -np.inf
        if news.stop_reason != "refocus" or news.focus is None or news.best is None:
            return news.best, board.state.bound
        focus, seconds, known = news.focus, board.seconds, [news.best, Bound(board.state.bound)]


def _call(board: Blackboard, method: str, *arguments: Any) -> Any:
    return getattr(board, method)(*arguments)
