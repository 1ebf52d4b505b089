"""Several runs on one page: what each comes to, their costs, service, sites and maps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Any, Self

import numpy as np

from cat.problems.closed_loop.problem import ClosedLoopProblem
from cat.problems.network_design.problem import NetworkProblem
from cat.problems.network_design.scenarios.problem import ScenarioNetworkProblem
from cat.problems.problem import Problem
from cat.problems.tables.table import Table
from cat.report import of_closed_loop, of_network, of_scenarios, sections
from cat.report.key_figures import KeyFigures, grouped_costs, key_figures_of
from cat.report.maps import map_data
from cat.report.reach import Curve, curve_of, mean_distance, unit_of
from cat.report.sections import Section, label, section
from cat.report.wording import amount, listed

COLOURS = (*sections.COLOURS, "#17a2b8", "#b5a000", "#d6569b", "#7a5230", "#5560d8", "#76b82a", "#0b5351", "#3e4c59")


@dataclass(frozen=True)
class Portrait:
    """The little that the page needs of a run, so that many large ones fit in memory."""

    name: str
    result: Mapping[str, Any]
    figures: KeyFigures = field(default_factory=KeyFigures)
    groups: dict[str, float] = field(default_factory=dict)
    curve: Curve = field(default_factory=dict)
    """In km, and `unit` is the user's own with its length in km."""
    unit: tuple[str, float] = ("km", 1.0)
    drawing: dict[str, Any] | None = None

    @classmethod
    def of(cls, name: str, result: Mapping[str, Any], plan: Mapping[str, Table], problem: Problem | None) -> Self:
        """`result` is the content of result.json. Without its problem, a run has no map and no distances."""
        own = cls(name, result, key_figures_of(plan, result["sense"] == "max"), grouped_costs(plan))
        if plan and isinstance(problem, ClosedLoopProblem):
            return replace(own, drawing=map_data(of_closed_loop.map_of(problem, plan), name, in_detail=False))
        if plan and isinstance(problem, ScenarioNetworkProblem):
            return replace(own, drawing=map_data(of_scenarios.map_of(problem, plan), name, in_detail=False))
        if not (plan and isinstance(problem, NetworkProblem)):
            return own
        unit, km = unit_of(problem.network.settings.distance_unit), problem.network.settings.km_in_unit
        if (mean := mean_distance(plan["flows"])) is not None:
            own.figures.service[f"Average distance of a delivery, {unit}"] = mean
        if "Emissions" not in own.figures.service and (emitted := float(np.nansum(plan["flows"]["emissions"]))):
            own.figures.service["Emissions"] = emitted
        curve = {distance * km: share for distance, share in curve_of(plan).items()}
        drawing = map_data(of_network.map_of(problem, plan), name, in_detail=False)
        return replace(own, curve=curve, unit=(unit, km), drawing=drawing)

    @property
    def objective(self) -> Any:
        return self.result["objective"]


def sentences(runs: Sequence[Portrait]) -> list[str]:
    first, lines = runs[0], []
    solved = [run for run in runs if run.objective is not None]
    if len(solved) > 1 and (everywhere := _in_all(solved)):
        lines.append(f"Every case{' with a plan' * (len(solved) < len(runs))} uses {listed(everywhere)}.")
    elif len(solved) > 1 and any(run.figures.sites for run in solved):
        lines.append("No site is used in every case.")
    for run in runs:
        if run.objective is None:
            why = "no plan can meet all limits" if run.result["status"] == "infeasible" else "no plan was found"
            lines.append(f"{run.name}: {why}.")
        else:
            change = _difference(run, first) if run is not first and _are_comparable(run, first) else "."
            lines.append(f"{run.name}: the {_noun(run)} is {amount(run.objective)}{change}")
    return lines


