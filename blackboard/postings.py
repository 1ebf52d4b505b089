"""What an agent can put on the blackboard. All costs and bounds are those of the minimised model."""

from dataclasses import dataclass

from problems.arrays import Floats, Ints
from problems.solution import Solution


@dataclass(frozen=True)
class Bound:
    """No plan of the *whole* problem costs less. Infinity says that there is no plan."""

    value: float


@dataclass(frozen=True)
class Unbounded:
    """There are plans, and none of them is the best."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A point of the LP relaxation and its duals: the optimum, or a point on the way there."""

    values: Floats
    duals: Floats
    error: float = 0.0
    """Roughly how far from the optimum, as a share of the objective."""
    steps: int = 0
    weight: float | None = None
    depth: Floats | None = None
    """These three let the first-order method go on from here."""


@dataclass(frozen=True, eq=False)
class Partial:
    """Values for some decisions, for another agent to complete."""

    columns: Ints
    values: Floats


@dataclass(frozen=True)
class Removal:
    """The numbers of plans to take out of the population. The best plan stays, whatever is asked."""

    numbers: tuple[int, ...]


Posting = Solution | Bound | Unbounded | Relaxation | Partial | Removal
