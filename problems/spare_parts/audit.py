"""Plays a plan through, bucket by bucket, as equations (1) and (2) of Desport et al. put it. No model is used."""

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Floats
from cat.problems.spare_parts.network import Catalogue
from cat.problems.spare_parts.part import (
    BACKORDER,
    COMPONENTS,
    FAULTY,
    GIVES,
    HEALTHY,
    KINDS,
    PAID_AS,
    SHORTFALL,
    STORAGE,
    TAKES,
)


def simulate(catalogue: Catalogue, number: int, quantity: Floats) -> tuple[float, list[str]]:
    """One part's weighted cost, and the rules that its plan breaks."""
    part, broken = catalogue.part(number), list[str]()
    actions, costs = part.actions, np.zeros(len(COMPONENTS))
    sent, received = np.zeros((2, *part.entering.shape))

    def refuse(bucket: int, sites: Array, cause: str, *amounts: Floats) -> None:
        for site in sites:
            place = f"{catalogue.sites[site]}, bucket {catalogue.calendar.label(bucket)}"
            place = f"{catalogue.parts[number]} at {place}" if len(catalogue.parts) > 1 else place
            broken.append(f"{place}: {cause.format(*(f'{values[site]:,.0f}' for values in amounts))}")

    for action in np.flatnonzero(quantity):
        kind, origin, destination = actions.kind[action], actions.origin[action], actions.destination[action]
        costs[PAID_AS[kind]] += quantity[action] * actions.cost[action]
        if TAKES[kind] != NONE:
            sent[TAKES[kind], origin, actions.departure[action]] += quantity[action]
        if GIVES[kind] != NONE:
            site = origin if destination == NONE else destination
            received[GIVES[kind], site, actions.arrival[action]] += quantity[action]
        if quantity[action] > actions.capacity[action]:
            cause = f"a {KINDS[kind]} of {quantity[action]:,.0f} exceeds its capacity, {actions.capacity[action]:,.0f}."
            refuse(actions.departure[action], np.array([destination if origin == NONE else origin]), cause)

    stock, backorders = np.zeros((2, part.sites)), np.zeros(part.sites)
    for bucket in range(part.buckets):
        potential = stock + part.entering[:, :, bucket] + received[:, :, bucket]
        potential[HEALTHY] -= backorders + part.need[:, bucket]
        backorders, available = np.maximum(0.0, -potential[HEALTHY]), np.maximum(0.0, potential)
        stock = np.maximum(0.0, available - sent[:, :, bucket])
        for condition, name in [(HEALTHY, "healthy"), (FAULTY, "faulty")]:
            leaving, capacity = sent[condition, :, bucket], part.capacity[condition, :, bucket]
            after = " once local demand is served" * (condition == HEALTHY)
            cause = f"{{}} {name} items leave, but there are {{}}{after}."
            refuse(bucket, np.flatnonzero(leaving > available[condition]), cause, leaving, available[condition])
            cause = f"{{}} {name} items are in stock, but there is room for {{}}."
            refuse(bucket, np.flatnonzero(stock[condition] > capacity), cause, stock[condition], capacity)
        costs[STORAGE] += np.sum(stock * part.holding_cost[:, :, bucket])
        costs[BACKORDER] += backorders @ part.backorder_cost[:, bucket]
        costs[SHORTFALL] += (
            np.maximum(0.0, part.safety_stock[:, bucket] - stock[HEALTHY]) @ part.shortfall_cost[:, bucket]
        )
    return float(costs @ part.weights), broken
