"""What a mapping can say. It is data alone: nothing in it is evaluated."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from pydantic import StrictBool

Value = StrictBool | int | float | str | date
Header = str | int | date
Condition = Value | list[Value] | dict[Literal["above", "below", "not"], Value | list[Value]]


@dataclass
class Matrix:
    """The headers are values of our column `columns`, and the cells below them values of our column `cells`."""

    columns: str
    cells: str
    rows: str | None = None
    """Our column for the names in the block's first column."""
    headers: list[Header] | None = None
    """Default: all that are not otherwise used."""


@dataclass
class Feed:
    """One `[[table]]`: a block of one source, and the table that it feeds."""

    to: str
    source: str | None = None
    range: str | None = None
    header_rows: Literal[1, 2] = 1
    columns: dict[str, Header] = field(default_factory=dict)
    matrix: Matrix | None = None
    cells: dict[str, str] = field(default_factory=dict)
    constants: dict[str, Value] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)
    units: dict[Literal["distance"], Literal["km", "mile"]] = field(default_factory=dict)
    where: dict[str, Condition] = field(default_factory=dict)
    rename: dict[str, dict[str, Value]] = field(default_factory=dict)
    fill_down: list[Header] = field(default_factory=list)
    decimal_mark: Literal[".", ","] | None = None
    totals: Literal["skip", "keep"] = "skip"
    sum: StrictBool = False
    add: StrictBool = False

    @property
    def ours(self) -> list[str]:
        """The columns that it gives."""
        matrix = [self.matrix.rows, self.matrix.columns, self.matrix.cells] if self.matrix else []
        return [*self.columns, *filter(None, matrix), *self.cells, *self.constants]


@dataclass
class TableMapping:
    feeds: list[Feed] = field(default_factory=list)
    settings: dict[str, Value | list[Value]] = field(default_factory=dict)
    literal: bool = False
    """Every row counts and every name is as it is spelled, as in the tables that we write."""
    name: str = "the mapping"
    comments: dict[int, list[str]] = field(default_factory=dict)
    """For a feed's place in the list, -1 for the whole, and the place after the last for the end."""

    def place(self, feed: Feed) -> str:
        return f"{self.name}, [[table]] {[one is feed for one in self.feeds].index(True) + 1}"
