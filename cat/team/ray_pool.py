"""Starts the actors of a run on a Ray that is already running, and replaces them."""

import time
from dataclasses import dataclass
from itertools import count
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from cat.problems.protocols.solvable import Family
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

    def prepare(self, setup: WorkerSetup, patience: float) -> None:
        """A blackboard that takes `patience` seconds to answer is lost."""
        self._setup, self._patience = ray.put(setup), None
        # Ray keeps only as many idle task processes as it has free CPUs, and the warm LPs are in those. But on a
        # cluster, the CPUs are what spreads the actors, and what makes the autoscaler add nodes.
        has_tasks = setup.problem.family in (Family.TWO_STAGE, Family.CATALOGUE) or setup.problem.structure.pools > 0
        self._cpus = int(self._cluster or not has_tasks)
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
            actor = ray.remote(num_cpus=self._cpus, **threads, **UNTRACKED)(AgentActor).remote()
            node = actor.node.remote()
            work = actor.work.remote([self._setup], self._board, seat, generation)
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
