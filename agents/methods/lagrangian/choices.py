"""Lists all the ways in which each site, market or other binary can be set, from the model's own rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import sparse

from cat.agents.methods.lagrangian.parts import Choices, Quotas, floats, places, starts
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_max, group_min
from cat.problems.modelling.model import TOLERANCE, Model, rows_of
from cat.problems.modelling.structure import Structure

MOST_STATES, MOST_PARTIAL = 600, 20_000
"""With more, a site chooses in each cycle apart, and the rows between its cycles get multipliers."""


@dataclass(frozen=True, eq=False)
class Choosers:
    states: sparse.csr_array
    """A row for each, by chooser, with 1 in the binaries that it sets."""
    chooser: Ints
    """For each state."""
    of_binary: Ints
    kept_rows: Ints
    """Those that every choice keeps to."""
    arrays: Choices
    quotas: Quotas

    @classmethod
    def of(cls, model: Model, structure: Structure, binaries: Ints) -> Self:
        on_binaries = sparse.csr_array(model.matrix[:, binaries])
        is_own = np.diff(on_binaries.indptr) == np.diff(model.matrix.indptr)
        rows = np.flatnonzero(is_own & (np.diff(on_binaries.indptr) > 0))
        lister = _Lister(model, binaries, rows, sparse.csr_array(on_binaries[rows]), structure.cycle[binaries])
        groups = [*lister.groups(structure.owner[binaries])]
        alone = np.setdiff1d(np.arange(len(binaries)), [one for columns, _, _ in groups for one in columns])
        states, chooser, of_binary = _joined(groups, alone, model.lower[binaries], model.upper[binaries])

        cover, weight, needs = np.full(len(groups) + len(alone), np.inf), np.zeros(len(chooser)), list[float]()
        kept = [rows[one] for _, own, _ in groups for one in own]
        shared = np.setdiff1d(rows, kept)
        cuts = np.intersect1d(structure.cuts, rows)
        cuts = cuts[model.row_upper[cuts] == np.inf]
        for row in cuts[np.argsort(-model.row_lower[cuts] / abs(on_binaries[cuts]).sum(axis=1), kind="stable")]:
            entries = on_binaries[[row]]
            if np.isinf(cover[of_binary[entries.indices]]).all():
                cover[of_binary[entries.indices]] = len(needs)
                weight += states @ entries.toarray()[0]
                needs.append(model.row_lower[row] - TOLERANCE - 1e-9 * abs(model.row_lower[row]))
                kept.append(row)
        number = np.argsort(by_cover := np.argsort(cover, kind="stable"))
        order = np.argsort(number[chooser], kind="stable")
        states, chooser = sparse.csr_array(states[order]), number[chooser][order]
        listed = (starts(chooser, len(cover)), places(states.indptr), places(states.indices), floats(weight[order]))
        arrays = Choices(*listed, starts(cover[by_cover], len(needs)), np.array(needs, dtype=np.float64))
        quotas = _quotas(on_binaries[shared], model.row_lower[shared], model.row_upper[shared], states, chooser)
        return cls(states, chooser, number[of_binary], np.array(kept, dtype=np.int64), arrays, quotas)

    def limits(self, alive: Bools) -> tuple[Bools, Bools]:
        """For each binary, given the states that are left: whether it must be 1, and whether it may be."""
        setting = alive @ self.states
        return setting == np.bincount(self.chooser, alive)[self.of_binary], setting > 0

    def agreeing(self, values: Floats, held: Bools) -> Bools:
        """The states that give the `held` binaries these values."""
        ones = np.bincount(self.of_binary, held * values, minlength=len(self.arrays.start) - 1)
        return np.asarray(self.states @ (held * (1 - 2 * values)) + ones[self.chooser] < 0.5)

    def setting(self, binary: int, value: bool) -> Bools:
        """The states that allow this value of one binary."""
        start, column_start = self.arrays.start, self.states.indptr
        first, last = start[self.of_binary[binary]], start[self.of_binary[binary] + 1]
        entries = np.flatnonzero(self.states.indices[column_start[first] : column_start[last]] == binary)
        allowed = np.ones(len(self.chooser), dtype=bool)
        allowed[first:last] = not value
        allowed[np.searchsorted(column_start, column_start[first] + entries, side="right") - 1] = value
        return allowed


@dataclass(frozen=True)
class _Lister:
    model: Model
    binaries: Ints
    rows: Ints
    entries: sparse.csr_array
    cycle: Ints

    def groups(self, label: Ints, whole: bool = True) -> Iterator[tuple[Ints, Ints, Bools]]:
        """The binaries that rows within one label join, those rows, and the states."""
        row, of_entry = rows_of(self.entries), label[self.entries.indices]
        first = group_min(row, of_entry, len(self.rows))
        own = np.flatnonzero((first == group_max(row, of_entry, len(self.rows), NONE)) & (first != NONE))
        entries = sparse.csr_array(self.entries[own])
        part = _joined_by(entries)
        of_row, too_many = part[entries.indices[entries.indptr[:-1]]], np.zeros(len(label), dtype=bool)
        for one in np.unique(of_row):
            columns, rows = np.flatnonzero(part == one), own[of_row == one]
            columns = columns[np.argsort(self.cycle[columns], kind="stable")]
            limits = (self.model.lower[self.binaries[columns]], self.model.upper[self.binaries[columns]])
            sides = (self.model.row_lower[self.rows[rows]], self.model.row_upper[self.rows[rows]])
            factors = self.entries[rows].toarray()[:, columns]
            states = _states(*(np.array(one, dtype=np.float64).tobytes() for one in (factors, limits, sides)))
            if states is None:
                too_many[columns] = True
            else:
                yield columns, rows, states
        if whole and too_many.any():
            yield from self.groups(np.where(too_many, label * (self.cycle.max() + 1) + self.cycle, NONE), whole=False)


def _joined_by(rows: sparse.csr_array) -> Ints:
    """For each column, the lowest that a chain of rows joins it to."""
    row, part = rows_of(rows), np.arange(rows.shape[1], dtype=np.float64)
    while True:
        lowest = np.minimum(
            part, group_min(rows.indices, group_min(row, part[rows.indices], rows.shape[0])[row], len(part))
        )
        if (lowest == part).all():
            return part.astype(np.int64)
        part = lowest


@lru_cache(maxsize=256)
def _states(factor_bytes: bytes, limit_bytes: bytes, side_bytes: bytes) -> Bools | None:
    """Binary by binary, keeping what can still meet the rows. Most sites have the same rows, hence the bytes."""
    (lower, upper), (least, most) = (np.frombuffer(one).reshape(2, -1) for one in (limit_bytes, side_bytes))
    factors = np.frombuffer(factor_bytes).reshape(len(least), len(lower))
    low, high = (part(factors * lower, factors * upper) for part in (np.minimum, np.maximum))
    states, sums = np.zeros((1, len(lower)), dtype=bool), np.zeros((1, len(least)))
    for place in range(len(lower)):
        values = np.repeat(np.unique([lower[place], upper[place]]), len(states))
        states, sums = (np.tile(one, (len(values) // len(one), 1)) for one in (states, sums))
        rows = np.flatnonzero(factors[:, place])
        states[:, place] = values
        sums[:, rows] += np.outer(values, factors[rows, place])
        fits = sums[:, rows] + low[rows, place + 1 :].sum(axis=1) <= most[rows] + TOLERANCE
        fits &= sums[:, rows] + high[rows, place + 1 :].sum(axis=1) >= least[rows] - TOLERANCE
        states, sums = states[fits.all(axis=1)], sums[fits.all(axis=1)]
        if not 0 < len(states) <= MOST_PARTIAL:
            return None
    return states if len(states) <= MOST_STATES else None


def _quotas(entries: sparse.csr_array, lower: Floats, upper: Floats, states: sparse.csr_array, chooser: Ints) -> Quotas:
    most = np.append(upper, -lower)
    weights = sparse.coo_array(sparse.vstack([entries, -entries], format="csr")[np.isfinite(most)] @ states.T)
    (row, state), most, count = weights.coords, most[np.isfinite(most)], len(chooser)
    pairs, pair = np.unique(row.astype(np.int64) * count + chooser[state], return_inverse=True)
    first, sizes = np.searchsorted(chooser, pairs % count), np.bincount(chooser)[pairs % count]
    weight_start, weight = np.append(0, np.cumsum(sizes)), np.zeros(sizes.sum())
    weight[weight_start[pair] + state - first[pair]] = weights.data
    most = most + TOLERANCE + 1e-9 * (np.abs(most) + np.bincount(row, np.abs(weights.data), len(most)))
    return Quotas(most, starts(pairs // count, len(most)), places(pairs % count), places(weight_start), weight)


def _joined(
    groups: list[tuple[Ints, Ints, Bools]], alone: Ints, lower: Floats, upper: Floats
) -> tuple[sparse.csr_array, Ints, Ints]:
    """All states, the chooser of each, and the chooser of each binary."""
    of_binary = np.zeros(len(lower), dtype=np.int64)
    of_binary[alone] = len(groups) + np.arange(len(alone))
    off, on = alone[lower[alone] == 0], alone[upper[alone] == 1]
    sizes, columns = [np.zeros(len(off), dtype=np.int64), np.ones(len(on), dtype=np.int64)], [on]
    chooser = [of_binary[off], of_binary[on]]
    for number, (own, _, states) in enumerate(groups):
        of_binary[own] = number
        sizes.append(states.sum(axis=1))
        columns.append(own[np.nonzero(states)[1]])
        chooser.append(np.full(len(states), number))
    ends, column = np.append(0, np.cumsum(np.concatenate(sizes))), np.concatenate(columns)
    matrix = sparse.csr_array((np.ones(len(column)), column, ends), shape=(len(ends) - 1, len(lower)))
    return matrix, np.concatenate(chooser), of_binary