def views(runs: Sequence[Portrait]) -> Iterator[Section]:
    yield _overview(runs)
    if not (solved := [run for run in runs if run.objective is not None]):
        return
    if drawings := [run.drawing for run in solved if run.drawing]:
        yield section("Maps", "A site has the same colour on every map.") | {"maps": drawings}
    names, is_grouped = [run.name for run in solved], all(run.groups for run in solved)
    costs = [run.groups if is_grouped else run.figures.costs for run in solved]
    if rows := _rows(costs, 0.0):
        traces = [
            {"type": "bar", "orientation": "h", "name": row[0], "y": [*map(label, names)], "x": row[1:]}
            | {"marker": {"color": colour}}
            for row, colour in zip(rows, cycle(COLOURS))
        ]
        axis = {"type": "category", "autorange": "reversed"}
        chart = sections.figure(traces, height=130 + 36 * len(names), barmode="relative", yaxis=axis)
        text = "Income is negative." * any(cost < 0 for one in costs for cost in one.values())
        yield section("Costs by case", text, [chart], ["Component", *names], rows)
    if rows := _rows([run.figures.service for run in solved], None):
        unit, km = solved[0].unit
        series = {run.name: {at / km: share for at, share in run.curve.items()} for run in solved if run.curve}
        chart = sections.curves(series, f"Distance from the source, {unit}", "% of demand", COLOURS)
        title = "Service and emissions" if any(row[0] == "Emissions" for row in rows) else "Service by case"
        yield section(title, "", [chart] * bool(series), ["Measure", *names], rows)
    if rows := _rows([run.figures.sites for run in solved], "-"):
        rows = [[row[0], sum(row[0] in run.figures.sites for run in solved), *row[1:]] for row in rows]
        text = "Those that every case uses come first."
        yield section("Sites by case", text, (), ["Site", "Cases", *names], sorted(rows, key=lambda row: -row[1]))


def _overview(runs: Sequence[Portrait]) -> Section:
    first, rows, nouns = runs[0], [], {_noun(run) for run in runs if run.objective is not None}
    for run in runs:
        change = run.objective - first.objective if run is not first and _are_comparable(run, first) else None
        share = round(100 * change / abs(first.objective), 2) if change is not None and first.objective else None
        gap = None if run.result["gap"] is None else round(100 * run.result["gap"], 2)
        status = run.result["status"].replace("_", " ")
        rows.append([run.name, run.objective, change, share, len(run.figures.sites) or None, status, gap])
    noun = nouns.pop().capitalize() if len(nouns) == 1 else "Objective"
    columns = ["Case", noun, "Change", "Change, %", "Sites in use", "Status", "Proven gap, %"]
    return section("Cases", f"Changes are from {first.name}.", (), columns, rows)


def _difference(run: Portrait, first: Portrait) -> str:
    change, text = run.objective - first.objective, f", the same as {first.name}."
    if abs(change) > 1e-9 * abs(first.objective):
        share = f" ({abs(change / first.objective):.1%})" if first.objective else ""
        text = f", which is {amount(abs(change))}{share} {'more' if change > 0 else 'less'} than {first.name}."
        worse = run if (change > 0) == (run.result["sense"] == "min") else first
        if worse.result["gap"] is None or abs(change) <= worse.result["gap"] * abs(worse.objective):
            text += " That is within the gap, so a longer run could reverse it."
    now, before = run.figures.sites, first.figures.sites
    steps = {"adds": [one for one in now if one not in before], "drops": [one for one in before if one not in now]}
    moves = [f" It {verb} {listed(sites, 4)}." for verb, sites in steps.items() if sites]
    return text + ("".join(moves) or " It uses the same sites." * bool(now))


def _are_comparable(run: Portrait, other: Portrait) -> bool:
    return None not in (run.objective, other.objective) and run.result["sense"] == other.result["sense"]


def _noun(run: Portrait) -> str:
    return "objective" if not run.figures.costs else "profit" if run.result["sense"] == "max" else "cost"


def _in_all(runs: Sequence[Portrait]) -> list[str]:
    return [site for site in runs[0].figures.sites if all(site in run.figures.sites for run in runs)]


def _rows(values: Sequence[Mapping[str, Any]], absent: Any) -> list[list[Any]]:
    names = dict.fromkeys(name for one in values for name in one)
    return [[name, *(one.get(name, absent) for one in values)] for name in names]
