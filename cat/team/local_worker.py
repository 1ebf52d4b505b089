"""The program of a worker in a child process. It calls the blackboard through its parent."""

import threading
import time
from typing import Any

import cloudpickle

from cat.agents.methods.kernels.readiness import rely_on_compiler
from cat.agents.methods.kernels.store import saved_code
from cat.agents.worker import Worker
from cat.machine.loading import lasting_objects
from cat.team.child import Parent
from cat.team.heartbeat import heartbeats
from cat.team.worker_setup import LOAD_NUMBA

QUICK_READ = 0.6
"""Seconds. An input that takes longer to read is large enough to need numba."""


def main() -> None:
    parent, turns = Parent(), threading.Lock()

    def call(method: str, *arguments: Any) -> Any:
        with turns:
            parent.send((method, arguments))
            return parent.receive()

    rely_on_compiler()
    _use_the_wait(parent)
    while (order := parent.receive()) == LOAD_NUMBA:
        _load_numba()
    setup, seat = order
    with heartbeats(call, seat, 0, setup.most_bytes):
        Worker(setup.problem, cloudpickle.loads(setup.roster), call, setup.seed, seat).run()
    parent.send(None)
    parent.leave()


def _use_the_wait(parent: Parent) -> None:
    until = time.monotonic() + QUICK_READ
    while not parent.has_mail() and time.monotonic() < until:
        time.sleep(0.005)
    if not parent.has_mail():
        _load_numba()


def _load_numba() -> None:
    if saved_code():
        with lasting_objects():
            from cat.agents.methods.compiling import wake

            wake()
