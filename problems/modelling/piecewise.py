"""A model's concave curves as chains of chords, which a MIP solver can take. They lie below the curves."""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import Floats, Ints, group_max, group_sum, sum_before
from cat.problems.modelling.blocks import Block, Key
from cat.problems.modelling.curves import Curves
from cat.problems.modelling.model import Model

SEGMENT_BLOCKS = (
    "segment",
    "segment_amount",
    "segment_amount_link",
    "one_segment",
    "segment_input",
    "segment_output",
)
"""The names of all columns and rows that the chords add."""

Point = tuple[int, float]
"""A group of the curves, and an input at which its chords meet the curve."""


@dataclass(frozen=True)
class Piecewise:
    """`model` has the original's columns first. Then each segment has an amount, and a binary that picks it.

    Every plan of the original is one of this model at the same cost, so its bound is a true bound. A plan of
    this model may understate its stock, and then needs repair.
    """

    model: Model
    curves: Curves | None = None
    group: Ints | None = None
    ends: tuple[Floats, Floats] | None = None

    @classmethod
    def in_three_segments(cls, model: Model) -> Self:
        """As in Carle et al. The segments are shorter where the curve bends most."""
        if model.curves is None:
            return cls(model)
        most = _most(model, model.curves)
        return cls.through(
            model, {(group, float(share * top)) for group, top in enumerate(most) for share in (1 / 9, 4 / 9)}
        )

    @classmethod
    def through(cls, model: Model, points: Set[Point]) -> Self:
        curves = model.curves
        if curves is None or not points:
            return cls(replace(model, curves=None) if curves else model)
        most = _most(model, curves)
        inner = [(group, value) for group, value in points if 1e-7 < value / most[group] < 1 - 1e-7]
        corners = np.array(sorted([*inner, *{(group, most[group]) for group, _ in inner}])).reshape(-1, 2)
        distinct = (np.diff(corners[:, 0], append=np.inf) > 0) | (
            np.diff(corners[:, 1], append=0.0) > 1e-7 * corners[:, 1]
        )
        group, end = corners[distinct, 0].astype(np.int64), corners[distinct, 1]
        start = np.where(np.diff(group, prepend=-1) > 0, 0.0, np.roll(end, 1))
        return cls(_with_segments(model, curves, group, start, end), curves, group, (start, end))

    @staticmethod
    def points_of(model: Model, values: Floats) -> set[Point]:
        """Where a plan sits on the curves."""
        if model.curves is None:
            return set()
        inputs = group_sum(model.curves.group, values[model.curves.input], model.curves.groups)
        return {(int(group), float(f"{inputs[group]:.9g}")) for group in np.flatnonzero(inputs > 1e-6)}

    def lift(self, values: Floats) -> Floats:
        """A plan of the original model, with its segments filled in."""
        if self.curves is None or self.group is None or self.ends is None:
            return values
        total = group_sum(self.curves.group, values[self.curves.input], self.curves.groups)[self.group]
        is_last = np.diff(self.group, append=-1) != 0
        picked = (total > self.ends[0]) & ((total <= self.ends[1]) | is_last)
        return np.concatenate([values, total * picked, picked])


def _most(model: Model, curves: Curves) -> Floats:
    return group_max(curves.group, model.upper[curves.input], curves.groups)


def _with_segments(model: Model, curves: Curves, group: Ints, start: Floats, end: Floats) -> Model:
    """One segment is picked and holds the whole input; the output is at least that segment's chord.

    The lines of a concave curve's chords lie above the chain outside their own segments, so an amount needs
    no lower end: a solver gains nothing by picking the wrong segment.
    """
    count, (groups, row) = len(group), np.unique(group, return_inverse=True)
    factor, exponent = (
        group_max(curves.group, part, curves.groups)[group] for part in (curves.factor, curves.exponent)
    )
    slope = factor * (end**exponent - start**exponent) / (end - start)
    intercept = factor * start**exponent - slope * start
    amount, pick = model.width + np.arange(count), model.width + count + np.arange(count)
    wider = model.with_columns(np.zeros(2 * count), np.append(end, np.ones(count)), np.arange(2 * count) >= count)
    wider.switch[amount] = pick
    members = np.flatnonzero(np.isin(curves.group, groups))
    member_row = np.searchsorted(groups, curves.group[members])

    def rows(*terms: tuple[Ints, Ints, Floats | float]) -> sparse.csr_array:
        parts = [np.concatenate(part) for part in zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)]
        places = (parts[0].astype(np.int32), parts[1].astype(np.int32))
        matrix = sparse.csr_array((parts[2], places), shape=(len(groups), wider.width))
        matrix.eliminate_zeros()
        return matrix

    families = {
        "one_segment": (rows((row, pick, 1.0)), -np.inf, 1.0),
        "segment_input": (rows((member_row, curves.input[members], 1.0), (row, amount, -1.0)), 0.0, 0.0),
        "segment_output": (
            rows((member_row, curves.output[members], 1.0), (row, amount, -slope), (row, pick, -intercept)),
            0.0,
            np.inf,
        ),
    }
    blocks = list(model.rows)
    for name, (matrix, lower, upper) in families.items():
        blocks.append(Block(name, wider.height, len(groups), _keys(curves, groups)))
        wider = wider.with_rows(matrix, lower, upper)
    number = sum_before(group, np.ones(count)).astype(np.int64)
    keys = (
        *_keys(curves, group),
        Key("segment", number, [str(n + 1) for n in range(int(number.max(initial=0)) + 1)]),
    )
    added = (
        Block("segment_amount", model.width, count, keys),
        Block("segment", model.width + count, count, keys),
    )
    return replace(wider, curves=None, columns=model.columns + added, rows=tuple(blocks))


def _keys(curves: Curves, groups: Ints) -> tuple[Key, ...]:
    return tuple(Key(key.name, key.codes[groups], key.labels) for key in curves.group_keys)
