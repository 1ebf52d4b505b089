"""The studies that take several runs or none: a sweep against separate runs, and greenfield against k-means."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.cluster.vq import vq

from benchmarks.instances import data_folder
from benchmarks.runners import CORES, Row, cateam, read_rows, run_cat
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.distances import great_circle_km

VALUES, GAP, SECONDS = range(13, 23), 1e-3, 60
CUSTOMERS, SITES, STARTS = 10_000, 10, 100


def sweep(work: Path) -> Iterator[Row]:
    """`max_sites` on footprint: a sweep, and a run for each value, to the same gap. The aim is a ratio of 0.5."""
    source, limits = data_folder() / "studies" / "footprint", ("--gap", GAP, "--time-limit", SECONDS)
    started, vary = time.monotonic(), f"max_sites={VALUES[0]}..{VALUES[-1]}"
    cateam("sweep", source, "--vary", vary, *limits, "--workers", CORES, "--out", work / "sweep")
    together, apart = time.monotonic() - started, 0.0
    heads = ("max_sites", "sweep", "its status", "sweep, s", "own run", "own status", "own run, s")
    for point in read_rows(work / "sweep" / "sweep.csv"):
        value = point["value"]
        own = run_cat(work / value, source, "--set", f"max_sites={value}", *limits)
        seconds = json.loads((work / "sweep" / f"max_sites-{value}" / "result.json").read_text())["seconds"]
        apart += own.seconds
        cells = [value, f"{float(point['objective'] or 'nan'):,.0f}", point["status"], f"{seconds:.1f}"]
        cells += [f"{own.objective or np.nan:,.0f}", own.status, f"{own.seconds:.1f}"]
        yield dict(zip(heads, cells, strict=True))
    cells = [f"all: ratio {together / apart:.2f}", "", "", f"{together:.1f}", "", "", f"{apart:.1f}"]
    yield dict(zip(heads, cells, strict=True))


def greenfield(work: Path) -> Iterator[Row]:
    """10,000 customers and 10 sites: the whole command, against 100 starts of weighted k-means and Weiszfeld."""
    for shape in ("towns", "even", "a few giants"):
        north, east, demand = customers(shape)
        (folder := work / shape).mkdir()
        lines = [f"C{at},{row[0]},{row[1]},{row[2]}\n" for at, row in enumerate(zip(north, east, demand, strict=True))]
        (folder / "customers.csv").write_text("customer,latitude,longitude,demand\n" + "".join(lines))
        started = time.monotonic()
        cateam("greenfield", folder, "--sites", SITES, "--out", out := work / f"{shape} out")
        ours, started = time.monotonic() - started, time.monotonic()
        best = min(k_means_and_weiszfeld(north, east, demand, SITES, seed) for seed in range(STARTS))
        theirs, objective = time.monotonic() - started, json.loads((out / "result.json").read_text())["objective"]
        yield {
            "demand": shape,
            "CAT": f"{objective:,.0f}",
            "CAT, s": f"{ours:.1f}",
            "k-means": f"{best:,.0f}",
            "k-means, s": f"{theirs:.1f}",
            "CAT / k-means": f"{objective / best:.6f}",
        }


def customers(shape: str) -> tuple[Floats, Floats, Floats]:
    rng = np.random.default_rng(0)
    points = rng.uniform((26, -122), (48, -70), (CUSTOMERS, 2))
    if shape != "even":
        towns = rng.choice(60, CUSTOMERS, p=(sizes := 1 / np.arange(1, 61)) / sizes.sum())
        points = points[towns] + rng.normal(0, 1.2, points.shape)
    demand = rng.lognormal(3, 2.5 if shape == "a few giants" else 1.0, CUSTOMERS)
    return points[:, 0].round(5), points[:, 1].round(5), np.ceil(demand)


def k_means_and_weiszfeld(north: Floats, east: Floats, demand: Floats, count: int, seed: int) -> float:
    """On unit vectors. Customers change their site between Weiszfeld's steps too."""
    north, east = np.radians(north), np.radians(east)
    points = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    sites = points[np.random.default_rng(seed).choice(len(points), count, replace=False, p=demand / demand.sum())]
    for power in (2, 1):
        before = np.inf
        for _ in range(200):
            own, chord = vq(points, sites, check_finite=False)
            if (cost := demand @ chord**power) > before * (1 - 1e-7):
                break
            before, pull = cost, demand * np.maximum(chord, 1e-9) ** (power - 2)
            sums = np.column_stack([np.bincount(own, pull * axis, count) for axis in points.T]) + 1e-12 * sites
            sites = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    x, y, z = sites[vq(points, sites)[0]].T
    return float(demand @ great_circle_km(north, east, np.arcsin(z), np.arctan2(y, x)))
