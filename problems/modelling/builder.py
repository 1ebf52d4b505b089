"""Assembles a model from named blocks of variables and constraints."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Array, Floats, Ints
from cat.problems.modelling.blocks import Block, Key
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Constraint, Linear
from cat.problems.modelling.model import Model, activity_range


class ModelBuilder:
    """`labels` gives the names behind the codes of each key that a block may have."""

    def __init__(self, labels: Mapping[str, Sequence[str]], all_rows: bool = False) -> None:
        """With `all_rows`, which rows the model has does not depend on its numbers."""
        self.labels, self._all_rows = labels, all_rows
        self.width = 0
        self.height = 0
        self.families: dict[str, tuple[Frame, Ints]] = {}
        """For each name given to `add`: the constraint's index, and the row of each entry."""
        self._columns: list[Block] = []
        self._rows: list[Block] = []
        self._limits: list[tuple[Array, ...]] = []
        self._matrices: list[sparse.csr_array] = []
        self._sides: list[tuple[Floats, Floats]] = []
        self._costs: list[Linear] = []

    def variables(
        self,
        name: str,
        index: Frame,
        upper: Array | float,
        lower: Array | float = 0.0,
        integer: bool = False,
        switch: Ints | int = NONE,
    ) -> Linear:
        """A column for each entry of `index`. One with a `switch` is zero unless that column is one."""
        size = len(index)
        entries = np.arange(size)
        variables = Linear(index, entries, self.width + entries, np.ones(size), np.zeros(size))
        if size:
            self._columns.append(Block(name, self.width, size, self.keys(index)))
        self._limits.append(tuple(np.broadcast_to(part, size) for part in (lower, upper, integer, switch)))
        self.width += size
        return variables

    def add(self, name: str, constraint: Constraint) -> Ints:
        """Add the rows that the columns' own limits do not imply. Returns each entry's row, or NONE."""
        matrix = constraint.body.matrix(self.width)
        matrix.eliminate_zeros()
        lower, upper = constraint.lower, constraint.upper
        needed = np.ones(len(lower), dtype=bool)
        if not self._all_rows:
            least, most = activity_range(matrix, self._joined(0), self._joined(1))
            needed = (least < lower) | (most > upper)
        rows = np.where(needed, self.height + np.cumsum(needed) - 1, NONE)
        if size := int(needed.sum()):
            index = constraint.body.index
            self._rows.append(Block(name, self.height, size, self.keys(index.only(*index.keys).where(needed))))
            self._matrices.append(matrix[needed])
            self._sides.append((lower[needed], upper[needed]))
            self.height += size
        self.families[name] = (constraint.body.index, rows)
        return rows

    def pay(self, costs: Linear) -> None:
        """Add all of these expressions to the cost that is minimised."""
        self._costs.append(costs)

    def switches(self) -> Ints:
        """Of each column so far."""
        return self._joined(3)

    def link(self, columns: Ints, switches: Ints) -> None:
        """Give these columns other switches, which must imply their old ones."""
        lower, upper, integer, switch = map(self._joined, range(4))
        switch[columns] = switches
        self._limits = [(lower, upper, integer, switch)]

    def most(self, expressions: Linear) -> Floats:
        """The largest value that the columns' own limits allow each expression."""
        matrix = expressions.matrix(self.width)
        matrix.eliminate_zeros()
        return expressions.constant + activity_range(matrix, self._joined(0), self._joined(1))[1]

    def keys(self, index: Frame) -> tuple[Key, ...]:
        """The keys that name a block's entries. Those with only one possible label say nothing."""
        names = [key for key in index.keys if len(self.labels[key]) > 1] or index.keys[:1]
        return tuple(Key(name, index[name].astype(np.int32), self.labels[name]) for name in names)

    def build(self, maximise: bool = False) -> Model:
        lower, upper, integer, switch = map(self._joined, range(4))
        cost = np.zeros(self.width)
        for costs in self._costs:
            cost += np.bincount(costs.column, weights=costs.factor, minlength=self.width)
        matrices = [
            sparse.csr_array((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], self.width))
            for rows in self._matrices
        ]
        empty = sparse.csr_array((0, self.width), dtype=np.float64)
        return Model(
            cost=cost,
            lower=lower.astype(np.float64),
            upper=upper.astype(np.float64),
            integer=integer,
            switch=switch,
            matrix=sparse.csr_array(sparse.vstack([empty, *matrices], format="csr")),
            row_lower=np.concatenate([np.zeros(0), *(sides[0] for sides in self._sides)]),
            row_upper=np.concatenate([np.zeros(0), *(sides[1] for sides in self._sides)]),
            offset=float(sum(costs.constant.sum() for costs in self._costs)),
            maximise=maximise,
            columns=tuple(self._columns),
            rows=tuple(self._rows),
        )

    def _joined(self, part: int) -> Array:
        return np.concatenate([limits[part] for limits in self._limits])
