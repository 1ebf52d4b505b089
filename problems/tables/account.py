"""What was understood of an input, gathered while it is read, to be shown before it is solved."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from cat.problems.errors import InputWarning

MOST_NAMED = 6


@dataclass
class Account:
    read: list[str] = field(default_factory=list)
    """What was read as what."""
    left_out: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """What may not be as its author meant."""

    def warn(self, doubt: object) -> None:
        if str(doubt) not in self.doubts:
            self.doubts.append(str(doubt))

    def give_warnings(self) -> None:
        for doubt in self.doubts:
            warnings.warn(doubt, InputWarning, stacklevel=3)


@dataclass(frozen=True)
class Reading:
    """How a problem was read, in plain data. A run folder keeps it."""

    lines: Sequence[str]
    doubts: Sequence[str]
    mapping: str = ""
    """As the text of a mapping file."""
    files: Sequence[str] = ()
    """Those that the mapping reads, in the input's folder."""
    places: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """The coordinates that were found for each address."""


def some(items: Iterable[object], most: int = MOST_NAMED, between: str = ", ") -> str:
    """The first few different ones, and a count of the rest."""
    texts = list(dict.fromkeys(map(str, items)))
    if len(texts) <= most + 1:
        return between.join(texts)
    return f"{between.join(texts[:most])} and {len(texts) - most:,} more"


def quoted(names: Iterable[object], most: int = MOST_NAMED) -> str:
    return some((f'"{name}"' for name in names), most)


def counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{plural * (count != 1)}"


def amount(value: float) -> str:
    return "unlimited" if value == float("inf") else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.6g}"
