"""Designs in the user's names, so that they carry over to a model of edited data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.blocks import Block


@dataclass(frozen=True)
class Choice:
    """A column that is not zero: its block, and its label for each key."""

    block: str
    labels: dict[str, str]
    value: float

    def __str__(self) -> str:
        first, *rest = self.labels.items()
        details = ", ".join(f"{key} {label}" for key, label in rest if label)
        action = "" if self.block in ("", "use", "open", *self.labels) else f"{self.block.replace('_', ' ')} "
        return f"{action}{first[1]}" + f" ({details})" * bool(details) + f" = {self.value:g}" * (self.value != 1)


Design = Sequence[Choice]


def named(blocks: Sequence[Block], columns: Ints, values: Floats) -> list[Choice]:
    """Those of the ascending `columns` whose value is not zero."""
    columns, values, choices = columns[values != 0], values[values != 0], []
    for block, own in _by_block(blocks, columns):
        names, labels = [key.name for key in block.keys], [key.text(columns[own] - block.start) for key in block.keys]
        for value, *row in zip(values[own].tolist(), *labels, strict=True):
            choices.append(Choice(block.name, dict(zip(names, row, strict=True)), value))
    return choices


def matched(blocks: Sequence[Block], columns: Ints, design: Design) -> Floats:
    """A value for each of the ascending `columns`: that of the choice with the same labels, or zero.

    A key that only one side has does not count. A cycle after the design's last goes on as that one.
    """
    values = np.zeros(len(columns))
    for block, own in _by_block(blocks, columns):
        choices = [choice for choice in design if choice.block == block.name]
        keys = [key for key in block.keys if choices and key.name in choices[0].labels]
        known = {tuple(choice.labels[key.name] for key in keys): choice.value for choice in choices}
        labels = []
        for key in keys:
            text = key.text(columns[own] - block.start)
            used = {choice.labels[key.name] for choice in choices}
            if key.name == "cycle" and (seen := [code for code, label in enumerate(key.labels) if label in used]):
                text[key.codes[columns[own] - block.start] > seen[-1]] = key.labels[seen[-1]]
            labels.append(text)
        if labels:
            values[own] = [known.get(row, 0.0) for row in zip(*labels, strict=True)]
    return values


def _by_block(blocks: Sequence[Block], columns: Ints) -> Iterator[tuple[Block, slice]]:
    for block in blocks:
        first, last = np.searchsorted(columns, [block.start, block.start + block.size])
        if first < last:
            yield block, slice(first, last)
