"""Solves a model so that the outcome can be believed, whatever its units. `solve_mip` gives HiGHS's bare word.

An LP's bound comes from its duals, `INFEASIBLE` from a Farkas ray, and `UNBOUNDED` from a plan and a ray. For whole
numbers, HiGHS's word is taken on a well-scaled model alone. A big M is made smaller, or else branched on here.
"""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cat.problems.modelling.arrays import Bools, Floats, Ints, group_sum
from cat.problems.modelling.highs import Outcome, Search, Simplex, Status, Watch, solve_mip
from cat.problems.modelling.implied import implied_limits, tightened
from cat.problems.modelling.magnitudes import LOOSE, Magnitudes
from cat.problems.modelling.model import Model, rows_of
from cat.problems.modelling.proofs import proven_bound, refutes
from cat.problems.modelling.rays import has_ray
from cat.problems.modelling.scaling import Scale, is_moderate
from cat.problems.modelling.slicing import Box, cut_out
from cat.problems.modelling.solution import allowance

TOO_LOOSE = 21
"""The exponent of how far a big M must exceed its row to be branched on."""
STRICT = {"mip_feasibility_tolerance": 1e-9}
LEAST_ENTRY, MOST_ENTRY, MOST_COST, MOST_COUNT = 1e-9, 1e11, 1e13, 2.0**30
CONFIRMING_SECONDS = 1.0
Names = Callable[[int], list[str]]
"""Gives the name of a column, if it has one."""


def solve_proved(model: Model, search: Search, names: Names | None = None) -> Outcome:
    """Its bound holds for `model`. Where a proof fails, the status is UNPROVED and `doubt` says why."""
    model, clock = model.spelled_out(), _Clock(search)
    if not model.width:
        return solve_mip(model, search)
    if is_moderate(model):
        outcome = _checked(model, search)
        if outcome.values is None or outcome.status is not Status.OPTIMAL or not _leaks(model, outcome.values).any():
            return outcome
        repaired = _repaired(model, outcome.values)
        if repaired is not None and _closes(outcome.bound, model.price(repaired), search):
            return replace(outcome, values=repaired)
        search = replace(clock.rest(), options={**search.options, **STRICT})
    return _Branching(model, search, names or (lambda column: model.column_names(np.array([column])))).solve()


class _Clock:
    def __init__(self, search: Search) -> None:
        self._search, self._started = search, time.monotonic()

    @property
    def used(self) -> float:
        return time.monotonic() - self._started

    def rest(self) -> Search:
        return replace(self._search, seconds=self._search.seconds - self.used)


class _Branching:
    """Depth first. A node is solved without its loosest big Ms, and is split if its plan then breaks one."""

    def __init__(self, model: Model, search: Search, names: Names) -> None:
        self.model, self.clock, self.watch, self.names = model, _Clock(search), search.watch, names
        self.cutoff, self.closed, self.doubt = search.cutoff, np.inf, ""
        self.best: Floats | None = None
        self.open: list[tuple[float, Box]] = []

    def solve(self) -> Outcome:
        root, visits = (-np.inf, Box.of(self.model)), 0
        self.open, most = [root], self.clock.rest().nodes or np.inf
        while self.open and (not visits or (self.clock.rest().seconds > 0 and visits < most)):
            had_cutoff, visits = self.cutoff < np.inf, visits + 1
            if (ended := self._visit(*self.open.pop(), is_first=visits == 1)) is not None:
                return ended
            if self.open and not had_cutoff and self.cutoff < np.inf:  # a cutoff limits every column that has a cost
                self.open, self.closed = [root], np.inf
        bound = min(self.cutoff, self.closed, *(bound for bound, _ in self.open))
        if self.open or self.doubt:
            return Outcome(Status.STOPPED if self.open else Status.UNPROVED, self.best, bound, doubt=self.doubt)
        return Outcome(Status.INFEASIBLE if self.best is None else Status.OPTIMAL, self.best, bound)

    def _visit(self, least: float, box: Box, is_first: bool) -> Outcome | None:
        """Returns an outcome only if that ends the search."""
        part = cut_out(self.model, box)
        model = part.model
        sizes = Magnitudes.of(model, model.integer, cutoff=self.cutoff)
        model = tightened(model, sizes.box, sizes.loose_rows(model))
        looseness, scale = sizes.looseness(model), Scale.of(model, sizes)
        model, apart = scale.applied(model), looseness > TOO_LOOSE
        strict = STRICT if (looseness[~apart] > LOOSE).any() else {}

        def lifted(values: Floats) -> Floats:
            return part.lift(values * scale.columns)

        def lowered(values: Floats) -> Floats:
            return values[part.columns] / scale.columns

        search = self.clock.rest()
        options = {**search.options, **strict}
        if "mip_abs_gap" in options:
            options["mip_abs_gap"] = float(options["mip_abs_gap"]) / scale.money
        start = None if search.start is None or not is_first else lowered(search.start)
        watch = _converted(self.watch, lifted, lowered, scale.money) if is_first and not apart.any() else None
        search = replace(search, start=start, cutoff=self.cutoff / scale.money, watch=watch, options=options)
        relaxed = _without(model, apart)
        outcome = _checked(relaxed, search, _doubt(relaxed, lambda column: self.names(int(part.columns[column]))))
        if outcome.status is Status.UNBOUNDED:
            doubt = "a big M is so large that the model behaves as if it were unbounded."
            return Outcome(Status.UNPROVED, self.best, doubt=doubt) if apart.any() else outcome
        bound, self.doubt = max(least, outcome.bound * scale.money), self.doubt or outcome.doubt
        leaks = np.zeros(model.width) if outcome.values is None else _leaks(model, outcome.values)
        values = _repaired(model, outcome.values) if outcome.values is not None and leaks.any() else outcome.values
        if values is not None:
            self._found(lifted(model.settle(values)))
        if outcome.status is Status.STOPPED:
            self.open.append((bound, box))
        elif (
            outcome.values is None or not leaks.any() or _closes(bound / scale.money, self.cutoff / scale.money, search)
        ):
            self.closed = min(self.closed, bound)
        else:
            column = int(leaks.argmax())
            self._split(bound, box, int(part.columns[column]), float(np.round(outcome.values[column])))
        return None

    def _found(self, values: Floats) -> None:
        if self.best is None or self.model.price(values) < self.model.price(self.best):
            self.best, self.cutoff = values, min(self.cutoff, self.model.price(values))
            if self.watch is not None:
                self.watch.found(values)

    def _split(self, bound: float, box: Box, column: int, value: float) -> None:
        for lower, upper in ((value, value), (-np.inf, value - 1), (value + 1, np.inf)):
            child = Box(box.lower.copy(), box.upper.copy())
            child.lower[column], child.upper[column] = max(box.lower[column], lower), min(box.upper[column], upper)
            if child.lower[column] <= child.upper[column]:
                self.open.append((bound, child))


