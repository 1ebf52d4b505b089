"""The views of a closed loop's plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from cat.problems.closed_loop.problem import ClosedLoopProblem
from cat.problems.modelling.arrays import Floats
from cat.problems.tables.table import Table
from cat.report import sections
from cat.report.key_figures import key_figures_of, probabilities
from cat.report.maps import FlowMap, flow_map, points_of
from cat.report.sections import Section, section
from cat.report.sums import by, looked_up, totals


def views(problem: ClosedLoopProblem, plan: Mapping[str, Table]) -> Iterator[Section]:
    found, chance, periods = (
        key_figures_of(plan, problem.model.maximise),
        probabilities(plan),
        problem.loop.labels["period"],
    )

    def expected(table: Table) -> Floats:
        return table["quantity"] * looked_up(chance, table["scenario"])

    role = {row["site"]: row["kind"].capitalize() for row in problem.tables["sites"].rows()}
    yield flow_map(map_of(problem, plan), "Flows are expected values over the scenarios.")
    yield sections.costs(found, "Expected values over the scenarios, discounted.")
    yield sections.service(found)

    work = plan["operations"].where(plan["operations"]["operation"] != "buy")
    amounts = [by(table, key, expected(table)) for table, key in ((work, "site"), (plan["flows"], "origin"))]
    rows = [[site, role[site], how, *(one.get(site, 0.0) for one in amounts)] for site, how in found.sites.items()]
    columns = ["Site", "Kind", "Decision", "Units handled", "Units shipped"]
    yield section("Site statements", "Expected values over the whole horizon.", (), columns, rows)
    how = "Work against capacity, over all scenarios and periods in which the site is open."
    yield sections.utilisation(_shares(problem, plan["decisions"], work), how)
    recovered = work.where(np.isin(work["operation"], ["remanufacture", "resell", "dispose"]))
    series = {"In stock": by(plan["stocks"], "period", expected(plan["stocks"]))}
    for operation, title in [("remanufacture", "Remanufactured"), ("resell", "Resold"), ("dispose", "Disposed of")]:
        own = recovered.where(recovered["operation"] == operation)
        series[title] = by(own, "period", expected(own))
    chart = sections.over_time(periods, series, "", "Period")
    yield section("Stock and returns over time", "Expected values, for all sites and products.", [chart])


def map_of(problem: ClosedLoopProblem, plan: Mapping[str, Table]) -> FlowMap:
    role = {row["site"]: row["kind"].capitalize() for row in problem.tables["sites"].rows()}
    points = points_of(problem.tables["sites"], "site") | points_of(problem.tables["customers"], "customer")
    place, periods = {name: (role.get(name, "Customer"), name) for name in points}, problem.loop.labels["period"]
    expected = plan["flows"]["quantity"] * looked_up(probabilities(plan), plan["flows"]["scenario"])
    keys = ["period", "origin", "destination"]
    flows = {(at, place[one], place[to]): sent for (at, one, to), sent in totals(plan["flows"], keys, expected).items()}
    moved = totals(plan["flows"], [*keys, "product"], expected)
    return FlowMap(
        {place[name]: points[name] for name in points},
        periods,
        flows,
        dict.fromkeys(periods, key_figures_of(plan, problem.model.maximise).sites),
        by_product={(at, place[one], place[to], product): sent for (at, one, to, product), sent in moved.items()},
    )


def _shares(problem: ClosedLoopProblem, decisions: Table, work: Table) -> dict[str, list[float]]:
    loop, labels = problem.loop, problem.loop.labels
    code = {
        key: {name: at for at, name in enumerate(labels[key])} for key in ("site", "scenario", "macro_period", "step")
    }
    capacity = np.zeros((len(labels["scenario"]), len(loop.sites), len(loop.macros)))
    for row in decisions.where(decisions["action"] != "serve").rows():
        site, start = code["site"][row["name"]], code["macro_period"][row["macro_period"]]
        step = (loop.steps["site"] == site) & (loop.steps["step"] == code["step"].get(row.get("step", ""), -1))
        added = loop.sites["capacity"][site] if row["action"] == "open" else loop.steps["capacity"][step].sum()
        capacity[code["scenario"].get(row.get("scenario", ""), slice(None)), site, start:] += added
    loads, shares = totals(work, ["scenario", "site", "period"], "quantity"), defaultdict(list)
    capacity = capacity[:, :, loop.periods["macro_period"]]
    for scenario, site, period in zip(*np.nonzero(np.isfinite(capacity) & (capacity > 0)), strict=True):
        load = loads.get((labels["scenario"][scenario], labels["site"][site], labels["period"][period]), 0.0)
        shares[labels["site"][site]].append(float(load / capacity[scenario, site, period]))
    return shares
