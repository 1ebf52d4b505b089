"""HiGHS on the whole problem: beside the team, or alone as `--method mip`."""

import time
from collections import abc
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import toolkit_of
from cat.agents.methods.mip.sub_mip import WITHOUT_HEURISTICS
from cat.blackboard.postings import Bound, Posting, Unbounded, doubt
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import NONE, Floats
from cat.problems.modelling.highs import Outcome, Search, Status, Watch, in_new_thread
from cat.problems.modelling.piecewise import Piecewise
from cat.problems.modelling.proofs import safe_bound
from cat.problems.modelling.slicing import Box, cut_out, propagate
from cat.problems.modelling.solution import Solution, gap_between, improves
from cat.problems.modelling.verdicts import solve_proved
from cat.problems.protocols.solvable import Family

COLUMNS_PER_SECOND = 2500
"""A search is not started on a model whose root LP it could hardly solve. Empirical."""
LONGEST_WAIT = 3600.0


class FullSearch(Agent):
    """Branch and bound that trades plans with the blackboard, so that the team proves what HiGHS could.

    It leaves out the columns that the relaxation's duals rule out for any better plan. HiGHS cannot pause,
    so each search starts afresh, with three times as long as the last. Concave stock is cut into chords,
    which are refined wherever the last search relied on one.
    """

    name = "full-search"
    kind = Kind.BOUNDING
    share = 4.0
    exclusive = True

    def ready(self, board: BoardView) -> bool:
        elapsed = board.steps if board.goal.counted else board.seconds
        within_reach = board.model.width < COLUMNS_PER_SECOND * (4 + elapsed / 4)
        is_last_hope = len(board.records) == 1 or (not board.members and board.steps > 30)
        return (within_reach or is_last_hope or _lacks_a_plan(board)) and not board.records[self.name].memory.get(
            "_exhausted"
        )

    def priority(self, board: BoardView) -> float:
        """Highest on a small model whose gap is nearly closed, or that it has not tried yet."""
        if _lacks_a_plan(board):
            return self.share * (10.0 if board.records[self.name].steps else 1000.0)
        if board.model.width >= 4 * COLUMNS_PER_SECOND:
            return self.share / 4 if board.members else self.share
        tried = board.records[self.name].steps and board.members
        gap = gap_between(board.cost, board.bound) if tried else 0.0
        return self.share * float(np.clip(0.2 / max(gap, 1e-9), 1.0, 10.0))

    def step_seconds(self, board: BoardView) -> float:
        cut_short: int = board.records[self.name].memory.get("cut_short", 0)
        if cut_short and _lacks_a_plan(board) and not board.goal.counted:  # to start afresh again would lose time
            return max(_usual_seconds(board, cut_short), min(board.time_left, LONGEST_WAIT))
        return _usual_seconds(board, cut_short)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        points = {(group, value) for group, value in board.memory.get("breakpoints", [])}
        if board.members:
            points |= Piecewise.points_of(board.model, board.best.values)
        exchange = Exchange(board, Piecewise.through(board.model, points), budget, listens=not budget.counted)
        exchange.enough = time.monotonic() + _usual_seconds(board, board.memory.get("cut_short", 0))
        # On a network, the other agents find plans faster than HiGHS's own heuristics do.
        options = WITHOUT_HEURISTICS if board.members and board.structure.pools else {}
        outcome = yield from exchange.run(Search(seed=int(rng.integers(2**31)), options=options), self._box(board))
        if outcome.status is Status.STOPPED:
            board.memory["cut_short"] = min(20, board.memory.get("cut_short", 0) + 1)
            return
        found = set() if exchange.last is None else Piecewise.points_of(board.model, exchange.last)
        board.memory["breakpoints"] = sorted(points | found)
        board.memory["_exhausted"] = found <= points

    def _box(self, board: BoardView) -> Box:
        """Reduced-cost fixing: what would lift the Lagrangian bound above the best plan is in no better one."""
        model, guide, box = board.model, toolkit_of(board).guide, Box.of(board.model).fixing(board.ruled_out, 0.0)
        duals = model.usable(guide.duals)
        room = board.cost - safe_bound(model, duals) + 1e-7 * abs(board.cost)
        if not np.isfinite(room):
            return box
        slopes = model.switch_costs(model.reduced_costs(duals))
        lowered, raised = (
            model.integer & (slopes > room),
            model.integer & (-slopes > room) & (model.switch == NONE),
        )
        return Box(np.where(raised, model.upper, model.lower), np.where(lowered, model.lower, box.upper))


