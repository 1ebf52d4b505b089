"""A Ray of our own, or our place on a cluster, kept in a child process: the caller's process stays as it is."""

import os
import secrets
import shutil
import socket
import sys
import tempfile
from math import inf
from typing import Any

from cat.machine.resources import available_memory
from cat.team.child import Child
from cat.team.cluster import cluster_environment
from cat.team.worker_setup import WorkerSetup

LONGEST_FOLDER = 35
"""Bytes. Ray puts its sockets up to 68 below the folder, and macOS limits the path of a socket to 103."""
MOST_STORE_SHARE, MOST_STORE_ON_MACOS, LEAST_STORE = 0.3, 2**31, 80_000_000
"""Ray refuses an object store beyond the last two, in bytes."""


class PrivateRay:
    """Has the methods of a RayPool and of RayTasks, and passes them on to those in the child."""

    def __init__(self, cores: int, address: str | None = None) -> None:
        self._cores, self._address = cores, address
        self._folder = tempfile.mkdtemp(prefix="cat-", dir=short_home())
        self._closed_port = socket.socket()  # bound but not listening: it refuses, and nobody else can take it
        self._closed_port.bind(("127.0.0.1", 0))
        environment = self._environment() if address is None else cluster_environment()
        self._child = Child("cat.team.ray_local", environment | {"CAT_RAY_FOLDER": self._folder}, quiet=True)

    def prepare(self, setup: WorkerSetup, patience: float) -> None:
        self.boot(setup.problem.entries)
        self._ask(("prepare", (setup, patience)))

    def boot(self, entries: int = 0) -> None:
        self._ask((self._address, self._cores, store_bytes(entries)))

    def cores(self) -> int:
        return self._ask(("cores", ()))

    def submit(self, ticket: int, pickled: bytes) -> None:
        self._ask(("submit", (ticket, pickled)))

    def collect(self) -> list[tuple[int, bytes | None, str]]:
        return self._ask(("collect", ()))

    def start_workers(self, seats: int | None) -> None:
        self._ask(("start_workers", (seats,)))

    def tend(self, troubled: list[tuple[int, int, str]]) -> str | None:
        return self._ask(("tend", (troubled,)))

    def call(self, method: str, *arguments: Any) -> Any:
        return self._ask(("call", (method, *arguments)))

    def close(self) -> None:
        self._child.end(grace=2.5)
        self._closed_port.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _ask(self, message: Any) -> Any:
        self._child.send(message)
        answer, error = self._child.receive()
        if error is not None:
            raise RuntimeError(error)
        return answer

    def _environment(self) -> dict[str, str]:
        """By default Ray listens on the machine's outer address, and asks cloud metadata servers who it is.

        It does the latter even with usage statistics off, so its HTTP goes to a proxy that is not there.
        """
        inherited = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
        inherited.pop("RAY_ADDRESS", None)
        nowhere = f"http://127.0.0.1:{self._closed_port.getsockname()[1]}"
        return inherited | {
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_TMPDIR": self._folder,
            "http_proxy": nowhere,
            "https_proxy": nowhere,
            "no_proxy": "",
        }


def short_home() -> str | None:
    """None for the usual temporary folder. That of macOS is too long, and on Windows Ray has no sockets in it."""
    is_short = len(os.fsencode(tempfile.gettempdir())) + len("/cat-12345678") <= LONGEST_FOLDER
    return None if is_short or sys.platform == "win32" or not os.access("/tmp", os.W_OK) else "/tmp"


def store_bytes(entries: int) -> int:
    """For a model with so many. Ray's own look at the memory misses a limit on a nested control group."""
    most = min(MOST_STORE_SHARE * available_memory(), MOST_STORE_ON_MACOS if sys.platform == "darwin" else inf)
    return int(max(LEAST_STORE, min(200_000_000 + 100 * entries, most)))
