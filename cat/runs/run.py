"""One run: it follows the blackboard's news, keeps the deadline, and writes down what comes of it."""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import cloudpickle
import numpy as np

from cat.agents.agent import Agent
from cat.agents.own_units import fitted
from cat.blackboard.board import Blackboard
from cat.blackboard.messages import Event, Goal, News
from cat.blackboard.statistics import Record
from cat.machine.heap import return_free_memory
from cat.options import RunOptions
from cat.problems.errors import RunError
from cat.problems.modelling.focus import Focus
from cat.problems.problem import Problem
from cat.result import Progress, Result
from cat.runs.alternatives import with_alternatives
from cat.runs.answers import reserve_for, with_answers
from cat.runs.checkpoints import Checkpoints
from cat.runs.control import ControlFiles
from cat.runs.diagnosis import diagnosed
from cat.runs.log import Log
from cat.runs.result_files import ViewWriter, write_results
from cat.runs.run_folder import RunFolder, read_progress
from cat.runs.signals import stopping_on_signals
from cat.team.child import Child
from cat.team.failure_rate import FailureRate
from cat.team.heartbeat import usual_limit
from cat.team.subtask import standing_by
from cat.team.team import Team
from cat.team.worker_setup import WorkerSetup

ALTERNATIVES_SHARE = 0.25
MOST_LOST_BOARDS = 5
"""In ten minutes. After that the run goes on without Ray."""


