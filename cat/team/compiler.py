"""Has the kernels that this machine's workers ask for compiled, in a child process that ends with the run."""

import threading
import time
from contextlib import suppress
from math import inf
from typing import Self

from filelock import FileLock, Timeout

from cat.agents.methods.kernels.location import cache_folder
from cat.agents.methods.kernels.readiness import request_file
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.kernels.store import saved_code
from cat.team.child import PIPE_ERRORS, Child

LOOK_SECONDS = 0.1
LINGER_SECONDS, MISSED_SECONDS = 3.0, 1.0


class Compiler:
    """Make it before the workers start. Of all that share a cache, one compiles at a time."""

    def __init__(self, delay: float = 0.0) -> None:
        """It leaves the cores to the workers for `delay` seconds, or until it is told to `go_ahead`."""
        self._earlier, self._failed = _requests(), set[Kernels]()
        self._child: Child | None = None
        self._began, self._saved = inf, len(saved_code())
        """When it first set to work, and how many kernels were there before this run."""
        self._may_start, self._closed, self._hiring = threading.Event(), threading.Event(), threading.Lock()
        threading.Thread(target=self._watch, args=(delay,), daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def go_ahead(self) -> None:
        self._may_start.set()

    def linger(self, out_of_time: bool) -> None:
        """If runs are too short for even one kernel, give that a moment. Otherwise they would never have it.

        Not after a run that has done its work within MISSED_SECONDS of asking: it has no need of it.
        """
        now = time.monotonic()
        if self._next() not in self._earlier or not (out_of_time or now >= self._began + MISSED_SECONDS):
            return
        self.go_ahead()
        while self._next() and len(saved_code()) == self._saved and time.monotonic() < now + LINGER_SECONDS:
            time.sleep(LOOK_SECONDS / 2)

    def close(self) -> None:
        with self._hiring:
            self._closed.set()
        self.go_ahead()
        self._dismiss()

    def _watch(self, delay: float) -> None:
        self._may_start.wait(delay)
        while (folder := cache_folder()) is not None and not self._closed.is_set():
            if self._next() is not None:
                try:
                    with FileLock(folder / "lock", timeout=0):
                        self._work()
                except Timeout:
                    pass
                except (OSError, NotImplementedError):  # a file system with no locks
                    self._work()
            self._closed.wait(LOOK_SECONDS)

    def _next(self) -> Kernels | None:
        """A request that an earlier run has left counts only once it is made again."""
        return next((kernels for kernels, when in _requests().items() if when != self._earlier.get(kernels)), None)

    def _work(self) -> None:
        while (kernels := self._next()) is not None:
            if kernels not in self._failed:
                self._compile(kernels)
            if self._closed.is_set():
                return
            self._earlier |= {kernels: _requests().get(kernels, 0)}
            with suppress(OSError):
                if (request := request_file(kernels)) is not None:
                    request.unlink()
        self._dismiss()

    def _compile(self, kernels: Kernels) -> None:
        """If that fails, the workers compile for themselves, and report the cause."""
        self._began = min(self._began, time.monotonic())
        try:
            with self._hiring:
                if self._closed.is_set():
                    return
                child = self._child = self._child or Child("cat.team.precompile", quiet=True)
            child.send(kernels)
            child.receive()
        except PIPE_ERRORS:
            self._failed.add(kernels)
            self._dismiss()

    def _dismiss(self) -> None:
        with self._hiring:
            if self._child is not None:
                self._child.end()
                self._child = None


def _requests() -> dict[Kernels, int]:
    """When each was last made."""
    found = {}
    for kernels in Kernels:
        with suppress(OSError):
            if (request := request_file(kernels)) is not None:
                found[kernels] = request.stat().st_mtime_ns
    return found
