"""What runs on Ray: the blackboard actor, the agent actors, and the tasks."""

from collections.abc import Callable
from typing import Any

import cloudpickle
import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from cat.agents.methods.kernels.readiness import rely_on_compiler
from cat.agents.worker import Worker
from cat.blackboard.board import Blackboard
from cat.blackboard.fan_out import TaskContext, TaskLostError
from cat.team.compiler import Compiler
from cat.team.heartbeat import heartbeats
from cat.team.worker_setup import WorkerSetup

TASK_RETRIES = 2
UNTRACKED = {"enable_task_events": False}
"""Ray would keep a record of each of the last 100,000 calls."""

_shops: dict[str, TaskContext] = {}
"""In a task's process: the context of the last problem, with its warm LPs."""


def this_node() -> str:
    return ray.get_runtime_context().get_node_id()


def run_batch(stored: list[Any], work: Callable[[TaskContext, Any], Any], batch: Any) -> tuple[Any, str]:
    """`stored` holds the reference to the setup. In a list, Ray does not fetch it for every task."""
    if (key := stored[0].hex()) not in _shops:
        rely_on_compiler()  # that of the actor whose core it has borrowed
        _shops.clear()
        _shops[key] = TaskContext(ray.get(stored[0]).problem)
    return work(_shops[key], batch), this_node()


class BoardActor:
    """Ray runs an actor's calls one at a time, which is all the locking that the blackboard needs."""

    def __init__(self, setup: WorkerSetup) -> None:
        self._problem = setup.problem
        self._board: Blackboard | None = None

    def call(self, method: str, *arguments: Any) -> Any:
        if method == "adopt":
            self._board = Blackboard(self._problem, cloudpickle.loads(arguments[0]))
        elif method != "ping":
            return getattr(self._board, method)(*arguments)
        return None


class AgentActor:
    """Hosts the whole roster on one core. A later generation takes the seat from a worker in a child process."""

    def node(self) -> str:
        return this_node()

    def work(self, stored: list[Any], board: Any, seat: int, generation: int) -> None:
        def call(method: str, *arguments: Any) -> Any:
            return ray.get(board.call.remote(method, *arguments))

        def task(work: Callable[[TaskContext, Any], Any], batch: Any, node: str) -> tuple[Any, str]:
            there = NodeAffinitySchedulingStrategy(node or here, soft=True)
            try:
                return ray.get(remote.options(scheduling_strategy=there).remote(stored, work, batch))
            except ray.exceptions.RayTaskError as error:
                raise RuntimeError(f"a task failed: {error.cause!r}") from None
            except ray.exceptions.RayError as error:
                raise TaskLostError from error

        here, setup = this_node(), ray.get(stored[0])
        remote = ray.remote(num_cpus=0, max_retries=TASK_RETRIES, **UNTRACKED)(run_batch)
        rely_on_compiler()
        with Compiler(), heartbeats(call, seat, generation, setup.most_bytes):
            Worker(setup.problem, cloudpickle.loads(setup.roster), call, setup.seed, seat, generation, here, task).run()
