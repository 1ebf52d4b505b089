"""Between the user's units, in which the blackboard keeps plans and bounds, and those that the agents work in."""

from dataclasses import replace

from cat.blackboard.population import Member
from cat.blackboard.postings import Bound, Estimate, Posting
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.focus import Focus
from cat.problems.modelling.solution import ZERO, Solution, gap_between
from cat.problems.protocols.solvable import Solvable

MOST_CHANGES, FURTHER = 6, 2.0**8
FAINT = 2.0**-4
"""A plan that moves less money than this, as scaled, is too near the solvers' tolerances."""


class Door:
    def __init__(self, problem: Solvable) -> None:
        """`problem` is the one that the agents have."""
        self.problem, self.origin = problem, problem.origin
        self.given = problem if self.origin is None else self.origin.problem
        self.money = problem.money
        self._best: tuple[Solution, float, float] | None = None

    @property
    def fingerprint(self) -> str:
        """What the agents have learned holds only under the same one."""
        return "" if self.origin is None else self.origin.scale.fingerprint

    def to_user(self, posting: Posting) -> Posting:
        """Anything but a plan or a bound is for other agents, and stays as it is."""
        if self.origin is None or self.origin.scale.is_plain:
            return posting
        match posting:
            case Solution() if (units := self._units(posting)) is not None:
                return replace(posting, amounts=posting.amounts * units, cost=posting.cost * self.money)
            case Estimate(solution):
                return replace(posting, solution=self.to_user(solution))  # type: ignore[arg-type]
            case Bound(value):
                return Bound(value * self.money)
        return posting

    def to_agents(self, member: Member) -> Member:
        if self.origin is None or self.origin.scale.is_plain:
            return member
        solution = self._scaled(member.solution)
        return replace(member, solution=solution, design=self.problem.design(solution))

    def as_capped(self, solution: Solution) -> float:
        """The cost that the agents see, in the user's money."""
        return self._scaled(solution).cost * self.money if self.is_capped else solution.cost

    def closing(self, bound: float, cost: float) -> float:
        """The bound, or the cost where only rounding is between them."""
        noise = ZERO * self.money if abs(cost) < FAINT * self.money else 1e-10 * abs(cost)
        return cost if bound >= cost - noise else bound

    @property
    def is_capped(self) -> bool:
        return self.origin is not None and self.origin.scale.dearest is not None

    def is_faint(self, best: Solution) -> bool:
        """If so, no bound is believed."""
        may_be = self.origin is not None and self.origin.focus is not None and abs(best.cost) < FAINT * self.money
        return may_be and 0 < self._look_at(best)[0] < FAINT * self.money

    def better_focus(self, best: Solution, least: float, bound: float, gap: float, is_stuck: bool) -> Focus | None:
        """Another one, if this one cannot close the gap. `least` is the lowest `as_capped` of any plan so far."""
        if self.origin is None or self.origin.focus is None or (focus := self.origin.focus).changes >= MOST_CHANGES:
            return None
        if self.is_faint(best):
            return Focus(self._look_at(best)[0], changes=focus.changes + 1)
        if not self.is_capped or gap_between(best.cost, bound) <= max(gap, 1e-9):
            return None
        turnover, capped = self._look_at(best)
        is_closed = gap_between(min(least, capped), bound) <= max(gap, 1e-9)
        if gap_between(best.cost, capped) > max(gap / 4, 1e-9) and (is_closed or is_stuck):
            return Focus(turnover, focus.reach, focus.changes + 1)
        if is_closed and gap_between(best.cost, least) > max(gap / 4, 1e-9):
            return Focus(turnover or focus.turnover, focus.reach * FURTHER, focus.changes + 1)
        return None

    def _units(self, solution: Solution) -> Floats | None:
        assert self.origin is not None
        return self.given.plan_units(self.origin.scale, solution)

    def _look_at(self, best: Solution) -> tuple[float, float]:
        """Its turnover, and its cost as capped."""
        if self._best is None or self._best[0] is not best:
            self._best = (best, self.given.turnover(best), self.as_capped(best))
        return self._best[1:]

    def _scaled(self, solution: Solution) -> Solution:
        units = self._units(solution)
        assert units is not None
        scaled = replace(solution, amounts=solution.amounts / units)
        return replace(scaled, cost=self.problem.price(scaled) if self.is_capped else solution.cost / self.money)
