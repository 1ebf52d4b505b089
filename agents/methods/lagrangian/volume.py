"""The kernel that raises a node's bound: the volume algorithm (Barahona and Anbil 2000), on a short list of items."""

from typing import NamedTuple

import numpy as np

from cat.agents.methods.compiling import compiled, inlined
from cat.agents.methods.lagrangian.filling import list_items
from cat.agents.methods.lagrangian.parts import Parts
from cat.agents.methods.lagrangian.subproblem import evaluate, land
from cat.agents.methods.lagrangian.workspace import Workspace
from cat.problems.modelling.arrays import Floats

GROW, SHRINK, FASTEST_PACE = 1.1, 0.66, 1000.0
LEAST_WEIGHT, MOST_WEIGHT = 0.025, 0.12
"""Of a new solution in the average."""
LISTED, RADIUS = 1.3, 2.0
"""The list's length over that of the items that get room; and the leeway of a multiplier over the list's margin.

All of these are empirical.
"""


class Effort(NamedTuple):
    rounds: int
    steps: int
    """In a round. Its list stays the same, and only at its end is the bound proved."""
    enough: float
    """It stops after a round that gains less than this share of what the bound lacks."""
    pace: float = 0.25
    """Of the first step."""
    patience: int = 4
    """The pace shrinks after this many steps without a gain."""


class Aim(NamedTuple):
    """A step is sized to gain what the bound lacks and some `beyond`, but no more than the `most`."""

    beyond: float
    most: float


class Ascent(NamedTuple):
    """Where an ascent stands, so that it can go on."""

    duals: Floats
    proved: Floats
    """The duals of the best bound."""
    activity: Floats
    mean: Floats
    """These two are averages of the solutions so far: for each row, and for each outer column."""
    direction: Floats
    floor: Floats
    ceiling: Floats
    """These two are for this round. Beyond them, the list would lack too much."""

    @classmethod
    def of(cls, parts: Parts) -> "Ascent":
        rows = len(parts.rows.lower)
        return cls(
            np.zeros(rows), np.zeros(rows), np.zeros(rows), np.zeros(len(parts.outer.cost)), *np.zeros((3, rows))
        )


@inlined
def _violation(dual: float, activity: float, lower: float, upper: float, least: float, most: float) -> float:
    """In the direction in which the multiplier should move, if it can."""
    side = lower if dual > 0 else upper if dual < 0 else min(max(activity, lower), upper)
    missed = side - activity
    return 0.0 if (missed > 0 and dual >= most) or (missed < 0 and dual <= least) else missed


@compiled
def prove(parts: Parts, work: Workspace, duals: Floats, noise: float) -> float:
    """The bound of these duals, with a new list."""
    prices = work.prices
    for place in range(len(duals)):
        prices[place] = duals[place]
    if not land(parts.supply, work.may, prices, work.landed, work.cheapest):
        return -np.inf
    profitable = list_items(parts.items, parts.hubs, work, work.margin[0])
    wanted = (LISTED * profitable + len(duals) / 4 + 50) / (work.listed.start[-1] + 1)
    work.margin[1] = work.margin[0]
    work.margin[0] = min(2.0, max(3e-3, work.margin[0] * min(2.0, max(0.5, wanted))))
    return evaluate(parts, work, noise)


@compiled
def ascend(
    parts: Parts, work: Workspace, ascent: Ascent, effort: Effort, cutoff: float, aim: Aim, noise: float, done: int
) -> tuple[float, float, int]:
    """Starts from `ascent.duals`, within the states that are alive, and aims `reach` above the cutoff. Unless no steps
    are `done` yet, the averages go on. Returns the bound, the last pace, and the steps. The workspace is left at the
    duals that prove the bound.
    """
    (duals, proved, activity, mean, direction, floor, ceiling), (lower, upper, least, most, stride, usual) = (
        ascent,
        parts.rows,
    )
    prices, found, value, may, choices = work.prices, work.activity, work.value, work.may, parts.choices
    may[: parts.binaries] = False
    for state in range(len(work.alive)):
        if work.alive[state]:
            for entry in range(choices.column_start[state], choices.column_start[state + 1]):
                may[choices.column[entry]] = True
    bound = now = prove(parts, work, duals, noise)
    for row in range(len(duals)):
        proved[row], activity[row] = duals[row], activity[row] if done else found[row]
    for column in range(0 if done else len(mean)):
        mean[column] = value[column]
    pace, misses, radius = effort.pace, 0, RADIUS
    for _ in range(effort.rounds if -np.inf < bound < cutoff else 0):
        for row in range(len(duals)):
            leeway = radius * work.margin[1] * usual[row]
            floor[row], ceiling[row] = max(least[row], duals[row] - leeway), min(most[row], duals[row] + leeway)
        for _ in range(effort.steps):
            norm = 0.0
            for row in range(len(duals)):
                missed = _violation(duals[row], activity[row], lower[row], upper[row], floor[row], ceiling[row])
                direction[row], norm = missed, norm + stride[row] * missed * missed
            if norm == 0:
                break
            length = pace * min(cutoff - now + aim.beyond, aim.most) / norm
            for row in range(len(duals)):
                moved = min(ceiling[row], max(floor[row], duals[row] + length * stride[row] * direction[row]))
                prices[row] = 0.0 if moved * duals[row] < 0 and lower[row] < upper[row] else moved
            done += 1
            if not land(parts.supply, may, prices, work.landed, work.cheapest):
                pace *= SHRINK
                continue
            trial, along, own = evaluate(parts, work, noise), 0.0, 0.0
            for row in range(len(duals)):
                missed = _violation(prices[row], found[row], lower[row], upper[row], floor[row], ceiling[row])
                along, own = along + stride[row] * missed * direction[row], own + stride[row] * missed * missed
            apart = norm - 2 * along + own
            weight = min(MOST_WEIGHT, max(LEAST_WEIGHT, (norm - along) / apart if apart > 0 else 1.0))
            for row in range(len(duals)):
                activity[row] += weight * (found[row] - activity[row])
            weight = max(weight, 1 / (done + 1))
            for column in range(len(mean)):
                mean[column] += weight * (value[column] - mean[column])
            if trial > now:
                now, misses, pace = trial, 0, min(FASTEST_PACE, pace * GROW) if along >= 0 else pace
                for row in range(len(duals)):
                    duals[row] = prices[row]
                if now >= cutoff:
                    break
            else:
                misses += 1
                pace *= 1.0 if misses % effort.patience else SHRINK
        hoped, before, now = now, bound, prove(parts, work, duals, noise)
        if now > bound:
            bound = now
            for row in range(len(duals)):
                proved[row] = duals[row]
        elif now < bound:
            for row in range(len(duals)):
                duals[row] = proved[row]
            now, radius = prove(parts, work, duals, noise), radius / 4
            pace /= 2
        lacking = min(cutoff - bound, aim.most)
        if bound >= cutoff or hoped - before < effort.enough * lacking:
            break
    return bound, pace, done
