"""Sites and flows by period: on a map where there are coordinates, and as a diagram where there are none."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from math import cos, isnan, radians
from typing import Any

import numpy as np

from cat.problems.tables.table import Table
from cat.report.sections import BLUE, GREEN, GREY, ORANGE, PURPLE, Section, figure, label, section

Place = tuple[str, str]
"""Its role and its name: a site and a customer may share a name."""
Point = tuple[float, float]
Flows = Mapping[tuple[Place, Place], float]

MOST_LANES, MOST_FRAMES, MOST_NAMED = 1500, 24, 40
WIDTHS = (1.0, 2.0, 3.5, 6.0)
MARKERS = {
    "Vendor": {"symbol": "triangle-up", "size": 8, "color": PURPLE},
    "Plant": {"symbol": "diamond", "size": 14, "color": ORANGE},
    "Site": {"symbol": "square", "size": 12, "color": BLUE},
    "Warehouse": {"symbol": "square", "size": 12, "color": BLUE},
    "Disassembly": {"symbol": "triangle-down", "size": 13, "color": PURPLE},
    "Customer": {"symbol": "circle", "size": 7, "color": GREEN},
}
INBOUND = {"Vendor": "From vendors", "Customer": "Returns", "Disassembly": "Returns"}
OUTSIDERS = ("Vendor", "Customer")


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


def points_of(table: Table | None, key: str) -> dict[str, Point]:
    points: dict[str, Point] = {}
    for name, east, north in (
        zip(*(table[one].tolist() for one in (key, "longitude", "latitude")), strict=True) if table else ()
    ):
        if name not in points or not isnan(east + north):
            points[name] = (east, north)
    return points


def flow_map(drawing: FlowMap, text: str = "") -> Section:
    located = {place: point for place, point in drawing.places.items() if not isnan(sum(point))}
    frames = _frames(drawing)
    if on_map := 2 * len(located) > len(drawing.places):
        points, (base, layout) = located, _outlines([*located.values()])
    else:
        points, base, layout = _layers(drawing.places, drawing.skeleton or frames[0][2]), [], {}
    hidden = {"visible": False}
    layout = {"xaxis": hidden | layout.get("xaxis", {}), "yaxis": hidden | layout.get("yaxis", {})}
    figures = []
    for name, periods, flows in frames:
        in_use = None if drawing.open_in is None else {site for one in periods for site in drawing.open_in.get(one, ())}
        traces = [*_lines(points, flows), *_markers(points, flows, in_use, on_map)]
        figures.append(figure(traces, name, height=620, dragmode="pan", hovermode="closest", **layout))
    notes = [text, "A thicker line carries more. Point at a place or the middle of a line for its numbers."]
    notes += [f"Only the {MOST_LANES:,} largest lanes are drawn."] * (len(frames[0][2]) > MOST_LANES)
    notes += [f"{len(drawing.places) - len(points):,} places have no coordinates, and are not drawn."] * (
        len(points) < len(drawing.places)
    )
    notes += ["Give latitude and longitude to see this on a map."] * (not on_map)
    return section("Sites and flows", " ".join(filter(None, notes)), figures, base=base)


def _frames(drawing: FlowMap) -> list[tuple[str, Sequence[str], Flows]]:
    """The whole horizon, and then each period; or runs of periods, if they are many."""
    size = -(-len(drawing.periods) // MOST_FRAMES)
    runs = [drawing.periods[start : start + size] for start in range(0, len(drawing.periods), size)]
    frame_of = {period: number for number, run in enumerate(runs, 1) for period in run}
    flows = [defaultdict[tuple[Place, Place], float](float) for _ in range(len(runs) + 1)]
    for (period, origin, destination), amount in drawing.flows.items():
        if origin != destination:
            flows[0][origin, destination] += amount
            flows[frame_of[period]][origin, destination] += amount
    names = [f"{drawing.unit} {run[0]}" + f" to {run[-1]}" * (len(run) > 1) for run in runs]
    frames = list(zip(["The whole horizon", *names], [drawing.periods, *runs], flows, strict=True))
    return [*frames[: 1 if len(runs) == 1 else None]]


def _lines(points: Mapping[Place, Point], flows: Flows) -> list[dict[str, Any]]:
    lanes = sorted((lane for lane in flows if lane[0] in points and lane[1] in points), key=flows.__getitem__)
    lanes, most = (
        lanes[-MOST_LANES:],
        max((amount for lane, amount in flows.items() if lane[0][0] != "Vendor"), default=1.0) or 1.0,
    )
    groups, middles = defaultdict[tuple[str, str, float], list[Any]](list), []
    for origin, destination in lanes:
        amount, (start, end) = flows[origin, destination], (points[origin], points[destination])
        kind = ("To customers", GREEN) if destination[0] == "Customer" else ("Between sites", BLUE)
        kind = (INBOUND[origin[0]], PURPLE) if origin[0] in INBOUND else kind
        groups[*kind, WIDTHS[min(len(WIDTHS) - 1, int(len(WIDTHS) * (amount / most) ** 0.5))]] += [
            start,
            end,
            (None, None),
        ]
        middle = [round(0.55 * one + 0.45 * other, 3) for one, other in zip(start, end, strict=True)]
        middles.append((*middle, label(f"{origin[1]} to {destination[1]}: {amount:,.0f}")))
    traces, named = [], set[str]()
    for (name, colour, width), ends in sorted(groups.items(), key=lambda group: -group[0][2]):
        style = {"mode": "lines", "line": {"color": colour, "width": width}, "opacity": 0.5, "hoverinfo": "skip"}
        traces.append(_trace(ends) | style | {"name": name, "legendgroup": name, "showlegend": name not in named})
        named.add(name)
    return [*traces, _trace(middles) | {"mode": "markers", "marker": {"opacity": 0}, "showlegend": False}]


def _markers(
    points: Mapping[Place, Point], flows: Flows, in_use: set[str] | None, on_map: bool
) -> list[dict[str, Any]]:
    sent, received = defaultdict[Place, float](float), defaultdict[Place, float](float)
    for (origin, destination), amount in flows.items():
        sent[origin] += amount
        received[destination] += amount
    groups = defaultdict[str, list[Place]](list)
    for place in points:
        role, name = place
        is_used = place in sent or place in received if role in OUTSIDERS else in_use is None or name in in_use
        groups[role if is_used else "Not served" if role == "Customer" else "Not used"].append(place)
    sites = sum(len(places) for role, places in groups.items() if role in MARKERS and role not in OUTSIDERS)
    idle = {"Not used": {"symbol": "square-open", "size": 8}, "Not served": {"symbol": "circle-open", "size": 6}}
    traces = []
    for role in (role for role in (*idle, *reversed(MARKERS)) if role in groups):
        places = groups[role]
        texts = (f"{one[1]}: sends {sent[one]:,.0f}, receives {received[one]:,.0f}" for one in places)
        is_named = (role in MARKERS and role not in OUTSIDERS and sites <= MOST_NAMED) or (
            not on_map and len(points) <= MOST_NAMED
        )
        trace = _trace([(*points[one], label(text)) for one, text in zip(places, texts, strict=True)])
        trace |= {"name": role, "mode": "markers+text" if is_named else "markers", "textposition": "top center"}
        marker = (
            MARKERS[role] | {"line": {"color": "white", "width": 1}}
            if role in MARKERS
            else idle[role] | {"color": GREY}
        )
        traces.append(
            trace
            | {
                "marker": marker,
                "text": [label(name) for _, name in places] * is_named,
                "textfont": {"size": 11},
                "cliponaxis": on_map,
            }
        )
    return traces


def _trace(rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    columns = dict(zip(("x", "y", "hovertext"), map(list, zip(*rows, strict=True)), strict=False))
    return {"type": "scatter", "hoverinfo": "text"} | columns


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


def _outlines(points: Sequence[Point]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The land around the points, and axes on which a km east is about as long as a km north."""
    low, high = np.min(points, axis=0), np.max(points, axis=0)
    margin = max(0.5, 0.06 * float((high - low).max()))
    traces = []
    for name, style in [("countries", {"fill": "toself", "fillcolor": "#f3f1ea"}), ("states", {})]:
        rings = [
            one
            for one in _rings()[name]
            if (one.max(axis=0) > low - 12 * margin).all() and (one.min(axis=0) < high + 12 * margin).all()
        ]
        line = {"color": "#b9bfc6" if style else "#d9dbd8", "width": 0.8}
        trace = _trace([point for ring in rings for point in (*ring.tolist(), (None, None))])
        traces.append(trace | style | {"mode": "lines", "line": line, "hoverinfo": "skip", "showlegend": False})
    east, north = ({"range": [float(low[axis] - margin), float(high[axis] + margin)]} for axis in (0, 1))
    stretch = 1 / max(0.2, cos(radians((low[1] + high[1]) / 2)))
    return traces, {"xaxis": east, "yaxis": north | {"scaleanchor": "x", "scaleratio": stretch}}


@cache
def _rings() -> dict[str, list[Any]]:
    """The file has each line as steps east and north, in hundredths of a degree."""
    stored = json.loads((resources.files("cat.report") / "outlines.json").read_text(encoding="utf-8"))
    return {
        name: [np.cumsum(np.reshape(line, (-1, 2)), axis=0) / 100 for line in stored[name]]
        for name in ("countries", "states")
    }
