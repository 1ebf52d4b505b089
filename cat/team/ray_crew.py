"""The blackboard actor and the agent actors around it, on a Ray that is already running."""

from collections.abc import Callable
from typing import Any

import cloudpickle
import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from agents.worker import Worker
from blackboard.board import Blackboard
from blackboard.fan_out import TaskLostError, Workshop
from problems.problem import Family, Problem

MOST_REPLACEMENTS = 20
TASK_RETRIES = 2

_shops: dict[str, Workshop] = {}
"""In a task's process: the workshop of the last problem, with its warm LPs."""


def run_batch(stored: list[Any], work: Callable[[Workshop, Any], Any], batch: Any) -> Any:
    """`stored` holds the reference to the problem. In a list, Ray does not fetch it for every task."""
    if (key := stored[0].hex()) not in _shops:
        _shops.clear()
        _shops[key] = Workshop(ray.get(stored[0]))
    return work(_shops[key], batch)


class BoardActor:
    """Ray runs an actor's calls one at a time, which is all the locking that the blackboard needs."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._board: Blackboard | None = None

    def call(self, method: str, *arguments: Any) -> Any:
        if method == "adopt":
            self._board = Blackboard(self._problem, cloudpickle.loads(arguments[0]))
        elif method != "ping":
            return getattr(self._board, method)(*arguments)
        return None


class AgentActor:
    """Hosts the whole roster on one core. A later generation takes the seat from a worker in a child process."""

    def work(self, stored: list[Any], roster: bytes, board: Any, seed: int, seat: int) -> None:
        def call(method: str, *arguments: Any) -> Any:
            return ray.get(board.call.remote(method, *arguments))

        def task(work: Callable[[Workshop, Any], Any], batch: Any, node: str) -> Any:
            there = NodeAffinitySchedulingStrategy(node or here, soft=True)
            try:
                return ray.get(remote.options(scheduling_strategy=there).remote(stored, work, batch))
            except ray.exceptions.RayTaskError as error:
                raise RuntimeError(f"a task failed: {error.cause!r}") from None
            except ray.exceptions.RayError as error:
                raise TaskLostError from error

        here = ray.get_runtime_context().get_node_id()
        remote = ray.remote(num_cpus=0, max_retries=TASK_RETRIES)(run_batch)
        Worker(ray.get(stored[0]), cloudpickle.loads(roster), call, seed, seat, 1, here, task).run()


class RayCrew:
    """The problem goes into the object store once. The blackboard takes no core, so one CPU is enough."""

    def prepare(self, problem: Problem, roster: bytes, seed: int) -> None:
        self._problem, self._roster, self._seed = ray.put(problem), roster, seed
        # Ray keeps only as many idle task processes as it has free CPUs, and the warm LPs are in those.
        self._cpus = 0 if problem.family in (Family.TWO_STAGE, Family.CATALOGUE) else 1
        self._actors: list[Any] = [ray.remote(BoardActor).options(num_cpus=0).remote(self._problem)]
        self._working: dict[Any, int] = {}
        self.call("ping")

    def hire(self, seats: int) -> None:
        for seat in range(seats):
            self._hire(seat)

    def call(self, method: str, *arguments: Any) -> Any:
        if method == "news":
            self._replace_the_dead()
        return ray.get(self._actors[0].call.remote(method, *arguments))

    def close(self) -> None:
        """An actor inside HiGHS does not hear a cancellation, so they are killed."""
        for actor in getattr(self, "_actors", []):
            ray.kill(actor)

    def _hire(self, seat: int) -> None:
        actor = ray.remote(AgentActor).options(num_cpus=self._cpus).remote()
        self._actors.append(actor)
        self._working[actor.work.remote([self._problem], self._roster, self._actors[0], self._seed, seat)] = seat

    def _replace_the_dead(self) -> None:
        for ended in ray.wait(list(self._working), timeout=0)[0] if self._working else []:
            seat = self._working.pop(ended)
            try:
                ray.get(ended)
            except ray.exceptions.RayError as error:
                self.call("vacate", seat, 1, f"its worker died ({str(error).strip().splitlines()[-1][:200]})")
                if len(self._actors) < MOST_REPLACEMENTS + len(self._working):
                    self._hire(seat)
