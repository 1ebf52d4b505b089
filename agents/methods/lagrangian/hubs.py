"""Finds the knapsacks: which columns each node of a site fills its capacity with, on each of its platforms."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from cat.agents.methods.lagrangian.balances import Balances
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_max, group_min, group_sum, pick, ranges
from cat.problems.modelling.flowsheet import Flowsheet, Role
from cat.problems.modelling.model import Model


@dataclass(frozen=True, eq=False)
class Knapsacks:
    """A *node* is a capacity row that lanes fill directly, or the outlets of one activity at a site in a period."""

    node: Ints
    weight: Floats
    """These two are for each column. One that is in several nodes counts in the busiest alone."""
    outlet_node: Ints
    """For each row."""
    limit: Floats
    """For each capacity row, the most that operations can take of it; otherwise infinite."""
    row_of_supplier: Ints
    use: Floats
    """These two are for each supplier of an outlet: its capacity row, and what a unit of the outlet takes of it."""
    outlet_weight: Floats

    @classmethod
    def of(cls, balances: Balances, sheet: Flowsheet, is_design: Bools) -> Self:
        """Nodes below the model's height are capacity rows."""
        model, height = balances.model, balances.model.height
        rows = np.flatnonzero(sheet.rows(Role.CAPACITY) & (balances.sign > 0))
        entries = model.matrix[rows].tocoo()
        row, column, factor = rows[entries.coords[0]], entries.coords[1], entries.data
        limit = np.full(height, np.inf)
        limit[rows] = (model.row_upper - group_sum(row, np.minimum(factor, 0) * model.upper[column], height))[rows]
        loads = (factor > 0) & ~is_design[column] & np.isfinite(limit[row])
        row, column, factor = row[loads], column[loads], factor[loads]

        outlet_node, passes = np.full(height, NONE), np.isin(np.arange(height), balances.rows)
        outlets = np.flatnonzero(sheet.rows(Role.OUTLET) & passes[: len(sheet.role)])
        supplier = np.flatnonzero(np.isin(balances.supplies, outlets))
        outlets = np.setdiff1d(outlets, balances.supplies[supplier[~pick(is_design, model.switch[supplier])]])
        outlet_node[outlets] = height + sheet.node[outlets]
        row_of_supplier, use = np.full(model.width, NONE), np.zeros(model.width)
        row_of_supplier[column], use[column] = row, factor / balances.amount[column]
        outlet_weight = group_max(balances.supplies[supplier], use[supplier], height)

        drawn = model.matrix[outlets].tocoo()
        outlet = outlets[drawn.coords[0]]
        node, column = np.append(row, outlet_node[outlet]), np.append(column, drawn.coords[1])
        factor = np.append(factor, -drawn.data * outlet_weight[outlet])
        node, column, factor = (part[balances.supplies[column] == NONE] for part in (node, column, factor))
        busiest = np.argsort(np.bincount(node, factor * model.upper[column], minlength=1), kind="stable")
        chosen = np.append(busiest, NONE)[group_max(column, np.argsort(busiest)[node], model.width, NONE).astype(int)]
        weight = group_sum(column, factor * (node == chosen[column]), model.width)
        return cls(chosen, weight, outlet_node, limit, row_of_supplier, use, outlet_weight)

    def options(self, balances: Balances, node: Ints, sender: Ints) -> "Options":
        """For hubs with these nodes, whose items need these binaries."""
        model, outlets = balances.model, np.flatnonzero(self.outlet_node != NONE)
        outlets = outlets[np.argsort(self.outlet_node[outlets], kind="stable")]
        first, counts = _spans(self.outlet_node[outlets], node)
        outlet, of_outlet = outlets[ranges(first, counts)], np.repeat(np.arange(len(node)), counts)

        suppliers = np.flatnonzero((pick(self.outlet_node, balances.supplies, NONE) != NONE) & (model.upper > 0))
        suppliers = suppliers[np.argsort(balances.supplies[suppliers], kind="stable")]
        first, found = _spans(balances.supplies[suppliers], outlet)
        supplier, place = suppliers[ranges(first, found)], np.repeat(np.arange(len(outlet)), found)
        plain = np.flatnonzero(counts == 0)
        keys = np.append(of_outlet[place], plain) * model.width + np.append(model.switch[supplier], sender[plain])
        keys, option = np.unique(keys, return_inverse=True)
        (hub, switch), option = np.divmod(keys, model.width), option[: len(supplier)]

        supplier_start = np.append(0, np.cumsum(counts[hub]))
        by_outlet = np.full(supplier_start[-1], NONE)
        by_outlet[supplier_start[option] + place - (np.cumsum(counts) - counts)[of_outlet[place]]] = supplier
        capacity = pick(self.limit, np.where(counts == 0, node, NONE), np.inf)[hub]
        row, weight = self.row_of_supplier[supplier], self.outlet_weight[balances.supplies[supplier]]
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(weight > 0, pick(self.limit, row, np.inf) * weight / self.use[supplier], 0.0)
        has_one_row = group_max(option, row, len(keys), NONE) == group_min(option, row, len(keys))
        capacity[has_one_row] = group_max(option, np.nan_to_num(room, nan=np.inf, posinf=np.inf), len(keys))[
            has_one_row
        ]
        if np.count_nonzero(by_outlet != NONE) != len(supplier):
            raise ValueError("a platform supplies one outlet twice")
        return Options(hub, switch, capacity, of_outlet, outlet, supplier_start, by_outlet)

    def implied(self, model: Model, is_item: Bools, sender: Ints) -> Bools:
        """The capacity rows that a knapsack takes the place of."""
        rows = np.flatnonzero(np.isfinite(self.limit))
        entries = sparse.coo_array(model.matrix[rows])
        row, column, factor = rows[entries.coords[0]], entries.coords[1], entries.data
        is_in = is_item[column] & (self.node[column] == row) & (factor > 0)
        switch = group_max(row[is_in], sender[column[is_in]], model.height, NONE)
        fits = np.where(is_in, sender[column] == switch[row], (column == switch[row]) & (factor < 0))
        return np.isfinite(self.limit) & (group_sum(row, ~fits, model.height) == 0) & (model.row_lower == -np.inf)


@dataclass(frozen=True, eq=False)
class Options:
    hub: Ints
    switch: Ints
    capacity: Floats
    outlet_hub: Ints
    outlet: Ints
    supplier_start: Ints
    supplier: Ints


def _spans(sorted_keys: Ints, keys: Ints) -> tuple[Ints, Ints]:
    first = np.searchsorted(sorted_keys, keys)
    return first, np.searchsorted(sorted_keys, keys, side="right") - first