def _checked(model: Model, search: Search, doubt: str = "") -> Outcome:
    """For a scaled model. With a `doubt`, HiGHS only supplies the plan."""
    clock, is_mip = _Clock(search), bool(model.integer.any())
    if not model.width:
        return solve_mip(model, search)
    if is_mip and has_ray(model, max(CONFIRMING_SECONDS, search.seconds / 10)):  # HiGHS overlooks a faint gain
        return _endless(model, clock.rest(), doubt)
    silent = search.watch and replace(search.watch, proved=lambda _: clock.rest().seconds > 0)
    outcome = solve_mip(model, replace(search, watch=silent) if doubt else search)
    if outcome.status is Status.UNBOUNDED:
        return _endless(model, clock.rest(), doubt)
    if is_mip and not doubt and (outcome.status is not Status.INFEASIBLE or search.cutoff < np.inf):
        return outcome
    if not is_mip and outcome.duals is not None and outcome.values is not None:
        bound, cost = proven_bound(model, outcome.duals), model.price(outcome.values)
        if bound >= cost - 1e-7 * max(1.0, abs(cost)):
            return replace(outcome, bound=bound)
    if not is_mip and outcome.status is Status.STOPPED and not outcome.doubt:
        return outcome
    bound = _relaxation_bound(model, max(CONFIRMING_SECONDS, clock.rest().seconds))
    if bound == np.inf and outcome.values is None:
        return Outcome(Status.INFEASIBLE, bound=np.inf)
    if not is_mip and bound == -np.inf and outcome.values is not None and has_ray(model, CONFIRMING_SECONDS):
        return _endless(model, clock.rest(), doubt)
    if is_mip and not doubt:  # only whole numbers stand in the way; presolve is where that verdict goes wrong
        seconds = min(search.seconds, CONFIRMING_SECONDS + clock.used)
        again = solve_mip(model, replace(search, seconds=seconds, options={**search.options, "presolve": "off"}))
        return outcome if again.values is None else again
    if outcome.values is not None and bound >= (cost := model.price(outcome.values)) - 1e-7 * max(1.0, abs(cost)):
        return Outcome(Status.OPTIMAL, outcome.values, min(bound, cost))
    status = Status.STOPPED if outcome.status is Status.STOPPED and not outcome.doubt else Status.UNPROVED
    said = "has no plan" if outcome.status is Status.INFEASIBLE else "is solved"
    doubt = doubt or outcome.doubt or f"the solver says that the model {said}, but its duals do not show that."
    return Outcome(status, outcome.values, bound if bound < np.inf else -np.inf, doubt=doubt)


def _relaxation_bound(model: Model, seconds: float) -> float:
    """Infinity if the LP is proved to have no solution."""
    if (model.lower > model.upper).any() or (model.row_lower > model.row_upper).any():
        return np.inf
    empty = abs(model.matrix) @ np.ones(model.width) == 0
    if refutes(model, empty * (1.0 * (model.row_lower > 0) - 1.0 * (model.row_upper < 0))):
        return np.inf
    outcome = Simplex.of(model, strict=True).solve(seconds)
    if outcome.status is Status.INFEASIBLE:
        is_proved = refutes(model, outcome.duals) or refutes(model, outcome.duals, implied_limits(model))
        return np.inf if is_proved else -np.inf
    return -np.inf if outcome.duals is None else proven_bound(model, outcome.duals)


