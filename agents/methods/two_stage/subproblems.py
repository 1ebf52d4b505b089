"""The work on scenarios that is fanned out. Each function takes a batch of them, in a worker or in a Ray task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from cat.agents.methods.mip.sub_mip import WITHOUT_HEURISTICS
from cat.agents.methods.two_stage.bundle import Bundle, Tangents, UndecidedError
from cat.agents.methods.two_stage.scenario_lp import ScenarioLp, Sweep
from cat.blackboard.fan_out import TaskContext
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.highs import Outcome, Search, Status, solve_mip
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box, cut_out
from cat.problems.modelling.verdicts import solve_proved
from cat.problems.two_stage.problem import TwoStageProblem
from cat.problems.two_stage.program import Program

BUNDLE_COLUMNS = 3000
"""Smaller LPs spend their time in calls, and larger ones in pivots. Empirical."""
MIP_OPTIONS = WITHOUT_HEURISTICS | {
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
}


@dataclass(frozen=True)
class Question:
    design: Floats
    coarse: bool = False
    wants_plan: bool = False
    seconds: float = np.inf
    slack: float = 0.0
    rough: float = 0.0
    """These three are for each MIP: its time, how far its plan may be from its bound, and how far for now."""
    known: Mapping[int, Outcome] = field(default_factory=dict)
    """By scenario: the coarse MIPs that have been solved for this design, wherever that was."""

    def about(self, runs: Sequence[range]) -> "Question":
        return replace(self, known={one: self.known[one] for run in runs for one in run if one in self.known})


@dataclass(frozen=True)
class Answer:
    """For each scenario: the least that its recourse can cost; and its plan and that plan's cost, if it has one."""

    least: Floats
    costs: Floats
    recourse: sparse.csr_array
    cut_short: bool = False
    known: Mapping[int, Outcome] = field(default_factory=dict)


Batch = tuple[Question, Sequence[range]]


def program_of(context: TaskContext) -> Program:
    assert isinstance(context.problem, TwoStageProblem)
    return context.problem.program


