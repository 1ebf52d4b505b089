"""The views of a network's plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from cat.problems.modelling.solution import Solution
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.plan import NETWORK_EXPENSES, SITE_EXPENSES
from cat.problems.network_design.problem import NetworkProblem
from cat.problems.tables.table import Table
from cat.report import sections
from cat.report.key_figures import cost_name, key_figures_of
from cat.report.maps import FlowMap, flow_map, points_of
from cat.report.sections import Section, section
from cat.report.sums import by, totals

RULE_WORDS = {
    "lane": ("Lanes with limits", "Those that are used.", "Units"),
    "in transit": ("Goods in transit", "", "Units"),
    "shortage": ("Unmet demand", "", "Units"),
    "max_distance": ("Distance to the source", "For the customers that have a max_distance.", "Longest lane"),
    "service level": ("Service levels", "", "Share of demand"),
    "flow limit": ("Flow limits", "A share is shown as the units that it comes to.", "Units"),
    "step": ("Step costs", "The steps that are reached.", "Units above"),
    "emissions": ("Emissions", "", "Emitted"),
    "budget": ("Budgets", "Each is for the cycle that starts in its period.", "Used"),
    "transfer price": ("Transfer prices", "", "Price"),
    "duty": ("Duties", "", "Units"),
    "taxed profit": ("Taxes", "The cost is the tax.", "Profit before tax"),
}
"""For each kind of rule: the title of its section, a remark, and what its amount is."""


def views(problem: NetworkProblem, solution: Solution, plan: Mapping[str, Table]) -> Iterator[Section]:
    found, books = key_figures_of(plan, problem.model.maximise), plan["statement"]
    yield flow_map(_map_of(problem, plan))
    yield sections.costs(
        found, f"Over the whole horizon{', discounted' * bool(problem.network.settings.discount_rate)}."
    )
    yield sections.service(found)
    names = [name for name in ("revenue", *SITE_EXPENSES, *NETWORK_EXPENSES) if np.nan_to_num(books[name]).any()]
    sums = [by(books, "site", name) for name in ("total", *names)]
    rows = [
        [site or "(the whole network)", found.sites.get(site, ""), *(one[site] for one in sums)]
        for site in sorted(sums[0], key=lambda site: (not site, site))
    ]
    columns = ["Site", "In use", "Profit" if problem.model.maximise else "Total cost", *map(cost_name, names)]
    text = "Summed over the periods, not discounted. Revenue counts at the site that ships to the customer."
    yield section("Site statements", text if problem.model.maximise else text.split(" Revenue")[0], (), columns, rows)
    yield from _rules(plan["rules"]) if "rules" in plan else ()
    yield sections.utilisation(_shares(problem, solution), "Throughput against capacity, in the periods of use.")
    if len(stocks := plan["stocks"]) and len(periods := problem.network.labels["period"]) > 1:
        kinds = {"Carried to the next period": "strategic_stock", "Cycle and safety stock": "cycle_stock"}
        series = {title: by(stocks, "period", column) for title, column in kinds.items()}
        yield section("Stock over time", "All sites and products.", [sections.over_time(periods, series, "", "Period")])


def _rules(rules: Table) -> Iterator[Section]:
    """One for each kind, with the limits that the plan has reached first."""
    for kind in rules.names("rule"):
        own, (title, text, noun) = rules.matching("rule", kind), RULE_WORDS.get(kind, (kind.capitalize(), "", "Amount"))
        is_reached = np.any(
            [np.isclose(own["amount"], own[side], rtol=1e-6, atol=0.0) for side in ("least", "most")], axis=0
        )
        is_beyond = (own["amount"] < own["least"]) | (own["amount"] > own["most"])
        columns = {"": own["name"], "Period": own["period"], noun: own["amount"]}
        columns |= {
            name.capitalize(): own[name] for name in ("least", "most", "cost") if np.nan_to_num(own[name]).any()
        }
        if {"Least", "Most"} & columns.keys():
            columns["State"] = np.select([is_reached, is_beyond], ["at its limit", "beyond its limit"], "")
        order = np.argsort(~(is_reached | is_beyond), kind="stable")
        rows = [
            [None if isinstance(cell, float) and np.isnan(cell) else cell for cell in row]
            for row in zip(*(one[order].tolist() for one in columns.values()), strict=True)
        ]
        yield section(title, text, (), [*columns], rows)


def _map_of(problem: NetworkProblem, plan: Mapping[str, Table]) -> FlowMap:
    network, outputs, decisions = problem.network, problem.network.facilities.outputs, plan["decisions"]
    plants = {network.labels["site"][site] for site in np.unique(outputs["site"][outputs["kind"] == Kind.FABRICATION])}
    sites = points_of(problem.tables["sites"], "site")
    role = {site: "Plant" if site in plants and len(plants) < len(sites) else "Site" for site in sites}
    places = {(role[site], site): point for site, point in sites.items()}
    for outsider in ("vendor", "customer"):
        points = points_of(problem.tables.get(f"{outsider}s"), outsider)
        places |= {(outsider.capitalize(), name): point for name, point in points.items()}
    flows = defaultdict[tuple[str, tuple[str, str], tuple[str, str]], float](float)
    keys = ["period", "origin", "from_activity", "destination", "to_activity"]
    for (period, origin, leaves, destination, enters), amount in totals(plan["flows"], keys, "quantity").items():
        start = ("Vendor" if leaves == "supply" else role[origin], origin)
        flows[period, start, ("Customer" if enters == "demand" else role[destination], destination)] += amount
    in_use = decisions.where((decisions["kind"] == "site") & (decisions["action"] != "close"))
    cycles = (network.labels["cycle"][cycle] for cycle in network.periods["cycle"])
    open_in = {
        period: in_use.where(in_use["cycle"] == cycle).names("name")
        for period, cycle in zip(network.labels["period"], cycles, strict=True)
    }
    return FlowMap(places, network.labels["period"], flows, open_in)


def _shares(problem: NetworkProblem, solution: Solution) -> dict[str, list[float]]:
    capacities, labels = problem.plan(solution.values).loads, problem.network.labels
    capacities = capacities.where(np.isfinite(capacities["available"]) & (capacities["available"] > 0))
    several, shares = len(np.unique(capacities["activity"])) > 1, defaultdict(list)
    columns = (capacities["site"], capacities["activity"], capacities["load"] / capacities["available"])
    for site, activity, share in zip(*(column.tolist() for column in columns), strict=True):
        shares[labels["site"][site] + f", {labels['activity'][activity]}" * several].append(share)
    return shares
