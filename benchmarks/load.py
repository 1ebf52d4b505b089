"""A load test of the blackboard's actor. Stand-in workers send what real ones do, without waiting between calls."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import psutil

from benchmarks.resilience import actors
from benchmarks.runners import Row, cateam, run_cat
from cat.agents.roster import standard_roster
from cat.blackboard.board import MOST_NEW_PLANS, Blackboard
from cat.blackboard.messages import Goal
from cat.blackboard.outbox import Message
from cat.blackboard.postings import Cuts, Removal
from cat.blackboard.statistics import Bid, Record
from cat.runs.stored_run import StoredRun
from cat.team.private_ray import PrivateRay
from cat.team.worker_setup import WorkerSetup

SEATS, CALLS = 1000, 300


def throughput(work: Path) -> Iterator[Row]:
    """The actor's CPU time for each kind of message, in a team of 1,000 on a `paper` network of 500,000 columns."""
    cateam("generate", "network-design", "--size", "paper", "--out", tables := work / "tables")
    run_cat(work / "run", tables, "--time-limit", 40)
    stored = StoredRun.at(work / "run")
    problem, plans = stored.problem.bare(), stored.plans(stored.problem, MOST_NEW_PLANS)
    records = [Record(agent.name, str(agent.kind), steps=1) for agent in standard_roster()]
    board, bids = Blackboard.new(problem, records, Goal()), [Bid(one.agent, 1.0, 1.0, False) for one in records]
    for plan in plans:
        board.post("greedy", plan)
    for seat in range(SEATS):
        board.claim(seat, 1, [], 0)
    known, cuts = (
        frozenset(one.number for one in board.state.population.members),
        Cuts(np.arange(32), np.zeros(32), np.zeros((32, 50))),
    )
    worst = board.state.population.members[-1].number

    def update(seat: int, seen: frozenset[int]) -> list[Message]:
        return [("release", (seat, {})), ("heartbeat", (seat, 1, "")), ("update", (seen, 0))]

    kinds: dict[str, Callable[[int], list[Message]]] = {
        "release, heartbeat and update, with no new plan": lambda seat: update(seat, known),
        f"the same with {len(plans)} new plans": lambda seat: update(seat, frozenset()),
        "borrow all cores": lambda _: [("give_back", (0, [])), ("borrow", (0, SEATS))],
        "give them back, post 32 cuts and fetch them": lambda seat: [
            ("give_back", (0, [""] * SEATS)),
            ("post", ("greedy", cuts)),
            ("notes", (seat,)),
        ],
        "claim a turn": lambda seat: [("claim", (seat, 1, bids, 0))],
        "post a plan": lambda seat: [("post", ("greedy", Removal((worst + seat,)))), ("post", ("greedy", plans[-1]))],
    }
    pool = PrivateRay(2)
    try:
        pool.prepare(WorkerSetup(problem, b"", 0, None), 60.0)
        pool.call("adopt", cloudpickle.dumps(board.hand_over()))
        (host,) = actors(psutil.Process(), "blackboard")
        for name, messages in kinds.items():
            yield {"message": name} | _measured(
                host, lambda seat, messages=messages: pool.call("batch", messages(seat))
            )
    finally:
        pool.close()


def _measured(host: psutil.Process, send: Callable[[int], Any]) -> Row:
    started, busy = time.monotonic(), sum(host.cpu_times()[:2])
    for seat in range(CALLS):
        send(seat)
    seconds, busy = time.monotonic() - started, sum(host.cpu_times()[:2]) - busy
    return {"CPU, ms": f"{1000 * busy / CALLS:.2f}", "end to end, ms": f"{1000 * seconds / CALLS:.2f}"}