def shares(runs: Sequence[range], count: int) -> list[Sequence[range]]:
    """At most that many, of about equal length."""
    count = min(count, len(runs))
    return [runs[len(runs) * one // count : len(runs) * (one + 1) // count] for one in range(count)]


def linearise(context: TaskContext, batch: Batch) -> list[Tangents]:
    """The LP of each bundle, from its last basis."""
    (question, runs), found = batch, []
    for run in runs:
        one = _warm(context, run, question.coarse).tangents(question.design)
        is_wanted = question.wants_plan and one.feasible
        recourse = _recourse(program_of(context), one.values.reshape(len(run), -1)) if is_wanted else None
        found.append(replace(one, values=np.zeros(0), recourse=recourse))
    return found


def settle(context: TaskContext, batch: Batch) -> list[Answer]:
    """The recourse of each scenario with its integer columns, in the coarse model or the true one."""
    question, runs = batch
    by = _by_coarse_first if program_of(context).row_class is not None else _by_lp_first
    return [by(context, run, question) for run in runs]


def dive(context: TaskContext, batch: Batch) -> list[sparse.csr_array | None]:
    """Some recourse for each run, with no MIP. After one that has none, the others are not tried."""
    (question, runs), found = batch, list[sparse.csr_array | None]()
    for run in runs:
        if (values := _bundle(context, run, False).dived(question.design)) is None:
            return [None] * len(runs)
        found.append(_recourse(program_of(context), values.reshape(len(run), -1)))
    return found


def least_costs(context: TaskContext, batch: Batch) -> list[Floats]:
    """What each scenario's recourse costs at least, whatever the first stage: the L of the integer cut."""
    found = []
    for run in batch[1]:
        bundle = Bundle.of(program_of(context), run, coarse=True, with_first_rows=True)
        duals = np.zeros(bundle.model.height) if len(bundle.model.linked) else _relaxed(bundle.model).duals
        found.append(np.full(len(run), -np.inf) if duals is None else bundle.bounds(duals, Box.of(bundle.model))[0])
    return found


def with_foresight(context: TaskContext, batch: tuple[range, Floats, float, float]) -> tuple[Floats, Floats]:
    """Each scenario chooses its own first stage, at its own prices for it. Returns their bounds and choices."""
    run, prices, seconds, slack = batch
    least, designs = np.zeros(len(run)), np.full(prices.shape, np.nan)
    for place, scenario in enumerate(run):
        bundle = Bundle.of(program_of(context), range(scenario, scenario + 1), with_first_rows=True)
        cost = bundle.model.cost.copy()
        cost[bundle.first[0]] += prices[place]
        outcome = _solved(replace(bundle.model, cost=cost, offset=float(bundle.offsets[0])), seconds, slack)
        least[place] = outcome.bound
        if outcome.values is not None:
            designs[place] = outcome.values[bundle.first[0]]
    return least, designs


def relaxed_values(model: Model) -> Floats | None:
    outcome = _relaxed(model)
    return outcome.values if outcome.status is Status.OPTIMAL else None


def _relaxed(model: Model) -> Outcome:
    """The optimum of the LP. With the first stage free, the interior-point method is several times faster."""
    options = {"solver": "ipx"} if model.width > BUNDLE_COLUMNS else {}
    return solve_mip(replace(model, integer=model.integer & False), Search(options=options))


def _warm(context: TaskContext, run: range, coarse: bool) -> Bundle | Sweep:
    if (program := program_of(context)).tied is None:
        return _bundle(context, run, coarse)
    if ScenarioLp not in context.kept:
        context.kept[ScenarioLp] = ScenarioLp(program)
    return Sweep(context.kept[ScenarioLp], program, run)


def _bundle(context: TaskContext, run: range, coarse: bool) -> Bundle:
    if (Bundle, run, coarse) not in context.kept:
        context.kept[Bundle, run, coarse] = Bundle.of(program_of(context), run, coarse)
    return context.kept[Bundle, run, coarse]


def _recourse(program: Program, values: Floats) -> sparse.csr_array:
    return sparse.csr_array(values[:, program.first_columns :])


def _by_lp_first(context: TaskContext, run: range, question: Question) -> Answer:
    """A scenario whose LP comes out whole needs no MIP."""
    program, tangents = program_of(context), _warm(context, run, False).tangents(question.design)
    if not tangents.feasible:
        return Answer(np.full(len(run), np.inf), np.full(len(run), np.inf), sparse.csr_array((len(run), 0)))
    values, least = tangents.values.reshape(len(run), -1), tangents.heights
    costs = _warm(context, run, False).costs(tangents.values)
    fractional = (np.abs(values - np.round(values)) * program.core.integer)[:, program.first_columns :].max(axis=1)
    cut_short = False
    for place in np.flatnonzero(fractional > 1e-9):
        model = Bundle.of(program, run[place : place + 1]).at(question.design)
        outcome = _exact(model, question.seconds, max(question.slack, question.rough))
        least[place], costs[place] = max(least[place], outcome.bound), np.inf
        if outcome.values is not None:
            values[place], costs[place] = outcome.values, model.price(outcome.values)
        if outcome.status is Status.STOPPED or question.rough:
            cut_short |= bool(costs[place] > least[place] + question.slack)
    return Answer(least, costs, _recourse(program, values), cut_short)


def _by_coarse_first(context: TaskContext, run: range, question: Question) -> Answer:
    program, cut_short, known = program_of(context), False, dict[int, Outcome]()
    least, costs = np.full(len(run), -np.inf), np.full(len(run), np.inf)
    recourse = np.zeros((len(run), 0 if question.coarse else program.recourse_columns))
    for place in range(len(run)):
        outcome = (
            _coarse(context, run[place : place + 1], question) if program.integer_recourse else Outcome(Status.STOPPED)
        )
        known |= {} if outcome.status is Status.STOPPED else {run[place]: outcome}
        if not question.coarse and outcome.bound < np.inf:
            model = Bundle.of(program, run[place : place + 1]).at(question.design)
            outcome = _refined(model, outcome, question)
            cut_short |= outcome.status is Status.STOPPED
            if outcome.values is not None:
                recourse[place], costs[place] = outcome.values[program.first_columns :], model.price(outcome.values)
        least[place] = outcome.bound
    return Answer(least, costs, sparse.csr_array(recourse), cut_short, known)


def _coarse(context: TaskContext, run: range, question: Question) -> Outcome:
    """The coarse MIP of one scenario, with only its whole choices for values."""
    if run.start in question.known:
        return question.known[run.start]
    model = _bundle(context, run, True).at(question.design)
    outcome = _solved(model, question.seconds / 2, question.slack / 2)
    return Outcome(outcome.status, None if outcome.values is None else outcome.values[model.integer], outcome.bound)


def _refined(model: Model, coarse: Outcome, question: Question) -> Outcome:
    """The true LP with the coarse choices mostly meets the coarse bound. Only if not is the true MIP solved."""
    start = None
    if coarse.values is not None:
        choices = np.zeros(model.width)
        choices[model.integer] = coarse.values
        start = _with_choices(model, choices)
    if start is not None and model.price(start) <= coarse.bound + question.slack:
        return Outcome(Status.OPTIMAL, start, coarse.bound)
    exact = _exact(model, question.seconds / 2, question.slack, start)
    return Outcome(exact.status, start if exact.values is None else exact.values, max(exact.bound, coarse.bound))


def _exact(model: Model, seconds: float, slack: float, start: Floats | None = None) -> Outcome:
    """With values that keep to our own tolerances, which are tighter than those of a MIP solve."""
    if len(model.linked):
        part = cut_out(model, Box.of(model))
        outcome = _exact(part.model, seconds, slack, None if start is None else start[part.columns])
        return outcome if outcome.values is None else replace(outcome, values=part.lift(outcome.values))
    outcome = _solved(model, seconds if model.integer.any() else np.inf, slack, start)
    if outcome.values is None and outcome.status is Status.STOPPED and start is None:
        outcome = replace(outcome, values=solve_mip(model, Search(options={"mip_max_improving_sols": 1})).values)
    if outcome.status is Status.UNBOUNDED or (outcome.values is None and outcome.bound < np.inf and start is None):
        raise UndecidedError
    if outcome.values is not None and model.violation(model.settle(outcome.values)):
        return replace(outcome, values=_with_choices(model, outcome.values))
    return outcome


def _solved(model: Model, seconds: float, slack: float, start: Floats | None = None) -> Outcome:
    return solve_proved(model, Search(seconds, gap=0.0, start=start, options=MIP_OPTIONS | {"mip_abs_gap": slack}))


def _with_choices(model: Model, values: Floats) -> Floats | None:
    box = Box.of(model).fixing(model.integer, np.round(values))
    return solve_mip(replace(model, lower=box.lower, upper=box.upper, integer=model.integer & False), Search()).values
