"""Takes a network's model apart for the kernels. Any row that they have no better use for gets a multiplier."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from cat.agents.methods.lagrangian.balances import Balances
from cat.agents.methods.lagrangian.bundles import Bundled, parents_by_rows
from cat.agents.methods.lagrangian.choices import Choosers
from cat.agents.methods.lagrangian.hubs import Knapsacks
from cat.agents.methods.lagrangian.multipliers import Sizes, dual_rows
from cat.agents.methods.lagrangian.parts import Columns, Hubs, Items, Parts, Supply, floats, places, starts
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_max, group_min, group_sum, pick
from cat.problems.modelling.flowsheet import Role
from cat.problems.protocols.solvable import Solvable

LIGHTEST = 1e-12
"""An item that takes no capacity gets this share of the heaviest's weight, and its hub that much more room."""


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
    suppliers: Ints
    rows: Ints
    """These four give the model's number of each. Those beyond its size are ours."""
    row_sign: Floats
    first_duals: Floats
    turnover: float
    """About the money that a plan moves."""

    @classmethod
    def of(cls, problem: Solvable) -> Self:
        structure, sheet = problem.structure, problem.structure.flowsheet
        assert sheet is not None
        bundled = Bundled.of(problem.model, structure, sheet)
        given, is_design = bundled.model, structure.owner != NONE
        parent, link_row = parents_by_rows(given, is_design)
        parent = np.where(given.switch == NONE, parent, given.switch)
        is_switch = np.bincount(given.switch[given.upper > 0] + 1, minlength=given.width + 1)[1:] > 0
        balances = Balances.of(given, sheet, is_design | is_switch | given.integer & ~pick(is_design, parent))
        model, more = balances.model, (0, balances.model.width - given.width)
        is_design, is_switch, is_pooled = (np.pad(one, more) for one in (is_design, is_switch, structure.pool != NONE))
        parent, link_row = (np.pad(one, more, constant_values=NONE) for one in (parent, link_row))
        knapsacks = Knapsacks.of(balances, sheet, is_design)
        kinds = _Kinds.of(balances, knapsacks, parent, is_design, is_switch, is_pooled)
        binaries, is_gated = np.flatnonzero(kinds.is_binary), pick(kinds.is_gate, model.switch)
        choosers = Choosers.of(given, structure, binaries)

        is_dropped = knapsacks.implied(model, kinds.is_item, kinds.sender)
        is_dropped |= np.isinf(model.row_lower) & np.isinf(model.row_upper)
        is_dropped[np.concatenate([choosers.kept_rows, balances.rows])] = True
        is_dropped[link_row[kinds.is_item & (link_row != NONE)]] = True
        is_kept = kinds.is_item & ((model.switch == kinds.sender) | is_gated)
        links = np.flatnonzero((model.upper > 0) & ~is_kept & (pick(model.lower, model.switch, 1.0) == 0))
        model = model.with_rows(model.link_rows(links), -np.inf, 0.0)
        priced = np.append(np.flatnonzero(~is_dropped), len(is_dropped) + np.arange(len(links)))
        rows = np.append(priced, balances.rows)
        guess = np.pad(bundled.duals * balances.sign, (0, model.height - given.height))
        unit = 1.0 if structure.row_units is None else structure.row_units
        quantities = (sheet.rows(Role.DEMAND) * unit) @ problem.model.matrix
        quantities += group_sum(bundled.sources, quantities[bundled.flows] * bundled.amounts, given.width)
        sizes = Sizes.of(balances, bundled, kinds.is_binary, quantities)
        loose = np.flatnonzero((model.upper > 0) & ~kinds.is_binary & ~kinds.is_item & (balances.supplies == NONE))
        multiplied = dual_rows(model, priced, sizes, kinds.is_binary, loose)
        guess[knapsacks.row_of_supplier[knapsacks.row_of_supplier != NONE]] = 0.0

        entries = sparse.csr_array(model.matrix[rows].T)
        place = np.full(model.height + 1, NONE)
        place[rows] = np.arange(len(rows))
        outer = np.full(model.width + 1, len(binaries))
        outer[binaries] = np.arange(len(binaries))
        suppliers = np.flatnonzero((balances.supplies != NONE) & (model.upper > 0))
        suppliers = suppliers[np.argsort(place[balances.supplies[suppliers]], kind="stable")]
        supplying = _scaled(entries, suppliers, 1 / balances.amount[suppliers])
        supplying.data[(supplying.indices >= len(priced)) & (supplying.data > 0)] = 0.0
        supplying.eliminate_zeros()
        supply = Supply(
            Columns.of(model.cost[suppliers] / balances.amount[suppliers], supplying),
            starts(place[balances.supplies[suppliers]] - len(priced), len(balances.rows)),
            places(outer[model.switch[suppliers]]),
            balances.sweeps,
        )

        items = np.flatnonzero(kinds.is_item)
        keys = (kinds.node[items] + 1) * model.width + kinds.sender[items]
        if is_gated.any():
            order = np.lexsort([is_gated[items], np.where(is_gated[items], model.switch[items], items), keys])
        else:
            order = np.argsort(keys, kind="stable")
        items, keys = items[order], keys[order]
        is_first = np.diff(keys, prepend=-1) != 0
        hub, count, upper = np.cumsum(is_first) - 1, int(is_first.sum()), model.upper[items]
        options = knapsacks.options(balances, kinds.node[items[is_first]], kinds.sender[items[is_first]])
        if not options.is_sound:
            raise ValueError("a platform supplies one outlet twice")
        weight = np.where(kinds.node[items] == NONE, sizes.worth[items], knapsacks.weight[items]) * upper
        lightest = LIGHTEST * group_max(hub, weight, count, 1e-200)
        members = np.bincount(model.switch[kinds.is_item & is_gated], minlength=model.width)[items]
        number = np.full(model.width + 1, NONE)
        number[suppliers] = np.arange(len(suppliers))
        weight, worth = np.maximum(weight, lightest[hub]), sizes.worth[items] * upper
        is_whole = group_sum(hub, ~model.integer[items] | (members > 0), count) == 0
        is_plain = ~is_whole & (group_sum(hub, members, count) + np.bincount(options.outlet_hub, minlength=count) == 0)
        hubs = Hubs(
            option_start=starts(options.hub, count),
            is_whole=is_whole,
            rate=np.where(is_plain, group_sum(hub, worth, count) / group_sum(hub, weight, count), 0.0),
            outlet_start=starts(options.outlet_hub, count),
            outlet=places(place[options.outlet]),
            switch=places(outer[options.switch]),
            capacity=options.capacity * (1 + 1e-9) + (lightest * np.bincount(hub, minlength=count))[options.hub],
            supplier_start=places(options.supplier_start),
            supplier=number[options.supplier],
        )
        selling = Columns.of(model.cost[items] * upper, _scaled(entries, items, upper))
        listed = Items(selling, floats(weight), floats(worth), places(members), starts(hub, count))

        others, span = (
            np.concatenate([binaries, [0], loose]),
            np.concatenate([np.ones(len(binaries)), [0], model.upper[loose]]),
        )
        rest = Columns.of(model.cost[others] * span, _scaled(entries, others, span))
        parts = Parts(multiplied, supply, listed, hubs, rest, len(binaries), choosers.arrays, float(model.offset))
        first = np.clip(guess[priced], multiplied.least, multiplied.most)
        return cls(bundled, choosers, parts, binaries, items, suppliers, rows, balances.sign, first, sizes.turnover)


