"""Puts agents to work around a blackboard, so that nobody waits for Ray and the driver waits for nobody.

Workers in child processes start at once, around a blackboard in this process. With more than one worker
Ray boots a little later. The blackboard then moves to an actor, and an agent actor takes over each seat when its
current step ends. Every call that might block runs in a thread, so the caller can keep the deadline.
"""

from __future__ import annotations

import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol, Self

import cloudpickle

from cat.machine.resources import available_cores
from cat.options import RunOptions
from cat.team.child import PIPE_ERRORS, Child
from cat.team.cluster import refuse_unreachable
from cat.team.compiler import Compiler
from cat.team.failure_rate import FailureRate
from cat.team.private_ray import PrivateRay
from cat.team.worker_setup import LOAD_NUMBA, WorkerSetup

if TYPE_CHECKING:
    from cat.blackboard.board import Blackboard
    from cat.blackboard.messages import News

EARLY_WORKERS = 4
LEAST_RAY_DELAY, MOST_RAY_DELAY, RAY_DELAY_SHARE = 1.0, 8.0, 0.1
"""Seconds, and a share of the time limit. Ray takes 4 s of CPU to boot, which a problem solved by then never pays."""

MOST_PROOF_DELAY = 45.0
"""Seconds. To move a tree to Ray costs about 10 s of CPU more."""

COMPILER_DELAY = 1.5
"""Seconds. With no core to spare, the first plan gets that long before kernels are compiled."""

MOST_DEATHS = 20
NEWS_SECONDS, RAY_NEWS_SECONDS, LAST_NEWS_SECONDS = 0.02, 0.1, 1.5
NEWS_SHARE, MOST_NEWS_SECONDS = 0.01, 0.5
"""News is fetched less often as a run goes on. Ten calls a second through Ray take a tenth of a core."""
LEAST_PATIENCE = 10.0


class _BoardLostError(Exception):
    """Ends the thread that made the call."""


class WorkerPool(Protocol):
    def prepare(self, setup: WorkerSetup, patience: float) -> None: ...
    def start_workers(self, seats: int | None) -> None: ...
    def call(self, method: str, *arguments: Any) -> Any: ...
    def tend(self, troubled: list[tuple[int, int, str]]) -> str | None: ...
    def close(self) -> None: ...