@dataclass
class Run:
    """Its clock goes on from the journal's, and `started` is the moment by `time.monotonic` that it does so from."""

    problem: Problem
    roster: Sequence[Agent]
    options: RunOptions
    started: float
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    folder: RunFolder | None = None
    on_progress: Callable[[Progress], None] | None = None
    on_fault: Callable[[str], None] | None = None
    notes: list[str] = field(default_factory=list)
    """Faults that were found while it was set up."""

    def __post_init__(self) -> None:
        limit, self._before = self.options.time_limit, self.checkpoints.seconds
        seconds = max(limit / 2, limit - max(0.0, self.problem.writing_seconds - 2))
        self._reserve = min(ALTERNATIVES_SHARE * seconds, 1e6) * bool(self.options.alternatives)
        self._reserve += reserve_for(self.problem, seconds)
        self.deadline = self._before + seconds - self._reserve
        self.log = Log(self.problem, read_progress(self.folder.path) if self.folder else ())
        self._control = ControlFiles(self.folder.path) if self.folder else None
        self._asked_to_stop: str | None = None
        self._last_step: int | None = None
        self._paused = set[str]()
        self._given = self.problem.bare()
        self._focus = None if self.problem.method_for(self.options.method) == "saa" else Focus()

    @property
    def seconds(self) -> float:
        return self._before + time.monotonic() - self.started

    @property
    def _path(self) -> Path | None:
        return self.folder.path if self.folder else None

    def go(self, team: Team, write_views: ViewWriter, spare: Child | None = None) -> Result:
        """Raises RunError if the folder cannot be written, or the cluster cannot be joined.

        `spare` is a child that stands by for the work after the search. Without it, one is started if need be.
        """
        begun = time.monotonic()
        needs_one = spare is None and self.problem.answer_schemas
        helper = standing_by(type(self.problem).__module__) if needs_one else nullcontext(spare)
        with stopping_on_signals(self._interrupt), helper as child:
            try:
                for fault in self.notes:
                    self.note(fault)
                stop_reason = self._with_teams(team)
                result = self.log.result(stop_reason, self.options, self.seconds, self._path)
                result = diagnosed(result, self._time_left, child if result.objective is None else None)
                result = with_answers(result, self._time_left, child, time.monotonic() - begun)
                result = with_alternatives(result, self.checkpoints.records, self.options.alternatives, self._time_left)
                result = replace(result, seconds=round(self.seconds, 3))
                if self.folder is not None:
                    write_results(self.folder.path, result, write_views)
            except OSError as error:
                if self.folder is None:
                    raise
                advice = "The journal holds the last good state. Make room, and go on with `cateam resume`."
                raise RunError(f"{self.folder.path} cannot be written: {error.strerror or error}. {advice}") from None
            finally:
                if self._control is not None:
                    self._control.close()
        if stop_reason == "cluster_unreachable":
            raise RunError(self.log.faults[-1])
        return result

    def note(self, fault: str) -> None:
        if fault not in self.log.faults:
            self.log.faults.append(fault)
            if self.folder is not None:
                self.folder.add_fault(self.seconds, fault)
            if self.on_fault is not None:
                self.on_fault(fault)

    def _interrupt(self) -> None:
        self._asked_to_stop = "interrupted"

    def _time_left(self) -> float:
        return -np.inf if self._asked_to_stop else self.deadline + self._reserve - self.seconds

    def _with_teams(self, team: Team) -> str:
        """When a blackboard is lost, or needs other units, a new team starts around what the journal holds."""
        losses, seats, address = FailureRate(MOST_LOST_BOARDS), self.options.seats(self.problem), self.options.address
        while True:
            with team:
                stop_reason = self._with_team(team, seats)
            if stop_reason == "cluster_unreachable" and self.log.actors:
                seats, address = self.options.cores, None
                self.note("The cluster is gone, so the run goes on without it.")
            elif stop_reason not in ("blackboard_lost", "refocus"):
                return stop_reason
            use_ray = stop_reason == "refocus" or losses.allows()
            team = Team(seats, address) if use_ray else Team(seats := min(seats or 1, self.options.cores), None, False)

    def _with_team(self, team: Team, seats: int | None) -> str:
        board, most_bytes = self._new_board(), self._most_bytes(seats)
        roster = cloudpickle.dumps([fitted(agent, board.problem) for agent in self.roster])
        team.start(board, WorkerSetup(board.problem, roster, self.options.seed, most_bytes), seats)
        return_free_memory()
        stop_reason = None
        while stop_reason is None:
            news = team.next_news(min(0.1, self.deadline - self.seconds))
            stop_reason = team.stop_reason if news is None else self._take(news)
            self._obey(team)
            if self.checkpoints.save_is_due():
                team.ask_to_save()
            if stop_reason == "time_limit":  # the blackboard may not have heard of an extension yet
                stop_reason = None
            stop_reason = (
                stop_reason or self._asked_to_stop or ("time_limit" if self.seconds >= self.deadline else None)
            )
        for news in team.last_news():
            self._take(news)
        self.log.end_team(team.on_ray)
        for fault in team.faults:
            self.note(fault)
        return stop_reason

    def _most_bytes(self, seats: int | None) -> float | None:
        if self.options.worker_memory:
            return 1e9 * self.options.worker_memory
        return None if self.options.address else usual_limit(seats or 1)

    def _new_board(self) -> Blackboard:
        options, problem = self.options, self.problem
        records = [Record(agent.name, str(agent.kind), paused=agent.name in self._paused) for agent in self.roster]
        board = Blackboard.new(self._given.scaled(self._focus), records, Goal(), self.seconds)
        board.restore(self.checkpoints.records)
        if options.steps and self._last_step is None:
            self._last_step = board.state.steps + options.steps
        target = -np.inf if options.target is None else problem.model.reported(options.target)
        board.state.goal = Goal(
            self.deadline,
            options.gap,
            target + 1e-12 * abs(options.target or 0),
            self._last_step,
            counted=bool(options.steps) and options.cores == 1 and not options.address,
            stall=options.stall or np.inf,
            hang=options.hang_limit,
        )
        news = board.news()
        if news.best is not None or board.state.bound > -np.inf:
            news.events.append(Event("journal", news.best.cost if news.best else np.inf, board.state.bound))
        self._take(replace(news, stop_reason=None))
        return board

    def _take(self, news: News) -> str | None:
        """A plan is on disk before it is announced. Returns the reason to stop, if there is one."""
        self.checkpoints.keep(news, self.seconds)
        if news.stop_reason == "refocus":
            self._focus = news.focus
        for row in self.log.take(news, self.seconds):
            if self.folder is not None:
                self.folder.add_progress(row)
            if self.on_progress is not None:
                self.on_progress(row)
        for fault in news.faults:
            self.note(fault)
        return news.stop_reason

    def _obey(self, team: Team) -> None:
        """Carry out what the web page asks for, and tell it how things stand."""
        if self._control is None:
            return
        for order in self._control.orders():
            if order.action == "stop":
                self._asked_to_stop = "stopped"
            elif order.action == "extend":
                self.deadline += order.seconds
                team.order("set_time_limit", self.deadline)
            else:
                (self._paused.add if order.action == "pause" else self._paused.discard)(order.agent)
                team.order("pause", order.agent, order.action == "pause")
        with suppress(OSError):  # the journal reports a full disk
            self._control.post(self.log, self.seconds, self.deadline)
