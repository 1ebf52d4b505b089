"""Named runs of columns or rows, indexed in the user's own names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from problems.arrays import NONE, Array, Ints

_UNSAFE = re.compile(r"[^A-Za-z0-9_.]")


@dataclass(frozen=True)
class Key:
    """One dimension of a block: a code for each entry, and the labels that the codes stand for."""

    name: str
    codes: Ints
    labels: Sequence[str]

    def text(self, entries: Ints, escape: bool = False) -> Array:
        used, places = np.unique(self.codes[entries], return_inverse=True)
        labels = ["" if code == NONE else self.labels[code] for code in used.tolist()]
        return np.array([file_safe(label) for label in labels] if escape else labels, dtype=object)[places]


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
        parts = [key.text(entries, escape=True) for key in self.keys]
        return [f"{self.name}({','.join(labels)})" for labels in zip(*parts, strict=True)]


def names_in(blocks: Sequence[Block], positions: Ints) -> list[str]:
    """The names of the columns or rows at `positions`, which are in ascending order."""
    names: list[str] = []
    for block in blocks:
        first, last = np.searchsorted(positions, [block.start, block.start + block.size])
        names += block.names(positions[first:last] - block.start)
    return names


@lru_cache(maxsize=100_000)
def file_safe(label: str) -> str:
    """The label with %XX for each byte that an MPS or LP file might not take. No two labels collide."""
    return _UNSAFE.sub(lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), label)
