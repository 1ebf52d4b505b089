"""The best operations for a design, and a bound on them, with the help of the Lagrangian's duals."""

from dataclasses import dataclass, replace

import numpy as np

from cat.agents.agent import Budget
from cat.agents.methods.lagrangian.dual import Dual
from cat.agents.methods.lp.keyed_lp import KeyedLp
from cat.agents.methods.lp.ranking import order_within
from cat.agents.methods.mip.sub_mip import OPTIONS
from cat.problems.modelling.arrays import NONE, Bools, Floats, group_min, pick, sum_before
from cat.problems.modelling.highs import Search, Status, solve_mip
from cat.problems.modelling.model import Model
from cat.problems.modelling.proofs import refutes, safe_bound
from cat.problems.modelling.slicing import Box, Slice, cut_out, propagate

DOUBTS_FOR_A_NEED = 0.25
"""A first search has each need's cheapest lane, and this many others for each need. Empirical."""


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
        found = _by_mip(part, needs, guess[part.columns], cutoff, budget, depth, gap)
    else:
        found = _by_lp(part.model, needs, guess[part.columns], budget)
    return found if found.values is None else replace(found, values=taken.bundled.unfolded(part.lift(found.values)))


def _open_hubs(dual: Dual, may: Bools) -> Bools:
    hubs = dual.parts.hubs
    hub = np.repeat(np.arange(len(hubs.is_whole)), np.diff(hubs.option_start))
    return np.bincount(hub, np.append(may, True)[hubs.switch], len(hubs.is_whole)) > 0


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
    part: Slice, needs: Bools, guess: Floats, cutoff: float, budget: Budget, depth: float, gap: float
) -> Operations:
    model = part.model
    left_out = _far_lanes(model, needs, guess, depth)
    upper = np.where(left_out, 0.0, model.upper)
    is_unused = (np.bincount(model.switch[model.linked], minlength=model.width) > 0) & (model.cost >= 0)
    is_unused &= np.bincount(model.switch[upper > 0] + 1, minlength=model.width + 1)[1:] == 0
    box = propagate(model, Box(model.lower, np.where(is_unused & (model.lower == 0), 0.0, upper)))
    is_whole = not left_out.any()
    if box is None:
        return Operations(None, np.inf if is_whole else -np.inf, is_whole)
    narrow = cut_out(model, box)
    outcome = solve_mip(narrow.model, Search(budget.seconds, budget.nodes, gap, cutoff=cutoff, options=OPTIONS))
    values = None if outcome.values is None else narrow.lift(outcome.values)
    is_done = outcome.status in (Status.OPTIMAL, Status.INFEASIBLE)
    return Operations(values, outcome.bound if is_whole else -np.inf, is_whole and is_done)


def _far_lanes(model: Model, needs: Bools, guess: Floats, depth: float) -> Bools:
    """All but those that would cost least more than their need's cheapest."""
    entries = model.matrix[np.flatnonzero(needs)].tocoo()
    need, column, factor = (one[entries.data > 0] for one in (*entries.coords, entries.data))
    rate = guess[column] / factor
    regret = (rate - group_min(need, rate, entries.shape[0])[need]) * factor * model.upper[column]
    kept = (1 + DOUBTS_FOR_A_NEED * depth) * entries.shape[0] + 200 * depth
    far = np.zeros(model.width, dtype=bool)
    if kept < len(column):
        far[column[np.argpartition(regret, int(kept))[int(kept) :]]] = True
    return far
