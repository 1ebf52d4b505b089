"""Lays out the sorted columns as the kernels' arrays."""

import numpy as np
from scipy import sparse

from cat.agents.methods.lagrangian.kinds import Kinds
from cat.agents.methods.lagrangian.parts import Columns, Hubs, Items, Supply, floats, places, starts
from cat.problems.modelling.arrays import NONE, Floats, Ints, group_max, group_sum
from cat.problems.modelling.model import Model

LIGHTEST = 1e-12
"""An item that takes no capacity gets this share of the heaviest's weight, and its hub that much more room."""


class Arrangement:
    def __init__(self, model: Model, kinds: Kinds, rows: Ints) -> None:
        """`rows` are those with a multiplier, and then the balances."""
        self._model, self._kinds, self._priced = model, kinds, len(rows) - len(kinds.balances.rows)
        self._entries, self._row = sparse.csr_array(model.matrix[rows].T), _numbered(rows, model.height, NONE)
        self.binaries = np.flatnonzero(kinds.is_binary)
        self._binary = _numbered(self.binaries, model.width, len(self.binaries))
        supplies = kinds.balances.supplies
        suppliers = np.flatnonzero((supplies != NONE) & (model.upper > 0))
        self._suppliers = suppliers[np.argsort(self._row[supplies[suppliers]], kind="stable")]
        items = np.flatnonzero(kinds.is_item)
        keys, is_member = (kinds.node[items] + 1) * model.width + kinds.sender[items], kinds.is_member[items]
        by_gate = [is_member, np.where(is_member, model.switch[items], items)] if is_member.any() else []
        order = np.lexsort([*by_gate, keys])
        self.items, self._starts_hub = items[order], np.diff(keys[order], prepend=-1) != 0

    def supply(self) -> Supply:
        balances, suppliers = self._kinds.balances, self._suppliers
        entries = self._scaled(suppliers, 1 / balances.amount[suppliers])
        entries.data[(entries.indices >= self._priced) & (entries.data > 0)] = 0.0
        entries.eliminate_zeros()
        return Supply(
            Columns.of(self._model.cost[suppliers] / balances.amount[suppliers], entries),
            starts(self._row[balances.supplies[suppliers]] - self._priced, len(balances.rows)),
            places(self._binary[self._model.switch[suppliers]]),
            balances.sweeps,
        )

    def hubs(self, worth: Floats) -> tuple[Items, Hubs]:
        """`worth` is for a unit of each column."""
        model, kinds, items, first = self._model, self._kinds, self.items, self.items[self._starts_hub]
        hub, count, upper = np.cumsum(self._starts_hub) - 1, len(first), model.upper[items]
        options, worth = kinds.knapsacks.options(kinds.balances, kinds.node[first], kinds.sender[first]), worth[items]
        weight = np.where(kinds.node[items] == NONE, worth, kinds.knapsacks.weight[items]) * upper
        lightest = LIGHTEST * group_max(hub, weight, count, 1e-200)
        weight, worth = np.maximum(weight, lightest[hub]), worth * upper
        members = np.bincount(model.switch[kinds.is_member], minlength=model.width)[items]
        is_whole = group_sum(hub, ~model.integer[items] | (members > 0), count) == 0
        is_plain = ~is_whole & (group_sum(hub, members, count) + np.bincount(options.outlet_hub, minlength=count) == 0)
        hubs = Hubs(
            option_start=starts(options.hub, count),
            is_whole=is_whole,
            rate=np.where(is_plain, group_sum(hub, worth, count) / group_sum(hub, weight, count), 0.0),
            outlet_start=starts(options.outlet_hub, count),
            outlet=places(self._row[options.outlet]),
            switch=places(self._binary[options.switch]),
            capacity=options.capacity * (1 + 1e-9) + (lightest * np.bincount(hub, minlength=count))[options.hub],
            supplier_start=places(options.supplier_start),
            supplier=_numbered(self._suppliers, model.width, NONE)[options.supplier],
        )
        return Items(
            self._columns(items, upper), floats(weight), floats(worth), places(members), starts(hub, count)
        ), hubs

    def outer(self) -> Columns:
        loose = self._kinds.loose
        span = np.concatenate([np.ones(len(self.binaries)), [0], self._model.upper[loose]])
        return self._columns(np.concatenate([self.binaries, [0], loose]), span)

    def _columns(self, columns: Ints, span: Floats) -> Columns:
        return Columns.of(self._model.cost[columns] * span, self._scaled(columns, span))

    def _scaled(self, columns: Ints, factors: Floats) -> sparse.csr_array:
        picked = sparse.csr_array(self._entries[columns])
        picked.data *= np.repeat(factors, np.diff(picked.indptr))
        picked.eliminate_zeros()
        return picked


def _numbered(chosen: Ints, count: int, others: int) -> Ints:
    """The place of each among the chosen. The others, and NONE, get that number."""
    numbers = np.full(count + 1, others)
    numbers[chosen] = np.arange(len(chosen))
    return numbers