@dataclass(frozen=True)
class _Kinds:
    """For each column."""

    is_binary: Bools
    """A chooser sets it."""
    is_item: Bools
    is_gate: Bools
    """An item that other items of its hub need."""
    sender: Ints
    """The binary that an item needs."""
    node: Ints

    @classmethod
    def of(
        cls,
        balances: Balances,
        knapsacks: Knapsacks,
        parent: Ints,
        is_design: Bools,
        is_switch: Bools,
        is_pooled: Bools,
    ) -> Self:
        model = balances.model
        is_live, is_end, is_sent = model.upper > 0, balances.supplies == NONE, pick(is_design, parent)
        gate = np.where(is_live, model.switch, NONE)
        first, last = (part(gate, knapsacks.node, model.width, start) for part, start in _EXTREMES)
        is_gate = is_switch & is_sent & is_live & (first == last) & (knapsacks.node == NONE)
        is_gate &= group_sum(gate, ~(is_end & is_pooled), model.width) == 0
        is_binary = is_design | is_switch & ~is_gate | model.integer & is_live & ~is_sent
        sender = np.where(pick(is_sent, parent) & is_pooled, pick(parent, parent, NONE), parent)
        is_item = is_live & is_end & ~is_binary & (sender != NONE)
        return cls(is_binary, is_item, is_gate, sender, np.where(is_gate, last, knapsacks.node).astype(np.int64))


_EXTREMES = ((group_min, np.inf), (group_max, NONE))


def _scaled(entries: sparse.csr_array, columns: Ints, factors: Floats) -> sparse.csr_array:
    picked = sparse.csr_array(entries[columns])
    picked.data *= np.repeat(factors, np.diff(picked.indptr))
    picked.eliminate_zeros()
    return picked
