"""What runs on Ray: the blackboard actor, the agent actors, and the tasks."""

import threading
from collections.abc import Callable
from typing import Any

import cloudpickle
import ray

from cat.agents.methods.kernels.readiness import rely_on_compiler
from cat.agents.worker import Worker
from cat.blackboard.board import Blackboard
from cat.blackboard.fan_out import Task, TaskContext, TaskLostError, in_this_process
from cat.blackboard.outbox import Outbox
from cat.problems.protocols.solvable import Solvable
from cat.team.compiler import Compiler
from cat.team.heartbeat import heartbeats
from cat.team.worker_setup import WorkerSetup

UNTRACKED = {"enable_task_events": False}
"""Ray would keep a record of each of the last 100,000 calls."""


def this_node() -> str:
    return ray.get_runtime_context().get_node_id()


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
    """Hosts the whole roster on one core. A later generation takes the seat from a worker in a child process.

    While its core is lent, it runs the borrower's tasks in a second thread. So they find the model there already, and
    the warm LPs of the same batches.
    """

    def __init__(self) -> None:
        self._context: TaskContext | None = None
        self._turns = threading.Lock()

    def node(self) -> str:
        return this_node()

    def work(self, stored: list[Any], board: Any, seat: int, generation: int, address: str) -> None:
        """`stored` holds the reference to the setup, which each node fetches once. `address` is this actor's name."""
        call = Outbox(lambda messages: ray.get(board.call.remote("batch", messages)))
        setup = ray.get(stored[0])
        self._context, roster = TaskContext(setup.problem), cloudpickle.loads(setup.roster)
        rely_on_compiler()
        with Compiler(), heartbeats(call, seat, generation, setup.most_bytes):
            Worker(
                setup.problem,
                roster,
                call,
                setup.seed,
                seat,
                generation,
                this_node(),
                _on_actors(setup.problem),
                address,
            ).run()

    def run_batch(self, work: Callable[[TaskContext, Any], Any], batch: Any) -> tuple[Any, str]:
        assert self._context is not None
        with self._turns:  # a task may outlive its borrower
            return work(self._context, batch), this_node()


def _on_actors(problem: Solvable) -> Task:
    actors, in_a_thread = dict[str, Any](), in_this_process(problem)

    def task(work: Callable[[TaskContext, Any], Any], batch: Any, address: str) -> tuple[Any, str]:
        if not address:  # a child process has that core still
            return in_a_thread(work, batch, address)
        try:
            actors[address] = actors.get(address) or ray.get_actor(address)
            return ray.get(actors[address].run_batch.remote(work, batch))
        except ray.exceptions.RayTaskError as error:
            raise RuntimeError(f"a task failed: {error.cause!r}") from None
        except (ray.exceptions.RayError, ValueError) as error:  # the latter for a name that is gone
            raise TaskLostError from error

    return task
