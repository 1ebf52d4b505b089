"""Turns the Lagrangian's openings into plans, and knows what a better plan must cost."""

import numpy as np

from cat.agents.agent import Budget
from cat.agents.methods.lagrangian.decomposition import Decomposition
from cat.agents.methods.lagrangian.dual import Dual
from cat.agents.methods.lagrangian.operations import Operations, operations
from cat.agents.methods.lagrangian.volume import Aim, Effort
from cat.problems.modelling.arrays import NONE, Bools, Floats
from cat.problems.modelling.solution import Solution, allowance, improves
from cat.problems.protocols.solvable import Solvable

NODE, DIVE, SCREEN = Effort(5, 20, enough=0.1), Effort(4, 20, enough=0.03), Effort(8, 20, enough=0.03)
MOST_AIM, BEYOND = 0.004, 0.3
"""A step aims at no more than that share of the turnover; and past the cutoff by this share of the gap. Empirical."""
SURE, FIXED_AT_ONCE = 0.03, 0.25
"""In a dive: how near to 0 or 1 an opening is beyond doubt, and the share of the doubtful that is fixed in a round."""
MOST_SEEN, STEPS_FOR_AN_LP, STEPS_FOR_A_MIP = 200_000, 150, 800


class Planner:
    def __init__(self, problem: Solvable, decomposition: Decomposition) -> None:
        self.model, self.dual, self.choosers = problem.model, Dual(decomposition), decomposition.choosers
        self.is_whole = problem.model.integer[decomposition.binaries]
        self.is_design = problem.structure.owner[decomposition.binaries] != NONE
        self.cost, self.gap, self.root_bound, self.solver_seconds, self.counted = np.inf, 0.0, 0.0, 0.0, False
        self.plans: list[Solution] = []
        self.effort = 0
        """Spent on plans, in steps of the dual."""
        self._seen: set[bytes] = set()
        self._pricing_steps = STEPS_FOR_A_MIP if problem.has_integer_operations else STEPS_FOR_AN_LP

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this holds nothing that would matter to the gap."""
        return self.cost - 0.98 * allowance(self.cost, self.gap) if self.cost < np.inf else np.inf

    @property
    def aim(self) -> Aim:
        most = MOST_AIM * self.dual.turnover
        return Aim(BEYOND * min(most, max(0.0, self.cost - self.root_bound)), most)

    def bound(self, alive: Bools, duals: Floats, effort: Effort) -> float:
        return self.dual.start(alive, duals, effort, self.cutoff, self.aim)

    def side_budget(self) -> Budget:
        """For a dive, or for the probes of a node."""
        return Budget(self.solver_seconds, self.counted)

    def undecided(self, alive: Bools) -> Bools:
        must, may = self.choosers.limits(alive)
        return may & ~must & self.is_whole

    def dive(self, alive: Bools, duals: Floats, openings: Floats, choice: Floats) -> None:
        """Fixes what the openings are surest of, a part at a time, and tries the design that is left."""
        dual, before = self.dual, self.dual.steps
        budget = self.side_budget()
        while (is_free := self.undecided(alive) & self.is_design).any() and budget.allows():
            narrow = self._rounded(alive, is_free, openings)
            if narrow is None or self.bound(narrow, duals, DIVE) >= self.cutoff:
                break
            alive, choice, duals, openings = narrow, dual.choice.copy(), dual.duals.copy(), dual.openings.copy()
        self.effort += dual.steps - before
        self.try_design(choice, duals)

    def try_design(self, choice: Floats, duals: Floats) -> None:
        """It is priced exactly only if its own bound says that it may win."""
        if (key := np.packbits(choice[self.is_design] > 0).tobytes()) in self._seen:
            return
        self._seen = set() if len(self._seen) > MOST_SEEN else self._seen
        self._seen.add(key)
        alive, before = self.choosers.agreeing(choice, self.is_design), self.dual.steps
        if self.dual.tighten(alive) and self.bound(alive, duals, SCREEN) < self.cutoff:
            self.price(alive, 1.0, max(self.gap / 2, 5e-4))
            self.effort += self._pricing_steps
        self.effort += self.dual.steps - before

    def price(self, alive: Bools, depth: float, gap: float) -> Operations:
        """The dual has just been raised within these states."""
        budget = Budget(min(self.solver_seconds, (1 + self.model.width / 1e5) * depth), self.counted)
        found = operations(self.dual, alive, self.cutoff, budget, depth, gap)
        if found.values is not None:
            plan = Solution.of(self.model, found.values)
            if improves(plan.cost, self.cost) and not self.model.violation(plan.values):
                self.cost = plan.cost
                self.plans.append(plan)
        return found

    def _rounded(self, alive: Bools, is_free: Bools, openings: Floats) -> Bools | None:
        """Fewer states: with the binaries that are nearly 1, and the highest of the others; or without the lowest."""
        free = np.flatnonzero(is_free)
        free = free[np.argsort(-openings[free], kind="stable")]
        sure, unsure = openings[free] >= 1 - SURE, openings[free] > SURE
        count = int(sure.sum() + np.ceil(FIXED_AT_ONCE * openings[free[unsure & ~sure]].sum()))
        narrow = alive
        for binary in (free[:count] if count else free[::-1]).tolist():
            fewer = narrow & self.choosers.setting(binary, count > 0)
            if not self.dual.tighten(fewer):
                fewer = narrow & self.choosers.setting(binary, count == 0)
                if not self.dual.tighten(fewer):
                    return None
            narrow = fewer
        return narrow
