"""The bare network: who can make or pass on what, at which cost, with time and fine print left out."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cat.problems.modelling.frame import Frame
from cat.problems.modelling.scaling import USUAL, shift


@dataclass(frozen=True)
class Sketch:
    """Quantities are those of the busiest period, and costs are for running at that rate all along.

    A *node* is an activity at a site, or one product of a vendor, and has a capacity. An *item* is a
    product that leaves a node. A *need* is a product that a customer or a node takes in.
    """

    items: Frame
    """item: node, owner, capacity_use, unit_cost"""
    needs: Frame
    """need: market (its owner; NONE without one), is_demand"""
    arcs: Frame
    """item, need, arc: cost, admitted (a bit for each policy that allows it)"""
    recipes: Frame
    """item, need: quantity"""
    layouts: Frame
    """state: owner, cost (without any revenue)"""
    capacities: Frame
    """state, node: capacity, min_throughput, extra_unit_cost (beyond the items' own, for a unit of capacity).

    Only for states that run the node in every period.
    """
    terms: Frame
    """need, state: quantity, required, price, bit. The state is a policy's, or NONE without a market."""
    for_profit: bool

    def in_units(self, money: float) -> Self:
        """With that unit of money, and one of quantity that suits its demand."""
        sold = self.terms["quantity"][self.terms["quantity"] > 0]
        unit = 2.0 ** shift(np.log2(np.median(sold, keepdims=True)), USUAL)[0] if len(sold) else 1.0

        def divided(frame: Frame, **units: float) -> Frame:
            return frame.having(**{name: frame[name] / one for name, one in units.items()})

        rate = money / unit
        return replace(
            self,
            items=divided(self.items, unit_cost=rate),
            arcs=divided(self.arcs, cost=rate),
            layouts=divided(self.layouts, cost=money),
            capacities=divided(self.capacities, capacity=unit, min_throughput=unit, extra_unit_cost=rate),
            terms=divided(self.terms, quantity=unit, required=unit, price=rate),
        )
