"""A greenfield study in words, and as a page."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cat.problems.tables.account import counted, some
from cat.report.maps import FlowMap, flow_map
from cat.report.sections import section
from cat.studies.curve import chart, write_page
from cat.studies.greenfield.demand import Market
from cat.studies.greenfield.placing import Placement

SHARES = (0.5, 0.8, 0.95, 1.0)


def mean_km(market: Market, placement: Placement) -> float:
    return float(np.average(placement.km, weights=market.demand))


def findings(market: Market, found: Sequence[Placement]) -> list[str]:
    last, staying = found[-1], market.open_sites.names
    lines = [
        f"With {counted(len(last.sites.names), 'site')}, a unit travels {mean_km(market, last):,.0f} km on average."
    ]
    lines += [f"These stay open: {some(staying, 12)}."] * bool(staying)
    if new := last.cities[len(staying) :]:
        lines.append(f"The nearest towns to the new sites are: {some(new, 12, '; ')}.")
    if len(found) > 1:
        lines.append(f"With {found[0].point.value}, it travels {mean_km(market, found[0]):,.0f} km.")
    if not new:
        lines.append(f"They count as sites, so no new one was placed. Ask for more than {len(staying)}.")
    elif last.point.status == "optimal":
        lines.append("It is proved that no other places do better.")
    else:
        lines.append("These are the best places that were found. It is not proved that none is better.")
    return lines + ["The time limit cut the search short."] * any(one.is_cut_short for one in found)


def write_greenfield_page(folder: Path, market: Market, found: Sequence[Placement]) -> None:
    last, customers = found[-1], market.customers
    sites, loads = last.sites, np.bincount(last.own, market.demand, len(last.sites.names))
    places = {
        (role, name): (east, north)
        for role, own in (("Site", sites), ("Customer", customers))
        for name, north, east in zip(own.names, own.latitude, own.longitude, strict=True)
    }
    flows = {
        ("1", ("Site", sites.names[site]), ("Customer", name)): amount
        for name, site, amount in zip(customers.names, last.own.tolist(), market.demand.tolist(), strict=True)
    }
    sections = [flow_map(FlowMap(places, ["1"], flows), "Each customer is served from its nearest site.")]
    if len(found) > 1:
        text = "Distance alone always asks for more sites. A full study weighs that against what each site costs."
        rows = [
            [one.point.value, one.point.objective, round(mean_km(market, one), 1), some(one.cities, 10, "; ")]
            for one in found
        ]
        curve = chart([one.point for one in found], "Sites", "Demand x km")
        sections.insert(0, section("How many sites", text, [curve], ["Sites", "Demand x km", "Mean km", "Near"], rows))
    means = np.bincount(last.own, market.demand * last.km, len(loads)) / np.where(loads > 0, loads, 1.0)
    numbers = [np.bincount(last.own, minlength=len(loads)), loads, (100 * loads / loads.sum()).round(1), means.round(1)]
    columns = [sites.names, last.cities, sites.latitude, sites.longitude, *(one.tolist() for one in numbers)]
    headers = ["Site", "Nearest city", "Latitude", "Longitude", "Customers", "Demand", "% of demand", "Mean km"]
    sections.append(section("Sites", columns=headers, rows=[[*row] for row in zip(*columns, strict=True)]))
    reach = np.quantile(last.km, SHARES, weights=market.demand, method="inverted_cdf")
    within = [[100 * share, round(km, 1)] for share, km in zip(SHARES, reach.tolist(), strict=True)]
    text = "As the crow flies. Roads, capacities and costs play no part."
    sections.append(section("Service by distance", text, (), ["% of demand", "Is within, km"], within))
    if market.reading is not None:
        told = [*market.reading.lines, *(f"Warning: {doubt}" for doubt in market.reading.doubts)]
        sections.append(section("How the input was read", columns=["Note"], rows=[[line] for line in told]))
    figures = [["Sites", str(len(loads))], ["Mean distance", f"{mean_km(market, last):,.0f} km"]]
    figures.append(["Demand x km", f"{last.point.objective:,.0f}"])
    about = f"a greenfield study of {counted(len(customers.names), 'customer')}"
    write_page(folder, about, figures, findings(market, found), sections)
