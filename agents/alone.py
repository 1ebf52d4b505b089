"""A whole team in this process, on one core: for a problem within a problem, such as one part of a catalogue."""

from collections.abc import Sequence
from typing import Any

from cat.agents.agent import Agent
from cat.agents.worker import Worker
from cat.blackboard.board import Blackboard
from cat.blackboard.messages import Goal
from cat.blackboard.postings import Posting
from cat.blackboard.statistics import Record
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable


def solve_alone(
    problem: Solvable, roster: Sequence[Agent], goal: Goal, seed: int = 0, known: Sequence[Posting] = ()
) -> tuple[Solution | None, float]:
    """The best plan and the bound. Nothing stops a solve that overruns, so call this only in a worker or a task."""
    roster = [agent for agent in roster if agent.applies(problem)]
    board = Blackboard.new(problem, [Record(agent.name, str(agent.kind)) for agent in roster], goal)
    for posting in known:
        board.post(roster[0].name, posting)

    def call(method: str, *arguments: Any) -> Any:
        return getattr(board, method)(*arguments)

    Worker(problem, roster, call, seed).run()
    news = board.news()
    if news.stop_reason == "agents_failed":
        raise RuntimeError(news.faults[0])
    return news.best, board.state.bound
