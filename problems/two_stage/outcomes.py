"""Random outcomes as changes to the numbers of a core model, and how independent ones combine."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np
from numpy.random import Generator

from cat.problems.errors import Fault, InputError, InputWarning
from cat.problems.modelling.arrays import Floats, Ints, ranges

PROBABILITY_SLACK = 1e-3


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Outcome k sets `values` at `places` of the core's numbers, both from `starts[k]` to before `starts[k + 1]`."""

    names: Sequence[str]
    probability: Floats
    starts: Ints
    places: Ints
    values: Floats

    @classmethod
    def of(cls, names: Sequence[str], probability: Sequence[float], changes: Sequence[tuple[Ints, Floats]]) -> Self:
        starts = np.cumsum([0, *(len(places) for places, _ in changes)])
        places = np.concatenate([np.zeros(0, dtype=np.int64), *(places for places, _ in changes)])
        values = np.concatenate([np.zeros(0), *(values for _, values in changes)])
        return cls(names, np.array(probability, dtype=np.float64), starts, places, values)

    def __len__(self) -> int:
        return len(self.probability)

    def changes(self, chosen: Ints) -> tuple[Ints, Ints, Floats]:
        """For each change that the chosen outcomes make: which of them makes it, its place and its value."""
        counts = self.starts[chosen + 1] - self.starts[chosen]
        entries = ranges(self.starts[chosen], counts)
        return np.repeat(np.arange(len(chosen)), counts), self.places[entries], self.values[entries]


def combinations(blocks: Sequence[Outcomes]) -> int:
    return prod(len(block) for block in blocks)


def listed(blocks: Sequence[Outcomes]) -> Outcomes:
    """Every combination of the outcomes of independent blocks."""
    if len(blocks) == 1:
        return blocks[0]
    picks, rest = list[Ints](), np.arange(combinations(blocks))
    for block in reversed(blocks):
        rest, pick = np.divmod(rest, len(block))
        picks.insert(0, pick)
    chances = [block.probability[pick] for block, pick in zip(blocks, picks, strict=True)]
    return combined(blocks, picks, np.prod([np.ones(len(rest)), *chances], axis=0))


def sampled(blocks: Sequence[Outcomes], size: int, rng: Generator) -> Outcomes:
    """A Latin hypercube sample: unbiased like an independent one, with far less variance. Repeats are merged."""
    picks = np.zeros((len(blocks) + 1, size), dtype=np.int64)
    for pick, block in zip(picks, blocks, strict=False):
        shares = (rng.permutation(size) + rng.random(size)) / size
        steps = np.cumsum(block.probability)
        pick[:] = np.minimum(np.searchsorted(steps, shares * steps[-1], side="right"), len(block) - 1)
    picks, counts = np.unique(picks, axis=1, return_counts=True)
    total = prod(float(block.probability.sum()) for block in blocks)
    return combined(blocks, list(picks[:-1]), total * counts / size)


def combined(blocks: Sequence[Outcomes], picks: Sequence[Ints], probability: Floats) -> Outcomes:
    """Scenarios that each have the picked outcome of every block."""
    none = np.zeros(0, dtype=np.int64)
    changes = [(none, none, np.zeros(0)), *(block.changes(pick) for block, pick in zip(blocks, picks, strict=True))]
    scenario, places, values = (np.concatenate(column) for column in zip(*changes, strict=True))
    order, names = np.argsort(scenario, kind="stable"), [str(number + 1) for number in range(len(probability))]
    starts = np.searchsorted(scenario[order], np.arange(len(probability) + 1))
    return Outcomes(names, probability, starts, places[order], values[order])


def check_probabilities(probability: Sequence[float], of_what: str, file: str = "", row: int | None = None) -> None:
    """Files round their probabilities, and published values take them as written."""
    total = float(np.sum(probability))
    fact = f"the probabilities of {of_what} sum to {total:.10g}"
    if not abs(total - 1) <= PROBABILITY_SLACK * (1 + 1e-9):
        raise InputError(Fault(f"{fact}, which is not within 0.1% of 1.", file, row))
    if abs(total - 1) > 1e-9:
        warnings.warn(str(Fault(f"{fact}, and are used as written.", file, row)), InputWarning, stacklevel=2)
