"""A sweep in words, and as a page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cat.report.sections import section
from cat.report.wording import number
from cat.studies.curve import Point, chart, write_page
from cat.studies.values import number_in


def findings(key: str, points: Sequence[Point], noun: str, maximise: bool) -> list[str]:
    planned = [one for one in points if one.objective is not None]
    lines = []
    if planned:
        ranked = sorted(planned, key=lambda one: (one.objective or 0.0) * (-1 if maximise else 1))
        best, worst = ranked[0].objective or 0.0, ranked[-1].objective or 0.0
        ties = ", ".join(one.value for one in planned if abs((one.objective or 0.0) - best) <= 1e-9 * abs(best))
        lines.append(f"The {noun} is {'highest' if maximise else 'lowest'} with {key} at {ties}: {number(best)}.")
        if abs(worst - best) > 1e-9 * abs(best):
            change = f"{number(abs(worst - best))} {'less' if maximise else 'more'}"
            lines.append(f"With {key} at {ranked[-1].value} it is {change}.")
        gaps = [one.gap for one in planned if one.gap is not None]
        if len(gaps) < len(planned):
            lines.append("Not every plan has a proven bound, so better ones may exist.")
        elif max(gaps) > 1e-9:
            lines.append(f"Each plan is proved within {max(max(gaps), 1e-4):.2%} of the best for its value.")
        else:
            lines.append("Each plan is proved the best for its value.")
    if without := [one.value for one in points if one.objective is None]:
        lines.append(f"There is no plan with {key} at {', '.join(without)}.")
    return lines


def write_sweep_page(
    folder: Path, key: str, points: Sequence[Point], asked: int, noun: str, maximise: bool, about: str
) -> None:
    lines = findings(key, points, noun, maximise)
    lines += [f"Only {len(points)} of {asked} values are solved so far."] * (len(points) < asked)
    columns = [key, "Status", noun.capitalize(), "Change from the row above", "Proven gap, %", "Sites", "Run folder"]
    rows: list[list[Any]] = []
    for before, one in zip([None, *points], points, strict=False):
        is_known = before is not None and before.objective is not None and one.objective is not None
        change = (one.objective or 0.0) - (before.objective or 0.0) if is_known and before else None
        facts = [None if one.gap is None else round(100 * one.gap, 3), None if one.sites is None else len(one.sites)]
        rows.append([one.value, one.status.replace("_", " "), one.objective, change, *facts])
        rows[-1].append(one.folder.name if one.folder else None)
    is_scale = all(number_in(one.value) is not None for one in points)
    text = "Each value has a run folder, with a report of its own."
    title = f"{noun.capitalize()} {'against' if is_scale else 'by'} {key}"
    sections = [section(title, text, [chart(points, key, noun.capitalize())], columns, rows)]
    if designs := [one for one in points if one.sites]:
        sites = dict.fromkeys(site for one in designs for site in one.sites or ())
        rows = [[site, *("open" if site in (one.sites or ()) else "" for one in designs)] for site in sites]
        rows.sort(key=lambda row: -row.count("open"))
        text = f"For each value of {key}. A site that is open throughout does not depend on it."
        sections.append(section("Open sites", text, (), ["Site", *(one.value for one in designs)], rows))
    if causes := [[one.value, one.cause] for one in points if one.cause]:
        sections.append(section("Values with no plan", columns=[key, "Why"], rows=causes))
    figures = [
        ["Setting", key],
        ["Values with a plan", f"{sum(one.objective is not None for one in points)} of {asked}"],
    ]
    write_page(folder, about, figures, lines, sections)
