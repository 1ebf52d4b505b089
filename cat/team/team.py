"""Puts agents to work around a blackboard, so that nobody waits for Ray and the driver waits for nobody.

Workers in child processes start at once, around a blackboard in this process. With more than one worker
Ray boots meanwhile. The blackboard then moves to an actor, and an agent actor takes over each seat when its
current step ends. Every call that might block runs in a thread, so the caller can keep the deadline.
"""

from __future__ import annotations

import queue
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol, Self

import cloudpickle

from cat.team.child import PIPE_ERRORS, Child
from cat.team.private_ray import PrivateRay

if TYPE_CHECKING:
    from agents.agent import Agent
    from blackboard.board import Blackboard, News
    from problems.problem import Problem

EARLY_WORKERS = 4
RAY_DELAY = 1.0
"""Seconds. A problem that is solved by then never pays for Ray."""

MOST_REPLACEMENTS = 20
NEWS_SECONDS, RAY_NEWS_SECONDS = 0.02, 0.1


class _BoardLostError(Exception):
    """Ends the thread that made the call."""


class Crew(Protocol):
    def prepare(self, problem: Problem, roster: bytes, seed: int) -> None: ...
    def hire(self, seats: int) -> None: ...
    def call(self, method: str, *arguments: Any) -> Any: ...
    def close(self) -> None: ...


class Team:
    def __init__(self, workers: int) -> None:
        self.ray_actors = 0
        self.faults: list[str] = []
        self.stop_reason: str | None = None
        """Set when the team cannot go on."""
        self._workers, self._replacements = workers, 0
        self._children = [Child("cat.team.local_worker") for _ in range(min(workers, EARLY_WORKERS))]
        self._crew: Crew | None = None
        self._remote: Callable[..., Any] | None = None
        self._turns, self._hiring = threading.Lock(), threading.Lock()
        self._closed, self._wanted = threading.Event(), threading.Event()
        self._news: queue.SimpleQueue[News] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self, board: Blackboard, roster: Sequence[Agent], seed: int, workers: int) -> None:
        self._workers = workers
        self._children += [
            Child("cat.team.local_worker") for _ in range(len(self._children), min(workers, EARLY_WORKERS))
        ]
        self._board, self._roster, self._seed = board, cloudpickle.dumps(list(roster)), seed
        for seat, child in enumerate(self._children):
            _in_thread(self._serve, child, seat)
        self._reporter = _in_thread(self._report)
        if self._workers > 1:
            _in_thread(self._move_to_ray)

    def next_news(self, seconds: float) -> News | None:
        try:
            return self._news.get(timeout=max(0.0, seconds))
        except queue.Empty:
            return None

    def last_news(self) -> Iterator[News]:
        """Whatever the blackboard can still tell within a moment."""
        self._wanted.set()
        if hasattr(self, "_reporter"):
            self._reporter.join(1.5)
        while not self._news.empty():
            yield self._news.get()

    def close(self) -> None:
        with self._hiring:
            self._closed.set()
            children, crew, self._children, self._crew = self._children, self._crew, [], None
        for child in children:
            child.end()
        if crew is not None:
            crew.close()

    def _call(self, method: str, *arguments: Any) -> Any:
        with self._turns:
            if self._remote is None:
                return getattr(self._board, method)(*arguments)
            try:
                return self._remote(method, *arguments)
            except Exception as error:
                if not self._closed.is_set() and self.stop_reason is None:
                    self.faults.append(f"The blackboard on Ray was lost: {type(error).__name__}: {error}")
                    self.stop_reason = "blackboard_lost"
                raise _BoardLostError from None

    def _report(self) -> None:
        events, plans, last = 0, 0, False
        while not last and not self._closed.is_set():
            last = self._wanted.wait(NEWS_SECONDS if self._remote is None else RAY_NEWS_SECONDS)
            news: News = self._call("news", events, plans, last)
            events, plans = events + len(news.events), news.plans
            self.ray_actors = max(self.ray_actors, (self._remote is not None) + news.later_workers)
            self._news.put(news)

    def _serve(self, child: Child, seat: int) -> None:
        """Answer one child's calls to the blackboard until it retires or dies."""
        try:
            child.send((self._board.problem, self._roster, self._seed, seat))
            while (request := child.receive()) is not None:
                child.send(self._call(request[0], *request[1]))
        except PIPE_ERRORS:
            if not self._closed.is_set():
                self._call("vacate", seat, 0, f"its worker died with status {child.end()}")
                self._replacements += 1
                if self._replacements <= MOST_REPLACEMENTS:
                    self._add_child(seat)
                else:
                    self.faults.append(f"Workers keep dying, the last with status {child.end()}.")
                    self.stop_reason = "agents_failed"
        else:
            child.end()

    def _add_child(self, seat: int) -> None:
        with self._hiring:
            if not self._closed.is_set():
                self._children.append(Child("cat.team.local_worker"))
                _in_thread(self._serve, self._children[-1], seat)

    def _move_to_ray(self) -> None:
        self._closed.wait(RAY_DELAY)
        crew = None
        try:
            with self._hiring:
                if self._closed.is_set():
                    return
                crew = self._crew = _crew(self._workers)
            crew.prepare(self._board.problem, self._roster, self._seed)
            with self._turns:
                crew.call("adopt", cloudpickle.dumps(self._board.hand_over()))
                if self._closed.is_set():
                    return
                crew.hire(self._workers)
                self._remote = crew.call
        except Exception as error:
            if not self._closed.is_set():
                self.faults.append(f"Ray did not start, so the agents ran in child processes: {error}")
                for seat in range(EARLY_WORKERS, self._workers):
                    self._add_child(seat)
        finally:
            if self._closed.is_set() and crew is not None:  # it may have started actors since it was closed
                crew.close()


def _crew(workers: int) -> Crew:
    """On the caller's Ray if one is running, which then stays running; otherwise on one of our own."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        from cat.team.ray_crew import RayCrew

        return RayCrew()
    return PrivateRay(workers)


def _in_thread(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    def quietly() -> None:
        with suppress(_BoardLostError):
            work(*arguments)

    thread = threading.Thread(target=quietly, daemon=True)
    thread.start()
    return thread
