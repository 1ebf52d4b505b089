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
from importlib import import_module
from types import SimpleNamespace
from typing import IO, Any

from cat.agents.methods.kernels.location import shared_environment
from cat.team.fork import Fork, can_fork

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
PROGRAM = "from cat.machine.loading import loaded; loaded({!r}).main()"
PIPE_ERRORS = (EOFError, OSError, ValueError, pickle.UnpicklingError)
"""What the parent's end raises once the child is gone."""


class Child:
    """The parent's end. The child runs `main()` of `module`."""

    def __init__(
        self, module: str, environment: Mapping[str, str] | None = None, quiet: bool = False, forked: bool = False
    ) -> None:
        """If `forked`, it is a copy of this process where that is safe, with the same environment and standard error.

        That is for a process of our own that has not yet read a problem or run a solver.
        """
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)  # noqa: PTH100
        changes = {**ONE_THREAD, **shared_environment(), "PYTHONPATH": path}
        self._process: Fork | subprocess.Popen[bytes]
        if forked and can_fork():
            self._process = Fork(import_module(module).main, changes)
        else:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", PROGRAM.format(module)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL if quiet or sys.__stderr__ is None else None,  # pythonw has none
                env={**(os.environ if environment is None else environment), **changes},
                **_own_group(),
            )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._outgoing, self._incoming = self._process.stdin, self._process.stdout
        self._closing = threading.Lock()

    def send(self, message: Any) -> None:
        _send(self._outgoing, message)

    def receive(self) -> Any:
        return pickle.load(self._incoming)

    def kill(self) -> None:
        """Whoever reads from it then gets one of the PIPE_ERRORS."""
        self._process.kill()

    def end(self, grace: float = 0.0) -> int:
        """Kill it and its process group. With `grace`, it first gets that long to clear up. Returns its status."""
        if grace and sys.platform != "win32" and self._process.poll() is None:  # there, `terminate` kills at once
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(grace)
        if self._process.poll() is None:
            _kill_group(self._process.pid)
            self._process.kill()
        status = self._process.wait()
        with self._closing:  # a second `close` would free the buffer that the first is still flushing
            for pipe in (self._outgoing, self._incoming):
                with suppress(*PIPE_ERRORS):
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


def _own_group() -> dict[str, Any]:
    """Windows ignores `start_new_session`."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _kill_group(leader: int) -> None:
    """Windows cannot kill a group, so there it is all that the leader has started."""
    if sys.platform == "win32":
        import psutil

        with suppress(psutil.Error):
            for process in psutil.Process(leader).children(recursive=True):
                with suppress(psutil.Error):
                    process.kill()
    else:
        with suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def _send(pipe: IO[bytes], message: Any) -> None:
    """Nothing is written unless all of it can be pickled. Large arrays are not copied on the way."""
    pieces: list[Any] = []
    pickle.dump(message, SimpleNamespace(write=pieces.append), protocol=pickle.HIGHEST_PROTOCOL)
    for piece in pieces:
        pipe.write(piece.raw() if isinstance(piece, pickle.PickleBuffer) else piece)
    pipe.flush()
