"""The program of a worker in a child process. It calls the blackboard through its parent."""

from typing import Any

import cloudpickle

from agents.worker import Worker
from cat.team.child import Parent


def main() -> None:
    parent = Parent()

    def call(method: str, *arguments: Any) -> Any:
        parent.send((method, arguments))
        return parent.receive()

    problem, roster, seed, seat = parent.receive()
    Worker(problem, cloudpickle.loads(roster), call, seed, seat).run()
    parent.send(None)
    parent.leave()
