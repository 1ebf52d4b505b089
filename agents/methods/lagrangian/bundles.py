"""Folds the flows of a single-sourced customer into its choice of source, where they follow from it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_max, group_min, group_sum
from cat.problems.modelling.flowsheet import Flowsheet, Role
from cat.problems.modelling.model import Model, rows_of
from cat.problems.modelling.structure import Structure


@dataclass(frozen=True, eq=False)
class Bundled:
    """`model` has the same plans at the same costs. Folded columns and rows keep their places, and are empty."""

    model: Model
    duals: Floats
    """A first guess."""
    needs: Bools
    """The rows that stand for demand."""
    flows: Ints
    sources: Ints
    amounts: Floats
    """These three are for each folded flow."""

    @classmethod
    def of(cls, model: Model, structure: Structure, sheet: Flowsheet) -> Self:
        needs, duals, none = sheet.rows(Role.DEMAND), structure.first_duals, np.zeros(0, dtype=np.int64)
        if not (is_choice := sheet.rows(Role.ONE_SOURCE) & (model.row_upper == 1)).any():
            return cls(model, duals, needs, none, none, np.zeros(0))
        row, column, factor = rows_of(model.matrix), model.matrix.indices, model.matrix.data
        is_choice &= group_sum(row, (factor != 1) | ~model.integer[column], model.height) == 0
        choice = np.full(model.width + 1, NONE)
        choice[column[is_choice[row]]] = row[is_choice[row]]

        row, column, factor = row[needs[row]], column[needs[row]], factor[needs[row]]
        source = model.switch[column]
        buyer = group_max(row, choice[source], model.height, NONE).astype(np.int64)
        folds = needs & (model.row_lower == model.row_upper) & (model.row_lower > 0) & (buyer != NONE)
        folds &= group_min(row, np.where(factor > 0, choice[source], NONE), model.height) == buyer
        pairs, counts = np.unique(row * (model.width + 1) + source + 1, return_counts=True)
        folds[pairs[counts > 1] // (model.width + 1)] = False
        row, flows, factor, sources = (part[folds[row]] for part in (row, column, factor, source))
        amounts = model.row_lower[row] / factor

        asked = np.bincount(buyer[folds], minlength=model.height + 1)
        met = group_sum(sources, model.upper[flows] >= amounts * (1 - 1e-9), model.width)
        upper = np.where(met < asked[choice[:-1]], 0.0, model.upper)
        upper[flows] = 0.0
        kept = np.setdiff1d(np.arange(model.width), flows, assume_unique=True)
        places = (np.append(kept, flows), np.append(kept, sources))
        folding = sparse.csr_array((np.append(np.ones(len(kept)), amounts), places), shape=(model.width,) * 2)
        switch, (parent, link_row) = model.switch.copy(), parents_by_rows(model, structure.owner != NONE)
        switch[flows] = NONE
        is_leaf = (choice[:-1] != NONE) & (parent != NONE) & ~np.isin(np.arange(model.width), switch)
        switch[is_leaf] = parent[is_leaf]
        is_gone, is_whole = folds.copy(), asked[:-1] > 0
        is_gone[link_row[is_leaf]] = True
        matrix = sparse.csr_array(sparse.diags_array(1.0 * ~is_gone) @ model.matrix @ folding)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        lower = np.where(is_gone, -np.inf, np.where(is_whole, 1.0, model.row_lower))
        folded = replace(model, cost=model.cost @ folding, upper=upper, switch=switch, matrix=matrix)
        folded = replace(folded, row_lower=lower, row_upper=np.where(is_gone, np.inf, model.row_upper))
        duals = duals * ~is_gone + group_sum(buyer[folds], duals[folds] * model.row_lower[folds], len(duals))
        return cls(folded, duals, needs & ~folds | is_whole, flows, sources, amounts)

    def unfolded(self, values: Floats) -> Floats:
        values = values.copy()
        values[self.flows] = self.amounts * values[self.sources]
        return values


def parents_by_rows(model: Model, is_design: Bools) -> tuple[Ints, Ints]:
    """For each binary that a row of two entries keeps at most a column of the design: that column, and the row."""
    matrix, (parent, link_row) = model.matrix, np.full((2, model.width), NONE)
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & (model.row_upper == 0) & (model.row_lower == -np.inf))
    first = matrix.indptr[rows]
    own, other = (first + (matrix.data[first] < 0), first + (matrix.data[first] > 0))
    column, above = matrix.indices[own], matrix.indices[other]
    fits = (matrix.data[own] == -matrix.data[other]) & model.integer[column] & (model.upper[column] == 1)
    fits &= ~is_design[column] & is_design[above] & model.integer[above] & (model.switch[column] == NONE)
    parent[column[fits]], link_row[column[fits]] = above[fits], rows[fits]
    return parent, link_row
