"""The best operations for given integer decisions: one LP, or a few in a row if stock is concave."""

from dataclasses import dataclass

import numpy as np

from cat.agents.agent import Budget
from cat.agents.methods.lp.guide import Guide
from cat.agents.methods.lp.working_lp import Request, WorkingLp
from cat.problems.modelling.arrays import Bools, Floats, Ints
from cat.problems.modelling.highs import Outcome, Status
from cat.problems.modelling.slicing import Box, follow_links, propagate
from cat.problems.modelling.solution import Solution, improves

MOST_LINEARISATIONS = 6


@dataclass(frozen=True)
class Priced:
    solution: Solution
    duals: Floats


class Flows:
    def __init__(self, lp: WorkingLp, guide: Guide) -> None:
        self.lp, self.guide, self.model = lp, guide, guide.model

    def relaxed(self, box: Box, budget: Budget, cutoff: float = np.inf, near: Floats | None = None) -> Outcome | None:
        """The LP within `box`, with concave stock on its chords or on lines `near` a plan. None if it has none."""
        tight = propagate(self.model, box)
        outcome = None if tight is None else self._solve(tight, budget, cutoff, near, safe=False)
        return None if outcome is None or outcome.values is None else outcome

    def optimise(
        self, values: Floats, budget: Budget, cutoff: float = np.inf, hold: Bools | Ints | None = None
    ) -> Priced | None:
        """The best plan with the integer columns of `values`, or with those in `hold`; None if none is found.

        Concave stock is solved by successive LPs on tangents, which start from the operations in `values`.
        """
        box = propagate(
            self.model,
            Box.of(self.model).fixing(self.model.integer if hold is None else hold, np.round(values)),
        )
        if box is None:
            return None
        if self.model.curves is None:
            return self._verified(self._solve(box, budget, cutoff, values, safe=False))
        best: Priced | None = None
        near: Floats | None = values
        for attempt in range(MOST_LINEARISATIONS):
            outcome = self._solve(box, budget, np.inf, near, safe=best is None and attempt >= 2)
            if outcome.values is None and attempt == 0:
                near = None  # the tangents left no room; the chords will tell whether there is any
                continue
            if outcome.values is None:
                break
            near, priced = outcome.values, self._verified(outcome)
            if priced is None:
                continue
            progress = np.inf if best is None else best.solution.cost - priced.solution.cost
            if best is None or improves(priced.solution.cost, best.solution.cost):
                best = priced
            expected = min(progress, 3 * abs(outcome.bound - priced.solution.cost))
            if expected < 1e-5 * abs(best.solution.cost) or best.solution.cost - expected >= cutoff:
                break
        return best

    def disproof(self, values: Floats, budget: Budget) -> Floats | None:
        """Duals that prove that no operations fit the design in `values`, if that is so."""
        model = self.model
        box = Box.of(model).fixing(self.guide.structure.decisions, np.round(values))
        follow_links(model, box.lower, box.upper)
        outcome = self._solve(box, budget, np.inf, None, safe=False)
        return outcome.duals if outcome.status is Status.INFEASIBLE else None

    def _solve(self, box: Box, budget: Budget, cutoff: float, near: Floats | None, safe: bool) -> Outcome:
        curves, extra = self.model.curves, None
        if curves is not None and near is not None:
            extra = curves.estimates(near, self.model.upper, np.flatnonzero(box.upper[curves.input] > 0), safe)
        return self.lp.solve(Request(box, self.guide.ranking, cutoff, near is not None and near > 0, extra), budget)

    def _verified(self, outcome: Outcome) -> Priced | None:
        if outcome.values is None or outcome.duals is None:
            return None
        solution = Solution.of(self.model, outcome.values)
        return None if self.model.violation(solution.values) else Priced(solution, outcome.duals)
