"""A two-stage program: decide x, then see the scenario, then decide its recourse y."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_sum
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.model import Model
from cat.problems.two_stage.outcomes import Outcomes

VECTORS = ("cost", "lower", "upper", "row_lower", "row_upper")
"""A model's *numbers* are these in a row, then its offset, then the entries of its matrix."""


@dataclass(frozen=True)
class Stack:
    """Some scenarios side by side, each with its own copy of the first stage. Their costs are the recourse's."""

    model: Model
    offsets: Floats

    def costs(self, values: Floats) -> Floats:
        return (self.model.cost * values).reshape(len(self.offsets), -1).sum(axis=1) + self.offsets


@dataclass(frozen=True, eq=False)
class Program:
    """The first stage is the first columns and rows of `core`, and is the same in all scenarios but for its cost.

    All switches are in the first stage. The core's matrix stores a zero wherever only some scenario has an entry.
    """

    core: Model
    first_columns: int
    first_rows: int
    scenarios: Outcomes
    risk_weight: float = 0.0
    risk_level: float = 0.9
    """The objective is (1 - weight) x the expected cost + weight x its mean over the worst (1 - level) of outcomes."""
    row_class: Ints | None = None
    """For each row of the recourse. Summing the rows of each class is known to lose little."""
    tied: Ints | None = None
    """For each column a row, or NONE. Unless a scenario sets the column's upper limit, that keeps in step with the
    row's. So a change of demand is stored once, and not for each lane.
    """
    mean: Outcomes | None = None
    """The mean scenario, where that is not the mean of each number. A program with `tied` has one."""

    @classmethod
    def from_models(
        cls, models: Iterable[Model], names: Sequence[str], probability: Sequence[float], first: tuple[int, int]
    ) -> Self:
        """From a model for each scenario, all with the same columns and rows. Only the first is kept whole."""
        vectors, entries = list[tuple[Ints, Floats]](), list[tuple[Ints, Floats]]()
        for model in models:
            if not vectors:
                core, base = model, _vectors(model)
            own = _vectors(model)
            vectors.append((np.flatnonzero(own != base), own[own != base]))
            row, column = (model.matrix - core.matrix).nonzero()
            values = model.matrix[row, column] if len(row) else np.zeros(0)
            entries.append((row.astype(np.int64) * core.width + column, np.asarray(values)))
        core, keys = with_entries(core, np.concatenate([keys for keys, _ in entries]))
        changes = [
            (np.append(places, len(base) + np.searchsorted(keys, at)), np.append(numbers, values))
            for (places, numbers), (at, values) in zip(vectors, entries, strict=True)
        ]
        return cls(core, *first, Outcomes.of(names, probability, changes))

    @property
    def recourse_columns(self) -> int:
        return self.core.width - self.first_columns

    @property
    def width(self) -> int:
        """Of a whole plan: the first stage, and then the recourse of each scenario."""
        return self.first_columns + len(self.scenarios) * self.recourse_columns

    @cached_property
    def numbers(self) -> Floats:
        return np.append(_vectors(self.core), self.core.matrix.data)

    @cached_property
    def first_stage(self) -> Model:
        core, columns, rows = self.core, slice(self.first_columns), slice(self.first_rows)
        matrix = sparse.csr_array(core.matrix[rows, columns])
        matrix.eliminate_zeros()
        return replace(
            core,
            **{name: getattr(core, name)[columns] for name in ("cost", "lower", "upper", "integer", "switch")},
            matrix=matrix,
            row_lower=core.row_lower[rows],
            row_upper=core.row_upper[rows],
            columns=tuple(part for block in core.columns if (part := block.within(0, self.first_columns)).size),
            rows=tuple(part for block in core.rows if (part := block.within(0, self.first_rows)).size),
        )

    @cached_property
    def linking(self) -> Bools:
        """The columns of the first stage that the recourse depends on."""
        core, linking = self.core, np.zeros(self.core.width, dtype=bool)
        linking[core.matrix.indices[core.matrix.indptr[self.first_rows] :]] = True
        linking[core.switch[core.linked]] = True
        linking[self.scenarios.places[self.scenarios.places < self.first_columns]] = True
        return linking[: self.first_columns]

    @cached_property
    def binary(self) -> Bools:
        first = self.first_stage
        return first.integer & (first.lower >= 0) & (first.upper <= 1)

    @property
    def integer_recourse(self) -> bool:
        return bool(self.core.integer[self.first_columns :].any())

    @cached_property
    def binary_linking(self) -> bool:
        """Then one cut can single out one design, which the integer cut needs."""
        return bool((self.binary | (self.first_stage.lower == self.first_stage.upper))[self.linking].all())

    def weights(self, costs: Floats) -> Floats:
        """What each scenario counts for, given their costs. Any other costs weigh no less by their own weights."""
        probability = self.scenarios.probability
        if not self.risk_weight:
            return probability
        order, tail = np.argsort(-costs, kind="stable"), (1 - self.risk_level) * probability.sum()
        in_tail = np.zeros(len(costs))
        in_tail[order] = np.diff(np.minimum(np.cumsum(probability[order]), tail), prepend=0.0)
        return (1 - self.risk_weight) * probability + self.risk_weight * in_tail / (1 - self.risk_level)

    def total(self, design: Floats, costs: Floats) -> float:
        """The objective of a first stage with these costs of its recourse. It must be feasible in all scenarios."""
        if not np.isfinite(costs).all():
            return np.inf if (costs == np.inf).any() else -np.inf
        return self.first_stage.price(design) + float(self.weights(costs) @ costs)

    def stack(self, chosen: Ints, with_first_rows: bool = False) -> Stack:
        core, count, skipped = self.core, len(chosen), 0 if with_first_rows else self.first_rows
        numbers, copies = self._numbers_of(chosen), np.arange(count)[:, None]
        ends = np.cumsum([core.width] * 3 + [core.height] * 2 + [1])
        cost, lower, upper, row_lower, row_upper, offset, entries = np.split(numbers, ends, axis=1)
        cost[:, : self.first_columns] -= core.cost[: self.first_columns]
        start = core.matrix.indptr[skipped]
        columns = (core.matrix.indices[start:] + copies * core.width).ravel().astype(np.int32)
        starts = np.append(0, np.cumsum(np.tile(np.diff(core.matrix.indptr[skipped:]), count))).astype(np.int32)
        matrix = sparse.csr_array(
            (entries[:, start:].ravel(), columns, starts), shape=(len(starts) - 1, count * core.width)
        )
        matrix.eliminate_zeros()
        model = Model(
            cost=cost.ravel(),
            lower=lower.ravel(),
            upper=upper.ravel(),
            integer=np.tile(core.integer, count),
            switch=np.where(core.switch == NONE, NONE, core.switch + copies * core.width).ravel(),
            matrix=matrix,
            row_lower=row_lower[:, skipped:].ravel(),
            row_upper=row_upper[:, skipped:].ravel(),
        )
        if count == 1 and with_first_rows:
            model = replace(model, columns=core.columns, rows=core.rows)
        return Stack(model, offset.ravel() - core.offset)

    def scenario(self, number: int) -> Model:
        """As its stack with the offset in it, but far quicker. Its matrix has the core's entries, zeros too."""
        core, rows, late = self.core, slice(self.first_rows, None), self._late_matrix
        ends = np.cumsum([core.width] * 3 + [core.height] * 2 + [1])
        cost, lower, upper, row_lower, row_upper, offset, entries = np.split(
            self._numbers_of(np.array([number]))[0], ends
        )
        cost[: self.first_columns] -= core.cost[: self.first_columns]
        matrix = sparse.csr_array((entries[len(entries) - late.nnz :], late.indices, late.indptr), shape=late.shape)
        limits = (lower, upper, core.integer, core.switch, matrix, row_lower[rows], row_upper[rows])
        return Model(cost, *limits, float(offset[0] - core.offset))

    @cached_property
    def entry_places(self) -> sparse.csc_array:
        """The matrix of a `scenario` by column, with the position of each entry for its value."""
        late = self._late_matrix
        return sparse.csr_array((np.arange(late.nnz), late.indices, late.indptr), shape=late.shape).tocsc()

    @cached_property
    def _late_matrix(self) -> sparse.csr_array:
        return sparse.csr_array(self.core.matrix[self.first_rows :])

    def _numbers_of(self, chosen: Ints) -> Floats:
        """A row for each."""
        numbers = np.tile(self.numbers, (len(chosen), 1))
        scenario, places, values = self.scenarios.changes(chosen)
        numbers[scenario, places] = values
        if self.tied is not None:
            limits, sides, factors = self._ties
            for own in numbers:
                own[limits] = own[sides] * factors
            numbers[scenario, places] = values
        return numbers

    @cached_property
    def _ties(self) -> tuple[Ints, Ints, Floats]:
        """The places of the tied limits, those of their rows' sides, and their ratios."""
        assert self.tied is not None
        columns = np.flatnonzero(self.tied != NONE)
        limits, sides = place_of(self.core, "upper") + columns, place_of(self.core, "row_upper") + self.tied[columns]
        return limits, sides, self.numbers[limits] / self.numbers[sides]

    def ranges(self, columns: int) -> list[range]:
        """The scenarios in runs of about that many columns, and of about equal length."""
        count = len(self.scenarios)
        runs = min(count, -(-count * self.core.width // columns))
        return [range(count * run // runs, count * (run + 1) // runs) for run in range(runs)]

    def certain(self, places: Ints, values: Floats) -> Self:
        """With one scenario, which has these numbers and all of the probability."""
        only = Outcomes.of(["1"], [float(self.scenarios.probability.sum())], [(places, values)])
        return replace(self, scenarios=only, risk_weight=0.0)

    def on_average(self) -> Self:
        """With one scenario, in which every number has its mean."""
        if self.mean is not None:
            return self.certain(self.mean.places, self.mean.values)
        return self.certain(*self._mean(np.arange(len(self.scenarios))))

    @property
    def only_limits_vary(self) -> bool:
        """An LP's cost is convex in its limits, so a mean scenario then bounds the mean cost (Jensen's inequality)."""
        scenarios, places = self.scenarios, self.scenarios.places
        are_limits = (places >= place_of(self.core, "lower")) & (places < place_of(self.core, "matrix"))
        is_finite = np.isfinite(scenarios.values).all() and np.isfinite(self.numbers[places]).all()
        is_plain = self.tied is None and not self.risk_weight
        return bool(are_limits.all() and is_finite and scenarios.probability.all() and is_plain)

    def by_group_means(self, group: Ints) -> Self:
        """With the mean of each group of scenarios for a scenario."""
        chance = group_sum(group, self.scenarios.probability, int(group.max()) + 1)
        means = [self._mean(np.flatnonzero(group == one)) for one in range(len(chance))]
        return replace(self, scenarios=Outcomes.of([""] * len(chance), chance.tolist(), means))

    def _mean(self, chosen: Ints) -> tuple[Ints, Floats]:
        """The places that these scenarios change, and the mean value of each."""
        share = self.scenarios.probability[chosen] / self.scenarios.probability[chosen].sum()
        scenario, places, values = self.scenarios.changes(chosen[share > 0])
        share = share[share > 0][scenario]
        changed, place = np.unique(places, return_inverse=True)
        rest = 1 - np.bincount(place, share, len(changed))
        unchanged = np.where(rest > 1e-12, self.numbers[changed], 0.0) * rest
        return changed, group_sum(place, share * values, len(changed)) + unchanged


def with_entries(core: Model, keys: Ints) -> tuple[Model, Ints]:
    """The model with a stored entry at each key, which is row x width + column; and the keys of all its entries."""
    entries = core.matrix.tocoo()
    own = entries.row.astype(np.int64) * core.width + entries.col
    keys = np.union1d(own, keys)
    data = np.bincount(np.searchsorted(keys, own), entries.data, len(keys)).astype(np.float64)
    starts = np.searchsorted(keys, core.width * np.arange(core.height + 1)).astype(np.int32)
    matrix = sparse.csr_array((data, (keys % core.width).astype(np.int32), starts), shape=core.matrix.shape)
    return replace(core, matrix=matrix), keys


def place_of(core: Model, vector: str) -> int:
    """Where one of the VECTORS, the offset or the matrix starts among the core's numbers."""
    sizes = [core.width] * 3 + [core.height] * 2 + [1]
    return sum(sizes[: (*VECTORS, "offset", "matrix").index(vector)])


def reordered(model: Model, columns: Ints, rows: Ints) -> Model:
    """The model with its columns and rows in this order. Their names are listed one by one."""
    names = [np.array(names, dtype=object) for names in (model.column_names(), model.row_names())]
    return replace(
        model,
        **{name: getattr(model, name)[columns] for name in ("cost", "lower", "upper", "integer")},
        matrix=sparse.csr_array(model.matrix[rows][:, columns]),
        row_lower=model.row_lower[rows],
        row_upper=model.row_upper[rows],
        columns=(Block.listed(names[0][columns].tolist()),),
        rows=(Block.listed(names[1][rows].tolist()),),
    )


def _vectors(model: Model) -> Floats:
    return np.concatenate([*(getattr(model, name) for name in VECTORS), [model.offset]])
