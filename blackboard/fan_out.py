"""A `map` for agents: batches run on the agent's own core, and as tasks on the cores that it can borrow."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from cat.problems.protocols.solvable import Solvable

Batch = TypeVar("Batch")
Done = TypeVar("Done")

WORTH_A_TASK = 0.05
"""Seconds of work in all. Borrowing a core and calling a task take about 10 ms."""


@dataclass
class TaskContext:
    """What a batch finds in the process that it runs in. `kept` lasts from batch to batch, and can be rebuilt."""

    problem: Solvable
    kept: dict[Any, Any] = field(default_factory=dict)


class Map(Protocol):
    def __call__(
        self, work: Callable[[TaskContext, Batch], Done], batches: Sequence[Batch], seconds: float = ...
    ) -> list[Done]:
        """`work` is a function of a module. `seconds` is a guess at how long all batches take on one core."""


Task = Callable[[Callable[[TaskContext, Any], Any], Any, str], tuple[Any, str]]
"""Runs one batch on the core with this address. Returns what comes of it, and the Ray node that it ran on.

Raises TaskLostError if that fails for no fault of the batch's.
"""


class TaskLostError(Exception):
    pass


def in_this_process(problem: Solvable) -> Task:
    """For a worker without Ray. The batch runs in the thread that sends it, since HiGHS lets other threads run."""
    free: list[TaskContext] = []

    def run(work: Callable[[TaskContext, Any], Any], batch: Any, address: str) -> tuple[Any, str]:
        try:
            context = free.pop()
        except IndexError:
            context = TaskContext(problem)
        try:
            return work(context, batch), ""
        finally:
            free.append(context)

    return run


class Shares:
    """Each core has a run of the batches, so that it meets its warm LPs again. It then helps the next that has some."""

    def __init__(self, batches: int, cores: int) -> None:
        self._own = [deque(range(batches * core // cores, batches * (core + 1) // cores)) for core in range(cores)]
        self._behind, self._lock = deque(self._own), threading.Lock()

    def take(self, core: int) -> int | None:
        with self._lock:
            if self._own[core]:
                return self._own[core].popleft()
            while self._behind and not self._behind[0]:
                self._behind.popleft()
            self._behind.rotate(-1)
            return self._behind[-1].pop() if self._behind else None

    def put_back(self, number: int) -> None:
        with self._lock:
            self._behind.appendleft(deque([number]))

    def clear(self) -> None:
        with self._lock:
            for share in self._behind:
                share.clear()


class FanOut:
    """The batch of a task that is lost runs again on another core."""

    def __init__(self, context: TaskContext, call: Callable[..., Any], seat: int, task: Task) -> None:
        self._context, self._call, self._seat, self._task = context, call, seat, task

    def __call__(
        self, work: Callable[[TaskContext, Batch], Done], batches: Sequence[Batch], seconds: float = WORTH_A_TASK
    ) -> list[Done]:
        worth_it = len(batches) > 1 and seconds >= WORTH_A_TASK
        addresses = self._call("borrow", self._seat, len(batches) - 1) if worth_it else []
        if not addresses:
            return [work(self._context, batch) for batch in batches]
        shares, done, nodes = Shares(len(batches), 1 + len(addresses)), dict[int, Done](), list[str]()
        errors: list[Exception] = []

        def send(core: int, number: int | None) -> None:
            while number is not None:
                try:
                    done[number], node = self._task(work, batches[number], addresses[core - 1])
                except TaskLostError:
                    shares.put_back(number)
                    return
                except Exception as error:
                    errors.append(error)
                    shares.clear()
                    return
                nodes.append(node)
                number = shares.take(core)

        number, *firsts = map(shares.take, range(1 + len(addresses)))
        senders = [threading.Thread(target=send, args=one, daemon=True) for one in enumerate(firsts, 1)]
        for sender in senders:
            sender.start()
        try:
            while number is not None:
                done[number] = work(self._context, batches[number])
                number = shares.take(0)
        finally:
            shares.clear()
            for sender in senders:
                sender.join()
            self._call("give_back", self._seat, [node for node in nodes if node])
        if errors:
            raise errors[0]
        return [done[number] if number in done else work(self._context, batch) for number, batch in enumerate(batches)]
