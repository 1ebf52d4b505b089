"""Small changes to a design, ranked by cheap estimates so that only the best few need an LP."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget
from cat.agents.methods.lp.flows import Priced
from cat.agents.methods.lp.ranking import order_within
from cat.agents.methods.toolkit import Toolkit
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_min, group_sum
from cat.problems.modelling.solution import improves

MOST_CACHED = 50_000
NEIGHBOURS = 6


@dataclass(frozen=True)
class Move:
    """Puts one owner, or two, into another state."""

    states: tuple[int, ...]
    owners: tuple[int, ...]


class Moves:
    def __init__(self, tools: Toolkit, budget: Budget, rng: Generator) -> None:
        self.tools, self.budget, self.rng = tools, budget, rng
        self.model, self.structure = tools.guide.model, tools.guide.structure

    def start(self, values: Floats) -> Priced | None:
        """The plan with the duals that the estimates need."""
        return self.tools.sub_mip.price(values, self.budget, self.rng)

    def propose(self, current: Priced, owners: Bools) -> list[Move]:
        """Moves among these owners: in turn one that closes, opens, replaces and swaps, the best of each first."""
        structure, values = self.structure, current.solution.values
        estimate = self._estimates(current)
        estimate += self.rng.normal(0, 0.3, len(estimate)) * np.abs(estimate)
        is_decision = np.zeros(self.model.width)
        is_decision[structure.decisions] = 1.0
        held = group_sum(structure.owner[structure.decisions], values[structure.decisions], structure.owners)
        growth = np.sign(structure.states @ is_decision - held[structure.state_owner])
        possible = owners[structure.state_owner] & (self.tools.guide.distances(values) > 0.5)
        closing, opening, replacing = (self._best(possible & (growth == sign), estimate) for sign in (-1, 1, 0))
        singles = [[self._move(state) for state in states] for states in (closing, opening, replacing)]
        kinds = [*singles, self._swaps(closing, opening, estimate)]
        self.rng.shuffle(kinds)
        return [moves[rank] for rank in range(max(map(len, kinds))) for moves in kinds if rank < len(moves)]

    def applied(self, move: Move, values: Floats) -> Floats:
        changed = np.where(np.isin(self.structure.owner, move.owners), 0.0, values)
        changed[self.structure.states[np.array(move.states)].indices] = 1.0
        return changed

    def known_to_cost(self, values: Floats) -> float:
        """What an earlier try showed this design to cost at least."""
        return self.tools.costs.get(self._key(values), -np.inf)

    def price(self, values: Floats, cutoff: float) -> Priced | None:
        """The plan for this design, if it costs less than `cutoff`."""
        priced = self.tools.sub_mip.price(values, self.budget, self.rng, cutoff)
        if len(self.tools.costs) > MOST_CACHED:
            self.tools.costs.clear()
        if priced is not None or self.budget.seconds > 0:
            self.tools.costs[self._key(values)] = cutoff if priced is None else priced.solution.cost
        return priced if priced is not None and improves(priced.solution.cost, cutoff) else None

    def descend(self, current: Priced, owners: Bools, patience: int) -> Priced:
        """Take each move that helps, until `patience` in a row do not."""
        while True:
            values, cost = current.solution.values, current.solution.cost
            designs = (self.applied(move, values) for move in self.propose(current, owners)[: 10 * patience])
            untried = (design for design in designs if improves(self.known_to_cost(design), cost))
            for _, design in zip(range(patience), untried, strict=False):
                if not self.budget.allows():
                    return current
                if better := self.price(design, cost):
                    current = better
                    break
            else:
                return current

    def _key(self, values: Floats) -> bytes:
        return np.packbits(values[self.structure.decisions] > 0.5).tobytes()

    def _move(self, *states: int) -> Move:
        return Move(states, tuple(int(self.structure.state_owner[state]) for state in states))

    def _estimates(self, current: Priced) -> Floats:
        """The change in cost for each state: the mean of what the plan's duals and the relaxation's say.

        The plan's duals know nothing of the rows of closed sites, and take those from the relaxation. Nor
        do they see that flows must go elsewhere when a site closes, so the next best arcs are added.
        """
        model, structure, guide, values = (
            self.model,
            self.structure,
            self.tools.guide,
            current.solution.values,
        )
        positive, negative = model.signed_parts
        is_idle = (positive @ np.abs(values) == 0) & (negative @ np.abs(values) == 0)
        reduced = model.reduced_costs(np.where(is_idle, guide.duals, current.duals))
        slopes = model.switch_costs(reduced)
        linked = model.linked[structure.pool[model.linked] != NONE]
        used, spare = (
            linked[values[linked] > 0],
            linked[(values[linked] == 0) & (values[model.switch[linked]] > 0)],
        )
        detour = group_min(structure.pool[spare], np.maximum(reduced[spare], 0.0), structure.pools)[
            structure.pool[used]
        ]
        detour = np.minimum(detour, 2 * np.abs(model.cost[used]))
        slopes -= group_sum(model.switch[used], detour * values[used], model.width)
        if guide.relaxation is not None:
            slopes = (slopes + guide.slopes) / 2
        now = group_sum(structure.owner[structure.design], (slopes * values)[structure.design], structure.owners)
        return np.asarray(structure.states @ slopes - now[structure.state_owner])

    def _best(self, allowed: Bools, estimate: Floats) -> Ints:
        """The two best allowed states of each owner, best first."""
        states = np.flatnonzero(allowed)
        states = states[order_within(self.structure.state_owner[states], estimate[states])]
        owner = self.structure.state_owner[states]
        states = states[np.arange(len(states)) - np.searchsorted(owner, owner) < 2]
        return states[np.argsort(estimate[states])]

    def _swaps(self, closing: Ints, opening: Ints, estimate: Floats) -> list[Move]:
        """One of the likelier closings, with the openings next to it."""
        if not len(closing) or not len(opening):
            return []
        structure, leaving = self.structure, closing[min(int(self.rng.geometric(0.2)), len(closing)) - 1]
        owner = structure.state_owner[leaving]
        others = structure.state_owner[opening]
        opening = opening[(others != owner) & (structure.function[others] == structure.function[owner])]
        distance = self.tools.territory.distances(np.array([owner]), self.rng)[structure.state_owner[opening]]
        nearest = opening[np.argsort(distance, kind="stable")[: 2 * NEIGHBOURS]]
        return [self._move(leaving, state) for state in nearest[np.argsort(estimate[nearest])]]
