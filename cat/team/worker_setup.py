"""What every worker of a run is given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cat.problems.protocols.solvable import Solvable

LOAD_NUMBA = "load numba"
"""An order that a worker in a child process may get before its setup."""


@dataclass(frozen=True)
class WorkerSetup:
    problem: Solvable
    roster: bytes
    """By cloudpickle, which can carry a class from the user's notebook."""
    seed: int
    most_bytes: float | None
    """That a worker may take. None leaves it to each node."""
