"""What an agent can put on the blackboard. All costs and bounds are those of the minimised model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.solution import Solution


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
class RuledOut:
    """Binaries, such as a site or a lane in use, that are 0 in every plan that is as good as the team's best."""

    columns: Ints


@dataclass(frozen=True, eq=False)
class Frontier:
    """The open nodes of a search tree, for whoever goes on with it. `layout` tells how their states are numbered."""

    layout: int
    gap: float
    closed: float
    """The lowest bound of the nodes that were closed for being within that gap."""
    bounds: Floats
    alive: bytes
    duals: tuple[Floats, ...] = ()
    root: tuple[Any, ...] = ()
    """These two spare work, and are not saved: the duals of some of the first nodes, and what the root has shown."""


@dataclass(frozen=True, eq=False)
class Partial:
    """Values for some decisions, for another agent to complete."""

    columns: Ints
    values: Floats


@dataclass(frozen=True)
class Removal:
    """The numbers of plans to take out of the population. The best plan stays, whatever is asked."""

    numbers: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Cuts:
    """For every first stage x, the recourse cost of each `group` of scenarios is at least `constant + slopes @ x`.

    Group NONE stands for zero, which makes a feasibility cut.
    """

    group: Ints
    constant: Floats
    slopes: Floats

    @property
    def size(self) -> int:
        """In memory, roughly."""
        return 400 + self.slopes.nbytes


@dataclass(frozen=True)
class Evaluation:
    """How closely a first stage has been looked at, and the least that it can cost by that."""

    design: bytes
    depth: int
    least: float
    final: bool

    @property
    def size(self) -> int:
        return 200 + len(self.design)


Note = Cuts | Evaluation
"""What agents pass on to each other, unread by the blackboard."""


@dataclass(frozen=True)
class Finding:
    """Plain data for the result."""

    name: str
    content: dict[str, Any]


def doubt(reason: str) -> Finding:
    """Why a proof has failed. The result has it, unless another proof succeeds."""
    return Finding("unproved", {"reason": reason})


@dataclass(frozen=True)
class Estimate:
    """A plan whose cost is estimated from samples. It replaces the last one, whether or not it looks cheaper."""

    solution: Solution
    final: bool


@dataclass(frozen=True, eq=False)
class PartPlan:
    """What came of an attempt at one part of a catalogue: its actions if there is a plan, and a bound."""

    part: int
    slots: Ints | None = None
    amounts: Floats | None = None
    bound: float = -np.inf
    failure: str = ""
    """Why it will never have a plan."""
    attempt: bool = True
    """Not so for a plan from an earlier run."""


@dataclass(frozen=True)
class PartPlans:
    plans: tuple[PartPlan, ...]


Posting = (
    Solution
    | Bound
    | Unbounded
    | Relaxation
    | RuledOut
    | Frontier
    | Partial
    | Removal
    | Note
    | Finding
    | Estimate
    | PartPlans
)
