"""The sections that answer a planner's questions. Each does without a table that the run lacks."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cat.problems.modelling.arrays import Array, Floats
from cat.problems.tables.table import Table
from cat.report import sections
from cat.report.decision import gain_on_today
from cat.report.key_figures import GROUP_NAMES, KeyFigures, group_name
from cat.report.reach import curve_of, mean_distance, round_distances, share_within
from cat.report.sections import BLUE, GREEN, GREY, RED, Figure, Section, figure, listing, section
from cat.report.sums import by
from cat.report.wording import amount

Plan = Mapping[str, Table]
MOST_DEAREST, MOST_CURVES = 15, 24


def against_today(plan: Plan, maximise: bool) -> Iterator[Section]:
    if gain_on_today(plan) is None:
        return
    today, planned = (by(plan["cost_groups"], "category", column) for column in ("baseline", "plan"))
    rows: list[list[Any]] = [[group_name(one), today[one], planned[one]] for one in today if today[one] or planned[one]]
    rows.append(["Total, less revenue" if maximise else "Total", sum(today.values()), sum(planned.values())])
    sign, least = -1 if maximise else 1, 1e-9 * sum(map(abs, today.values()))
    steps = {group_name(one): sign * step for one in today if abs(step := planned[one] - today[one]) > least}
    chart = _bridge(sign * sum(today.values()), steps, maximise)
    text = f"From today's {'profit' if maximise else 'cost'} to the plan's. Green is a gain, and red a loss."
    text += " The axis does not start at zero." * ("range" in chart["layout"]["yaxis"])
    changes = [[*row, row[2] - row[1]] for row in rows]
    yield section("Against today", text, [chart], ["Component", "Today", "Plan", "Change"], changes)


def _bridge(start: float, steps: Mapping[str, float], maximise: bool) -> Figure:
    levels = np.cumsum([start, *steps.values()])
    up, down = (GREEN, RED) if maximise else (RED, GREEN)
    trace = {
        "type": "waterfall",
        "x": ["Today", *steps, "Plan"],
        "y": [start, *steps.values(), 0],
        "measure": ["absolute", *["relative"] * len(steps), "total"],
        "text": [amount(start), *("+" * (one > 0) + amount(one) for one in steps.values()), amount(levels[-1])],
        "textposition": "outside",
        "cliponaxis": False,
        "hoverinfo": "x+text",
        "connector": {"line": {"color": GREY, "width": 1}},
    }
    trace |= {
        key: {"marker": {"color": one}} for key, one in [("increasing", up), ("decreasing", down), ("totals", BLUE)]
    }
    low, high = float(levels.min()), float(levels.max())
    cut = {"range": [2 * low - high, high + 0.2 * (high - low)]} if 0 < 2 * (high - low) < low else {}
    return figure([trace], height=360, showlegend=False, yaxis=cut)


def service(plan: Plan, found: KeyFigures, unit: str) -> Iterator[Section]:
    rows = [[name, value] for name, value in found.service.items()]
    if (mean := mean_distance(plan["flows"])) is not None:
        rows.append([f"Average distance of a delivery, {unit}", mean])
    yield section("Service", "", (), ["Measure", "Value"], rows)
    if not (curve := curve_of(plan)):
        return
    periods, charts = plan["service"].names("period"), []
    for period in [None, *periods * (1 < len(periods) <= MOST_CURVES)]:
        series = {"Plan": curve_of(plan, "service", period), "Today": curve_of(plan, "baseline_service", period)}
        drawn = {name: one for name, one in series.items() if one}
        chart = sections.curves(drawn, f"Distance from the source, {unit}", "% of demand", (BLUE, GREY))
        charts.append(chart | {"name": "The whole horizon" if period is None else f"Period {period}"})
    text = "The share of demand that is delivered from within each distance, by the last lane."
    curves = {"Plan, %": curve} | ({"Today, %": today} if (today := curve_of(plan, "baseline_service")) else {})
    distances = round_distances(max(max(one) for one in curves.values()))[1:]
    shares = {name: np.array([share_within(one, at) for at in distances], float) for name, one in curves.items()}
    columns = {f"Within, {unit}": np.array(distances)} | {name: 100 * one for name, one in shares.items()}
    yield listing("Service by distance", text, columns, np.arange(len(distances)), charts)


def source_changes(plan: Plan) -> Iterator[Section]:
    if changes := plan.get("source_changes"):
        columns = _keys(changes, "customer") | {"Today from": changes["today"], "In the plan from": changes["plan"]}
        text = "What each gets from another site than today, the largest first."
        order = _largest_first(changes["quantity"])
        yield listing("Customers that change source", text, columns | {"Units": changes["quantity"]}, order)


def cost_to_serve(plan: Plan) -> Iterator[Section]:
    if not (table := plan.get("cost_to_serve")):
        return
    names, codes = table.coded("customer")
    parts = [name for name in GROUP_NAMES if name in table.columns and np.nan_to_num(table[name]).any()]
    sums = {name: np.bincount(codes, np.nan_to_num(table[name])) for name in ("quantity", "cost", *parts)}
    each = np.divide(sums["cost"], sums["quantity"], np.full(len(names), np.nan), where=sums["quantity"] > 0)
    order = _largest_first(each)
    dearest = {names[at]: float(each[at]) for at in order[:MOST_DEAREST] if np.isfinite(each[at])}
    columns = {"Customer": np.where(names == "", "(no customer)", names), "Units": sums["quantity"]}
    columns |= {"Cost": sums["cost"], "Cost a unit": each} | {group_name(name): sums[name] for name in parts}
    text = "Each customer bears the costs of its goods' whole path, and its share of the sites' fixed costs. "
    text += "Not discounted. The chart shows those that are dearest to serve."
    yield listing("Cost to serve", text, columns, order, [sections.bars({"": dearest}, "Cost a unit")] * bool(dearest))
    if len(columns := _keys(table, "customer")) > 1:
        columns["Customer"] = np.where(table.given("customer"), table["customer"], "(no customer)")
        columns |= {"Units": table["quantity"], "Cost": table["cost"], "Cost a unit": table["unit_cost"]}
        yield listing("Cost to serve in detail", "The largest costs first.", columns, _largest_first(table["cost"]))


def what_binds(plan: Plan, sites: int) -> Iterator[Section]:
    if (limits := plan.get("limits")) is not None:
        kinds = np.array([name.replace("_", " ").capitalize() for name in limits["limit"]], dtype=object)
        columns = {"Limit": kinds, "Of": limits["name"], **_keys(limits), "Used": limits["used"]}
        columns |= {"Available": limits["available"], "One more unit is worth": limits["marginal_value"]}
        text = "The limits that the plan has reached, and the gain from one more unit of each, with the sites held."
        order = _largest_first(np.abs(limits["marginal_value"]))
        yield listing("What binds", text if len(limits) else "No limit binds.", columns, order)
    if values := plan.get("site_values"):
        worse = values["otherwise"]
        notes = np.select([np.isnan(worse), values["is_exact"] != 1], ["no plan without other changes", "at most"], "")
        columns = {"Site": values["site"], "In the plan": values["decision"]}
        columns |= {"If instead": np.where(values["decision"] == "open", "closed", "open"), "Worse by": worse}
        text = "What is lost if one site alone is decided the other way, and the flows follow. The least loss first."
        text += " A negative number is a gain that the run had not found." * bool((worse < 0).any())
        text += f" It covers {len(values):,} of the {sites:,} sites." * (len(values) < sites)
        columns |= {"Note": notes} if (notes != "").any() else {}
        yield listing("Deciding otherwise", text, columns, np.argsort(worse, kind="stable"))


def flows(plan: Plan, unit: str) -> Section:
    moves = plan["flows"]
    moves = moves.where(moves.given("mean"))
    columns = {"From": moves["origin"], "To": moves["destination"], **_keys(moves)}
    columns |= {"By": moves["mean"]} if len(moves.names("mean")) > 1 else {}
    titles = {"quantity": "Units", "distance": f"Distance, {unit}", "unit_cost": "Cost a unit", "cost": "Cost"}
    columns |= {title: moves[name] for name, title in titles.items() if moves.given(name).any()}
    columns |= {"Emissions": moves["emissions"]} if np.nan_to_num(moves["emissions"]).any() else {}
    text = "Every shipment, with its cost of transport and receiving, not discounted. The largest costs first."
    return listing("Flows", text, columns, _largest_first(moves["cost"]))


def _keys(table: Table, *first: str) -> dict[str, Array]:
    """The product and the period are shown only where there are several."""
    several = (key for key in ("product", "period") if key in table.columns and len(table.names(key)) > 1)
    return {key.capitalize(): table[key] for key in (*first, *several)}


def _largest_first(values: Floats) -> Array:
    return np.argsort(-values, kind="stable")
