"""Takes a network's model apart for the kernels. Any row that they have no better use for gets a multiplier."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.agents.methods.lagrangian.arranging import Arrangement
from cat.agents.methods.lagrangian.bundles import Bundled
from cat.agents.methods.lagrangian.choices import Choosers
from cat.agents.methods.lagrangian.kinds import Kinds
from cat.agents.methods.lagrangian.multipliers import Sizes, dual_rows
from cat.agents.methods.lagrangian.parts import Parts
from cat.problems.modelling.arrays import NONE, Floats, Ints, group_sum
from cat.problems.modelling.flowsheet import Role
from cat.problems.protocols.solvable import Solvable


def can_decompose(problem: Solvable) -> bool:
    model, is_design = problem.model, problem.structure.owner != NONE
    if problem.structure.flowsheet is None or not is_design.any():
        return False
    is_binary = np.isin(model.lower, (0, 1)) & np.isin(model.upper, (0, 1)) & (model.lower <= model.upper)
    fits = np.where(is_design | model.integer, is_binary, True) & (is_design | (model.lower == 0))
    return bool(fits.all() and np.isfinite(model.upper).all())


@dataclass(frozen=True, eq=False)
class Decomposition:
    bundled: Bundled
    choosers: Choosers
    parts: Parts
    binaries: Ints
    items: Ints
    rows: Ints
    """These three give the model's number of each. Those beyond its size are ours."""
    row_sign: Floats
    first_duals: Floats
    turnover: float
    """About the money that a plan moves."""

    @classmethod
    def of(cls, problem: Solvable) -> Self:
        structure, sheet = problem.structure, problem.structure.flowsheet
        assert sheet is not None
        bundled = Bundled.of(problem.model, structure, sheet)
        kinds, given = Kinds.of(bundled.model, structure, sheet), bundled.model
        balances, choosers = kinds.balances, Choosers.of(given, structure, np.flatnonzero(kinds.is_binary))
        model = balances.model.with_rows(balances.model.link_rows(kinds.priced_links), -np.inf, 0.0)
        is_kept = np.pad(kinds.kept_rows(), (0, model.height - balances.model.height))
        is_kept[choosers.kept_rows] = True
        priced = np.flatnonzero(~is_kept)

        unit = 1.0 if structure.row_units is None else structure.row_units
        quantities = (sheet.rows(Role.DEMAND) * unit) @ problem.model.matrix
        quantities += group_sum(bundled.sources, quantities[bundled.flows] * bundled.amounts, given.width)
        sizes = Sizes.of(balances, bundled, kinds.is_binary, quantities)
        multiplied = dual_rows(model, priced, sizes, kinds.is_binary, kinds.loose)
        guess = np.pad(bundled.duals * balances.sign, (0, model.height - given.height))
        guess[kinds.knapsacks.row_of_supplier[kinds.knapsacks.row_of_supplier != NONE]] = 0.0

        laid = Arrangement(model, kinds, rows := np.append(priced, balances.rows))
        items, hubs = laid.hubs(sizes.worth)
        outer = (laid.outer(), len(laid.binaries), choosers.arrays)
        parts = Parts(multiplied, laid.supply(), items, hubs, *outer, float(model.offset))
        first = np.clip(guess[priced], multiplied.least, multiplied.most)
        return cls(bundled, choosers, parts, laid.binaries, laid.items, rows, balances.sign, first, sizes.turnover)
