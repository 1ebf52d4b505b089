"""The part that each row of a network's model plays in the flow of goods."""

from dataclasses import dataclass
from enum import IntEnum

from cat.problems.modelling.arrays import Bools, Ints


class Role(IntEnum):
    OTHER = 0
    DEMAND = 1
    ONE_SOURCE = 2
    CAPACITY = 3
    BALANCE = 4
    """Its positive entries supply what its negative ones take."""
    RECIPE = 5
    """A balance with the signs reversed."""
    OUTLET = 6
    """A balance between a node's platforms and the lanes that leave it."""


@dataclass(frozen=True, eq=False)
class Flowsheet:
    """These are hints, and hold no numbers. A method checks in the matrix whatever its bound rests on."""

    role: Ints
    node: Ints
    """For each outlet, a number for its site, activity and period; otherwise NONE."""

    def rows(self, role: Role) -> Bools:
        return self.role == role
