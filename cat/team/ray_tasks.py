"""Whole runs as tasks on a Ray that is already running."""

import pickle
from typing import Any

import ray

from cat.team.child import ONE_THREAD

Ended = tuple[int, bytes | None, str]
"""A task's ticket, and its pickled answer or why it has none."""


def _call(pickled: bytes) -> bytes:
    work, argument = pickle.loads(pickled)
    return pickle.dumps(work(argument))


class RayTasks:
    """Calls and answers stay pickled, so that the process which hosts this need not import what they are made of."""

    def __init__(self, cluster: bool = False) -> None:
        self._options: dict[str, Any] = {"runtime_env": {"env_vars": ONE_THREAD}} if cluster else {}
        self._tickets: dict[Any, int] = {}

    def cores(self) -> int:
        return int(ray.cluster_resources().get("CPU", 0))

    def submit(self, ticket: int, pickled: bytes) -> None:
        self._tickets[ray.remote(num_cpus=1, max_retries=1, **self._options)(_call).remote(pickled)] = ticket

    def collect(self) -> list[Ended]:
        ended: list[Ended] = []
        for task in ray.wait([*self._tickets], num_returns=len(self._tickets), timeout=0)[0] if self._tickets else []:
            ticket = self._tickets.pop(task)
            try:
                ended.append((ticket, ray.get(task), ""))
            except ray.exceptions.RayError as error:
                ended.append((ticket, None, str(error).strip().splitlines()[-1][:200]))
        return ended

    def close(self) -> None:
        for task in self._tickets:
            ray.cancel(task, force=True)
