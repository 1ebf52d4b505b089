from dataclasses import replace

import numpy as np
import pytest

import cat
from cat.agents.roster import rosters
from cat.blackboard.messages import Goal, Refusal
from cat.blackboard.postings import Bound, Removal
from cat.blackboard.statistics import Bid, Record, Schedule
from cat.inputs.writing import generate
from cat.problems.modelling.solution import Solution
from tests.support.bench import Bench


@pytest.fixture
def problem(three_files):
    return cat.read(three_files)


def plan(problem, *values):
    """North, South, and the flows North-Austin, North-Dallas, South-Austin, South-Dallas."""
    return Solution.of(problem.model, np.array(values, dtype=float))


def costs(bench):
    return [member.solution.cost for member in bench.board.state.population.members]


def test_a_claimed_cost_is_not_believed(problem):
    assert costs(Bench(problem, replace(plan(problem, 0, 1, 0, 0, 60, 40), cost=1.0))) == [340]


@pytest.mark.parametrize(
    "values", [(0, 1, 60, 0, 0, 40), (1, 0, 60, 40, 0, 0), (1, 1, 50, 0, 0, 40), (0.9, 1, 50, 0, 10, 40)]
)
def test_what_is_no_plan_is_refused(problem, values):
    bench = Bench(problem, plan(problem, *values))
    assert costs(bench) == []
    assert "was refused" in bench.board.state.faults[0]


def test_of_two_plans_with_one_design_the_cheaper_stays(problem):
    worse, better = plan(problem, 1, 1, 50, 0, 10, 40), plan(problem, 1, 1, 60, 0, 0, 40)
    bench = Bench(problem, worse, better, worse, better, plan(problem, 0, 1, 0, 0, 60, 40))
    assert costs(bench) == [320, 340]
    record = bench.board.state.schedule.records["test"]
    assert (record.posted, record.improved) == (5, 2)


def test_the_best_plan_cannot_be_removed(problem):
    bench = Bench(problem, plan(problem, 1, 1, 60, 0, 0, 40), plan(problem, 0, 1, 0, 0, 60, 40), Removal((1, 2)))
    assert costs(bench) == [320]


def test_the_bound_only_rises_and_never_passes_a_plan(problem):
    bench = Bench(problem, Bound(300), Bound(200), plan(problem, 0, 1, 0, 0, 60, 40), Bound(400), Bound(np.nan))
    assert bench.board.state.bound == 300
    assert "a verified plan beats it" in bench.board.state.faults[0]


def test_a_bound_that_a_later_plan_beats_is_withdrawn(problem):
    bench = Bench(problem, Bound(330), plan(problem, 1, 1, 60, 0, 0, 40))
    assert bench.board.state.bound == -np.inf
    assert bench.board.news().stop_reason is None


@pytest.mark.parametrize(
    ("goal", "reason"),
    [(Goal(), None), (Goal(gap=0.1), "gap"), (Goal(target=340), "target"), (Goal(seconds=0), "time_limit")],
)
def test_when_a_run_is_over(problem, goal, reason):
    assert Bench(problem, Bound(310), plan(problem, 0, 1, 0, 0, 60, 40), goal=goal).board.news().stop_reason == reason


def test_a_later_worker_takes_a_seat_only_when_its_step_has_ended(problem):
    board, bids = Bench(problem).board, [Bid("greedy", 1.0, 1.0, False)]
    assert board.claim(0, 0, bids, 0).agent == "greedy"
    assert board.claim(0, 1, bids, 0) is Refusal.WAIT
    board.release(0, {"tries": 1})
    assert board.claim(0, 0, bids, 1) is Refusal.STOP
    assert board.claim(0, 1, bids, 1).memory == {"tries": 1}


def test_a_run_is_not_finished_while_one_seat_may_still_have_work(problem):
    board = Bench(problem).board
    assert board.claim(0, 0, [Bid("greedy", 1.0, 1.0, False)], 0).agent == "greedy"
    board.release(0, {})
    assert (board.claim(1, 0, [], 1), board.news().stop_reason) == (Refusal.WAIT, None)
    assert (board.claim(0, 0, [], 1), board.news().stop_reason) == (Refusal.WAIT, "agents_finished")


def test_time_goes_to_the_agent_that_earns_it_but_nobody_starves():
    schedule = Schedule([Record(name, "improvement") for name in ("earner", "idler", "slow idler")])
    bids = [Bid(name, 1.0, 5.0, False) for name in schedule.records]
    for _ in range(600):
        bid, weight = schedule.choose(bids, counted=False)
        seconds = 5.0 if bid.agent == "slow idler" else 1.0
        schedule.charge(bid.agent, seconds, seconds, weight, gain=float(bid.agent == "earner"))
    earner, idler, slow = (record.seconds for record in schedule.records.values())
    assert 5 * idler < earner < 15 * idler
    assert slow == pytest.approx(idler, rel=0.2)


def test_an_untried_agent_gets_one_core_at_a_time():
    schedule, bids = Schedule([Record("new", "improvement")]), [Bid("new", 1.0, 1.0, False)]
    assert schedule.choose(bids, counted=False) is not None
    assert schedule.choose(bids, counted=False) is None


def test_seats_never_hold_the_same_part_and_a_dead_one_gives_its_parts_back():
    catalogue = generate("spare-parts", "25", 0, {"parts": 5})
    bench = Bench(catalogue, roster=rosters(catalogue.family)["team"])
    board, bid = bench.board, Bid("parts", 1.0, 1.0, False, divisible=True)
    assert [board.claim(seat, 0, [bid], 0).agent for seat in (0, 1)] == ["parts"] * 2
    assert [[part for part, *_ in board.take_parts(seat, 3)] for seat in (0, 1)] == [[0, 1, 2], [3, 4]]
    assert board.update(frozenset(), 0).part_attempts == np.inf
    board.vacate(0, 0, "it died")
    assert board.update(frozenset(), 0).part_attempts == 0
    assert [part for part, *_ in board.take_parts(1, 9)] == [0, 1, 2]


def test_a_run_stays_finished_when_its_last_worker_leaves_before_the_news_is_read(problem):
    board = Bench(problem).board
    assert [board.claim(0, 0, [], 0) for _ in range(2)] == [Refusal.WAIT, Refusal.STOP]
    board.vacate(0, 0)
    assert board.news().stop_reason == "agents_finished"
