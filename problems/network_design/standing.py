"""Where a plan stands under a business rule: what it comes to, what is allowed, and what it pays."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Floats, Ints
from cat.problems.modelling.frame import Frame


@dataclass(frozen=True)
class Standing:
    """Rows of the plan's table `rules`. The arrays are aligned with `names`."""

    rule: str
    names: Sequence[str]
    period: Ints
    amount: Floats
    least: Floats | float = -np.inf
    most: Floats | float = np.inf
    cost: Floats | float = 0.0
    is_hard: Array | bool = True
    """Whether a plan must keep to the limits. Otherwise it pays."""
    unit: Floats | float | None = None
    """Of the slack in the check, if the amount is no quantity of one product."""


def names_of(labels: Mapping[str, Sequence[str]], frame: Frame, *keys: str) -> list[str]:
    """For each entry, its labels under these keys. A lane reads "A to B, Bolts"."""

    def words(entry: int) -> Iterator[str]:
        for key in keys:
            if (code := frame[key][entry]) != NONE and (len(labels[key]) > 1 or key == keys[0]):
                yield f"{' to ' if key in ('destination', 'to_country') else ', '}{labels[key][code]}"

    return ["".join(words(entry)).removeprefix(", ") for entry in range(len(frame))]


def distinct_names(names: Sequence[str]) -> list[str]:
    """A name that is there again gets its count."""
    seen = Counter[str]()
    found = []
    for name in names:
        seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return found
