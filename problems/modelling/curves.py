"""Concave power functions between columns, such as the stock that a throughput needs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import Floats, Ints, group_sum
from cat.problems.modelling.blocks import Key


@dataclass(frozen=True)
class Curves:
    """`output = factor * input ** exponent` for each entry, with an exponent between 0 and 1.

    The model's matrix holds only `output >= chord * input`. The chord runs from zero to the
    input's upper bound and lies below the curve, so every bound on that linear model is a true bound.

    The entries of one `group` share factor and exponent, and at most one of them has any input: they are
    one stock on the alternative platforms of a site. `use` is the binary column that allows an input.
    """

    input: Ints
    output: Ints
    use: Ints
    factor: Floats
    exponent: Floats
    group: Ints
    group_keys: tuple[Key, ...]

    @property
    def groups(self) -> int:
        return int(self.group.max()) + 1

    def at(self, inputs: Floats) -> Floats:
        return np.asarray(self.factor * np.maximum(inputs, 0.0) ** self.exponent)

    def group_inputs(self, values: Floats) -> Floats:
        """For each entry, the input of its whole group."""
        return group_sum(self.group, values[self.input], self.groups)[self.group]

    def estimates(self, near: Floats, upper: Floats, entries: Ints, safe: bool) -> sparse.csr_array:
        """Rows, not to fall below zero, that put these outputs on straight lines close to the plan `near`.

        A tangent lies above the curve, so a plan that keeps to it fits the true storage space. Its intercept
        counts only when the platform is in use. At an idle input the tangent would be vertical, so the line
        is a chord to a guessed input instead; only the `safe` one is steep enough to stay above the curve.
        """
        most, exponent = upper[self.input][entries], self.exponent[entries]
        point = np.minimum(self.group_inputs(near)[entries], most)
        idle = point <= 1e-6 * most
        point = np.where(idle, most * (1e-9 if safe else 0.15), point)
        height = self.factor[entries] * point**exponent
        slope = height / point * np.where(idle, 1.0, exponent)
        factors = np.column_stack([np.ones(len(entries)), -slope, np.where(idle, 0.0, slope * point - height)])
        columns = np.column_stack([self.output, self.input, self.use])[entries].astype(np.int32)
        starts = 3 * np.arange(len(entries) + 1, dtype=np.int32)
        rows = sparse.csr_array((factors.ravel(), columns.ravel(), starts), shape=(len(entries), len(near)))
        rows.eliminate_zeros()
        return rows
