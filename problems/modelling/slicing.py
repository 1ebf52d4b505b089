"""Cuts a sub-problem out of a model, so that a solver never sees its fixed columns and dead rows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints
from cat.problems.modelling.model import TOLERANCE, Model

HUGE = 1e30
"""Stands for infinity in sums of limits, where zero times infinity would spoil them."""

PROPAGATION_ROUNDS = 4


@dataclass(frozen=True)
class Box:
    """Limits on each column of a model, within its own."""

    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, model: Model) -> "Box":
        return cls(model.lower, model.upper)

    def fixing(self, columns: Ints | Bools, values: Floats | float) -> "Box":
        """With these columns held at `values`: one number, or one for every column of the model."""
        lower, upper = self.lower.copy(), self.upper.copy()
        held = values if isinstance(values, float) else values[columns]
        lower[columns], upper[columns] = np.maximum(lower[columns], held), np.minimum(upper[columns], held)
        return Box(lower, upper)

    @property
    def free(self) -> Bools:
        return self.lower < self.upper


@dataclass(frozen=True)
class Slice:
    """`model` holds the `columns` and `rows` of a whole model whose other columns are at `fixed`."""

    model: Model
    columns: Ints
    rows: Ints
    fixed: Floats

    def lift(self, values: Floats) -> Floats:
        whole = self.fixed.copy()
        whole[self.columns] = values
        return whole

    def with_rows(self, rows: sparse.csr_array, lower: Floats | float, upper: Floats | float) -> "Slice":
        """With more rows, which are written in the columns of the whole model."""
        taken = rows @ self.fixed
        model = self.model.with_rows(sparse.csr_array(rows[:, self.columns]), lower - taken, upper - taken)
        return Slice(model, self.columns, self.rows, self.fixed)


def propagate(model: Model, box: Box) -> Box | None:
    """Also fix what links and rows with no room to move imply. None if that shows a conflict."""
    lower, upper = box.lower.copy(), box.upper.copy()
    positive, negative = model.signed_parts
    for _ in range(PROPAGATION_ROUNDS):
        follow_links(model, lower, upper)
        least, most = _activities(model, lower, upper)
        slack = np.minimum(model.row_upper - least, most - model.row_lower)
        if (lower > upper).any() or (slack < -TOLERANCE * (1 + 1e-3 * np.minimum(abs(least), abs(most)))).any():
            return None
        moves = (most > least) & (slack <= 1e-9)
        at_least = np.flatnonzero(moves & (model.row_upper - least <= 1e-9))
        at_most = np.flatnonzero(moves & (most - model.row_lower <= 1e-9))
        if not moves.any():
            break
        down = np.concatenate([positive[at_least].indices, negative[at_most].indices])
        up = np.concatenate([negative[at_least].indices, positive[at_most].indices])
        upper[down], lower[up] = lower[down], upper[up]
    return None if (lower > upper).any() else Box(lower, upper)


def cut_out(model: Model, box: Box, keep_rows: Bools | bool = False) -> Slice:
    """The model within `box`. A row that the fixed columns break stays in, so the slice is then infeasible."""
    lower, upper = box.lower.copy(), box.upper.copy()
    follow_links(model, lower, upper)
    columns = np.flatnonzero(lower != upper)
    fixed = np.where(lower != upper, 0.0, lower)
    least, most = _activities(model, lower, upper)
    slack = np.where(most > least, 0.0, TOLERANCE * (1 + 1e-3 * np.abs(most)))
    can_break = (least < model.row_lower - slack) | (most > model.row_upper + slack)
    rows = np.flatnonzero(can_break | keep_rows & (most > least))
    matrix = model.matrix[rows]
    taken = matrix @ fixed
    position = np.full(model.width + 1, NONE)
    position[columns] = np.arange(len(columns))
    part = Model(
        cost=model.cost[columns],
        lower=lower[columns],
        upper=upper[columns],
        integer=model.integer[columns],
        switch=position[model.switch[columns]],
        matrix=sparse.csr_array(matrix[:, columns]),
        row_lower=model.row_lower[rows] - taken,
        row_upper=model.row_upper[rows] - taken,
        offset=model.price(fixed),
    )
    return Slice(part, columns, rows, fixed)


def follow_links(model: Model, lower: Floats, upper: Floats) -> None:
    """In place: a closed switch empties its columns. A column that cannot be empty holds its switch open."""
    switches = model.switch[model.linked]
    upper[model.linked[upper[switches] == 0]] = 0.0
    held = switches[lower[model.linked] > TOLERANCE]
    lower[held] = upper[held]


def _activities(model: Model, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    positive, negative = model.signed_parts
    lower, upper = np.maximum(lower, -HUGE), np.minimum(upper, HUGE)
    return positive @ lower + negative @ upper, positive @ upper + negative @ lower
