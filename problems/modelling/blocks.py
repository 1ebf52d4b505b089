"""Named runs of columns or rows, indexed in the user's own names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Ints, distinct_codes

_UNSAFE = re.compile(r"[^A-Za-z0-9_.]")


@dataclass(frozen=True)
class Key:
    """One dimension of a block: a code for each entry, and the labels that the codes stand for."""

    name: str
    codes: Ints
    labels: Sequence[str]

    def text(self, entries: Ints, written: Callable[[str], str] | None = None) -> Array:
        used, places = distinct_codes(self.codes[entries], len(self.labels))
        labels = ["" if code == NONE else self.labels[code] for code in used.tolist()]
        return np.array(labels if written is None else [*map(written, labels)], dtype=object)[places]


@dataclass(frozen=True)
class Block:
    """`size` columns or rows from `start` on. A block with no name holds finished names as its one key."""

    name: str
    start: int
    size: int
    keys: tuple[Key, ...]

    @classmethod
    def listed(cls, names: Sequence[str], start: int = 0) -> "Block":
        return cls("", start, len(names), (Key("name", np.arange(len(names)), names),))

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.size)

    def within(self, start: int, stop: int) -> "Block":
        """Its columns or rows from `start` to before `stop`, which are then counted from `start`."""
        first, last = np.clip([start - self.start, stop - self.start], 0, self.size).tolist()
        keys = tuple(replace(key, codes=key.codes[first:last]) for key in self.keys)
        return Block(self.name, self.start + first - start, last - first, keys)

    def names(self, entries: Ints) -> list[str]:
        if not self.name:
            return list(self.keys[0].text(entries))
        parts = []
        for place, key in enumerate(self.keys):
            before, after = "" if place else f"{self.name}(", "," if place + 1 < len(self.keys) else ")"
            parts.append(key.text(entries, partial(_between, before, after)).tolist())
        return [*map("".join, zip(*parts, strict=True))]


def names_in(blocks: Sequence[Block], positions: Ints) -> list[str]:
    """The names of the columns or rows at `positions`, which are in ascending order."""
    names: list[str] = []
    for block in blocks:
        first, last = np.searchsorted(positions, [block.start, block.start + block.size])
        names += block.names(positions[first:last] - block.start)
    return names


def _between(before: str, after: str, label: str) -> str:
    return before + file_safe(label) + after


@lru_cache(maxsize=100_000)
def file_safe(label: str) -> str:
    """The label with %XX for each byte that an MPS or LP file might not take. No two labels collide."""
    return _UNSAFE.sub(lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), label)
