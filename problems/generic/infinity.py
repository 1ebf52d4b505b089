"""The convention that a limit or a cost of 1e20 or more is infinite."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cat.problems.generic.text_file import TextFile
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.model import Model

INFINITE = 1e20
HELD = 'the cost of "{}" is 1e20 or more in size, which counts as infinite. We hold it at 0.'


def infinite(numbers: Floats) -> Floats:
    return np.where(np.abs(numbers) >= INFINITE, np.copysign(np.inf, numbers), numbers)


def with_infinities(
    model: Model, file: TextFile, line_of: Callable[[str, int], int | None] = lambda part, place: None
) -> Model:
    """`line_of` takes "cost", "bound" or "side", and the place of a column or row."""
    lower, upper, row_lower, row_upper = map(infinite, (model.lower, model.upper, model.row_lower, model.row_upper))
    for part, low, high, names in (
        ("bound", lower, upper, model.column_names),
        ("side", row_lower, row_upper, model.row_names),
    ):
        if len(beyond := np.flatnonzero(~(low < np.inf) | ~(high > -np.inf))):
            cause = f'no value fits the limits of "{names(beyond[:1])[0]}". From 1e20 on, a limit counts as infinite.'
            raise file.fault(cause, line_of(part, beyond[0]))
    cost = model.cost.copy()
    if len(held := np.flatnonzero(np.abs(cost) >= INFINITE)):
        if len(stuck := held[np.where(cost > 0, lower, upper)[held] != 0]):
            cause = 'the cost of "{}" is 1e20 or more in size, which counts as infinite, and no limit of 0 avoids it.'
            raise file.fault(cause.format(model.column_names(stuck[:1])[0]), line_of("cost", stuck[0]))
        file.note(line_of("cost", held[0]), HELD, model.column_names(held[:1])[0], count=len(held))
        cost[held], lower[held], upper[held] = 0.0, np.maximum(lower[held], 0.0), np.minimum(upper[held], 0.0)
    return replace(model, cost=cost, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
