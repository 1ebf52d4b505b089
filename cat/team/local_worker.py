"""The program of a worker in a child process. It calls the blackboard through its parent."""

import threading
import time
from typing import Any

import cloudpickle

from cat.agents.methods.kernels.readiness import rely_on_compiler
from cat.agents.methods.kernels.store import saved_code
from cat.agents.worker import Worker
from cat.team.child import Parent
from cat.team.heartbeat import heartbeats

QUICK_READ = 0.3
"""Seconds. An input that takes longer to read is large enough to need numba."""


def main() -> None:
    parent, turns = Parent(), threading.Lock()

    def call(method: str, *arguments: Any) -> Any:
        with turns:
            parent.send((method, arguments))
            return parent.receive()

    rely_on_compiler()
    _use_the_wait(parent)
    setup, seat = parent.receive()
    with heartbeats(call, seat, 0, setup.most_bytes):
        Worker(setup.problem, cloudpickle.loads(setup.roster), call, setup.seed, seat).run()
    parent.send(None)
    parent.leave()


def _use_the_wait(parent: Parent) -> None:
    until = time.monotonic() + QUICK_READ
    while not parent.has_mail() and time.monotonic() < until:
        time.sleep(0.005)
    if not parent.has_mail() and saved_code():
        from cat.agents.methods.compiling import wake

        wake()
