"""Sorts a model's columns by how the Lagrangian treats them: binaries, items, suppliers and loose columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.agents.methods.lagrangian.balances import Balances
from cat.agents.methods.lagrangian.bundles import parents_by_rows
from cat.agents.methods.lagrangian.hubs import Knapsacks
from cat.problems.modelling.arrays import NONE, Bools, Ints, group_max, group_min, group_sum, pick
from cat.problems.modelling.flowsheet import Flowsheet
from cat.problems.modelling.model import Model
from cat.problems.modelling.structure import Structure


@dataclass(frozen=True, eq=False)
class Kinds:
    """The arrays are for each column of the balances' model."""

    balances: Balances
    knapsacks: Knapsacks
    is_binary: Bools
    """A chooser sets it."""
    is_item: Bools
    is_member: Bools
    """An item that needs a gate: another item of its hub."""
    sender: Ints
    """The binary that an item needs."""
    node: Ints
    link_row: Ints
    """The row, if any, that keeps an item at most its sender."""

    @classmethod
    def of(cls, given: Model, structure: Structure, sheet: Flowsheet) -> Self:
        is_design = structure.owner != NONE
        parent, link_row = parents_by_rows(given, is_design)
        parent = np.where(given.switch == NONE, parent, given.switch)
        is_switch = np.bincount(given.switch[given.upper > 0] + 1, minlength=given.width + 1)[1:] > 0
        balances = Balances.of(given, sheet, is_design | is_switch | given.integer & ~pick(is_design, parent))
        model, more = balances.model, (0, balances.model.width - given.width)
        is_design, is_switch, is_pooled = (np.pad(one, more) for one in (is_design, is_switch, structure.pool != NONE))
        parent, link_row = (np.pad(one, more, constant_values=NONE) for one in (parent, link_row))
        knapsacks = Knapsacks.of(balances, sheet, is_design)

        is_live, is_end, is_sent = model.upper > 0, balances.supplies == NONE, pick(is_design, parent)
        is_gate, node = is_switch & is_sent & is_live & (knapsacks.node == NONE), knapsacks.node
        if is_gate.any():
            gate = np.where(is_live, model.switch, NONE)
            last = group_max(gate, node, model.width, NONE).astype(np.int64)
            is_gate &= group_min(gate, node, model.width) == last
            is_gate &= group_sum(gate, ~(is_end & is_pooled), model.width) == 0
            node = np.where(is_gate, last, node)
        is_binary = is_design | is_switch & ~is_gate | model.integer & is_live & ~is_sent
        sender = np.where(pick(is_sent, parent) & is_pooled, pick(parent, parent, NONE), parent)
        is_item = is_live & is_end & ~is_binary & (sender != NONE)
        is_member = is_item & pick(is_gate, model.switch)
        return cls(balances, knapsacks, is_binary, is_item, is_member, sender, node, np.where(is_item, link_row, NONE))

    @property
    def loose(self) -> Ints:
        """The columns that have only their own limits."""
        is_end = (self.balances.model.upper > 0) & (self.balances.supplies == NONE)
        return np.flatnonzero(is_end & ~self.is_binary & ~self.is_item)

    @property
    def priced_links(self) -> Ints:
        """The columns whose links may bind, and are not kept by a hub."""
        model = self.balances.model
        is_kept = self.is_member | self.is_item & (model.switch == self.sender)
        return np.flatnonzero((model.upper > 0) & ~is_kept & (pick(model.lower, model.switch, 1.0) == 0))

    def kept_rows(self) -> Bools:
        """Those that the hubs and the balances keep to, and those without a side."""
        model = self.balances.model
        is_kept = self.knapsacks.implied(model, self.is_item, self.sender)
        is_kept[np.append(self.balances.rows, self.link_row[self.link_row != NONE])] = True
        return is_kept | np.isinf(model.row_lower) & np.isinf(model.row_upper)
