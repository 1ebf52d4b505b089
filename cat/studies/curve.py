"""An objective for each value of something, as sweep.csv and as a chart."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cat.problems.tables.cells import inert, written
from cat.report.page import page
from cat.report.sections import BLUE, GREY, Figure, Section, figure, label
from cat.runs.result_files import put
from cat.studies.values import number_in

CURVE = "sweep.csv"


@dataclass(frozen=True)
class Point:
    """`status` is that of a run; or `refused` if the input does not take the value; or `failed`."""

    value: str
    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    sites: tuple[str, ...] | None = None
    """Those that a network's plan opens in any period."""
    folder: Path | None = None
    cause: str = ""
    """Why it has no plan."""


def write_curve(folder: Path, points: Sequence[Point]) -> None:
    rows = [[one.value, one.status, one.objective, one.bound] for one in points]
    for row in rows:
        row[0] = row[0] if number_in(str(row[0])) is not None else inert(str(row[0]))
    write_rows(folder / CURVE, [["value", "status", "objective", "bound"], *rows])


def write_rows(path: Path, rows: Sequence[Sequence[Any]]) -> None:
    """The file is whole at any moment. Text goes in as it is."""
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(
        [cell if isinstance(cell, str) else written(cell) for cell in row] for row in rows
    )
    put(path, text.getvalue().encode())


def chart(points: Sequence[Point], across: str, up: str) -> Figure:
    """Values that are not all numbers stand side by side, with no line between them."""
    is_scale = all(number_in(one.value) is not None for one in points)
    points = sorted(points, key=lambda one: float(one.value)) if is_scale else points
    x = [float(one.value) if is_scale else label(one.value) for one in points]
    shared: dict[str, Any] = {"type": "scatter", "mode": "lines+markers" if is_scale else "markers", "x": x}
    shared["hovertemplate"] = "%{x}: %{y:,.2f}<extra></extra>"
    data = [
        shared | {"name": "Best plan", "y": [one.objective for one in points], "marker": {"color": BLUE, "size": 9}}
    ]
    if any(one.bound is not None and one.gap for one in points):
        look = {"marker": {"color": GREY, "size": 5}, "line": {"dash": "dot"}}
        data.append(shared | look | {"name": "Proven bound", "y": [one.bound for one in points]})
    notes = [
        {"x": at if is_scale else place, "y": 0.03, "yref": "paper", "text": "no plan", "showarrow": False}
        for place, (at, one) in enumerate(zip(x, points, strict=True))
        if one.objective is None
    ]
    axis: dict[str, Any] = {"title": {"text": label(across)}, "type": "linear" if is_scale else "category"}
    axis |= {"tickvals": x} if is_scale and len(x) <= 20 else {}
    layout: dict[str, Any] = {"xaxis": axis, "yaxis": {"title": {"text": label(up)}}, "annotations": notes}
    return figure(data, height=380, showlegend=len(data) > 1, **layout)


def write_page(
    folder: Path, about: str, figures: Sequence[Sequence[str]], lines: Sequence[str], sections: Sequence[Section]
) -> None:
    content = {"summary": {"problem": about, "figures": figures, "lines": lines}, "sections": sections}
    put(folder / "report.html", page(folder.resolve().name, content).encode())
