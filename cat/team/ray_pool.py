"""Starts the actors of a run on a Ray that is already running, and replaces them."""

import secrets
import time
from dataclasses import dataclass
from itertools import count
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from cat.team.child import ONE_THREAD
from cat.team.failure_rate import FailureRate
from cat.team.ray_actors import UNTRACKED, AgentActor, BoardActor, this_node
from cat.team.worker_setup import WorkerSetup

ROUND_SECONDS = 0.5
MOST_DEATHS = 20
"""In ten minutes, and one more for each seat."""


@dataclass
class _PoolMember:
    actor: Any
    generation: int
    node: Any
    work: Any
    """These two are references to its answers."""
    cause: str = ""
    """Why we ended it."""


class RayPool:
    """The problem goes into the object store once. The blackboard takes no core, and stays on the driver's node."""

    def __init__(self, cluster: bool = False) -> None:
        self._cluster, self._generations, self._looked_at = cluster, count(1), 0.0
        self._members: dict[int, _PoolMember] = {}
        self._board: Any = None
        self._name = f"cateam-{secrets.token_hex(8)}"

    def prepare(self, setup: WorkerSetup, patience: float) -> None:
        """A blackboard that takes `patience` seconds to answer is lost."""
        self._setup, self._patience = ray.put(setup), None
        here = NodeAffinitySchedulingStrategy(this_node(), soft=False)
        self._board = ray.remote(num_cpus=0, scheduling_strategy=here, **UNTRACKED)(BoardActor).remote(self._setup)
        self.call("ping")
        self._patience = patience

    def start_workers(self, seats: int | None) -> None:
        """With None, one for each core that the cluster has at the time."""
        self._seats, self._deaths = seats, FailureRate(MOST_DEATHS + (seats or self._cores()))
        self._fill()

    def call(self, method: str, *arguments: Any) -> Any:
        return ray.get(self._board.call.remote(method, *arguments), timeout=self._patience)

    def tend(self, troubled: list[tuple[int, int, str]]) -> str | None:
        """Replace the dead and the troubled, and take in new cores. Returns why the pool cannot go on, if so."""
        for seat, generation, cause in troubled:
            if (member := self._members.get(seat)) and member.generation == generation:
                member.cause = cause
                ray.kill(member.actor)
        if time.monotonic() < self._looked_at + ROUND_SECONDS:
            return None
        self._looked_at, working = time.monotonic(), {member.work: seat for seat, member in self._members.items()}
        for ended in ray.wait(list(working), num_returns=len(working), timeout=0)[0] if working else []:
            member = self._members.pop(seat := working[ended])
            fault = self._fault_of(member)
            self.call("vacate", seat, member.generation, fault)
            ray.kill(member.actor)
            if fault and not self._deaths.allows():
                return f"Workers keep failing. The last: {fault}."
        self._fill()
        return None

    def close(self) -> None:
        """An actor inside HiGHS does not hear a cancellation, so they are killed."""
        for actor in filter(None, [*(member.actor for member in [*self._members.values()]), self._board]):
            ray.kill(actor)

    def _cores(self) -> int:
        return int(ray.cluster_resources().get("CPU", 0))

    def _fill(self) -> None:
        wanted = self._seats or self._cores()
        threads = {"runtime_env": {"env_vars": ONE_THREAD}} if self._cluster else {}
        while len(self._members) < wanted:
            seat, generation = next(seat for seat in count() if seat not in self._members), next(self._generations)
            # On a cluster, the CPUs are what spreads the actors, and what makes the autoscaler add nodes.
            kind = ray.remote(num_cpus=int(self._cluster), max_concurrency=2, **threads, **UNTRACKED)(AgentActor)
            actor = kind.options(name=(address := f"{self._name}-{generation}")).remote()
            node = actor.node.remote()
            work = actor.work.remote([self._setup], self._board, seat, generation, address)
            self._members[seat] = _PoolMember(actor, generation, node, work)

    def _fault_of(self, member: _PoolMember) -> str | None:
        """None if it ended in order, or went down with its node: no agent is to blame for that."""
        try:
            ray.get(member.work)
        except ray.exceptions.RayError as error:
            if self._cluster and self._lost_its_node(member):
                return None
            return member.cause or f"its worker died ({str(error).strip().splitlines()[-1][:200]})"
        return None

    def _lost_its_node(self, member: _PoolMember) -> bool:
        try:
            node = ray.get(member.node, timeout=0.1)
        except ray.exceptions.RayError:
            return False
        return not any(one["NodeID"] == node and one["Alive"] for one in ray.nodes())