def _usual_seconds(board: BoardView, cut_short: int) -> float:
    return (3.0 + board.model.width / COLUMNS_PER_SECOND) * 3.0**cut_short


def _lacks_a_plan(board: BoardView) -> bool:
    """On a bare model, no agent of ours is surer to find one than HiGHS."""
    return not board.members and not board.structure.pools and board.problem.family is Family.MODEL


class WholeMip(Agent):
    """The model handed to HiGHS as it is. Concave stock becomes the paper's three segments."""

    name = "mip"
    kind = Kind.BOUNDING
    exclusive = True

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def ready(self, board: BoardView) -> bool:
        return not board.records[self.name].tried

    def step_seconds(self, board: BoardView) -> float:
        return np.inf

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        exchange = Exchange(board, Piecewise.in_three_segments(board.model), budget, listens=False)
        yield from exchange.run(Search(seed=int(rng.integers(2**31)), threads=self.threads), None)


class Exchange:
    """One HiGHS search that posts its plans and bounds as it goes, and takes up the team's if it `listens`."""

    def __init__(self, board: BoardView, linear: Piecewise, budget: Budget, listens: bool) -> None:
        self.board, self.linear, self.budget, self.listens = board, linear, budget, listens
        self.last: Floats | None = None
        self.enough = np.inf
        """From this time on it stops as soon as the team has a plan."""
        self._known = self._cutoff = board.cost
        self._bound, self._posted_at, self._looked_at = board.bound, 0.0, 0.0

    def run(self, search: Search, box: Box | None) -> abc.Generator[Posting, None, Outcome]:
        """`box` may leave out anything that is no better than the best plan."""
        board, model = self.board, self.linear.model
        if box is not None:
            wide = Box(
                np.append(box.lower, model.lower[len(box.lower) :]),
                np.append(box.upper, model.upper[len(box.upper) :]),
            )
            box = propagate(model, wide)
            if box is None:
                yield Bound(self._cutoff)
                return Outcome(Status.INFEASIBLE)
        self._part = part = cut_out(model, box or Box.of(model))
        watch = Watch(self._found, self._proved, self._offer)
        seconds = self.budget.seconds * (1.0 if board.model.curves is None else 0.9)
        gap = board.goal.gap / (2 if board.model.curves is None and box is None else 10)
        search = replace(
            search,
            seconds=seconds,
            nodes=self.budget.nodes,
            gap=gap,
            watch=watch,
            start=self._best_inside(),
            cutoff=self._cutoff,
        )
        outcome = solve_proved(part.model, search, lambda column: model.column_names(part.columns[[column]]))
        if outcome.status is Status.UNBOUNDED:
            yield Unbounded()
            return outcome
        if outcome.doubt:
            yield doubt(outcome.doubt)
        if outcome.values is not None:
            self.last = part.lift(outcome.values)[: board.model.width]
            if solution := toolkit_of(board).sub_mip.verified(self.last, self.budget):
                yield solution
        yield Bound(outcome.bound)
        return outcome

    def _found(self, values: Floats) -> None:
        model = self.board.model
        whole = self._part.lift(values)[: model.width]
        solution: Solution | None = Solution.of(model, whole)
        if solution is not None and model.violation(solution.values):
            solution = self._repaired(whole)
        if solution is not None and improves(solution.cost, self._known):
            self._known = solution.cost
            self.board.post(solution)

    def _repaired(self, values: Floats) -> Solution | None:
        """In a thread of its own: HiGHS keeps its scheduler by thread, and this one is inside a search."""
        return in_new_thread(lambda: toolkit_of(self.board).sub_mip.verified(values, self.budget))

    def _proved(self, bound: float) -> bool:
        now = time.monotonic()
        if bound > self._bound and now > self._posted_at + 0.25 and not self.budget.counted:
            self._bound, self._posted_at = bound, now
            self.board.post(Bound(bound))
        return self.budget.seconds > 0 and (self.budget.counted or now < self.enough or self._known == np.inf)

    def _offer(self) -> Floats | None:
        now = time.monotonic()
        if not self.listens or now < self._looked_at + 0.25:
            return None
        self._looked_at = now
        self.board.refresh()
        if not improves(self.board.cost, self._known):
            return None
        self._known = self.board.cost
        return self._best_inside()

    def _best_inside(self) -> Floats | None:
        """The team's best plan in the columns of this search, unless it has been fixed away."""
        if not self.board.members:
            return None
        values = self.linear.lift(self.board.best.values)
        inside = values[self._part.columns]
        return inside if np.allclose(self._part.lift(inside), values) else None
