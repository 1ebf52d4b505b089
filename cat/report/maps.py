"""Sites and flows, as the data that map.js draws: on a map where there are coordinates, and else as a diagram."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from math import isnan
from typing import Any

from cat.problems.tables.table import Table
from cat.report.sections import Section, section

Place = tuple[str, str]
"""Its role and its name: a site and a customer may share a name."""
Point = tuple[float, float]
Flows = Mapping[tuple[Place, Place], float]

MOST_FLOWS, MOST_FRAMES = 80_000, 24


@dataclass(frozen=True)
class FlowMap:
    places: Mapping[Place, Point]
    """Longitude and latitude, which may be NaN."""
    periods: Sequence[str]
    flows: Mapping[tuple[str, Place, Place], float]
    """By period, origin and destination."""
    open_in: Mapping[str, Collection[str]] | None = None
    """The sites that are open in each period, if not all are."""
    unit: str = "Period"
    skeleton: Flows | None = None
    """The flows that order a diagram, if not all do."""
    by_product: Mapping[tuple[str, Place, Place, str], float] | None = None
    """The same flows, for each product."""


def points_of(table: Table | None, key: str) -> dict[str, Point]:
    points: dict[str, Point] = {}
    for name, east, north in (
        zip(*(table[one].tolist() for one in (key, "longitude", "latitude")), strict=True) if table else ()
    ):
        if name not in points or not isnan(east + north):
            points[name] = (east, north)
    return points


def flow_map(drawing: FlowMap, text: str = "") -> Section:
    drawn = map_data(drawing)
    notes = [text, "A larger site and a thicker line carry more, and a customer has the colour of its main source."]
    if missing := len(drawing.places) - len(drawn["places"]):
        notes.append(f"{missing:,} places have no coordinates, and are not drawn.")
    notes += ["Give latitude and longitude to see this on a map."] * (not drawn["on_earth"])
    return section("Sites and flows", " ".join(filter(None, notes))) | {"maps": [drawn]}


def map_data(drawing: FlowMap, name: str = "", in_detail: bool = True) -> dict[str, Any]:
    """A flow is its origin, destination, frame, product and amount. Too many lose their products, then their frames."""
    points = {place: point for place, point in drawing.places.items() if not isnan(sum(point))}
    if not (on_earth := 2 * len(points) > len(drawing.places)):
        lanes = defaultdict[tuple[Place, Place], float](float)
        for (_, origin, destination), amount in drawing.flows.items():
            lanes[origin, destination] += amount
        points = _layers(drawing.places, drawing.skeleton or lanes)
    number = {place: at for at, place in enumerate(points)}
    runs = _runs(drawing.periods, MOST_FRAMES if in_detail and len(drawing.flows) <= MOST_FLOWS else 1)
    frame_of = {period: at for at, run in enumerate(runs) for period in run}
    given = drawing.by_product
    if not (in_detail and given and len(given) <= MOST_FLOWS):
        given = {(*key, ""): amount for key, amount in drawing.flows.items()}
    products = {product: at for at, product in enumerate(dict.fromkeys(key[3] for key in given))}
    flows = defaultdict[tuple[int, ...], float](float)
    for (period, origin, destination, product), amount in given.items():
        if origin != destination and origin in number and destination in number:
            flows[number[origin], number[destination], frame_of[period], products[product]] += amount
    open_in = drawing.open_in
    return {
        "name": name,
        "on_earth": on_earth,
        "places": [[*place, round(east, 4), round(north, 4)] for place, (east, north) in points.items()],
        "frames": [f"{drawing.unit} {run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in runs],
        "open": open_in and [sorted({site for one in run for site in open_in.get(one, ())}) for run in runs],
        "products": [*products],
        "flows": [(*key, float(f"{amount:.6g}")) for key, amount in flows.items()],
    }


def _runs(periods: Sequence[str], most: int) -> list[Sequence[str]]:
    """Each period alone; or runs of periods, if they are many."""
    size = max(1, -(-len(periods) // most))
    return [periods[start : start + size] for start in range(0, len(periods), size)]


def _layers(places: Collection[Place], flows: Flows) -> dict[Place, Point]:
    """Columns by the steps from a source, each ordered so that a place is near its main supplier."""
    roles = [
        role
        for role in ("Vendor", "Plant", "Site", "Warehouse", "Customer", "Disassembly")
        if any(role == one for one, _ in places)
    ]
    onward = [(one, other) for one, other in flows if flows[one, other] > flows.get((other, one), 0.0)]
    supplier = {destination: origin for origin, destination in sorted(onward, key=flows.__getitem__)}
    depth = {}
    for place in places:
        seen, at = {place}, place
        while (at := supplier.get(at, at)) not in seen and at[0] == place[0]:
            seen.add(at)
        depth[place] = len(seen) - 1
    columns = defaultdict[tuple[int, int], list[Place]](list)
    for place in places:
        columns[roles.index(place[0]), depth[place]].append(place)
    points: dict[Place, Point] = {}
    for across, column in enumerate(sorted(columns)):
        heights = {one: points.get(supplier.get(one, one), (0, -2.0))[1] for one in columns[column]}
        ordered = sorted(heights, key=heights.__getitem__, reverse=True)
        points |= {one: (across, round(-(rank + 0.5) / len(ordered), 4)) for rank, one in enumerate(ordered)}
    return points
