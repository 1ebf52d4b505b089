"""The model of one scenario, in the form that a two-stage program needs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Ints
from cat.problems.modelling.implied import implied_limits, tightened
from cat.problems.modelling.linear import Constraint
from cat.problems.modelling.magnitudes import Magnitudes
from cat.problems.modelling.model import Model, rows_of
from cat.problems.modelling.scaling import is_moderate
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.limits import find_limits
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.global_capacity import GlobalCapacity
from cat.problems.network_design.variables import Variables

ALWAYS_THERE = ("demand", "capacity")
"""A scenario may need these rows where the core does not."""


class _Builder(NetworkBuilder):
    def add(self, name: str, constraint: Constraint) -> Ints:
        self._all_rows = name in ALWAYS_THERE
        return super().add(name, constraint)


@dataclass(frozen=True, eq=False)
class Formulated:
    network: Network
    variables: Variables
    model: Model
    """Its design is whole, and has all of its switches. Other links are rows."""
    first: int
    """The design is the first columns."""
    rows: dict[str, Ints]
    """For each entry of the families that are ALWAYS_THERE."""

    @classmethod
    def of(cls, network: Network) -> Self:
        builder = _Builder(network)
        variables = Variables(builder, network, find_limits(network))
        for rule in network.rules:
            if not isinstance(rule, GlobalCapacity):
                rule.constrain(builder, network, variables)
        model, first = builder.build(maximise=network.demand.for_profit), variables.design_width
        model, of_design = (
            replace(model, integer=model.integer | (np.arange(model.width) < first)),
            model.switch < first,
        )
        if not of_design.all():
            spelled = replace(model, switch=np.where(of_design, NONE, model.switch)).spelled_out()
            model = replace(spelled, switch=np.where(of_design, model.switch, NONE))
        return cls(network, variables, model, first, {name: builder.families[name][1] for name in ALWAYS_THERE})

    @property
    def tied(self) -> Ints:
        """For each column whose limit is a demand, the row of that."""
        model, tied = self.model, np.full(self.model.width, NONE)
        rows = self.rows["demand"][model.row_upper[self.rows["demand"]] > 0]
        entries = model.matrix[rows]
        row, column = rows[rows_of(entries)], entries.indices
        is_tied = (entries.data == 1) & (model.upper[column] == model.row_upper[row]) & ~model.integer[column]
        tied[column[is_tied]] = row[is_tied]
        return tied


def with_small_ms(model: Model, first: int) -> Model:
    """For any design."""
    if is_moderate(model):
        return model
    is_late = np.arange(model.width) >= first
    rows = Magnitudes.of(model, model.integer).loose_rows(model) & (abs(model.matrix) @ is_late > 0)
    return tightened(model, implied_limits(model, spare=is_late), rows)
