"""Turns a plan's column numbers into names, as plain data, and back for a model whose columns may have changed."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Ints, distinct_codes, pick
from cat.problems.modelling.blocks import Block, Key

Named = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Naming:
    """A plan has the first `once` columns of `blocks` once, and then the others for each of the `copies`.

    Those are the scenarios of a two-stage problem, or the parts of a catalogue.
    """

    blocks: Sequence[Block]
    size: int
    """The columns in all blocks."""
    once: int
    copies: Sequence[str] = ()
    _labels: dict[int, Sequence[str]] = field(default_factory=dict)
    _indexes: dict[tuple[int, tuple[str, ...]], tuple[Array, Ints]] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return self.once + len(self.copies) * (self.size - self.once)

    @cached_property
    def fingerprint(self) -> str:
        """The same for two models only if their columns have the same names, in the same order."""
        found = hashlib.sha256(repr((self.size, self.once, len(self.copies))).encode())
        for block in self.blocks:
            found.update(repr((block.name, block.start, [key.name for key in block.keys])).encode())
            for key in block.keys:
                found.update(key.codes.astype("<i4").tobytes() + "\0".join(key.labels).encode(errors="replace"))
        return found.hexdigest()

    def named(self, columns: Ints) -> Named:
        copy, own = self._parted(columns)
        used, entries = distinct_codes(own, self.size)
        entries = entries.astype(np.int32)
        blocks = []
        for block in self.blocks:
            first, last = np.searchsorted(used, [block.start, block.start + block.size])
            if first < last:
                places = used[first:last] - block.start
                keys = {key.name: self._labelled(key.codes[places], key.labels) for key in block.keys}
                blocks.append({"block": block.name, "keys": keys})
        named: Named = {"blocks": blocks, "entries": entries}
        return named | ({"copies": self._labelled(copy, self.copies)} if len(self.copies) else {})

    def numbered(self, named: Named) -> Ints:
        """NONE for each name that this model does not have."""
        found = [self._columns(block["block"], block["keys"]) for block in named["blocks"]]
        own = np.concatenate([np.zeros(0, dtype=np.int64), *found])[named["entries"]]
        copy = self._codes(self.copies, named["copies"]) if "copies" in named else np.full(len(own), NONE)
        is_known = (copy != NONE) & (copy < len(self.copies))
        return np.where(own < self.once, own, np.where(is_known, own + copy * (self.size - self.once), NONE))

    def _parted(self, columns: Ints) -> tuple[Ints, Ints]:
        """The copy of each, or NONE; and its column in the blocks. A plan may have millions, so these are narrow."""
        copy, own = np.empty((2, len(columns)), dtype=np.int32)
        np.divmod(columns - self.once, max(1, self.size - self.once), out=(copy, own), casting="unsafe")
        own += self.once
        once = np.flatnonzero(columns < self.once)
        copy[once], own[once] = NONE, columns[once]
        return copy, own

    def _labelled(self, codes: Ints, labels: Sequence[str]) -> Named:
        used, codes = distinct_codes(codes, len(labels))
        labels = self._unique(labels)
        return {
            "labels": [None if one == NONE else labels[one] for one in used.tolist()],
            "codes": codes.astype(np.int32),
        }

    def _unique(self, labels: Sequence[str]) -> Sequence[str]:
        """A label that is there again gets its count."""
        if id(labels) not in self._labels:
            unique, seen = list(labels), Counter[str]()
            for at, label in enumerate(unique) if len(set(unique)) < len(unique) else ():
                seen[label] += 1
                unique[at] = label if seen[label] == 1 else f"{label}\0{seen[label]}"
            self._labels[id(labels)] = unique
        return self._labels[id(labels)]

    def _codes(self, labels: Sequence[str], stored: Named) -> Ints:
        """An unknown label gets the code after the last."""
        known: dict[str | None, int] = {label: code for code, label in enumerate(self._unique(labels))}
        known[None] = NONE
        return np.array([known.get(label, len(labels)) for label in stored["labels"]], dtype=np.int64)[stored["codes"]]

    def _columns(self, name: str, stored: dict[str, Named]) -> Ints:
        """A key that only one side has does not count, as long as the others name one column."""
        columns = np.full(len(next(iter(stored.values()))["codes"]), NONE)
        for number, block in enumerate(self.blocks):
            if block.name != name or not (keys := [key for key in block.keys if key.name in stored]):
                continue
            if (which := (number, tuple(key.name for key in keys))) not in self._indexes:
                combined = _combined(keys, [key.codes for key in keys])
                values, first, counts = np.unique(combined, return_index=True, return_counts=True)
                self._indexes[which] = values, np.where(counts == 1, block.start + first, NONE)
            values, positions = self._indexes[which]
            wanted = _combined(keys, [self._codes(key.labels, stored[key.name]) for key in keys])
            at = np.minimum(np.searchsorted(values, wanted), len(values) - 1)
            columns = np.maximum(columns, pick(positions, np.where(values[at] == wanted, at, NONE), NONE))
        return columns


def _combined(keys: Sequence[Key], codes: Sequence[Ints]) -> Array:
    """One number for each entry. It wraps around at 2^64, which a plan that is verified afterwards can afford."""
    combined = np.zeros(len(codes[0]), dtype=np.uint64)
    for key, own in zip(keys, codes, strict=True):
        combined = combined * np.uint64((len(key.labels) + 2) | 1) + (own + 1).astype(np.uint64)
    return combined
