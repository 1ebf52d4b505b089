"""One core's share of the team: it bids for its agents, takes the turn that it gets, and posts the results."""

import time
import traceback
from collections.abc import Sequence

import numpy as np

from cat.agents.agent import Agent, Budget
from cat.agents.board_tools import NOTHING_ELSE
from cat.agents.methods.kernels.readiness import rely_on_compiler
from cat.blackboard.fan_out import Task
from cat.blackboard.messages import Refusal, Turn
from cat.blackboard.postings import Posting
from cat.blackboard.statistics import MOST_FAILURES, Bid
from cat.blackboard.view import BoardView, Call
from cat.problems.modelling.solution import Solution, improves
from cat.problems.protocols.solvable import Solvable

SHORTEST_PAUSE, LONGEST_PAUSE = 0.03, 0.3
"""An idle worker asks less and less often: its core may be lent to tasks."""
TURNS_FOR_A_SPARE_PLAN = 6


class Worker:
    """It runs the same in a child process, in a Ray actor, or in a test."""

    def __init__(
        self,
        problem: Solvable,
        roster: Sequence[Agent],
        call: Call,
        seed: int,
        seat: int = 0,
        generation: int = 0,
        node: str = "",
        task: Task | None = None,
        address: str = "",
    ) -> None:
        self.board, self._place = BoardView(problem, call, seat, task), (node, address)
        self._agents = {agent.name: agent for agent in roster}
        self._call, self._seed, self._seat, self._generation = call, seed, seat, generation

    def run(self) -> None:
        pause = SHORTEST_PAUSE
        while True:
            self.board.refresh()
            if self.board.goal.counted:  # what it does must not depend on when a compiler is done
                rely_on_compiler(False)
            bids = self._bids() or self._last_bids()
            turn = self._call("claim", self._seat, self._generation, bids, self.board.steps, *self._place)
            if turn is Refusal.STOP:
                return
            if turn is Refusal.WAIT:
                time.sleep(max(pause, self.board.interval))
                pause = min(LONGEST_PAUSE, 1.5 * pause)
            else:
                pause = SHORTEST_PAUSE
                self._take(turn)

    def _bids(self) -> list[Bid]:
        board, bids = self.board, []
        for name, agent in self._agents.items():
            try:
                if board.records[name].failures < MOST_FAILURES and agent.ready(board):
                    share, seconds = float(agent.priority(board)), float(agent.step_seconds(board))
                    if not (share > 0 and seconds > 0):
                        raise ValueError("its share and patience must be above 0")
                    manner = (agent.exclusive, float(agent.overrun), agent.divisible, agent.lends)
                    bids.append(Bid(name, share, seconds, *manner))
            except Exception as error:
                self._call("bench", name, described(error))
        return bids

    def _last_bids(self) -> list[Bid]:
        """Those of the agents that wait for kernels, if the team would otherwise have nothing to do."""
        if any(record.running for record in self.board.records.values()):
            return []
        self.board.kept[NOTHING_ELSE] = True
        bids = self._bids()
        del self.board.kept[NOTHING_ELSE]
        return bids

    def _take(self, turn: Turn) -> None:
        """In a large team a turn has steps that fill the interval, and seldom posts a plan that is not the best."""
        board, agent, fault = self.board, self._agents[turn.agent], None
        board.agent, board.memory, board.leads = turn.agent, turn.memory, agent.exclusive
        rng, until = np.random.default_rng([self._seed, turn.number]), time.monotonic() + board.interval
        is_thrifty, least, spare = bool(board.interval) and not agent.exclusive, board.cost, list[Solution]()
        try:
            while True:
                for posting in agent.step(board, Budget(turn.seconds, board.goal.counted), rng):
                    if not isinstance(posting, Posting):
                        raise TypeError(f"a step must yield solutions or other postings, not {type(posting).__name__}")
                    if is_thrifty and isinstance(posting, Solution) and not improves(posting.cost, least):
                        spare = [min([*spare, posting], key=lambda plan: plan.cost)]
                        continue
                    least = posting.cost if isinstance(posting, Solution) else least
                    board.post(posting)
                if not (is_thrifty and time.monotonic() < until and agent.ready(board)):
                    break
            for plan in spare if not turn.number % TURNS_FOR_A_SPARE_PLAN else ():
                board.post(plan)
        except Exception as error:
            fault = described(error)
            board.kept.clear()
        board.leads = True
        self._call("release", self._seat, board.memory, fault)


def described(error: Exception) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({place.filename}, line {place.lineno})"
