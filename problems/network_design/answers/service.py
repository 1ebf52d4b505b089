"""From how far away customers are served, and by whom."""

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, sum_before
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.plan import Plan

MOST_POINTS = 200
"""In a period. With more different distances, the curve has round ones and the longest."""


def deliveries(plan: Plan) -> Frame:
    sales = plan.moves.where((plan.moves["customer"] != NONE) & (plan.moves["quantity"] > 0))
    return sales.having(period=sales["arrival"])


def service(plan: Plan) -> Frame:
    """period, distance, share. A period is left out if it has a delivery from an unknown distance."""
    network, sales, terms, cells = plan.network, deliveries(plan), plan.terms, plan.network.demand.cells
    asked = np.where(terms.locate(cells) == NONE, cells["most"], terms.at(cells, "most"))
    curves = [Frame.of(period=np.zeros(0, dtype=np.int64)).having(distance=0.0, share=0.0)]
    for period in np.unique(sales["period"]).tolist():
        own = np.flatnonzero(sales["period"] == period)
        own = own[np.argsort(sales["distance"][own])]
        distance = sales["distance"][own]
        if np.isnan(distance).any():
            continue
        if network.settings.km_in_unit != 1:  # back to the number that was typed
            distance = np.array([float(f"{one:.13g}") for one in (distance / network.settings.km_in_unit).tolist()])
        delivered, points = np.append(0.0, np.cumsum(sales["quantity"][own])), _points(distance)
        demand = max(asked[cells["period"] == period].sum(), delivered[-1])
        share = np.round(delivered[np.searchsorted(distance, points, side="right")] / demand, 12)
        curves.append(Frame.of(period=np.full(len(points), period)).having(distance=points, share=share))
    return Frame.stack(curves)


def _points(distance: Floats) -> Floats:
    if len(points := np.unique(np.append(0.0, distance))) <= MOST_POINTS:
        return points
    steps = np.array([1, 2.5, 5, 10]) * 10 ** np.floor(np.log10(points[-1] / MOST_POINTS))
    step = steps[np.argmax(steps * MOST_POINTS >= points[-1])]
    return np.unique(np.append(step * np.arange(points[-1] // step + 1), points[-1]))


def source_changes(plan: Plan, today: Plan) -> Frame:
    """period, customer, product, today, plan: quantity. Shares of what the plan delivers are compared."""
    keys, (new, old) = ("period", "customer", "product"), (deliveries(one) for one in (plan, today))
    cells = new.distinct(*keys)
    sources = Frame.stack([one.only(*keys, "origin") for one in (new, old)]).distinct(*keys, "origin")
    now, before = (cells.at(sources, cells.total(one, one["quantity"])) for one in (new, old))
    change = sources.total(new, new["quantity"])
    change -= sources.total(old, old["quantity"]) * now / np.where(before > 0, before, np.inf)
    sides = []
    for name, amount in (("today", -change), ("plan", change)):
        side = sources.having(amount=amount).where((amount > 1e-7 * now) & (before > 0))
        start = sum_before(cells.locate(side), side["amount"])
        spans = {f"{name}_start": start, f"{name}_end": start + side["amount"]}
        sides.append(side.only(*keys, **{name: "origin"}).having(**spans))
    pairs = sides[0].join(sides[1], *keys)
    end = np.minimum(pairs["today_end"], pairs["plan_end"])
    quantity = end - np.maximum(pairs["today_start"], pairs["plan_start"])
    return pairs.having(quantity=quantity).where(quantity > 1e-7 * end)
