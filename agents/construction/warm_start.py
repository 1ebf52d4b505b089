"""Brings the designs of an earlier run into this one."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.random import Generator
from scipy import sparse

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.board_tools import toolkit_of
from cat.agents.methods.heuristics.repair import realise
from cat.agents.methods.two_stage.bundle import UndecidedError
from cat.agents.methods.two_stage.evaluator import Evaluator
from cat.agents.two_stage_agent import explore, within
from cat.blackboard.postings import Partial, PartPlan, PartPlans, Posting
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.modelling.model import Model
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable
from cat.problems.spare_parts.problem import PartProblem, SparesProblem
from cat.problems.two_stage.problem import TwoStageProblem

MOST_CHANGES = 3


class WarmStart(Agent):
    """Repairs one design in each step, the best first. `wishes` come from `Solvable.matched_design`."""

    name = "warm-start"
    kind = Kind.CONSTRUCTION
    exclusive = True
    patience = 10.0
    overrun = 300.0

    def __init__(self, wishes: Sequence[Solution]) -> None:
        self.wishes = wishes

    def applies(self, problem: Solvable) -> bool:
        return bool(self.wishes) and (not isinstance(problem, TwoStageProblem) or problem.listed)

    def ready(self, board: BoardView) -> bool:
        return board.records[self.name].memory.get("next", 0) < len(self.wishes)

    def priority(self, board: BoardView) -> float:
        return 5.0 if board.records[self.name].steps else 1e9

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        number, problem = board.memory.get("next", 0), board.problem
        wish, board.memory["next"] = self.wishes[number], number + 1
        origin = problem.origin
        if isinstance(given := origin.problem if origin else problem, SparesProblem):
            for posting in _actions(given, wish, rng):
                board.call("post", self.name, posting, True)
        elif isinstance(problem, TwoStageProblem):
            units = origin.scale.columns[: problem.program.first_columns] if origin else 1.0
            _first_stage(Evaluator.of(board), problem.first_stage(wish) / units, budget)
        elif priced := realise(toolkit_of(board), wish.values, budget, rng):
            yield priced.solution
        else:
            yield Partial(wish.columns, wish.amounts)


def _first_stage(evaluator: Evaluator, wish: Floats, budget: Budget) -> None:
    """The nearest first stage that keeps its own rules; and if some scenario refuses that, the best one near it."""
    first, design = evaluator.program.first_stage, _nearest(evaluator.program.first_stage, wish, budget)
    try:
        if design is not None and evaluator.examine(design, evaluator.board.cost) == np.inf:
            explore(evaluator, within(first, evaluator.program.binary, design, MOST_CHANGES), budget)
    except UndecidedError:
        return


def _nearest(first: Model, wish: Floats, budget: Budget) -> Floats | None:
    if not first.violation(wish):
        return wish
    weight = 1 / np.maximum(1.0, np.abs(wish))
    model = first.with_columns(weight, np.full(first.width, np.inf), np.zeros(first.width, dtype=bool))
    model.cost[: first.width], same = 0.0, sparse.eye_array(first.width)
    for sign in (1.0, -1.0):
        model = model.with_rows(sparse.csr_array(sparse.hstack([sign * same, same])), sign * wish, np.inf)
    values = solve_mip(model, Search(budget.seconds, budget.nodes)).values
    return None if values is None else first.settle(values[: first.width])


def _actions(problem: SparesProblem, wish: Solution, rng: Generator) -> Iterator[Posting]:
    """Each part keeps its actions if they still make a plan, and otherwise BIS goes on from those that it can keep."""
    from cat.agents.methods.spare_parts.sequences import Sequences  # numba takes a while to load

    catalogue, plans = problem.catalogue, []
    numbers, slots = np.divmod(wish.columns, catalogue.slots)
    for number, first, count in zip(*np.unique(numbers, return_index=True, return_counts=True), strict=True):
        part, wanted = catalogue.part(int(number)), np.zeros(catalogue.slots)
        wanted[slots[first : first + count]] = wish.amounts[first : first + count]
        start = np.minimum(wanted[part.actions.slot], part.most)
        quantity = Sequences(part).build(rng, start=start) if part.violation(start) else start
        if quantity is not None and isinstance(problem, PartProblem):
            yield problem.solution(quantity)
        elif quantity is not None:
            plans.append(PartPlan(int(number), part.actions.slot[quantity > 0], quantity[quantity > 0], attempt=False))
    if plans:
        yield PartPlans(tuple(plans))
