"""The views of a network's plan."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cat.problems.modelling.solution import Solution
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.plan import NETWORK_EXPENSES, SITE_EXPENSES
from cat.problems.network_design.problem import NetworkProblem
from cat.problems.tables.table import Table
from cat.report import answers, sections
from cat.report.decision import sites_today
from cat.report.key_figures import KeyFigures, cost_name, grouped_costs, key_figures_of
from cat.report.maps import FlowMap, Place, flow_map, points_of
from cat.report.reach import unit_of
from cat.report.sections import Section, section
from cat.report.sums import by, totals

Shares = Mapping[tuple[str, str], list[float]]
"""By site, and by activity if there are several: the load over the capacity, in each period of use."""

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
    settings, groups = problem.network.settings, grouped_costs(plan)
    how = f"Over the whole horizon{', discounted' * bool(settings.discount_rate)}."
    how += " Transfer freight is between your own sites, and outbound freight to customers." * (
        "Transfer freight" in groups
    )
    yield flow_map(map_of(problem, plan))
    yield from answers.against_today(plan, problem.model.maximise)
    yield sections.costs(replace(found, costs=groups or found.costs), how)
    yield _use_of_sites(problem, plan, found, shares := _shares(problem, solution))
    named = {f"{site}, {activity}" if activity else site: one for (site, activity), one in shares.items()}
    yield sections.utilisation(named, "Throughput against capacity, in the periods of use.")
    yield from answers.service(plan, found, unit_of(settings.distance_unit))
    yield from answers.source_changes(plan)
    yield from answers.what_binds(plan, len(problem.network.facilities.sites))
    yield from answers.cost_to_serve(plan)
    yield answers.flows(plan, unit_of(settings.distance_unit))
    names = [name for name in ("revenue", *SITE_EXPENSES, *NETWORK_EXPENSES) if np.nan_to_num(books[name]).any()]
    sums = [by(books, "site", name) for name in ("total", *names)]
    rows = [
        [site or "(the whole network)", found.sites.get(site, ""), *(one[site] for one in sums)]
        for site in sorted(sums[0], key=lambda site: (not site, site))
    ]
    columns = ["Site", "In use", "Profit" if problem.model.maximise else "Total cost", *map(_title, names)]
    text = "Summed over the periods, not discounted. Revenue counts at the site that ships to the customer."
    yield section("Site statements", text if problem.model.maximise else text.split(" Revenue")[0], (), columns, rows)
    yield from _rules(plan["rules"]) if "rules" in plan else ()
    if len(stocks := plan["stocks"]) and len(periods := problem.network.labels["period"]) > 1:
        kinds = {"Carried to the next period": "strategic_stock", "Cycle and safety stock": "cycle_stock"}
        series = {title: by(stocks, "period", column) for title, column in kinds.items()}
        yield section("Stock over time", "All sites and products.", [sections.over_time(periods, series, "", "Period")])


def _title(expense: str) -> str:
    """A statement's `outbound` has the freight to other sites too."""
    return "Freight paid" if expense == "outbound" else cost_name(expense)


def _use_of_sites(problem: NetworkProblem, plan: Mapping[str, Table], found: KeyFigures, shares: Shares) -> Section:
    shipped = plan["flows"].where(plan["flows"].given("mean") & (plan["flows"]["from_activity"] != "supply"))
    sent, peak = by(shipped, "origin", "quantity"), defaultdict[str, float](float)
    pairs = totals(shipped.matching("to_activity", "demand"), ["origin", "destination"], "quantity")
    served, today = Counter(site for site, _ in pairs), sites_today(plan, problem.network.labels["cycle"][0])
    for (site, _), values in shares.items():
        peak[site] = max(peak[site], round(100 * max(values), 1))
    sites = sorted(dict.fromkeys([*found.sites, *today]), key=lambda site: -sent.get(site, 0.0))
    columns: dict[str, list[Any]] = {"Site": [*sites]}
    columns |= {"Today": ["open" if site in today else "closed" for site in sites]} if today else {}
    columns["In the plan"] = [found.sites.get(site, "closed") for site in sites]
    columns["Units shipped"] = [sent.get(site, 0.0) for site in sites]
    columns["Customers"] = [served[site] for site in sites]
    columns |= {"Peak, % of capacity": [peak.get(site) for site in sites]} if peak else {}
    return section("Use of each site", "The largest first.", (), [*columns], [*zip(*columns.values(), strict=True)])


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


def map_of(problem: NetworkProblem, plan: Mapping[str, Table]) -> FlowMap:
    network, outputs, decisions = problem.network, problem.network.facilities.outputs, plan["decisions"]
    plants = {network.labels["site"][site] for site in np.unique(outputs["site"][outputs["kind"] == Kind.FABRICATION])}
    sites = points_of(problem.tables["sites"], "site")
    role = {site: "Plant" if site in plants and len(plants) < len(sites) else "Site" for site in sites}
    places = {(role[site], site): point for site, point in sites.items()}
    for outsider in ("vendor", "customer"):
        points = points_of(problem.tables.get(f"{outsider}s"), outsider)
        places |= {(outsider.capitalize(), name): point for name, point in points.items()}
    flows = defaultdict[tuple[str, tuple[str, str], tuple[str, str]], float](float)
    by_product = defaultdict[tuple[str, Place, Place, str], float](float)
    keys = ["period", "origin", "from_activity", "destination", "to_activity", "product"]
    for (period, origin, leaves, to, enters, product), amount in totals(plan["flows"], keys, "quantity").items():
        start = ("Vendor" if leaves == "supply" else role[origin], origin)
        end = ("Customer" if enters == "demand" else role[to], to)
        flows[period, start, end] += amount
        by_product[period, start, end, product] += amount
    in_use = decisions.where((decisions["kind"] == "site") & (decisions["action"] != "close"))
    cycles = (network.labels["cycle"][cycle] for cycle in network.periods["cycle"])
    open_in = {
        period: in_use.where(in_use["cycle"] == cycle).names("name")
        for period, cycle in zip(network.labels["period"], cycles, strict=True)
    }
    return FlowMap(places, network.labels["period"], flows, open_in, by_product=by_product)


def _shares(problem: NetworkProblem, solution: Solution) -> Shares:
    capacities, labels = problem.plan(solution.values).loads, problem.network.labels
    capacities = capacities.where(np.isfinite(capacities["available"]) & (capacities["available"] > 0))
    several, shares = len(np.unique(capacities["activity"])) > 1, defaultdict(list)
    columns = (capacities["site"], capacities["activity"], capacities["load"] / capacities["available"])
    for site, activity, share in zip(*(column.tolist() for column in columns), strict=True):
        shares[labels["site"][site], labels["activity"][activity] * several].append(share)
    return shares
