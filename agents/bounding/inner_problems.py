"""Two-stage problems within a two-stage problem: a sample of it, one scenario, or the mean of them all."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cat.agents.alone import solve_alone
from cat.agents.bounding.extensive_search import ExtensiveMip
from cat.agents.bounding.l_shaped import LShaped
from cat.agents.methods.two_stage.subproblems import BUNDLE_COLUMNS, Question, settle
from cat.blackboard.fan_out import TaskContext
from cat.blackboard.messages import Goal
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.highs import Search
from cat.problems.modelling.scaling import is_moderate
from cat.problems.modelling.verdicts import solve_proved
from cat.problems.two_stage.extensive import extensive_form
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.program import Program
from cat.problems.two_stage.recourse import stacked

WHOLE_COLUMNS = 5000
"""A smaller program is solved sooner whole."""


def solve_inner(problem: TwoStageProblem, program: Program, goal: Goal) -> tuple[Floats | None, float, float]:
    """The best first stage, its cost, and the bound."""
    inner = problem.with_program(program)
    is_whole = program.width <= WHOLE_COLUMNS or (program.integer_recourse and not program.binary_linking)
    if is_whole and is_moderate(inner.typical_model):
        model = extensive_form(program, named=False)
        outcome = solve_proved(model, Search(np.inf if goal.counted else goal.seconds, gap=goal.gap))
        if outcome.values is None:
            return None, np.inf, outcome.bound
        return (
            program.first_stage.settle(outcome.values[: program.first_columns]),
            model.price(outcome.values),
            outcome.bound,
        )
    best, bound = solve_alone(
        inner, [ExtensiveMip(1) if is_whole else LShaped()], replace(goal, steps=None, target=-np.inf)
    )
    return (None, np.inf, bound) if best is None else (problem.first_stage(best), best.cost, bound)


def price(context: TaskContext, design: Floats) -> tuple[float, Floats | sparse.csr_array]:
    """The objective of a first stage over the scenarios of the context's problem, and its recourse."""
    assert isinstance(context.problem, TwoStageProblem)
    program = context.problem.program
    answers = settle(context, (Question(design, wants_plan=True, slack=1e-7), program.ranges(BUNDLE_COLUMNS)))
    total = program.total(design, np.concatenate([answer.costs for answer in answers]))
    return total, stacked([answer.recourse for answer in answers]) if total < np.inf else np.zeros(0)
