"""The sparse mixed-integer model that every problem is turned into."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_sum
from cat.problems.modelling.blocks import Block, Key, names_in
from cat.problems.modelling.curves import Curves

TOLERANCE = 1e-6
"""How far a plan may miss a limit, in the units of its scale."""

RELATIVE_TOLERANCE = 1e-9
"""What it may miss by on top of that, as a share of the terms involved: rounding grows with them."""


@dataclass(frozen=True, eq=False)
class Units:
    """What tolerances are measured in, for each column and each row."""

    columns: Floats
    rows: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise `cost @ x + offset` within the limits on columns and rows.

    A column with a `switch` must also keep to its *link*, `x <= upper * x[switch]`. Links outnumber all
    other rows and few of them bind, so they are kept out of the matrix. A linked column has a lower bound
    of zero and a finite upper one; a switch is binary and has no switch of its own.

    The cost of a maximisation is stored negated. `reported` gives a value in the user's sense.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    switch: Ints
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    offset: float = 0.0
    maximise: bool = False
    columns: tuple[Block, ...] = ()
    rows: tuple[Block, ...] = ()
    curves: Curves | None = None
    followers: tuple[tuple[Ints, Ints], ...] = ()
    """Columns that are only as far above zero as some rows and their links need, such as a penalty; in the order in
    which they are worked out. Each pair has a column for each of its rows, and the row NONE stands for its links.
    """

    @classmethod
    def empty(cls) -> Self:
        none = np.zeros(0)
        return cls(none, none, none, none > 0, np.full(0, NONE), sparse.csr_array((0, 0), dtype=np.float64), none, none)

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def height(self) -> int:
        return len(self.row_lower)

    @cached_property
    def linked(self) -> Ints:
        return np.flatnonzero(self.switch != NONE)

    @cached_property
    def signed_parts(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The positive and the negative entries of the matrix."""
        positive, negative = self.matrix.copy(), self.matrix.copy()
        for part, keep in ((positive, np.maximum), (negative, np.minimum)):
            part.data = keep(part.data, 0.0)
            part.eliminate_zeros()
        return positive, negative

    @cached_property
    def transposed(self) -> sparse.csr_array:
        return sparse.csr_array(self.matrix.T)

    @cached_property
    def transposed_sizes(self) -> sparse.csr_array:
        matrix = self.transposed
        return sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)

    def reported(self, cost: float) -> float:
        """A cost as the user's objective, or the user's objective as a cost."""
        return (-cost if self.maximise else cost) + 0.0

    def price(self, values: Floats) -> float:
        return float(np.sum(self.cost * values) + self.offset)

    def column_names(self, columns: Ints | None = None) -> list[str]:
        return names_in(self.columns, np.arange(self.width) if columns is None else columns)

    def row_names(self, rows: Ints | None = None) -> list[str]:
        return names_in(self.rows, np.arange(self.height) if rows is None else rows)

    def settle(self, values: Floats, units: Units | None = None) -> Floats:
        """The values without a solver's noise, and with the columns that follow from others recomputed."""
        used, settled = self._in_use(values), np.zeros(self.width)
        amounts, switches, unit = values[used], self.switch[used], 1.0 if units is None else units.columns[used]
        nearest = np.round(amounts)
        noise = np.abs(amounts - nearest) <= np.where(self.integer[used], 10 * TOLERANCE, 1e-11 * unit)
        settled[used] = amounts = np.where(noise, nearest, amounts) + 0.0
        within = np.clip(amounts, self.lower[used], self.upper[used])
        within[(switches != NONE) & (settled[switches] == 0)] = 0.0
        settled[used] = np.where(np.abs(within - amounts) <= TOLERANCE * unit, within, amounts)
        if self.curves is not None:
            settled[self.curves.output] = self.curves.at(settled[self.curves.input])
        for columns, rows, factors in self._follower_entries:
            self._follow(settled, columns, rows, factors, units)
        return settled

    @cached_property
    def gates(self) -> Ints:
        """The binaries among the followers that are 1 only for their linked columns, such as a lane in use."""
        columns, rows = (
            np.concatenate([np.zeros(0, dtype=np.int64), *(one[at] for one in self.followers)]) for at in (0, 1)
        )
        return np.setdiff1d(columns[self.integer[columns]], columns[rows != NONE])

    @cached_property
    def _follower_entries(self) -> list[tuple[Ints, Ints, Floats]]:
        return [
            (
                columns,
                rows,
                np.abs(self.matrix[rows[rows != NONE], columns[rows != NONE]]) if (rows != NONE).any() else np.zeros(0),
            )
            for columns, rows in self.followers
        ]

    def _follow(self, values: Floats, columns: Ints, rows: Ints, factors: Floats, units: Units | None) -> None:
        """In place. A binary is set only for more than the tolerance, within which its rows hold without it."""
        values[columns], own, rows = 0.0, columns[rows != NONE], rows[rows != NONE]
        activity = self.matrix[rows] @ values
        missed = np.maximum(self.row_lower[rows] - activity, activity - self.row_upper[rows])
        noise = np.where(self.integer[own], TOLERANCE, 1e-11) * (1.0 if units is None else units.rows[rows])
        needed = np.where(self.integer[own], 1.0, missed / np.where(factors > 0, factors, np.inf))
        np.maximum.at(values, own, np.where(missed > noise, needed, 0.0))
        if self.integer[columns].any():
            held = np.zeros(self.width + 1, dtype=bool)
            held[self.switch[values > 0]] = True
            values[columns[held[columns]]] = 1.0

    def violation(self, values: Floats, units: Units | None = None) -> str | None:
        """Why settled `values` are no plan, or None if they are one."""
        amounts, switches = values[used := self._in_use(values)], self.switch[used]
        if not np.isfinite(amounts).all():
            return "a value is not a finite number"
        upper = self.upper[used] * np.where(switches == NONE, 1.0, values[switches])
        excess = np.maximum(self.lower[used] - amounts, amounts - upper) - RELATIVE_TOLERANCE * np.abs(amounts)
        if (share := excess if units is None else excess / units.columns[used]).max(initial=0.0) > TOLERANCE:
            return f"{_name(self.columns, used[share.argmax()])} is {excess[share.argmax()]:.6g} outside its limits"
        fractional = self.integer[used] & (amounts != np.round(amounts))
        if fractional.any():
            return f"{_name(self.columns, used[fractional.argmax()])} is not a whole number"
        activity = self.matrix @ values
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        unit = 1.0 if units is None else units.rows
        if (excess / unit).max(initial=0.0) > TOLERANCE:
            share = (excess - RELATIVE_TOLERANCE * (abs(self.matrix) @ np.abs(values))) / unit
            if share.max() > TOLERANCE:
                return f"{_name(self.rows, share.argmax())} is missed by {excess[share.argmax()]:.6g}"
        return None

    def _in_use(self, values: Floats) -> Ints:
        """All columns but those that are zero and may be: in a network, a few in a hundred."""
        return np.flatnonzero((values != 0) | (self.lower > 0) | (self.upper < 0))

    def reduced_costs(self, duals: Floats) -> Floats:
        return np.asarray(self.cost - self.matrix.T @ duals)

    def switch_costs(self, reduced: Floats, upper: Floats | None = None) -> Floats:
        """The reduced costs, with each switch credited with what its linked columns could gain."""
        gains = np.minimum(reduced[self.linked], 0.0) * (self.upper if upper is None else upper)[self.linked]
        return reduced + group_sum(self.switch[self.linked], gains, self.width)

    def usable(self, duals: Floats) -> Floats:
        """The duals, with zero where the sign points to a side that the row does not have."""
        return np.where(np.isfinite(np.where(duals > 0, self.row_lower, self.row_upper)), duals, 0.0)

    def dual_bound(self, duals: Floats, lower: Floats | None = None, upper: Floats | None = None) -> float:
        """The Lagrangian bound: rows are priced, links and column limits kept. Valid for any duals."""
        duals = self.usable(duals)
        lower, upper = self.lower if lower is None else lower, self.upper if upper is None else upper
        slopes = self.switch_costs(self.reduced_costs(duals), upper)
        slopes[self.linked] = 0.0
        columns = np.where(slopes > 0, lower, np.where(slopes < 0, upper, 0.0))
        sides = np.where(duals > 0, self.row_lower, np.where(duals < 0, self.row_upper, 0.0))
        return float(self.offset + np.sum(slopes * columns) + np.sum(duals * sides))

    def link_rows(self, columns: Ints) -> sparse.csr_array:
        """The links of `columns` as rows that must not exceed zero."""
        entries = np.column_stack([columns, self.switch[columns]]).ravel().astype(np.int32)
        factors = np.column_stack([np.ones(len(columns)), -self.upper[columns]]).ravel()
        starts = 2 * np.arange(len(columns) + 1, dtype=np.int32)
        return sparse.csr_array((factors, entries, starts), shape=(len(columns), self.width))

    def with_rows(self, rows: sparse.csr_array, lower: Floats | float, upper: Floats | float) -> Self:
        count = rows.shape[0]
        return replace(
            self,
            matrix=sparse.csr_array(sparse.vstack([self.matrix, rows], format="csr")),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, count)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
        )

    def with_columns(self, cost: Floats, upper: Floats, integer: Bools) -> Self:
        """With more columns, which start from zero and are in no row yet."""
        matrix, shape = self.matrix, (self.height, self.width + len(cost))
        return replace(
            self,
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, np.zeros(len(cost))),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, integer),
            switch=np.append(self.switch, np.full(len(cost), NONE)),
            matrix=sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=shape),
        )

    def spelled_out(self) -> Self:
        """The same model with its links as ordinary rows, as a solver or a file needs it."""
        blocks, start = list(self.rows), self.height
        for block in self.columns:
            entries = np.flatnonzero(self.switch[block.span] != NONE)
            if len(entries):
                keys = tuple(Key(key.name, key.codes[entries], key.labels) for key in block.keys)
                blocks.append(Block(f"{block.name}_link", start, len(entries), keys))
                start += len(entries)
        model = self.with_rows(self.link_rows(self.linked), -np.inf, 0.0)
        return replace(model, switch=np.full(self.width, NONE), rows=tuple(blocks))


def rows_of(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def activity_range(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can sum to. The matrix must not store zeros."""
    rising, at_lower, at_upper = matrix.data > 0, lower[matrix.indices], upper[matrix.indices]
    rows = rows_of(matrix)
    least = group_sum(rows, matrix.data * np.where(rising, at_lower, at_upper), matrix.shape[0])
    most = group_sum(rows, matrix.data * np.where(rising, at_upper, at_lower), matrix.shape[0])
    return least, most


def _name(blocks: tuple[Block, ...], position: np.intp) -> str:
    return next(iter(names_in(blocks, np.array([position]))), f"number {position}")
