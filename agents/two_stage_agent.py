"""The searches that several two-stage agents are made of, and what such an agent is."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import sparse

from cat.agents.agent import Agent, Budget
from cat.agents.methods.two_stage.bundle import Bundle, UndecidedError
from cat.agents.methods.two_stage.evaluator import Evaluator
from cat.agents.methods.two_stage.mean_point import mean_point_by_cuts
from cat.agents.methods.two_stage.subproblems import BUNDLE_COLUMNS, relaxed_values
from cat.agents.methods.two_stage.tree import Tree
from cat.blackboard.postings import Bound, Posting, Unbounded, doubt
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Bools, Floats
from cat.problems.modelling.highs import Search, Status
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.verdicts import solve_proved
from cat.problems.protocols.solvable import Solvable
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.program import Program

MOST_WHOLE_COLUMNS = 30_000
SIDE_SHARE = 0.1
ROOT_GAP, ROOT_ROUNDS = 3e-3, 25
Work = Iterator[Posting | None]
"""It yields None wherever it may be paused."""


class TwoStageAgent(Agent):
    overrun = 1000.0
    """A step cannot end in the middle of a round of scenarios."""

    def applies(self, problem: Solvable) -> bool:
        return isinstance(problem, TwoStageProblem) and problem.listed and self.suits(problem.program)

    def suits(self, program: Program) -> bool:
        return True


class LongSearch(TwoStageAgent):
    """One search that goes on from step to step, so it stays on the worker that has its tree.

    A worker that takes over starts it again. That costs little, since the cuts and evaluations are on the blackboard.
    """

    exclusive = True

    @abstractmethod
    def work(self, board: BoardView, rng: Generator) -> Work: ...

    def ready(self, board: BoardView) -> bool:
        return board.may_go_on(self.name)

    def priority(self, board: BoardView) -> float:
        return self.share

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        board.memory["_seat"] = board.seat
        if self.name not in board.kept:
            board.kept[self.name] = self.work(board, rng)
        Evaluator.of(board)
        try:
            for posting in board.kept[self.name]:
                if posting is not None:
                    yield posting
                elif not budget.allows():
                    return
        except UndecidedError:
            yield from decide_whole(two_stage(board), board.time_left)
        board.memory["_finished"] = True
        del board.kept[self.name]


def has_spare_time(board: BoardView, name: str) -> bool:
    """Whether a heuristic may run beside the L-shaped search, whose scenarios an idle core would solve."""
    main, own = board.records.get("l-shaped"), board.records[name]
    if main is None or main.memory.get("_finished") or main.paused or main.failures:
        return True
    if board.seat != main.memory.get("_seat") and board.seats <= len(two_stage(board).program.ranges(BUNDLE_COLUMNS)):
        return False  # the two take turns on one core, and each has all others for its scenarios
    used, total = (own.steps, main.steps) if board.goal.counted else (own.seconds, main.seconds)
    return bool(main.memory.get("started") or board.members) and used <= SIDE_SHARE * (1 + own.improved) * total


def two_stage(board: BoardView) -> TwoStageProblem:
    assert isinstance(board.problem, TwoStageProblem)
    return board.problem


def suits_whole(program: Program) -> bool:
    """Whether cuts would leave a gap, and the extensive form is small."""
    return program.integer_recourse and not program.binary_linking and program.width <= MOST_WHOLE_COLUMNS


def bounding(tree: Tree) -> Work:
    """Search a tree that covers the whole problem, and post its bound as it rises."""
    board = tree.evaluator.board
    for _ in tree.search():
        if tree.bound > board.bound:
            yield Bound(min(tree.bound, board.cost))
        yield None
    yield Bound(min(tree.bound, board.cost))


def cut_root(evaluator: Evaluator) -> Work:
    """Approach the optimum of the LP relaxation, from that of the mean scenario. The agent's memory gets the `root`."""
    board, first = evaluator.board, evaluator.program.first_stage
    tree = Tree(evaluator, replace(first, integer=first.integer & False), ROOT_GAP, relaxed=True, rough=True)
    if (
        point := np.array(board.memory["root"]) if "root" in board.memory else mean_point(evaluator.program)
    ) is not None:
        tree.consider(point)
    for posting in bounding(tree):
        if tree.best is not None:
            board.memory["root"] = tree.best.tolist()
        board.memory["root_rounds"] = board.memory.get("root_rounds", 0) + (posting is None)
        yield posting
        if board.memory["root_rounds"] >= ROOT_ROUNDS:
            return


def mean_point(program: Program) -> Floats | None:
    if (program.first_stage.lower == program.first_stage.upper).all():
        return program.first_stage.lower + 0.0
    if program.tied is not None:
        return mean_point_by_cuts(program)
    bundle, first = Bundle.of(program.on_average(), range(1), coarse=True, with_first_rows=True), program.first_stage
    cost = bundle.model.cost.copy()
    cost[bundle.first[0]] += first.cost
    values = relaxed_values(replace(bundle.model, cost=cost))
    return None if values is None else np.clip(values[bundle.first[0]], first.lower, first.upper) + 0.0


def fixed(first: Model, columns: Bools, values: Floats) -> Model:
    box = Box.of(first).fixing(columns, np.round(values))
    return replace(first, lower=box.lower, upper=box.upper)


def within(first: Model, columns: Bools, values: Floats, changes: int) -> Model:
    """At most that many of these binary columns may differ from `values`."""
    signs = np.where(values > 0.5, -1.0, 1.0) * columns
    return first.with_rows(sparse.csr_array(signs[None]), -np.inf, changes - float((signs < 0).sum()))


def explore(evaluator: Evaluator, first: Model, budget: Budget) -> bool:
    """Search these first stages for a better plan. Returns whether the search came to its end."""
    try:
        return all(budget.allows() for _ in Tree(evaluator, first, evaluator.board.goal.gap / 2).search())
    except UndecidedError:
        return True


def decide_whole(problem: TwoStageProblem, seconds: float) -> Iterator[Posting]:
    """The last resort, for a problem whose parts are unbounded: the extensive form."""
    model = problem.whole_model()
    outcome = solve_proved(model, Search(seconds))
    if outcome.status is Status.UNBOUNDED:
        yield Unbounded()
    if outcome.doubt:
        yield doubt(outcome.doubt)
    if outcome.values is not None:
        yield whole_plan(problem, model, outcome.values)
    yield Bound(outcome.bound)


def whole_plan(problem: TwoStageProblem, model: Model, values: Floats) -> Solution:
    """From the values of the extensive form."""
    first, width = problem.program.first_columns, problem.program.width
    return problem.solution(values[:first], values[first:width], model.price(values))
