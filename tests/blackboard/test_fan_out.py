import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import cat
from cat.agents.agent import Agent
from cat.agents.worker import Worker
from cat.blackboard.fan_out import FanOut, Shares, TaskContext, TaskLostError
from cat.blackboard.messages import Refusal
from cat.blackboard.outbox import Outbox
from cat.blackboard.postings import Bound, Evaluation
from cat.blackboard.statistics import Bid
from cat.blackboard.view import BoardView
from tests.support.bench import Bench, exact, location_tables

BIDS = [Bid("greedy", 1.0, 1.0, True)]


@pytest.fixture
def bench(three_files):
    """Seat 0 has a turn, and seats 1 and 2 are idle."""
    bench = Bench(cat.read(three_files))
    assert [
        bench.board.claim(seat, 1, BIDS, 0, f"node {seat}", f"core {seat}") is Refusal.WAIT for seat in range(3)
    ] == [
        False,
        True,
        True,
    ]
    return bench


def test_a_lent_core_takes_no_turn_until_it_is_given_back(bench):
    other = [Bid("polishing", 1.0, 1.0, False)]
    assert bench.board.borrow(0, 5) == ["core 1", "core 2"]
    assert bench.board.borrow(0, 5) == []
    assert bench.board.claim(1, 1, other, 0) is Refusal.WAIT
    bench.board.give_back(0, ["node 1"])
    assert bench.board.claim(1, 1, other, 0).agent == "polishing"
    assert bench.board.news().node_tasks == {"node 1": 1}


def test_batches_of_lost_tasks_are_done_by_the_caller(bench):
    tried = SimpleNamespace(count=0)

    def lost(work, batch, node):
        tried.count += 1
        raise TaskLostError

    def slow_square(shop, number):
        while not tried.count:
            pass
        return number**2

    assert FanOut(TaskContext(bench.problem), bench.call, 0, lost)(slow_square, range(6)) == [0, 1, 4, 9, 16, 25]
    assert len(bench.board.borrow(0, 5)) == 2


def test_without_ray_idle_cores_run_batches_in_threads_with_workshops_of_their_own(bench):
    together = threading.Barrier(3, timeout=30)

    def meet(shop, number):
        together.wait()
        return number, id(shop)

    view = BoardView(bench.problem, bench.call, 0)
    first, second = view.map(meet, range(3)), view.map(meet, range(3))
    assert [number for number, _ in first] == [0, 1, 2]
    assert len({shop for _, shop in first}) == len({shop for _, shop in first + second}) == 3
    assert not bench.board.news().node_tasks


def test_each_core_gets_the_same_batches_again_and_then_helps_the_others():
    shares = Shares(9, 3)
    assert [shares.take(core) for core in (1, 2, 0, 1, 1)] == [3, 6, 0, 4, 5]
    shares.put_back(6)
    assert sorted(iter(lambda: shares.take(1), None)) == [1, 2, 6, 7, 8]


def test_calls_with_no_answer_travel_with_the_next_and_a_plan_goes_at_once(bench):
    sent = []
    call = Outbox(lambda messages: sent.append([name for name, _ in messages]) or bench.board.batch(messages))
    call("post", "greedy", Evaluation(b"design", 1, 2.0, False))
    call("give_back", 0, [])
    assert call("notes", 0)[1] == 1
    call("post", "greedy", Bound(1.0))
    assert sent == [["post", "give_back", "notes"], ["post"]]


def test_in_a_large_team_a_turn_has_many_steps_and_few_messages(bench):
    class Restless(Agent):
        name, divisible, steps = "polishing", True, 0

        def ready(self, board):
            return True

        def step(self, board, budget, rng):
            self.steps += 1
            board.refresh()
            time.sleep(0.001)
            yield plan

    for seat in range(3, 30):
        bench.board.claim(seat, 1, [], 0)
    plan, agent, sent = exact(bench.problem), Restless(), []
    bench.board.state.goal = replace(bench.board.state.goal, steps=1, counted=False)
    bench.board.state.turns = 0
    call = Outbox(lambda messages: sent.append([name for name, _ in messages]) or bench.board.batch(messages))
    Worker(bench.problem, [agent], call, 0, 1, 1).run()
    assert agent.steps > 2
    assert bench.board.cost == plan.cost
    assert [one for one in sent if one != ["update"]] == [
        ["claim"],
        ["post"],
        ["post"],
        ["release", "update"],
        ["claim"],
    ]
    assert sent.count(["update"]) <= 2
    call("heartbeat", 1, 1, "too large")
    assert bench.board.news().troubled == [(1, 1, "too large")]


def test_in_a_large_team_a_worker_is_sent_only_the_best_few_plans_that_it_lacks():
    bench = Bench(cat.read(location_tables(12, 5, slack=12.0)))
    for closed in range(12):
        bench.board.post("test", bench.priced(1.0 * (np.arange(bench.problem.model.width) != closed)))
    for seat in range(30):
        bench.board.claim(seat, 1, [], 0)
    everyone = [one.number for one in bench.board.state.population.members]
    for count in (6, 12):
        bench.view.refresh()
        assert [one.number for one in bench.view.members] == everyone[:count]


def test_a_lost_node_blames_no_agent_and_frees_its_seat(bench):
    bench.board.vacate(0, 1)
    assert (bench.board.state.faults, sorted(bench.board.state.seats)) == ([], [1, 2])
    assert bench.board.claim(1, 1, BIDS, 1).agent == "greedy"
