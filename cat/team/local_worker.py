"""The program of a worker in a child process. It calls the blackboard through its parent."""

import threading
from typing import Any

import cloudpickle

from agents.worker import Worker
from cat.team.child import Parent
from cat.team.pulse import pulsing


def main() -> None:
    parent, turns = Parent(), threading.Lock()

    def call(method: str, *arguments: Any) -> Any:
        with turns:
            parent.send((method, arguments))
            return parent.receive()

    brief, seat = parent.receive()
    with pulsing(call, seat, 0, brief.most_bytes):
        Worker(brief.problem, cloudpickle.loads(brief.roster), call, brief.seed, seat).run()
    parent.send(None)
    parent.leave()
