"""The best plan and bound of each part of a catalogue. Parts are independent, so there is no population."""

import numpy as np

from cat.blackboard.postings import PartPlan
from cat.problems.modelling.arrays import NONE, Bools
from cat.problems.modelling.solution import gap_between, improves
from cat.problems.spare_parts.catalogue import CatalogueProblem, CatalogueSolution, Entry


class PartResults:
    def __init__(self, parts: int) -> None:
        self.entries = [Entry()] * parts
        self.attempts = np.zeros(parts, dtype=np.int64)
        self._costs, self._bounds = np.full(parts, np.inf), np.full(parts, -np.inf)
        self._failed, self._gaps = np.zeros(parts, dtype=bool), np.full(parts, np.inf)
        self._holder = np.full(parts, NONE)
        """The seat that is at work on each part."""

    @property
    def cost(self) -> float:
        """Of the parts that have not failed; infinite until each of them has a plan."""
        return np.inf if self._failed.all() else float(self._costs[~self._failed].sum())

    @property
    def bound(self) -> float:
        if self._failed.all():
            return np.inf if (self._bounds == np.inf).all() else -np.inf
        return float(self._bounds[~self._failed].sum())

    def enter(self, problem: CatalogueProblem, posted: PartPlan) -> bool:
        """Whether the part has a better plan now. Raises InvalidPlanError."""
        self.attempts[posted.part] += posted.attempt
        old = new = self.entries[posted.part]
        if posted.slots is not None and posted.amounts is not None:
            offered = problem.entry(posted.part, posted.slots, posted.amounts)
            new = offered if old.slots is None or _comes_before(offered.rank, old.rank) else old
        bound = max(old.bound, posted.bound)
        size = max(1e-3, abs(new.cost))
        if new.slots is not None and bound >= new.cost - 1e-10 * size:
            bound = new.cost if bound <= new.cost + 1e-6 * size else -np.inf
        self.put(posted.part, new._replace(bound=bound, failure=posted.failure if new.slots is None else ""))
        return new is not old

    def put(self, part: int, entry: Entry) -> None:
        self.entries[part] = entry
        self._costs[part], self._bounds[part], self._failed[part] = entry.cost, entry.bound, bool(entry.failure)
        self._gaps[part] = 0.0 if entry.failure else gap_between(entry.cost, entry.bound)

    def fewest_attempts(self, gap: float) -> float:
        return float(np.where(self._waiting(gap), self.attempts, np.inf).min())

    def take(self, seat: int, gap: float, most: int) -> list[tuple[int, int, Entry]]:
        """Some of the least tried waiting parts, with their attempts and entries. The seat holds them from now on."""
        is_due = self._waiting(gap) & (self.attempts == self.fewest_attempts(gap))
        self._holder[parts := np.flatnonzero(is_due)[:most]] = seat
        return [(part, int(self.attempts[part]), self.entries[part]) for part in parts.tolist()]

    def take_back(self, seat: int) -> None:
        self._holder[self._holder == seat] = NONE

    def solution(self, problem: CatalogueProblem) -> CatalogueSolution | None:
        """With the parts that have a plan so far."""
        return problem.solution(self.entries) if np.isfinite(self._costs).any() else None

    def _waiting(self, gap: float) -> Bools:
        """The parts that need more work, and that no seat holds."""
        return (self._gaps > max(gap, 1e-9)) & (self._holder == NONE)


def _comes_before(rank: tuple[float, ...], other: tuple[float, ...]) -> bool:
    for mine, theirs in zip(rank, other, strict=True):
        if improves(mine, theirs) or improves(theirs, mine):
            return mine < theirs
    return False
