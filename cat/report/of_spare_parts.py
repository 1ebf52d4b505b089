"""The views of a spare-parts plan."""

from collections.abc import Iterator, Mapping

import numpy as np

from cat.problems.spare_parts.problem import SparesProblem
from cat.problems.tables.table import Table
from cat.report import sections
from cat.report.key_figures import key_figures_of
from cat.report.maps import FlowMap, flow_map, points_of
from cat.report.sections import Figure, Section, section
from cat.report.sums import by, looked_up, totals

MOST_CHARTED_PARTS = 10


def views(problem: SparesProblem, plan: Mapping[str, Table]) -> Iterator[Section]:
    found, actions, stocks = key_figures_of(plan, False), plan["actions"], plan["stocks"]
    buckets, part_costs = problem.catalogue.calendar.labels, by(plan["costs"], "part", "weighted")

    def chart(name: str, levels: Table, done: Table) -> Figure:
        repairs = done.matching("kind", "repair")
        series = {"Healthy stock": by(levels, "bucket", "healthy"), "Faulty stock": by(levels, "bucket", "faulty")}
        series |= {"Repairs started": by(repairs, "departure", "quantity")}
        return sections.over_time(buckets, series | {"Backorders": by(levels, "bucket", "backorders")}, name, "Bucket")

    dearest = sorted(part_costs, key=part_costs.__getitem__, reverse=True)[:MOST_CHARTED_PARTS] * (len(part_costs) > 1)
    charts = [chart(one, stocks.matching("part", one), actions.matching("part", one)) for one in dearest]
    text = "Summed over all sites." + " You can also choose one of the dearest parts." * bool(dearest)
    yield section("Stock, repairs and backorders", text, [chart("All parts", stocks, actions), *charts])

    moves = actions.where(actions.given("origin") & actions.given("destination"))
    supplies = totals(moves.matching("kind", "supply"), ["origin", "destination"], "quantity")
    moved = totals(moves, ["departure", "origin", "destination"], "quantity")
    drawing = FlowMap(
        {("Site", name): point for name, point in points_of(problem.tables["sites"], "site").items()},
        buckets,
        {(bucket, ("Site", one), ("Site", other)): amount for (bucket, one, other), amount in moved.items()},
        unit="Bucket",
        skeleton={(("Site", one), ("Site", other)): amount for (one, other), amount in supplies.items()},
    )
    yield flow_map(drawing, "Supplies and returns, by the bucket in which they leave.")
    yield sections.costs(found, "With the weights of the settings.")
    yield sections.service(found)

    sums = {
        f"{name.capitalize()}, average": by(stocks, "site", stocks[name] / len(buckets))
        for name in ("healthy", "faulty", "backorders")
    }
    for kind, title in [("supply", "Items supplied"), ("return", "Items returned"), ("repair", "Items repaired")]:
        sums[title] = by(actions.matching("kind", kind), "origin", "quantity")
    rows = [[site, *(one.get(site, 0.0) for one in sums.values())] for site in problem.catalogue.sites]
    yield section("Site statements", "What each site holds, sends and repairs.", (), ["Site", *sums], rows)
    if shares := _shares(problem, stocks):
        yield sections.utilisation(shares, "Healthy stock against the room for it, for the part that fills it most.")
    if "outcomes" in plan:
        outcomes = sorted(
            plan["outcomes"].rows(blanks=True), key=lambda row: -np.inf if row["cost"] is None else -row["cost"]
        )
        columns = ["Part", "Cost", "No plan costs less than", "Why it has no plan"]
        yield section(
            "Parts",
            "Those without a plan come first, then the dearest.",
            (),
            columns,
            [[*row.values()] for row in outcomes],
        )


def _shares(problem: SparesProblem, stocks: Table) -> dict[str, list[float]]:
    catalogue, room = problem.catalogue, problem.catalogue.site_values["capacity"]
    if not np.isfinite(room).any():
        return {}
    places = []
    for key, names in [("part", catalogue.parts), ("site", catalogue.sites), ("bucket", catalogue.calendar.labels)]:
        places.append(looked_up({name: at for at, name in enumerate(names)}, stocks[key]).astype(np.int64))
    limits = np.broadcast_to(room, (len(catalogue.parts), len(catalogue.sites), catalogue.calendar.size))[*places]
    shares = np.zeros((len(catalogue.sites), catalogue.calendar.size))
    np.maximum.at(shares, (places[1], places[2]), stocks["healthy"] / np.maximum(limits, 1.0))
    return {catalogue.sites[site]: shares[site].tolist() for site in np.flatnonzero(np.isfinite(room).any(axis=(0, 2)))}
