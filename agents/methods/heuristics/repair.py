"""Turns a design that is fractional, or breaks the rules, into a plan."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget
from cat.agents.methods.lp.flows import Priced
from cat.agents.methods.toolkit import Toolkit
from cat.problems.modelling.arrays import NONE, Bools, Floats, group_sum
from cat.problems.modelling.highs import Search, solve_mip
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box, cut_out
from cat.problems.modelling.structure import Structure

MOST_CHANGES = 25


def realise(tools: Toolkit, wish: Floats, budget: Budget, rng: Generator) -> Priced | None:
    """A plan with a design close to `wish`.

    First the design must keep its own rules. Then, while no flows fit it, one owner at a time takes the state
    that does most against the LP's proof of that.
    """
    model, structure = tools.guide.model, tools.guide.structure
    values = nearest_design(model, structure, wish, budget)
    tried = np.zeros(len(structure.state_owner), dtype=bool)
    for _ in range(MOST_CHANGES):
        if values is None:
            break
        if priced := tools.sub_mip.price(values, budget, rng):
            return priced
        proof = tools.flows.disproof(values, budget) if structure.sketch and budget.allows() else None
        tried |= tools.guide.distances(values) < 0.5
        state = None if proof is None else _best_answer(tools, proof, values, ~tried, rng)
        if state is None:
            break
        values = np.where(structure.owner == structure.state_owner[state], 0.0, values)
        values[structure.states[[state]].indices] = 1.0
        values = nearest_design(model, structure, values, budget, firm=structure.owner == structure.state_owner[state])
    return None


def nearest_design(
    model: Model, structure: Structure, wish: Floats, budget: Budget, firm: Bools | bool = False
) -> Floats | None:
    """The design nearest to `wish` that keeps each row with only design columns. `firm` ones count for more."""
    is_operation = structure.owner == NONE
    positive, negative = model.signed_parts
    mixed = (positive @ is_operation > 0) | (negative @ is_operation < 0)
    binary = (model.lower >= 0) & (model.upper <= 1)
    distance = np.zeros(model.width)
    distance[structure.decisions] = ((1 - 2 * wish) * binary * (1 + 9 * firm))[structure.decisions]
    rules = replace(
        model,
        cost=distance + 0.05 * model.cost / max(1e-9, np.abs(model.cost[structure.design]).max(initial=0.0)),
        matrix=model.matrix[~mixed],
        row_lower=model.row_lower[~mixed],
        row_upper=model.row_upper[~mixed],
        offset=0.0,
    )
    held = Box.of(model).fixing(model.integer & ~binary, np.round(wish))
    part = cut_out(rules, Box(np.where(is_operation, 0.0, held.lower), np.where(is_operation, 0.0, held.upper)))
    if part.model.violation(wish[part.columns]) is None:
        return wish
    outcome = solve_mip(part.model, Search(budget.seconds / 3, budget.nodes, gap=1e-2))
    return None if outcome.values is None else np.where(is_operation, wish, np.round(part.lift(outcome.values), 6))


def _best_answer(tools: Toolkit, proof: Floats, values: Floats, allowed: Bools, rng: Generator) -> int | None:
    """The state that closes most of the proof's margin, for the least change and the least regret."""
    model, structure, guide = tools.guide.model, tools.guide.structure, tools.guide
    free_of_cost, design = replace(model, cost=np.zeros(model.width), offset=0.0), structure.design
    box = Box.of(model).fixing(structure.decisions, values)
    margin = free_of_cost.dual_bound(proof, box.lower, box.upper)
    slopes = free_of_cost.switch_costs(free_of_cost.reduced_costs(proof))
    now = group_sum(structure.owner[design], (slopes * values)[design], structure.owners)
    closes = np.minimum(1.0, (now[structure.state_owner] - structure.states @ slopes) / max(margin, 1e-12))
    regret = guide.regret / (1e-9 + guide.regret.mean())
    merit = allowed * closes / (2 + guide.distances(values)) / (0.2 + regret) * rng.uniform(0.8, 1.0, len(closes))
    return int(merit.argmax()) if merit.max(initial=0.0) > 1e-9 else None
