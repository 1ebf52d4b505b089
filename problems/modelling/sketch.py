"""The bare network: who can make or pass on what, at which cost, with time and fine print left out."""

from dataclasses import dataclass

from cat.problems.modelling.frame import Frame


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
