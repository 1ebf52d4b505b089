"""The pieces that a page is made of, as plain data. The page's script puts all text in as text."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import cycle
from typing import Any

import numpy as np

from cat.problems.modelling.arrays import Array, Floats
from cat.problems.tables.table import Table
from cat.report.key_figures import KeyFigures
from cat.report.wording import number

Figure = dict[str, Any]
Section = dict[str, Any]

BLUE, ORANGE, GREEN, RED, PURPLE, GREY = "#2b6ca3", "#d9822b", "#3c8d5a", "#c0392b", "#7d5ba6", "#9aa5b1"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
MOST_ROWS, MOST_CELLS, MOST_BARS = 30_000, 270_000, 40


def section(
    title: str,
    text: str = "",
    figures: Sequence[Figure] = (),
    columns: Sequence[str] = (),
    rows: Sequence[Sequence[Any]] = (),
    base: Sequence[dict[str, Any]] = (),
) -> Section:
    """Several figures get a chooser. They all have the traces in `base` beneath their own."""
    most, more = _room(len(columns), len(rows))
    table = {"columns": columns, "rows": rows[:most]} if rows else None
    return {"title": title, "text": text + more, "figures": figures, "base": base, "table": table}


def listing(
    title: str, text: str, columns: Mapping[str, Array], order: Array, figures: Sequence[Figure] = ()
) -> Section:
    """A long table from whole columns, with its rows in this order. Each text is stored once, and NaN is a blank."""
    most, more = _room(len(columns), len(order))
    names, cells = list[list[str] | None](), []
    for column in (one[order[:most]] for one in columns.values()):
        if column.dtype.kind in "OU":
            code = {name: at for at, name in enumerate(dict.fromkeys(column.tolist()))}
            names.append([*code])
            cells.append([*map(code.__getitem__, column.tolist())])
        else:
            names.append(None)
            cells.append(np.where(np.isfinite(column), _rounded(column).astype(object), np.array(None)).tolist())
    table = {"columns": [*columns], "rows": [*zip(*cells, strict=True)], "names": names} if len(order) else None
    return section(title, text + more, figures) | {"table": table}


def _room(columns: int, rows: int) -> tuple[int, str]:
    most = min(MOST_ROWS, MOST_CELLS // max(1, columns))
    return most, f" The table has the first {most:,} of {rows:,} rows, and the folder plan has all." * (rows > most)


def _rounded(values: Floats) -> Floats:
    """To two decimals, or to four digits if that keeps more."""
    sizes = np.abs(np.where(np.isfinite(values) & (values != 0), values, 1.0))
    scale = 10.0 ** np.clip(3 - np.floor(np.log10(sizes)), 2, 12)
    return np.asarray(np.round(values * scale) / scale)


def label(text: str) -> str:
    """Plotly reads some HTML in what it shows, and templates in hover text."""
    return escape(text, quote=False).replace("%{", "%\u200b{")


def figure(data: Iterable[dict[str, Any]], name: str = "", **layout: Any) -> Figure:
    return {"name": name, "data": list(data), "layout": layout}


def bars(series: Mapping[str, Mapping[str, float]], unit: str, colours: Sequence[Any] = COLOURS, **axis: Any) -> Figure:
    """Horizontal, with the first at the top."""
    data = [
        {"type": "bar", "orientation": "h", "name": name, "y": [*map(label, values)], "x": [*values.values()]}
        | {"marker": {"color": colour}, "hovertemplate": "%{y}: %{x:,.2f}<extra></extra>"}
        for (name, values), colour in zip(series.items(), colours, strict=False)
    ]
    count = max(len(values) for values in series.values())
    return figure(
        data,
        height=110 + count * (10 + 10 * len(series)),
        showlegend=len(series) > 1,
        xaxis={"title": {"text": unit}} | axis,
        yaxis={"type": "category", "autorange": "reversed"},
    )


def spread(results: Table, values: Floats, unit: str) -> Figure:
    """Of a value in each of the `scenario_results`: a bar for each, or for many a histogram."""
    chance = results["probability"]
    if len(results) <= MOST_BARS:
        order = np.argsort(values, kind="stable").tolist()
        return bars({"": {f"{results['scenario'][at]} ({chance[at]:.0%})": float(values[at]) for at in order}}, unit)
    heights, edges = np.histogram(values, 30, weights=100 * chance)
    trace = {
        "type": "bar",
        "x": ((edges[1:] + edges[:-1]) / 2).tolist(),
        "y": heights.tolist(),
        "marker": {"color": BLUE},
    }
    return figure([trace], "", height=340, xaxis={"title": {"text": unit}}, yaxis={"title": {"text": "Probability, %"}})


def spread_of_objective(results: Table, noun: str) -> Section:
    objective = results["objective"]
    low, mean, high = (
        number(float(one)) for one in (objective.min(), objective @ results["probability"], objective.max())
    )
    text = f"With this design, the {noun} is between {low} and {high}, depending on the scenario. Its mean is {mean}."
    return section("Spread over the scenarios", text, [spread(results, objective, noun.capitalize())])


def over_time(periods: Sequence[str], series: Mapping[str, Mapping[str, float]], name: str, unit: str) -> Figure:
    data = [
        {"type": "scatter", "mode": "lines", "name": title, "line": {"color": colour, "shape": "hvh"}}
        | {"x": [*map(label, periods)], "y": [values.get(period, 0.0) for period in periods]}
        for (title, values), colour in zip(series.items(), COLOURS, strict=False)
    ]
    axes = {"xaxis": {"type": "category", "nticks": 16, "title": {"text": unit}}}
    return figure(
        data, name, height=340, hovermode="x unified", yaxis={"rangemode": "tozero", "title": {"text": "Items"}}, **axes
    )


def curves(series: Mapping[str, Mapping[float, float]], across: str, up: str, colours: Sequence[str]) -> Figure:
    """Shares from 0 to 1, shown in per cent."""
    data = [
        {"type": "scatter", "mode": "lines", "name": label(name), "line": {"color": colour, "shape": "hv"}}
        | {"x": [*points], "y": [round(100 * share, 2) for share in points.values()]}
        for (name, points), colour in zip(series.items(), cycle(colours))
    ]
    axes = {"xaxis": {"title": {"text": across}, "rangemode": "tozero", "tickformat": ",~r"}}
    return figure(data, "", height=320, hovermode="x unified", yaxis={"title": {"text": up}, "range": [0, 103]}, **axes)


def costs(found: KeyFigures, how: str) -> Section:
    ordered = dict(sorted(found.costs.items(), key=lambda item: (item[1] >= 0, -abs(item[1]))))
    colours = [[GREEN if cost < 0 else BLUE for cost in ordered.values()]]
    chart = bars({"": {name: abs(cost) for name, cost in ordered.items()}}, "Amount", colours)
    spent = sum(cost for cost in ordered.values() if cost > 0) or 1.0
    rows = [
        [name, "income" if cost < 0 else "cost", abs(cost), None if cost < 0 else round(100 * cost / spent, 2)]
        for name, cost in ordered.items()
    ]
    green = " Income is green." * any(cost < 0 for cost in ordered.values())
    columns = ["Component", *["Kind"] * bool(green), "Amount", "% of costs"]
    rows = rows if green else [[row[0], *row[2:]] for row in rows]
    return section("Costs", how + green, [chart] * bool(rows), columns, rows)


def service(found: KeyFigures) -> Section:
    return section("Service", columns=["Measure", "Value"], rows=[[*item] for item in found.service.items()])


def utilisation(shares: Mapping[str, Sequence[float]], how: str) -> Section:
    """`shares` has each facility's load over its capacity, for every period in which it is open."""
    if not shares:
        return section("Utilisation", "No site that is in use has a capacity.")
    peak = {name: 100 * max(values) for name, values in shares.items()}
    mean = {name: 100 * sum(values) / len(values) for name, values in shares.items()}
    fullest = sorted(shares, key=lambda name: (-round(peak[name], 3), -mean[name]))
    series = {"Average": {name: mean[name] for name in fullest[:MOST_BARS]}}
    if peak != mean:
        series["Busiest period"] = {name: peak[name] for name in fullest[:MOST_BARS]}
    shown = f" The chart shows the {MOST_BARS} fullest of {len(fullest):,}." * (len(fullest) > MOST_BARS)
    return section("Utilisation", how + shown, [bars(series, "% of capacity", range=[0, 102])])
