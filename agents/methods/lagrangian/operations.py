"""The best operations for a design, and a bound on them, with the help of the Lagrangian's duals."""

from dataclasses import dataclass, replace

import numpy as np

from cat.agents.agent import Budget
from cat.agents.methods.lagrangian.dual import Dual
from cat.agents.methods.lp.keyed_lp import KeyedLp
from cat.agents.methods.mip.sub_mip import OPTIONS
from cat.problems.modelling.arrays import NONE, Bools, Floats
from cat.problems.modelling.highs import Search, Status, solve_mip
from cat.problems.modelling.model import Model
from cat.problems.modelling.proofs import refutes, safe_bound
from cat.problems.modelling.slicing import Box, cut_out, propagate

FEWEST, DOUBTS_FOR_A_NEED = 200, 0.25
"""A first search has the lanes of the relaxation, and this many others: in all, and for each need. Empirical."""


@dataclass(frozen=True)
class Operations:
    values: Floats | None
    """For the columns of the given model. Concave stock is on its chords."""
    bound: float
    is_final: bool
    """More time would not raise the bound."""


def operations(dual: Dual, alive: Bools, cutoff: float, budget: Budget, depth: float, gap: float) -> Operations:
    """For the states that are alive, which fix the design, and within which `dual` has just been raised.

    With integer operations HiGHS searches the lanes that are nearest to the cheapest: `depth` times the first number.
    """
    taken = dual.decomposition
    model, (must, may) = taken.bundled.model, taken.choosers.limits(alive)
    lower, upper = model.lower.copy(), model.upper.copy()
    lower[taken.binaries], upper[taken.binaries] = must, may
    upper[taken.items[~np.repeat(_open_hubs(dual, may), np.diff(dual.parts.items.start))]] = 0.0
    part, guess = cut_out(model, Box(lower, upper)), dual.reduced_costs()
    needs = taken.bundled.needs[part.rows]
    if part.model.integer.any():
        found = _by_mip(part.model, needs, guess[part.columns], cutoff, budget, depth, gap)
    else:
        found = _by_lp(part.model, needs, guess[part.columns], budget)
    return found if found.values is None else replace(found, values=taken.bundled.unfolded(part.lift(found.values)))


def _open_hubs(dual: Dual, may: Bools) -> Bools:
    hubs = dual.parts.hubs
    return np.bincount(hubs.hub_of_option(), np.append(may, True)[hubs.switch], len(hubs.is_whole)) > 0


def _by_lp(model: Model, needs: Bools, guess: Floats, budget: Budget) -> Operations:
    if not model.width:
        is_plan = model.violation(np.zeros(0)) is None
        return Operations(np.zeros(0) if is_plan else None, model.offset if is_plan else np.inf, is_final=True)
    outcome = KeyedLp(model, needs, guess).solve(budget)
    if outcome.values is not None and outcome.duals is not None:
        return Operations(outcome.values, safe_bound(model, outcome.duals), is_final=True)
    is_refuted = outcome.status is Status.INFEASIBLE and refutes(model, outcome.duals)
    return Operations(None, np.inf if is_refuted else -np.inf, outcome.status is not Status.STOPPED)


def _by_mip(
    model: Model, needs: Bools, guess: Floats, cutoff: float, budget: Budget, depth: float, gap: float
) -> Operations:
    """Where the nearest lanes hold no plan at all, it goes on with more."""
    relaxed = _without_links(model)
    outcome = KeyedLp(relaxed, needs, guess).solve(budget)
    if outcome.values is None or outcome.duals is None:
        is_refuted = outcome.status is Status.INFEASIBLE and refutes(relaxed, outcome.duals)
        if is_refuted or outcome.status is Status.STOPPED:
            return Operations(None, np.inf if is_refuted else -np.inf, is_refuted)
        regret, depth, bound = np.zeros(model.width), np.inf, -np.inf
    else:
        reduced, bound = relaxed.reduced_costs(outcome.duals), safe_bound(relaxed, outcome.duals)
        regret = np.where(outcome.values > 0, 0.0, np.maximum(reduced, 0.0) * model.upper)
    if bound >= cutoff:
        return Operations(None, bound, is_final=True)
    lanes = np.flatnonzero((needs @ model.signed_parts[0] > 0) & (regret > 0))
    is_hopeless = model.integer & (regret >= cutoff - bound)
    lanes = lanes[~is_hopeless[lanes]]
    lanes = lanes[np.argsort(regret[lanes], kind="stable")]
    while True:
        kept = int(min(len(lanes), depth * (FEWEST + DOUBTS_FOR_A_NEED * needs.sum())))
        upper = np.where(is_hopeless, 0.0, model.upper)
        upper[lanes[kept:]] = 0.0
        values, found, is_done = _search(model, upper, Search(budget.seconds, budget.nodes, gap, cutoff=cutoff))
        if kept == len(lanes):
            return Operations(values, max(bound, min(found, cutoff)), is_done)
        if values is not None or not is_done or cutoff < np.inf:
            return Operations(values, bound, is_final=False)
        depth *= 3


def _without_links(model: Model) -> Model:
    """A relaxation in which the cost of each switch is spread over its columns, by their size."""
    linked, switch = model.linked, model.switch[model.linked]
    toll, cost = np.maximum(model.cost, 0.0), model.cost.copy()
    cost[switch] -= toll[switch]
    cost[linked] += toll[switch] / np.bincount(switch, model.upper[linked])[switch]
    return replace(model, cost=cost, switch=np.full(model.width, NONE))


def _search(model: Model, upper: Floats, search: Search) -> tuple[Floats | None, float, bool]:
    """HiGHS's plan and bound within these limits, and whether it has finished."""
    is_needed = np.bincount(model.switch[upper > 0] + 1, minlength=model.width + 1)[1:] > 0
    is_idle = np.isin(np.arange(model.width), model.switch) & ~is_needed & (model.cost > 0) & (model.lower == 0)
    is_narrowed = not np.array_equal(upper[~model.integer], model.upper[~model.integer])
    if (box := propagate(model, Box(model.lower, np.where(is_idle & is_narrowed, 0.0, upper)))) is None:
        return None, np.inf, True
    narrow = cut_out(model, box)
    outcome = solve_mip(narrow.model, replace(search, options=OPTIONS))
    values = None if outcome.values is None else narrow.lift(outcome.values)
    return values, outcome.bound, outcome.status in (Status.OPTIMAL, Status.INFEASIBLE)
