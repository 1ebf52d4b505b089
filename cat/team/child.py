"""A child process with a private pipe each way. It cannot outlive its parent, and Ctrl-C does not reach it.

`multiprocessing` would run the user's main script again in the child, which notebooks and unguarded
scripts cannot take. Pickles pass only through these pipes, and none is ever stored.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import IO, Any

from cat.agents.methods.kernels.location import shared_environment

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
PIPE_ERRORS = (EOFError, OSError, ValueError, pickle.UnpicklingError)
"""What the parent's end raises once the child is gone."""


class Child:
    """The parent's end. The child runs `main()` of `module`."""

    def __init__(self, module: str, environment: Mapping[str, str] | None = None, quiet: bool = False) -> None:
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
        inherited = os.environ if environment is None else environment
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {module} import main; main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if quiet else None,
            env={**inherited, **ONE_THREAD, **shared_environment(), "PYTHONPATH": path},
            start_new_session=True,
        )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._outgoing, self._incoming = self._process.stdin, self._process.stdout

    def send(self, message: Any) -> None:
        _send(self._outgoing, message)

    def receive(self) -> Any:
        return pickle.load(self._incoming)

    def kill(self) -> None:
        """Whoever reads from it then gets one of the PIPE_ERRORS."""
        self._process.kill()

    def end(self, grace: float = 0.0) -> int:
        """Kill it and its process group. With `grace`, it first gets that long to clear up. Returns its status."""
        if grace and self._process.poll() is None:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(grace)
        if self._process.poll() is None:
            with suppress(OSError, AttributeError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
        status = self._process.wait()
        for pipe in (self._outgoing, self._incoming):
            with suppress(OSError):
                pipe.close()
        return status


class Parent:
    """The child's end. Whatever the child prints goes to standard error from here on."""

    def __init__(self, clear_up: Callable[[], None] = lambda: None) -> None:
        self._incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._clear_up = clear_up
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, message: Any) -> None:
        try:
            _send(self._outgoing, message)
        except OSError:
            self.leave()

    def receive(self) -> Any:
        return self._inbox.get()

    def has_mail(self) -> bool:
        return not self._inbox.empty()

    def leave(self) -> None:
        self._clear_up()
        os._exit(0)

    def _listen(self) -> None:
        """The pipe closes when the parent ends, however it ends."""
        try:
            while True:
                self._inbox.put(pickle.load(self._incoming))
        finally:
            self.leave()


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message, protocol=pickle.HIGHEST_PROTOCOL))
    pipe.flush()
