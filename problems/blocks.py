"""Named runs of columns or rows, indexed in the user's own names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from problems.arrays import Array, Ints

_UNSAFE = re.compile(r"[^A-Za-z0-9_.]")


@dataclass(frozen=True)
class Key:
    """One dimension of a block: a code for each entry, and the labels that the codes stand for."""

    name: str
    codes: Ints
    labels: Sequence[str]

    def text(self, entries: Ints, escape: bool = False) -> Array:
        labels = [file_safe(label) for label in self.labels] if escape else self.labels
        return np.array([*labels, ""], dtype=object)[self.codes[entries]]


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

    def names(self, entries: Ints) -> list[str]:
        if not self.name:
            return list(self.keys[0].text(entries))
        parts = [key.text(entries, escape=True) for key in self.keys]
        return [f"{self.name}({','.join(labels)})" for labels in zip(*parts, strict=True)]


def names_in(blocks: Sequence[Block], positions: Ints) -> list[str]:
    """The names of the columns or rows at `positions`, which are in ascending order."""
    names: list[str] = []
    for block in blocks:
        entries = positions - block.start
        names += block.names(entries[(entries >= 0) & (entries < block.size)])
    return names


def file_safe(label: str) -> str:
    """The label with %XX for each byte that an MPS or LP file might not take. No two labels collide."""
    return _UNSAFE.sub(lambda match: "".join(f"%{byte:02X}" for byte in match[0].encode()), label)
