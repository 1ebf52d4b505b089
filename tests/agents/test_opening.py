"""Who gets the first turns on a network whose operations are one min-cost flow."""

import pytest

import cat
from cat.agents.worker import Worker
from cat.blackboard.messages import Goal
from tests.support.bench import Bench, location_tables


@pytest.fixture(scope="module")
def problem():
    return cat.read(location_tables(60, 100))


def turns(bench, seat):
    """The agent of each turn. A turn is taken when the next is asked for."""
    worker = Worker(bench.problem, bench.roster, bench.call, 0, seat)
    while True:
        worker.board.refresh()
        turn = bench.board.claim(seat, 0, worker._bids(), worker.board.steps)
        yield turn.agent
        worker._take(turn)


@pytest.mark.slow
def test_one_core_searches_sites_while_the_other_grows_the_tree(problem):
    bench = Bench(problem, goal=Goal(counted=True, gap=0.0))
    first, second = turns(bench, 0), turns(bench, 1)
    assert next(first) == "site-search"
    assert [next(second) for _ in range(2)] == ["greedy", "lagrangian"]
    assert next(first) == "site-search"


def test_a_lone_core_turns_to_the_tree_after_one_search(problem):
    alone = turns(Bench(problem, goal=Goal(counted=True, gap=0.0)), 0)
    assert [next(alone) for _ in range(2)] == ["site-search", "lagrangian"]
