"""What a look at the file of an Excel sheet finds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cat.problems.tables.cells import Unreadable
from cat.problems.tables.sources.grid import Area


@dataclass(frozen=True)
class Look:
    content: bytes
    """The file, with its gaps closed if it is sparse."""
    area: int
    """The cells in the rectangle of `content`."""
    unreadable: Mapping[tuple[int, int], Unreadable]
    """By row and column of `content`, both from 0."""
    rows: Sequence[int] = ()
    places: Sequence[int] = ()
    """If gaps were closed: the true number of each row of `content`, and the true place of each column."""
    hidden_rows: Sequence[int] = ()
    merged: Sequence[Area] = ()


def is_sparse(area: int, cells: int) -> bool:
    return area > max(200_000, 10 * cells)