def _endless(model: Model, search: Search, doubt: str) -> Outcome:
    """HiGHS has said "unbounded, or infeasible", or a ray has. With no objective, only the second is left."""
    aimless = replace(model, cost=np.zeros(model.width))
    plan = _checked(aimless, replace(search, start=None, cutoff=np.inf, watch=None), doubt)
    if plan.values is None:
        return plan if plan.status is Status.INFEASIBLE else replace(plan, bound=-np.inf)
    if has_ray(model, max(CONFIRMING_SECONDS, search.seconds)) and not model.violation(model.settle(plan.values)):
        return Outcome(Status.UNBOUNDED)
    return Outcome(Status.UNPROVED, plan.values, doubt="the solver says that it is unbounded, but no ray shows that.")


def _doubt(model: Model, names: Names) -> str:
    """Why HiGHS's word does not count for this scaled model; blank if it does."""
    matrix, reach = model.matrix, np.maximum(np.abs(model.lower), np.abs(model.upper))
    sizes = np.abs(matrix.data)
    faint = np.flatnonzero((sizes > 0) & (sizes < LEAST_ENTRY))
    if len(faint):
        box = implied_limits(model, spare=True)
        reach = np.maximum(np.abs(box.lower), np.abs(box.upper))
    forced = np.maximum(model.row_lower, -model.row_upper)
    suspects = {
        "has an entry that is too small beside the others in its row": matrix.indices[
            faint[sizes[faint] * reach[matrix.indices[faint]] > 1e-7]
        ],
        "has an entry that is too large beside the others in its row": matrix.indices[sizes > MOST_ENTRY],
        "is in a row that is too large beside its other rows": matrix.indices[(forced > MOST_COUNT)[rows_of(matrix)]],
        "has a cost that is too large beside the others": np.flatnonzero(np.abs(model.cost) > MOST_COST),
        "is a whole number that is too large to be checked": _huge_counts(model, forced),
    }
    for cause, found in suspects.items():
        if len(found):
            return f"{next(iter(names(int(found[0]))), 'a variable')} {cause}, in any units."
    return ""


def _huge_counts(model: Model, forced: Floats) -> Ints:
    """The whole columns that their rows ask to be huge. `forced` is how far each row must be from zero."""
    matrix, is_wide = model.matrix, model.integer & (model.upper - model.lower > MOST_COUNT)
    is_asked = forced[rows_of(matrix)] > MOST_COUNT * np.abs(matrix.data)
    return matrix.indices[is_wide[matrix.indices] & is_asked & (matrix.data != 0)]


def _leaks(model: Model, values: Floats) -> Floats:
    """For each whole column that is free, by how much its rows are missed once all of them are rounded."""
    if not model.integer.any():
        return np.zeros(model.width)
    matrix, rounded = model.matrix, np.where(model.integer, np.round(values), values)
    activity = matrix @ rounded
    missed = np.maximum(model.row_lower - activity, activity - model.row_upper)
    if not (missed > 2e-6).any():
        return np.zeros(model.width)
    missed = np.where(missed > 2e-6 + 1e-9 * (abs(matrix) @ np.abs(rounded)), missed, 0.0)
    blame = group_sum(matrix.indices, missed[rows_of(matrix)] * np.abs(matrix.data), model.width)
    return blame * (model.integer & (model.lower < model.upper))


def _repaired(model: Model, values: Floats) -> Floats | None:
    """The best plan with these whole numbers, rounded."""
    part = cut_out(model, Box.of(model).fixing(model.integer, np.round(values)))
    found = solve_mip(part.model, Search()).values
    return None if found is None else part.lift(found)


def _closes(bound: float, cost: float, search: Search) -> bool:
    allowed = max(allowance(cost, max(search.gap, 1e-9)), float(search.options.get("mip_abs_gap", 0.0)))
    return cost < np.inf and cost - bound <= 1.5 * allowed


def _without(model: Model, entries: Bools) -> Model:
    """A relaxation: these entries give their rows all the room that they can."""
    if not entries.any():
        return model
    matrix = model.matrix.copy()
    row, column, factor = rows_of(matrix)[entries], matrix.indices[entries], matrix.data[entries]
    ends = (factor * model.lower[column], factor * model.upper[column])
    least, most = (group_sum(row, end(*ends), model.height) for end in (np.minimum, np.maximum))
    matrix.data[entries] = 0.0
    matrix.eliminate_zeros()
    return replace(model, matrix=matrix, row_lower=model.row_lower - most, row_upper=model.row_upper - least)


def _converted(
    watch: Watch | None, lifted: Callable[[Floats], Floats], lowered: Callable[[Floats], Floats], money: float
) -> Watch | None:
    if watch is None:
        return None
    return Watch(
        lambda values: watch.found(lifted(values)),
        lambda bound: watch.proved(bound * money),
        lambda: None if (values := watch.offer()) is None else lowered(values),
    )
