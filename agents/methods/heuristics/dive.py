"""Turns a relaxation into a plan by fixing decisions a few at a time."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget
from cat.agents.methods.heuristics.repair import realise
from cat.agents.methods.lp.flows import Priced
from cat.agents.methods.toolkit import Toolkit
from cat.blackboard.postings import Relaxation
from cat.problems.modelling.arrays import Bools, Floats, Ints
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box, propagate
from cat.problems.modelling.structure import Structure

MOST_LINKS_FOR_SIMPLEX = 4000
FIRST_ORDER_STEPS, MOST_DESCENTS = 280, 4


def suits_simplex(model: Model, structure: Structure, box: Box) -> bool:
    """Simplex stalls on many open links. The first-order method needs finite limits, and pools to be quick."""
    open_links = np.count_nonzero(box.free[model.switch[model.linked]] & (box.upper[model.linked] > 0))
    bounded = np.isfinite(model.lower).all() and np.isfinite(model.upper).all()
    return int(open_links) <= MOST_LINKS_FOR_SIMPLEX or not bounded or not structure.pools


def dive(tools: Toolkit, box: Box, budget: Budget, rng: Generator, by_cycle: bool = False) -> Priced | None:
    """Round up the decisions that the relaxation favours most, solve it again, and so on until none is fractional.

    `by_cycle` settles each cycle before the next. A step that leaves no solution is taken back once. Carriers are
    hired for the dive, since rounding would lose their slivers, and transport is chosen for the flows that result.
    """
    model, structure = tools.guide.model, tools.guide.structure
    decisions, point = structure.decisions, tools.guide.relaxation
    values: Floats | None = None
    box, retreats = box.fixing(structure.carriers, box.upper), [box] if len(structure.carriers) else []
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
        pace = 0.12 + 0.5 * min(1.0, rounds.used) ** 2
        chosen = _choose(structure, box, values, decisions[order], pace * fraction[order].sum())
        retreats = [
            _lowered(box, chosen[:1], values),
            *([_raised(box, chosen[:1], values)] if len(chosen) > 1 else []),
        ]
        box = _raised(box, chosen, values)
        if solved.error:
            box = _without_hopeless(model, structure, box, solved)
    priced = None if values is None else realise(tools, values, budget, rng)
    return priced and replace(priced, solution=tools.sub_mip.with_cheapest_transport(priced.solution, budget, rng))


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
    from cat.agents.methods.lp.descent import descend  # numba takes a while to load, and small problems never need it

    point = point and replace(point, steps=min(point.steps, 2 * FIRST_ORDER_STEPS))
    spell = budget.part(0.06)
    for _ in range(MOST_DESCENTS):
        point = descend(model, structure, tight, point, FIRST_ORDER_STEPS, budget)[0]
        if point.error < 0.05 or spell.seconds <= 0:
            break
    return point and replace(point, error=max(point.error, 1e-12))


def _choose(structure: Structure, box: Box, values: Floats, order: Ints, mass: float) -> Ints:
    """Columns to round up, from the front of `order`, whose fractions sum to about `mass`.

    Two columns of one owner might exclude each other, so all that an owner gives come from one state.
    """
    fraction = values - np.floor(values)
    leaders = order[np.sort(np.unique(structure.owner[order], return_index=True)[1])]
    fit = structure.states @ (2 * values - 0.6 + 10 * (box.lower > 0) - 1e3 * (box.upper == 0))
    holders = structure.states.tocsc()
    chosen: list[int] = []
    for leader in leaders.tolist():
        if chosen and fraction[chosen].sum() >= mass and fraction[leader] < 0.9:
            break
        states = holders.indices[holders.indptr[leader] : holders.indptr[leader + 1]]
        mates = structure.states[[states[fit[states].argmax()]]].indices if len(states) else order[:0]
        mates = mates[np.isin(mates, order) & (fraction[mates] >= 0.8 * fraction[leader]) & (mates != leader)]
        chosen += [leader, *mates.tolist()]
    return np.array(chosen)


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
