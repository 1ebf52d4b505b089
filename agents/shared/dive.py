"""Turns a relaxation into a plan by fixing decisions a few at a time, and mends designs that do not work."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from agents.agent import Budget
from agents.shared.flows import Priced
from agents.shared.toolkit import Toolkit
from blackboard.postings import Relaxation
from problems.arrays import NONE, Bools, Floats, Ints
from problems.highs import Search, solve_mip
from problems.model import Model
from problems.slicing import Box, cut_out, propagate
from problems.structure import Structure

MOST_LINKS_FOR_SIMPLEX = 4000
FIRST_ORDER_STEPS = 240


def suits_simplex(model: Model, structure: Structure, box: Box) -> bool:
    """Simplex stalls on many open links. The first-order method needs finite limits, and pools to be quick."""
    open_links = np.count_nonzero(box.free[model.switch[model.linked]] & (box.upper[model.linked] > 0))
    bounded = np.isfinite(model.lower).all() and np.isfinite(model.upper).all()
    return open_links <= MOST_LINKS_FOR_SIMPLEX or not bounded or not structure.pools


def dive(tools: Toolkit, box: Box, budget: Budget, rng: Generator, by_cycle: bool = False) -> Priced | None:
    """Round up the decisions that the relaxation favours most, solve it again, and so on until none is fractional.

    `by_cycle` settles each cycle before the next. A step that leaves no solution is taken back once.
    """
    model, structure = tools.guide.model, tools.guide.structure
    decisions, point = structure.decisions, tools.guide.relaxation
    values: Floats | None = None
    retreats: list[Box] = []
    rounds = budget.part(0.7)
    while rounds.allows() or values is None:
        solved = _relax(tools, box, point, budget)
        if solved is None:
            if not retreats:
                break
            box = retreats.pop()
            continue
        point, values = solved, solved.values
        noise = 1e-6 if solved.error == 0 else 0.02
        fraction = values[decisions] - np.floor(values[decisions] + noise)
        is_open = (fraction > noise) & box.free[decisions]
        if not is_open.any():
            break
        if by_cycle:
            is_open &= structure.cycle[decisions] == structure.cycle[decisions][is_open].min()
        order = np.flatnonzero(is_open)[np.argsort(-fraction[is_open] * rng.uniform(0.8, 1.0, is_open.sum()))]
        pace = 0.1 + 0.4 * min(1.0, rounds.used) ** 2
        count = max(1, int(np.searchsorted(np.cumsum(fraction[order]), pace * fraction[order].sum())))
        chosen = _one_per_owner(structure, decisions[order[: max(count, int((fraction[order] > 0.9).sum()))]])
        retreats = [
            _lowered(box, chosen[:1], values),
            *([_raised(box, chosen[:1], values)] if len(chosen) > 1 else []),
        ]
        box = _raised(box, chosen, values)
        if solved.error:
            box = _without_hopeless(model, structure, box, solved)
    return None if values is None else realise(tools, values, budget, rng, box)


def realise(
    tools: Toolkit, values: Floats, budget: Budget, rng: Generator, box: Box | None = None
) -> Priced | None:
    """A plan with a design close to `values`, which may be fractional or break the rules."""
    model, structure = tools.guide.model, tools.guide.structure
    rounded = values.copy()
    rounded[structure.decisions] = np.round(values[structure.decisions])
    is_whole = np.abs(rounded - values).max(initial=0.0) < 0.05
    if is_whole and (priced := tools.sub_mip.price(rounded, budget, rng)):
        return priced
    for generosity in (0.0, 0.4):
        mended = nearest_design(
            model, structure, box or Box.of(model), values + generosity * (values > 0.02), budget
        )
        if mended is None or budget.seconds <= 0:
            return None
        is_new = (mended != rounded)[structure.decisions].any() or not (is_whole or generosity)
        rounded[structure.design] = mended[structure.design]
        if is_new and (priced := tools.sub_mip.price(rounded, budget, rng)):
            return priced
    return None


def nearest_design(
    model: Model, structure: Structure, box: Box, values: Floats, budget: Budget
) -> Floats | None:
    """The design nearest to `values` that keeps every row with only design columns in it."""
    is_operation = structure.owner == NONE
    positive, negative = model.signed_parts
    mixed = (positive @ is_operation > 0) | (negative @ is_operation < 0)
    binary = (model.lower >= 0) & (model.upper <= 1)
    distance = np.zeros(model.width)
    distance[structure.decisions] = ((1 - 2 * values) * binary)[structure.decisions]
    rules = replace(
        model,
        cost=distance + 0.05 * model.cost / max(1e-9, np.abs(model.cost[structure.design]).max(initial=0.0)),
        matrix=model.matrix[~mixed],
        row_lower=model.row_lower[~mixed],
        row_upper=model.row_upper[~mixed],
        offset=0.0,
    )
    held = box.fixing(model.integer & ~binary, np.round(values))
    part = cut_out(
        rules, Box(np.where(is_operation, 0.0, held.lower), np.where(is_operation, 0.0, held.upper))
    )
    outcome = solve_mip(part.model, Search(budget.seconds / 3, budget.nodes, gap=1e-3))
    return None if outcome.values is None else np.round(part.lift(outcome.values), 6)


def _relax(tools: Toolkit, box: Box, point: Relaxation | None, budget: Budget) -> Relaxation | None:
    model, structure = tools.guide.model, tools.guide.structure
    tight = propagate(model, box)
    if tight is None:
        return None
    if suits_simplex(model, structure, tight):
        outcome = tools.flows.relaxed(tight, budget)
        return (
            None
            if outcome is None or outcome.values is None or outcome.duals is None
            else Relaxation(outcome.values, outcome.duals)
        )
    from agents.shared.descent import descend  # numba takes a while to load, and small problems never need it

    start = point and replace(point, steps=min(point.steps, 2 * FIRST_ORDER_STEPS))
    solved = descend(model, structure, tight, start, FIRST_ORDER_STEPS, budget)[0]
    return replace(solved, error=max(solved.error, 1e-12))


def _one_per_owner(structure: Structure, columns: Ints) -> Ints:
    """The first column of each owner: two of them might exclude each other."""
    return columns[np.sort(np.unique(structure.owner[columns], return_index=True)[1])]


def _raised(box: Box, columns: Ints, values: Floats) -> Box:
    lower = box.lower.copy()
    lower[columns] = np.ceil(values[columns])
    return Box(lower, box.upper)


def _lowered(box: Box, columns: Ints, values: Floats) -> Box:
    upper = box.upper.copy()
    upper[columns] = np.floor(values[columns])
    return Box(box.lower, upper)


def _without_hopeless(model: Model, structure: Structure, box: Box, point: Relaxation) -> Box:
    """Close the unused owners that the duals like least, so that the next rounds are quicker."""
    slopes = model.switch_costs(model.reduced_costs(point.duals), box.upper)
    costs = structure.states @ slopes
    cheapest = np.full(structure.owners, np.inf)
    running = np.diff(structure.states.indptr) > 0
    np.minimum.at(cheapest, structure.state_owner[running], costs[running])
    unused: Bools = ~structure.owners_of(point.values > 1e-3) & structure.owners_of(box.free) & (cheapest > 0)
    if not unused.any():
        return box
    return box.fixing(structure.columns_of(unused & (cheapest > np.quantile(cheapest[unused], 0.7))), 0.0)
