import threading
from types import SimpleNamespace

import pytest

import cat
from cat.blackboard.fan_out import FanOut, TaskContext, TaskLostError
from cat.blackboard.messages import Refusal
from cat.blackboard.statistics import Bid
from cat.blackboard.view import BoardView
from tests.support.bench import Bench

BIDS = [Bid("greedy", 1.0, 1.0, True)]


@pytest.fixture
def bench(three_files):
    """Seat 0 has a turn, and seats 1 and 2 are idle."""
    bench = Bench(cat.read(three_files))
    assert [bench.board.claim(seat, 1, BIDS, 0, f"node {seat}") is Refusal.WAIT for seat in range(3)] == [
        False,
        True,
        True,
    ]
    return bench


def test_a_lent_core_takes_no_turn_until_it_is_given_back(bench):
    other = [Bid("polishing", 1.0, 1.0, False)]
    assert bench.board.borrow(0, 5) == ["node 1", "node 2"]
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


def test_a_lost_node_blames_no_agent_and_frees_its_seat(bench):
    bench.board.vacate(0, 1)
    assert (bench.board.state.faults, sorted(bench.board.state.seats)) == ([], [1, 2])
    assert bench.board.claim(1, 1, BIDS, 1).agent == "greedy"