class Team:
    """With an `address`, one child works until the cluster does, and `workers` may be None for all of its cores."""

    def __init__(
        self, workers: int | None, address: str | None = None, use_ray: bool = True, forked: bool = False
    ) -> None:
        self.faults: list[str] = []
        self.stop_reason: str | None = None
        """Set when the team cannot go on."""
        self.on_ray = False
        self._workers, self._address, self._use_ray, self._deaths = workers, address, use_ray, FailureRate(MOST_DEATHS)
        self._children = {seat: Child("cat.team.local_worker", forked=forked) for seat in range(self._early)}
        self._causes: dict[Child, str] = {}
        self._pool: WorkerPool | None = None
        self._turns, self._hiring = threading.Lock(), threading.Lock()
        self._closed, self._ending, self._saving = threading.Event(), threading.Event(), threading.Event()
        self._news: queue.SimpleQueue[News] = queue.SimpleQueue()
        self._orders: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        self._reporter: threading.Thread | None = None
        self._compiler: Compiler | None = None

    @classmethod
    def of(cls, options: RunOptions, forked: bool = False) -> Self:
        """Its workers load while the caller reads the problem."""
        if options.address:
            refuse_unreachable(options.address)
        return cls(options.seats(), options.address, forked=forked)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def load_numba(self) -> None:
        """Before `start`, for a problem that will need it."""
        for child in self._children.values():
            with suppress(*PIPE_ERRORS):
                child.send(LOAD_NUMBA)

    def start(self, board: Blackboard, setup: WorkerSetup, workers: int | None) -> None:
        self._board, self._setup, self._workers = board, setup, workers
        self._compiler = Compiler(COMPILER_DELAY * (self._early >= available_cores()))
        for seat in range(self._early):
            self._add_child(seat, self._children.get(seat))
        self._reporter = _in_thread(self._report)
        if self._use_ray and (self._address or (workers or 1) > 1):
            _in_thread(self._move_to_ray)

    def order(self, method: str, *arguments: Any) -> None:
        """Have a method of the blackboard called soon."""
        self._orders.put((method, *arguments))

    def ask_to_save(self) -> None:
        """Some later news will have all that the journal keeps."""
        self._saving.set()

    def next_news(self, seconds: float) -> News | None:
        try:
            return self._news.get(timeout=max(0.0, seconds))
        except queue.Empty:
            return None

    def last_news(self) -> Iterator[News]:
        """Whatever the blackboard can still tell within a moment."""
        self._ending.set()
        if self._reporter is not None:
            self._reporter.join(LAST_NEWS_SECONDS)
        while not self._news.empty():
            yield self._news.get()

    def close(self) -> None:
        with self._hiring:
            self._closed.set()
            children, pool, self._children, self._pool = self._children, self._pool, {}, None
            compiler, self._compiler = self._compiler, None
        for child in children.values():
            child.end()
        if pool is not None:
            pool.close()
        if compiler is not None:
            compiler.linger(out_of_time=self._board.seconds >= self._board.state.goal.seconds - NEWS_SECONDS)
            compiler.close()

    @property
    def _early(self) -> int:
        if self._address:
            return 1
        return min(self._workers or 1, EARLY_WORKERS) if self._use_ray else self._workers or 1

    def _call(self, method: str, *arguments: Any) -> Any:
        with self._turns:
            if not self.on_ray:
                return getattr(self._board, method)(*arguments)
            return self._of_pool("call", method, *arguments)

    def _of_pool(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self._pool, method)(*arguments)
        except Exception as error:
            if not self._closed.is_set() and self.stop_reason is None:
                cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
                self._give_up("blackboard_lost", f"The blackboard was lost, and restored from the journal: {cause}")
            raise _BoardLostError from None

    def _give_up(self, reason: str, fault: str) -> None:
        self.faults.append(fault)
        self.stop_reason = reason

    def _report(self) -> None:
        plans, last, started = 0, False, time.monotonic()
        while not last and not self._closed.is_set():
            pause = min(MOST_NEWS_SECONDS, NEWS_SHARE * (time.monotonic() - started))
            last = self._ending.wait(max(pause, RAY_NEWS_SECONDS if self.on_ray else NEWS_SECONDS))
            while not self._orders.empty():
                self._call(*self._orders.get())
            if save := last or self._saving.is_set():
                self._saving.clear()
            news: News = self._call("news", plans, save)
            plans = news.plans
            if plans and (compiler := self._compiler):
                compiler.go_ahead()
            self._news.put(news)
            if not (last or news.stop_reason):
                self._tend(news.troubled)

    def _tend(self, troubled: list[tuple[int, int, str]]) -> None:
        for seat, generation, cause in troubled:
            if not generation and (child := self._children.get(seat)):
                self._causes[child] = cause
                child.kill()
        with self._turns:
            if self.on_ray and (fault := self._of_pool("tend", troubled)):
                self._give_up("agents_failed", fault)

    def _serve(self, child: Child, seat: int) -> None:
        """Answer one child's calls to the blackboard until it retires or dies."""
        fault = None
        try:
            child.send((self._setup, seat))
            while (request := child.receive()) is not None:
                child.send(self._call(request[0], *request[1]))
        except PIPE_ERRORS:
            fault = self._causes.pop(child, None) or f"its worker died with status {child.end()}"
        child.end()
        if not self._closed.is_set():
            self._call("vacate", seat, 0, fault)
            if fault and not self._deaths.allows():
                self._give_up("agents_failed", f"Workers keep failing. The last: {fault}.")
            elif fault:
                self._add_child(seat)

    def _add_child(self, seat: int, started: Child | None = None) -> None:
        with self._hiring:
            if not self._closed.is_set():
                self._children[seat] = started or Child("cat.team.local_worker")
                _in_thread(self._serve, self._children[seat], seat)

    def _ray_delay(self) -> float:
        """Short if there are cores beyond the early workers, which are idle without Ray."""
        if self._address:
            return 0.0
        if (self._workers or 1) > EARLY_WORKERS:
            return LEAST_RAY_DELAY
        left = self._board.state.goal.seconds - self._board.seconds
        return min(MOST_RAY_DELAY, max(LEAST_RAY_DELAY, RAY_DELAY_SHARE * left))

    def _may_end_without_ray(self) -> bool:
        """The early workers have all the cores, and expect a proof soon."""
        from cat.blackboard.statistics import PROOF_IN_SIGHT

        board, has_all_cores = self._board, not self._address and (self._workers or 1) <= EARLY_WORKERS
        is_early = board.seconds < min(MOST_PROOF_DELAY, board.state.goal.seconds / 2)
        records = board.state.schedule.records.values()
        return has_all_cores and is_early and any(record.memory.get(PROOF_IN_SIGHT) for record in records)

    def _move_to_ray(self) -> None:
        self._closed.wait(self._ray_delay())
        while self._may_end_without_ray() and not self._closed.wait(0.2):
            pass
        pool = None
        try:
            with self._hiring:
                if self._closed.is_set():
                    return
                pool = self._pool = self._new_pool()
            pool.prepare(self._setup, max(LEAST_PATIENCE, self._board.state.goal.hang))
            with self._turns:
                pool.call("adopt", cloudpickle.dumps(self._board.hand_over()))
                if self._closed.is_set():
                    return
                pool.start_workers(self._workers)
                self.on_ray = True
        except Exception as error:
            if self._address and not self._closed.is_set():
                self._give_up("cluster_unreachable", f"The cluster at {self._address} could not be joined: {error}")
            elif not self._closed.is_set():
                self.faults.append(f"Ray did not start, so the agents ran in child processes: {error}")
                for seat in range(EARLY_WORKERS, self._workers or 0):
                    self._add_child(seat)
        finally:
            if self._closed.is_set() and pool is not None:  # it may have started actors since it was closed
                pool.close()

    def _new_pool(self) -> WorkerPool:
        """On the caller's Ray if one is running, which then stays running; otherwise on one of our own."""
        if self._address is None and "ray" in sys.modules and sys.modules["ray"].is_initialized():
            from cat.team.ray_pool import RayPool

            return RayPool()
        return PrivateRay(self._workers or 1, self._address)


def _in_thread(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    def quietly() -> None:
        with suppress(_BoardLostError):
            work(*arguments)

    thread = threading.Thread(target=quietly, daemon=True)
    thread.start()
    return thread
