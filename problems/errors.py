"""Faults in what a user gave us, each with its place and its cause."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

MOST_SHOWN = 30


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong, and where to look for it."""

    cause: str
    file: str = ""
    row: int | None = None
    column: str = ""
    cell: tuple[str, int, str] | None = field(default=None, compare=False, repr=False)
    """The same place in our own terms, once the input is mapped: a table's name, one of its lines, and a column."""

    def __str__(self) -> str:
        row = "" if self.row is None else f"row {self.row}"
        column = f'column "{self.column}"' if self.column else ""
        place = ", ".join(part for part in (self.file, row, column) if part)
        return f"{place}: {self.cause}" if place else self.cause


class InputError(ValueError):
    """The input cannot be used. `faults` lists the reasons."""

    def __init__(self, *faults: Fault | str) -> None:
        super().__init__(*faults)
        self.faults = tuple(dict.fromkeys(Fault(one) if isinstance(one, str) else one for one in faults))

    def __str__(self) -> str:
        return listing(self.faults)


class InputWarning(UserWarning):
    """The input can be used, but may not say what its author meant."""


class RunError(RuntimeError):
    """A run cannot go on, for a cause outside its input: a full disk, or a cluster that does not answer."""


class InvalidPlanError(ValueError):
    """A posted solution is no plan."""


def listing(items: Iterable[object]) -> str:
    """One line for each of the first items, and a count of the rest."""
    lines = [str(item) for item in items]
    rest = [f"... and {len(lines) - MOST_SHOWN} more."] if len(lines) > MOST_SHOWN else []
    return "\n".join(lines[:MOST_SHOWN] + rest)


def raise_any(faults: list[Fault]) -> None:
    if faults:
        raise InputError(*faults)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, if one is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""


def unknown_choice(noun: str, word: str, known: Iterable[str]) -> str:
    """The cause for a word that must come from a short list."""
    choices = list(known)
    return f'there is no {noun} "{word}".{suggestion(word, choices)} Known: {", ".join(choices) or "none"}.'
