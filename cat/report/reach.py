"""How far a network's goods travel to its customers."""

from collections.abc import Mapping

import numpy as np

from cat.problems.tables.table import Table
from cat.report.sums import by

Curve = dict[float, float]
"""The share of demand that is delivered from within each distance."""


def curve_of(plan: Mapping[str, Table], table: str = "service", period: str | None = None) -> Curve:
    """Periods weigh by their demand. Only the distances are kept at which the share of every period is known."""
    if not (service := plan.get(table)):
        return {}
    weights = by(plan["sales"], "period", np.fmax(plan["sales"]["demand"], plan["sales"]["quantity"]))
    curves = {}
    for name in service.names("period") if period is None else [period]:
        if len(own := service.matching("period", name)) and weights.get(name):
            curves[name] = dict(zip(own["distance"].tolist(), own["share"].tolist(), strict=True))
    whole, merged = sum(weights[name] for name in curves), {}
    for distance in sorted({distance for curve in curves.values() for distance in curve}):
        shares = {name: share_within(curve, distance) for name, curve in curves.items()}
        if None not in shares.values():
            merged[distance] = sum(weights[name] * (share or 0.0) for name, share in shares.items()) / whole
    return merged


def share_within(curve: Curve, distance: float) -> float | None:
    """None where the curve does not tell. Its last distance covers every delivery."""
    return curve.get(distance, curve[max(curve)] if curve and distance > max(curve) else None)


def telling_distance(curve: Curve, other: Curve) -> float | None:
    """The least within which four fifths of the deliveries come, among those that both curves tell of."""
    known = [one for one in sorted(curve) if one and (not other or share_within(other, one) is not None)]
    return next((one for one in known if curve[one] >= 0.8 * max(curve.values())), None)


def mean_distance(flows: Table) -> float | None:
    """Of the last lane, for a unit that is delivered. None unless all are known."""
    last = flows.matching("to_activity", "demand")
    if not (last["quantity"].sum() and last.given("distance").all()):
        return None
    return float(np.average(last["distance"], weights=last["quantity"]))
