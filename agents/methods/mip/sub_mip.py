"""Re-optimises some decisions with HiGHS, on a slice of the model that holds only the promising columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget
from cat.agents.methods.lp.flows import Flows, Priced
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints
from cat.problems.modelling.highs import Search, Status, solve_mip
from cat.problems.modelling.slicing import Box, Slice, cut_out, propagate
from cat.problems.modelling.solution import Solution, improves
from cat.problems.modelling.structure import Function

WITHOUT_HEURISTICS: dict[str, float | bool | str] = {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "root_reduced_cost", "rins", "rens")
}
OPTIONS = WITHOUT_HEURISTICS | {
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
"""A small search that will be cut short anyway does better without these. Empirical."""

NEAR_DEPTH, FAR_DEPTH = 3.0, 2.0
FEW_COLUMNS = 1200
"""A slice with fewer flows than this is solved at once, and might as well go deeper."""

MANY_ROWS = 5000
"""In a model with more rows, customers far from the free decisions keep the flows that they have."""


@dataclass(frozen=True)
class Attempt:
    solution: Solution | None
    finished: bool
    """The whole neighbourhood was searched."""


class SubMip:
    def __init__(self, flows: Flows, ruled_out: Ints) -> None:
        self.flows, self.guide, self._ruled_out = flows, flows.guide, ruled_out
        self.model, self.structure = flows.guide.model, flows.guide.structure

    def improve(
        self,
        plan: Solution,
        free: Bools,
        budget: Budget,
        rng: Generator,
        scope: Bools | None = None,
        keep: Bools | bool = False,
    ) -> Attempt:
        """A better plan that differs from `plan` only in the `free` decisions, and in operations.

        `scope` names the columns that may change; by default it is whatever is near the free decisions.
        Flows are limited to those of the plan, the most promising others, and those to `keep`.
        """
        values, structure = plan.values, self.structure
        held = np.zeros(self.model.width, dtype=bool)
        held[structure.decisions] = ~free[structure.decisions]
        box = propagate(self.model, self._without_ruled_out(Box.of(self.model).fixing(held, values), plan))
        if box is None:
            return Attempt(None, finished=True)
        near = self._near_pools(box, values)
        lean = self.model.height > MANY_ROWS or self.guide.problem.has_integer_operations
        depth = np.where(near, NEAR_DEPTH, 0.0 if lean else FAR_DEPTH) + 2.0 * ~structure.delivers
        box = self.narrowed(box, depth, (values != 0) | keep)
        if self.model.height > MANY_ROWS and scope is None:
            scope = ~np.append(structure.delivers & ~near, False)[structure.pool]
        if scope is not None:
            box = box.fixing(~scope & (structure.pool != NONE), values)
        attempt = self.search(box, budget, rng, start=plan)
        better = attempt.solution is not None and improves(attempt.solution.cost, plan.cost)
        return attempt if better else Attempt(None, attempt.finished)

    def with_best_operations(self, plan: Solution, budget: Budget, rng: Generator) -> Solution:
        """The plan with its flows solved over all lanes and its transport fitted to them, if that is better."""
        priced = self.flows.optimise(plan.values, budget)
        found = plan if priced is None else self.with_cheapest_transport(priced.solution, budget, rng)
        return found if improves(found.cost, plan.cost) else plan

    def with_cheapest_transport(self, plan: Solution, budget: Budget, rng: Generator) -> Solution:
        """The plan with the transport options that carry its flows for the least. That is a tiny MIP."""
        options = self.structure.columns_of(self.structure.function == Function.TRANSPORT)
        if not options.any():
            return plan
        box = Box.of(self.model).fixing(~options, plan.values)
        found = self.search(box, budget.to_finish(), rng, start=plan).solution
        return found if found is not None and improves(found.cost, plan.cost) else plan

    def narrowed(self, box: Box, depth: Floats | float, keep: Bools | bool = False) -> Box:
        """With only the best columns of each pool, and those to `keep`."""
        weight, pooled = self.guide.availability(box.lower, box.upper), self.structure.pool != NONE
        kept = self.guide.ranking.best(weight, depth) | keep
        if (room := FEW_COLUMNS / max(1, int((kept & pooled).sum()))) > 1:
            kept |= self.guide.ranking.best(weight, depth * room)
        return box.fixing(~kept & (box.lower == 0), 0.0)

    def search(
        self,
        box: Box,
        budget: Budget,
        rng: Generator,
        start: Solution | None = None,
        near: Floats | None = None,
        **limits: Any,
    ) -> Attempt:
        """The best plan that HiGHS finds within `box`. Concave stock is made linear around `start` or `near`."""
        tight = propagate(self.model, self._without_ruled_out(box, start))
        if tight is None:
            return Attempt(None, finished=True)
        if len(gates := self.model.gates):
            is_needed = np.bincount(self.model.switch[tight.upper > 0] + 1, minlength=self.model.width + 1)[1:] > 0
            tight = tight.fixing(gates[~is_needed[gates] & (tight.lower[gates] == 0)], 0.0)
        part = self._slice(tight, start.values if start is not None else self.guide.values if near is None else near)
        initial = None if start is None else start.values[part.columns]
        options = {} if start is None and "cutoff" not in limits else OPTIONS
        seconds = budget.seconds * (1.0 if self.model.curves is None else 0.75)
        search = Search(seconds, budget.nodes, start=initial, seed=int(rng.integers(2**31)), options=options, **limits)
        outcome = solve_mip(part.model, search)
        finished = outcome.status in (Status.OPTIMAL, Status.INFEASIBLE)
        if outcome.values is None:
            return Attempt(None, finished)
        return Attempt(self.verified(part.lift(outcome.values), budget), finished)

    def verified(self, values: Floats, budget: Budget) -> Solution | None:
        """A solver's values as a plan, with the operations solved again if rounding or concave stock spoils them."""
        solution = Solution.of(self.model, values)
        if self.model.violation(solution.values) is None:
            return solution
        priced = self.flows.optimise(values, budget.to_finish())
        return None if priced is None else priced.solution

    def price(self, values: Floats, budget: Budget, rng: Generator, cutoff: float = np.inf) -> Priced | None:
        """The best plan with the design in `values`. Single sourcing makes this a small MIP of its own."""
        decisions = self.structure.decisions
        if not self.guide.problem.has_integer_operations:
            return self.flows.optimise(values, budget, cutoff, hold=decisions)
        box = Box.of(self.model).fixing(decisions, np.round(values))
        relaxed, tight = self.flows.relaxed(box, budget, cutoff), propagate(self.model, box)
        if relaxed is None or relaxed.values is None or relaxed.duals is None or tight is None:
            return None
        if any(self.model.integer[columns].any() for columns, _ in self.model.followers):  # few of those are fractional
            whole = self.model.integer & (np.abs(relaxed.values - np.round(relaxed.values)) < 1e-6)
            held = tight.fixing(whole, np.round(relaxed.values))
            narrow = self.narrowed(propagate(self.model, held) or held, 2.0, relaxed.values > 0)
            if found := self.search(narrow, budget.to_finish(), rng, near=relaxed.values, gap=1e-4).solution:
                return Priced(found, relaxed.duals)
        for depth in (2.0, 6.0, np.inf):
            narrow = self.narrowed(tight, depth, relaxed.values > 0)
            attempt = self.search(narrow, budget.part(0.5), rng, near=relaxed.values, gap=2e-3)
            if attempt.solution is not None:
                return Priced(attempt.solution, relaxed.duals)
            if not attempt.finished:
                break
        return None

    def _without_ruled_out(self, box: Box, start: Solution | None) -> Box:
        """What the box or the plan to start from needs stays in."""
        columns = self._ruled_out[box.lower[self._ruled_out] == 0]
        return box.fixing(np.setdiff1d(columns, [] if start is None else start.columns), 0.0) if len(columns) else box

    def _near_pools(self, box: Box, values: Floats) -> Bools:
        """The pools that a free decision serves now, or would be among the first to serve."""
        structure = self.structure
        stirred = np.append(structure.owners_of(structure.decisions[box.free[structure.decisions]]), False)
        leading = self.guide.ranking.best(box.upper > 0, 1.5) | (values != 0)
        near = np.zeros(structure.pools + 1, dtype=bool)
        near[structure.pool[leading & stirred[structure.served_by]]] = True
        return near[:-1] | stirred[structure.pool_owner]

    def _slice(self, box: Box, near: Floats) -> Slice:
        part, curves = cut_out(self.model, box), self.model.curves
        if curves is None:
            return part
        entries = np.flatnonzero(box.free[curves.output] & (box.upper[curves.input] > 0))
        return part.with_rows(curves.estimates(near, self.model.upper, entries, safe=False), 0.0, np.inf)


class Reach:
    """How much a neighbourhood frees. It grows when searches finish and shrinks when they do not, as in CP-SAT."""

    def __init__(self, memory: dict[str, Any], key: str, first: float, most: float) -> None:
        self._memory, self._key, self._most = memory, key, max(1.0, most)
        self._size, self._changes = memory.get(key, (min(first, self._most), 0))

    @property
    def size(self) -> int:
        return max(1, round(float(self._size)))

    def learn(self, finished: bool) -> None:
        factor = 1 + 1 / np.sqrt(min(self._changes, 30) + 1)
        self._size = float(np.clip(self._size * factor if finished else self._size / factor, 1.0, self._most))
        self._changes += 1
        self._memory[self._key] = (self._size, self._changes)
