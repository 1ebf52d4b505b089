"""How far a network's goods travel to its customers."""

from collections.abc import Mapping
from math import ceil, floor, log10

import numpy as np

from cat.problems.tables.table import Table
from cat.report.sums import by

MOST_POINTS = 250

Curve = dict[float, float]
"""The share of demand that is delivered from within each distance."""


def unit_of(setting: str | None) -> str:
    return "miles" if setting == "mile" else "km"


def curve_of(plan: Mapping[str, Table], table: str = "service", period: str | None = None) -> Curve:
    """Periods weigh by their demand. At most MOST_POINTS distances are kept."""
    if not (service := plan.get(table)):
        return {}
    sales = plan["sales"]
    weights = by(sales, "period", np.fmax(sales["demand"], sales["quantity"]))
    chosen = service if period is None else service.matching("period", period)
    distances = np.unique(chosen["distance"])
    if len(distances) > MOST_POINTS:
        distances = np.array(round_distances(distances[-1], MOST_POINTS))
    shares, whole = np.zeros(len(distances)), 0.0
    for name in chosen.names("period"):
        own, weight = chosen.matching("period", name), weights.get(name, 0.0)
        shares += weight * np.append(0.0, own["share"])[np.searchsorted(own["distance"], distances, side="right")]
        whole += weight
    return dict(zip(distances.tolist(), (shares / whole).tolist(), strict=True)) if whole else {}


def share_within(curve: Curve, distance: float) -> float:
    return max((share for one, share in curve.items() if one <= distance), default=0.0)


def round_distances(longest: float, most: int = 14) -> list[float]:
    """In even steps from 0, up to the first that is no less than the longest."""
    if longest <= 0:
        return [0.0]
    step = next(one for size in (1, 2, 5, 10) if (one := size * 10.0 ** floor(log10(longest / most))) * most >= longest)
    return [float(f"{count * step:.12g}") for count in range(ceil(longest / step) + 1)]


def telling_distance(curve: Curve) -> float | None:
    """The least round one within which four fifths of the deliveries come."""
    distances = round_distances(max(curve, default=0.0))[1:]
    return next((one for one in distances if share_within(curve, one) >= 0.8 * max(curve.values())), None)


def mean_distance(flows: Table) -> float | None:
    """Of the last lane, for a unit that is delivered. None unless all are known."""
    last = flows.matching("to_activity", "demand")
    if not (last["quantity"].sum() and last.given("distance").all()):
        return None
    return float(np.average(last["distance"], weights=last["quantity"]))
