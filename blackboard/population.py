"""The verified plans that the team works on."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from hashlib import blake2b

from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.solution import Solution, improves
from cat.problems.protocols.solvable import Solvable

MOST_PLANS = 60
"""A ceiling for teams without a destruction agent."""


@dataclass(frozen=True, eq=False)
class Member:
    number: int
    solution: Solution
    design: Floats
    """The values of the structure's decisions."""
    agent: str
    born: int
    """The team's count of steps when it was admitted."""


class Admission(Enum):
    BEST = auto()
    ADMITTED = auto()
    DUPLICATE = auto()


class Population:
    """Two plans with the same design are duplicates: only the cheaper one stays."""

    def __init__(self) -> None:
        self._members: dict[bytes, Member] = {}
        self.admitted = 0

    @property
    def members(self) -> list[Member]:
        """The best first."""
        return sorted(self._members.values(), key=lambda member: (member.solution.cost, member.number))

    @property
    def best(self) -> Member | None:
        return next(iter(self.members), None)

    def admit(self, problem: Solvable, posted: Solution, agent: str, step: int, number: int = 0) -> Admission:
        """Nothing is believed: feasibility and cost are worked out afresh. Raises InvalidPlanError.

        A plan that comes back from the journal keeps its `number`.
        """
        solution = problem.verified(posted)
        design = problem.design(solution)
        key = blake2b(design.tobytes(), digest_size=16).digest()
        twin, best = self._members.get(key), self.best
        if twin is not None and not improves(solution.cost, twin.solution.cost):
            return Admission.DUPLICATE
        self.admitted = max(self.admitted + (not number), number)
        self._members[key] = Member(number or self.admitted, solution, design, agent, step)
        self.remove(member.number for member in self.members[MOST_PLANS:])
        return Admission.BEST if best is None or improves(solution.cost, best.solution.cost) else Admission.ADMITTED

    def remove(self, numbers: Iterable[int]) -> None:
        doomed, best = set(numbers), self.best
        self._members = {key: one for key, one in self._members.items() if one is best or one.number not in doomed}
