"""Looks at first stages ever more closely, and tells the team the cuts, evaluations and plans that come of it."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from cat.agents.methods.two_stage import subproblems
from cat.agents.methods.two_stage.bundle import Bundle, Tangents
from cat.agents.methods.two_stage.cut_pool import CutPool
from cat.agents.methods.two_stage.subproblems import BUNDLE_COLUMNS, Answer, Question
from cat.blackboard.postings import Cuts, Evaluation
from cat.blackboard.view import BoardView
from cat.problems.errors import InvalidPlanError
from cat.problems.modelling.arrays import NONE, Floats, group_sum
from cat.problems.modelling.highs import Outcome
from cat.problems.modelling.solution import Solution, improves
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.recourse import WIDE, stacked

GROUPS, MEAN_GROUPS = 32, 4
"""Fewer groups do where their means give cuts, since those cuts are cheap. Empirical."""
NUDGE = 1e-4
"""At a whole design many duals are optimal, and most give weak cuts. A point just inside picks strong ones."""
TASK_SECONDS = 0.1
ROUGH_GAP, MANY_SCENARIOS = 0.03, 100
MOST_EVALUATIONS, MOST_VECTORS = 200_000, 200


class Depth(IntEnum):
    """Each costs more than the one before, and only a design that survives goes on (Angulo, Ahmed and Dey 2016)."""

    NONE = 0
    MEAN_LP = 1
    NUDGED_LP = 2
    LP = 3
    COARSE_MIP = 4
    EXACT = 5


class Evaluator:
    """The master has an estimate for each *group* of scenarios. The CVaR, if there is one, is a last group."""

    def __init__(self, board: BoardView) -> None:
        assert isinstance(board.problem, TwoStageProblem)
        self.board, self.problem, self.program = board, board.problem, board.problem.program
        program, first, count = self.program, self.program.first_stage, len(self.program.scenarios)
        has_means = program.binary_linking and program.only_limits_vary and count >= GROUPS
        groups = {"single": 1, "grouped": MEAN_GROUPS if has_means else GROUPS, "multi": count}
        plain = min(count, groups[self.problem.settings.cuts])
        self._group, self._plain = np.arange(count) * plain // count, plain
        self.pool = CutPool(first.width, plain + bool(program.risk_weight))
        self._runs, self._coarse = program.ranges(BUNDLE_COLUMNS), program.row_class is not None
        self._nudged = first.integer & program.linking & (first.lower < first.upper)
        self._means = program.by_group_means(self._group) if has_means and plain < count else None
        wanted = {
            Depth.MEAN_LP: self._means is not None,
            Depth.NUDGED_LP: self._nudged.any(),
            Depth.LP: not self._coarse and not (program.integer_recourse and self._nudged.any()),
            Depth.COARSE_MIP: self._coarse and program.integer_recourse,
            Depth.EXACT: self._coarse or program.integer_recourse,
        }
        self._ladder = [depth for depth in wanted if wanted[depth]]
        self._evaluations: dict[bytes, Evaluation] = {}
        self._vectors: dict[bytes, Floats] = {}
        self._pace: dict[Any, float] = {}
        self._answers: dict[range, Answer] = {}
        self._coarse_mips: dict[int, Outcome] = {}
        self._answered, self._seen, self._is_rough = (b"", False), 0, False
        self.rounds = 0
        """Over the scenarios themselves, which is what takes time."""

    @staticmethod
    def of(board: BoardView) -> "Evaluator":
        if Evaluator not in board.kept:
            board.kept[Evaluator] = Evaluator(board)
        board.kept[Evaluator].listen()
        return board.kept[Evaluator]

    def listen(self) -> None:
        """Take up what the team has learned, this evaluator's own notes included."""
        notes, self._seen = self.board.notes(self._seen)
        if len(self._evaluations) > MOST_EVALUATIONS:
            self._evaluations.clear()
        for note in notes:
            if isinstance(note, Cuts):
                self.pool.add(note)
            elif note.depth >= self._evaluations.get(note.design, note).depth:
                self._evaluations[note.design] = note
        self.board.refresh()

    def known(self, design: Floats) -> Evaluation:
        return self._evaluations.get(design.tobytes(), Evaluation(design.tobytes(), Depth.NONE, -np.inf, False))

    def next_depth(self, design: Floats) -> Depth:
        return next((one for one in self._ladder if one > self.known(design).depth), self._ladder[-1])

    def estimate(self, point: Floats, roughly: bool = False) -> float:
        """Cut at any point by LPs. Returns the cost that the cuts give it; infinite if one excludes it.

        `roughly` allows the groups' means to stand for their scenarios.
        """
        if roughly and self._means is not None and (value := self._by_means(point)) > -np.inf:
            self.listen()
            return value
        least = self._linearise(point, nudge=True)[0]
        if np.isnan(least).any():
            least = self._linearise(point, nudge=False)[0]
        self.listen()
        return self.program.total(point, least)

    def deepen(self, design: Floats, cutoff: float = np.inf) -> Evaluation:
        """Take a feasible first stage one step further. The step ends early once it is sure to cost `cutoff`.

        A few scenarios that ran out of time are tried again at once, since only this worker has the others' answers.
        """
        had_none = not self._answers or self._answered[0] != design.tobytes()
        known, answers = self._step(design, cutoff), self._answers.values()
        is_fresh = had_none and self._answered[0] == known.design and not self._is_rough
        if is_fresh and known.least < cutoff and 0 < sum(one.cut_short for one in answers) < len(self._runs) / 2:
            return self._step(design, cutoff)
        return known

    def _step(self, design: Floats, cutoff: float) -> Evaluation:
        known = self.known(design)
        depth, plan = self.next_depth(design), None
        if depth is Depth.COARSE_MIP and cutoff == np.inf:  # nothing to beat, so one round does for both
            depth = Depth.EXACT
        if depth is Depth.MEAN_LP:
            self.board.post(Evaluation(known.design, int(depth), max(known.least, self._by_means(design)), False))
            self.listen()
            return self.known(design)
        if depth <= Depth.LP:
            least, recourse = self._linearise(design, depth is Depth.NUDGED_LP, wants_plan=depth is self._ladder[-1])
            plan = (
                None if recourse is None else self.problem.solution(design, recourse, self.program.total(design, least))
            )
        else:
            self._dive(design)
            least, plan, whole = self._settle(design, depth is Depth.COARSE_MIP, cutoff, known.least)
            depth = depth if whole else Depth(known.depth)
        if len(self._vectors) > MOST_VECTORS:
            del self._vectors[next(iter(self._vectors))]
        self._vectors[known.design] = least = np.where(np.isnan(least), -np.inf, least)
        is_worth_keeping = self.program.binary_linking and self.program.core.width < WIDE
        if plan is not None and (is_worth_keeping or improves(plan.cost, self.board.cost)):
            self.board.post(plan)
        total = max(known.least, self.program.total(design, least))
        self.board.post(Evaluation(known.design, int(depth), total, depth is self._ladder[-1] or total == np.inf))
        self.listen()
        return self.known(design)

    def examine(self, design: Floats, cutoff: float = np.inf, until_a_plan: bool = False) -> float:
        """Deepen until the design has its plan, or is sure to cost `cutoff`. Returns the least that it costs."""
        known = self.known(design)
        while not known.final and known.least < cutoff and not (until_a_plan and self.board.members):
            known = self.deepen(design, cutoff)
        return known.least

    def _dive(self, design: Floats) -> None:
        """With many scenarios, the team's first plan does not wait for their MIPs."""
        program = self.program
        if self.board.members or self._coarse or program.tied is not None or len(program.scenarios) < MANY_SCENARIOS:
            return
        found = self._map(subproblems.dive, Question(design), self._runs)
        if all(one is not None for one in found):
            plan = self.problem.solution(design, stacked(found), np.inf)
            with suppress(InvalidPlanError):
                self.board.post(self.problem.verified(plan))

    def _inside(self, point: Floats) -> Floats:
        inward = np.where(point + 0.5 <= self.program.first_stage.upper, 1.0, -1.0) * (point == np.round(point))
        return point + NUDGE * self._nudged * inward

    def _by_means(self, design: Floats) -> float:
        """Post the cuts from one LP for each group. Returns the least that the design costs by them."""
        assert self._means is not None
        at, chance = self._inside(design), self._means.scenarios.probability
        found = [bundle.tangents(at) for bundle in self._mean_bundles]
        if not all(one.feasible for one in found):
            return -np.inf
        slopes = np.concatenate([one.slopes for one in found])
        constants = np.concatenate([one.heights for one in found]) - slopes @ at
        self.board.post(Cuts(np.arange(len(chance)), chance * constants, chance[:, None] * slopes))
        return self._means.total(design, constants + slopes @ design)

    @cached_property
    def _mean_bundles(self) -> list[Bundle]:
        assert self._means is not None
        return [Bundle.of(self._means, run) for run in self._means.ranges(BUNDLE_COLUMNS)]

    def _linearise(
        self, point: Floats, nudge: bool, wants_plan: bool = False
    ) -> tuple[Floats, sparse.csr_array | None]:
        """Post the cuts. Returns what they make of each scenario's cost at the point, or NaN; and the recourse."""
        at = self._inside(point) if nudge else point
        found: list[Tangents] = self._map(subproblems.linearise, Question(at, self._coarse, wants_plan), self._runs)
        slopes = np.concatenate([one.slopes for one in found])
        constants = np.concatenate([one.heights for one in found]) - slopes @ at
        heights = constants + slopes @ point
        feasible = np.repeat([one.feasible for one in found], [len(run) for run in self._runs])
        if feasible.all():
            self.board.post(self._grouped(heights, constants, slopes))
            return heights, stacked([one.recourse for one in found if one.recourse is not None]) if wants_plan else None
        missed = np.where(feasible, 0.0, constants + slopes @ at)
        worst = np.argsort(-missed, kind="stable")[: min(5, np.count_nonzero(missed > 0))]
        scale = np.maximum(np.abs(slopes[worst]).max(axis=1, initial=0.0), 1e-9)
        self.board.post(Cuts(np.full(len(worst), NONE), constants[worst] / scale, slopes[worst] / scale[:, None]))
        excluded = (at == point).all() or (heights[worst] / scale > 1e-7).any()
        return np.full(len(heights), np.inf if excluded else np.nan), None

    def _settle(
        self, design: Floats, coarse: bool, cutoff: float, so_far: float
    ) -> tuple[Floats, Solution | None, bool]:
        """Solve the scenarios in waves, the likeliest first. Returns their bounds, the plan, and whether all are done.

        Those that were cut short get another try when the design comes up again, with the time that is then left.
        """
        program, probability, key = self.program, self.program.scenarios.probability, design.tobytes()
        least = self._vectors.get(key, np.full(len(probability), -np.inf)).copy()
        if self._answered[0] != key:
            self._coarse_mips = {}
        if self._answered != (key, coarse):
            self._answered, self._answers = (key, coarse), {}
        answers = self._answers
        runs = [run for run in self._runs if run not in answers or answers[run].cut_short]
        runs.sort(key=lambda run: -probability[run].sum())
        question = self._question(design, coarse, so_far, sum(map(len, runs)))
        self._is_rough = bool(question.rough)
        size = len(runs) if cutoff == np.inf else max(self.board.seats, len(runs) // 8)
        for start in range(0, len(runs), max(1, size)):
            wave = runs[start : start + size]
            for run, answer in zip(wave, self._map(subproblems.settle, question, wave), strict=True):
                answers[run], least[run] = answer, np.maximum(least[run], answer.least)
                self._coarse_mips |= answer.known
            if program.total(design, least) >= cutoff:
                break
        self._single_out(design, least)
        costs = [answers[run].costs if run in answers else np.full(len(run), np.inf) for run in self._runs]
        cost, plan = program.total(design, np.concatenate(costs)), None
        if cost < np.inf:
            plan = self.problem.solution(design, stacked([answers[run].recourse for run in self._runs]), cost)
        return least, plan, all(run in answers and (coarse or not answers[run].cut_short) for run in self._runs)

    def _question(self, design: Floats, coarse: bool, so_far: float, scenarios: int) -> Question:
        """The team's very first plan is wanted soon, and is seldom the last, so it may be rough."""
        board = self.board
        size = min(abs(so_far), abs(board.cost))
        size = max(1e-3, size) if size < np.inf else 1.0
        seconds = (
            np.inf if board.goal.counted else 0.6 * board.time_left * min(1.0, 3 * board.seats / max(1, scenarios))
        )
        rough = ROUGH_GAP * size if not (board.members or self._coarse or self._means or self._answers) else 0.0
        slack = max(board.goal.gap / 4, 1e-10) * size
        return Question(design, coarse, not coarse, max(seconds, 0.05), slack, rough, self._coarse_mips)

    def _single_out(self, design: Floats, least: Floats) -> None:
        """The cut of Laporte and Louveaux (1993), or a no-good cut. Both need a binary first stage."""
        program = self.program
        if not program.binary_linking:
            return
        toward = np.where(design > 0.5, 1.0, -1.0) * self._nudged
        constant = 1.0 - toward @ design  # constant + toward @ x is 1 at the design, and 0 or less at any other
        if (least == np.inf).any():
            self.board.post(Cuts(np.array([NONE]), np.array([constant]), toward[None]))
        elif np.isfinite(least).all() and self._nudged.any() and np.isfinite(self._floors).all():
            rise = np.maximum(least - self._floors, 0.0)
            self.board.post(self._grouped(least, self._floors + rise * constant, rise[:, None] * toward))

    @cached_property
    def _floors(self) -> Floats:
        return np.concatenate(self._map(subproblems.least_costs, Question(np.zeros(0)), self._runs))

    def _grouped(self, heights: Floats, constants: Floats, slopes: Floats) -> Cuts:
        program, rows = self.program, np.column_stack([constants, slopes])
        mean = (1 - program.risk_weight) * program.scenarios.probability
        sums = np.column_stack([group_sum(self._group, mean * column, self._plain) for column in rows.T])
        if program.risk_weight:
            sums = np.vstack([sums, (program.weights(heights) - mean) @ rows])
        return Cuts(np.arange(len(sums)), sums[:, 0].copy(), sums[:, 1:].copy())

    def _map(self, work: Callable[..., list[Any]], question: Question, runs: Sequence[range]) -> list[Any]:
        """In batches that take about TASK_SECONDS, by how long this kind of work took the last time."""
        kind, started, self.rounds = (work, question.coarse), time.monotonic(), self.rounds + 1
        seconds = self._pace.get(kind, TASK_SECONDS) * len(runs)
        count = int(np.clip(round(seconds / TASK_SECONDS), min(self.board.seats, len(runs)), len(runs)))
        batches = [(question.about(share), share) for share in subproblems.shares(runs, count)]
        done = [one for batch in self.board.map(work, batches, seconds) for one in batch]
        self._pace[kind] = (time.monotonic() - started) / len(runs)
        return done
