"""Runs that do not depend on each other, side by side as Ray tasks."""

import pickle
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Self

from cat.problems.errors import RunError
from cat.team.cluster import refuse_unreachable
from cat.team.private_ray import PrivateRay
from cat.team.subtask import gathered

if TYPE_CHECKING:
    from cat.team.ray_tasks import RayTasks

POLL_SECONDS = 0.05
Answer = tuple[int, Any, str]
"""A ticket, and what its work returned or else why it failed."""


class SideBySide:
    """At most `seats` at once; None stands for all cores of the cluster. One seat and no address need no Ray.

    The first piece of work starts in a child process while Ray boots. If a local Ray fails, all of them do.
    """

    def __init__(self, seats: int | None, address: str | None = None) -> None:
        self.faults: list[str] = []
        self.ray_tasks = 0
        self._seats, self._address = seats, address
        self._in_children, self._on_ray = set[int](), set[int]()
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._booted, self._closed = threading.Event(), threading.Event()
        self._ray: PrivateRay | RayTasks | None = None
        self._threads: list[threading.Thread] = []
        if address:
            refuse_unreachable(address)
        if address is None and seats == 1:
            self._booted.set()
        elif address is None and "ray" in sys.modules and sys.modules["ray"].is_initialized():
            from cat.team import ray_tasks

            self._ray = ray_tasks.RayTasks()
            self._booted.set()
        else:
            self._ray = PrivateRay(seats or 1, address)
            threading.Thread(target=self._boot, args=(self._ray,), daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if self._ray is not None:
            self._ray.close()
        for thread in self._threads:
            thread.join()

    @property
    def busy(self) -> int:
        return len(self._in_children) + len(self._on_ray)

    def has_room(self) -> bool:
        if not self._booted.is_set():
            return not (self._address or self.busy)
        if self._address and self.faults:
            raise RunError(self.faults[0])
        return self.busy < (self._seats or max(1, self._of_ray("cores") or 1))

    def submit(self, ticket: int, work: Callable[[Any], Any], argument: Any) -> None:
        """`work` is a function of a module. With one seat it has ended when this returns."""
        if self._ray is not None and self._booted.is_set() and not self.faults:
            self._on_ray.add(ticket)
            self.ray_tasks += 1
            self._of_ray("submit", ticket, pickle.dumps((work, argument)))
            return
        self._in_children.add(ticket)
        if self._ray is None:
            self._answers.put((ticket, work(argument), ""))
        else:
            self._threads.append(threading.Thread(target=self._in_child, args=(ticket, work, argument), daemon=True))
            self._threads[-1].start()

    def collect(self) -> Answer | None:
        """Waits only a moment."""
        for ticket, answer, cause in (self._of_ray("collect") or []) if self._on_ray and not self.faults else []:
            self._answers.put((ticket, answer and pickle.loads(answer), cause))
        try:
            ended = self._answers.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return (self._on_ray.pop(), None, self.faults[0]) if self.faults and self._on_ray else None
        self._in_children.discard(ended[0])
        self._on_ray.discard(ended[0])
        return ended

    def _of_ray(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self._ray, method)(*arguments)
        except Exception as error:
            self.faults.append(f"Ray was lost: {str(error) or type(error).__name__}")
            if self._ray is not None:
                self._ray.close()
            return None

    def _boot(self, ray: PrivateRay) -> None:
        try:
            ray.boot()
        except Exception as error:
            if self._address:
                self.faults.append(f"The cluster at {self._address} could not be joined: {error}")
            elif not self._closed.is_set():
                self.faults.append(f"Ray did not start, so child processes did the work: {error}")
        self._booted.set()

    def _in_child(self, ticket: int, work: Callable[[Any], Any], argument: Any) -> None:
        found = gathered(_once, (work, argument), lambda: not self._closed.is_set())
        self._answers.put((ticket, found[0], "") if found else (ticket, None, "its process died"))


def _once(work: Callable[[Any], Any], argument: Any) -> Iterator[Any]:
    yield work(argument)
