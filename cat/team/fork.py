"""A child process that is a copy of this one, and so has nothing to import again."""

# Windows lacks these calls, and never makes them.
# mypy: disable-error-code="attr-defined"

import gc
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NoReturn


def can_fork() -> bool:
    """A copy has only the thread that made it, and would wait for ever on a lock that another thread held.

    Only Linux tells of the threads that libraries have started. On macOS the system's own libraries are not safe.
    """
    has_streams = None not in (sys.stdin, sys.stdout, sys.stderr)  # or a pipe might get the number of one
    with suppress(OSError):
        return sys.platform == "linux" and has_streams and len([*Path("/proc/self/task").iterdir()]) == 1
    return False


class Fork:
    """Runs `main` in a session of its own, with pipes as standard input and output. It is used as a `Popen` is."""

    def __init__(self, main: Callable[[], None], environment: Mapping[str, str]) -> None:
        for stream in (sys.stdout, sys.stderr):
            stream.flush()
        (its_input, to_it), (from_it, its_output) = os.pipe(), os.pipe()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGTERM))
        try:
            self.pid = os.fork()
            if not self.pid:
                _run(main, environment, its_input, its_output)
        finally:
            os.close(its_input)
            os.close(its_output)
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        self.stdin, self.stdout = os.fdopen(to_it, "wb"), os.fdopen(from_it, "rb")
        self._status: int | None = None
        self._reaping = threading.Lock()

    def poll(self) -> int | None:
        with self._reaping:
            if self._status is None:
                try:
                    ended, status = os.waitpid(self.pid, os.WNOHANG)
                    self._status = os.waitstatus_to_exitcode(status) if ended else None
                except ChildProcessError:  # SIGCHLD is ignored, so the system keeps no status
                    self._status = 0
            return self._status

    def wait(self, timeout: float | None = None) -> int:
        began = time.monotonic()
        while (status := self.poll()) is None:
            if timeout is not None and time.monotonic() > began + timeout:
                raise subprocess.TimeoutExpired("fork", timeout)
            time.sleep(0.001)
        return status

    def terminate(self) -> None:
        self._signal(signal.SIGTERM)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    def _signal(self, number: int) -> None:
        with self._reaping, suppress(ProcessLookupError):
            if self._status is None:
                os.kill(self.pid, number)


def _run(main: Callable[[], None], environment: Mapping[str, str], incoming: int, outgoing: int) -> NoReturn:
    """It never returns to the parent's code, nor runs what the parent has left for its exit."""
    try:
        gc.freeze()
        gc.enable()
        os.setsid()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)  # drops one that was meant for the parent's group
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, ())
        os.dup2(incoming, 0)
        os.dup2(outgoing, 1)
        _let_go_of_files()
        os.environ.update(environment)
        with suppress(OSError):  # its command line stays the parent's
            Path("/proc/self/comm").write_text(main.__module__.rpartition(".")[2], encoding="utf-8")
        main()
        os._exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _let_go_of_files() -> None:
    """Or the parent's locks and pipes would outlast it. Their numbers stay taken, since its objects still have them."""
    numbers = [int(entry.name) for entry in Path("/proc/self/fd").iterdir()]
    nothing = os.open(os.devnull, os.O_RDWR)
    for number in numbers:
        if number > 2 and number != nothing:
            os.dup2(nothing, number, inheritable=False)
