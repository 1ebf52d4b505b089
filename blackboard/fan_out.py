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
"""Runs one batch, on this node if it is still there. Returns what comes of it, and the Ray node that it ran on.

Raises TaskLostError if that fails for no fault of the batch's.
"""


class TaskLostError(Exception):
    pass


def in_this_process(problem: Solvable) -> Task:
    """For a worker without Ray. The batch runs in the thread that sends it, since HiGHS lets other threads run."""
    free: list[TaskContext] = []

    def run(work: Callable[[TaskContext, Any], Any], batch: Any, node: str) -> tuple[Any, str]:
        try:
            context = free.pop()
        except IndexError:
            context = TaskContext(problem)
        try:
            return work(context, batch), ""
        finally:
            free.append(context)

    return run


class FanOut:
    """The caller takes batches from the front and tasks from the back, so each mostly meets its warm LPs again."""

    def __init__(self, context: TaskContext, call: Callable[..., Any], seat: int, task: Task) -> None:
        self._shop, self._call, self._seat, self._task = context, call, seat, task

    def __call__(
        self, work: Callable[[TaskContext, Batch], Done], batches: Sequence[Batch], seconds: float = WORTH_A_TASK
    ) -> list[Done]:
        worth_it = len(batches) > 1 and seconds >= WORTH_A_TASK
        nodes = self._call("borrow", self._seat, len(batches) - 1) if worth_it else []
        if not nodes:
            return [work(self._shop, batch) for batch in batches]
        waiting, done, sent = deque(range(len(batches))), dict[int, Done](), list[str]()
        errors: list[Exception] = []

        def send(node: str) -> None:
            try:
                while True:
                    number = waiting.pop()
                    done[number], ran_on = self._task(work, batches[number], node)
                    sent.append(ran_on)
            except (IndexError, TaskLostError):
                return
            except Exception as error:
                errors.append(error)

        first = waiting.popleft()
        senders = [threading.Thread(target=send, args=(node,), daemon=True) for node in nodes]
        for sender in senders:
            sender.start()
        try:
            done[first] = work(self._shop, batches[first])
            while (number := _first_of(waiting)) is not None:
                done[number] = work(self._shop, batches[number])
        finally:
            waiting.clear()
            for sender in senders:
                sender.join()
            self._call("give_back", self._seat, [node for node in sent if node])
        if errors:
            raise errors[0]
        return [done[number] if number in done else work(self._shop, batch) for number, batch in enumerate(batches)]


def _first_of(waiting: deque[int]) -> int | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
