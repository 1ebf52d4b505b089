"""What the team, a second worker and the cores' time are worth."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np

import cat
from agents.agent import Agent, Kind
from agents.roster import standard_roster
from benchmarks.instances import Instance, published
from benchmarks.races import PUBLIC, QUICK, times_to_target
from benchmarks.runners import CORES, Row, cateam, converted, resumed, run_cat
from benchmarks.wrappers import Profiled, Unshared
from problems.problem import Problem

SECONDS, START_SECONDS, WATCHED_SECONDS = 30.0, 20.0, 60.0
HELPERS = ("greedy", "relaxation")
"""A single improvement agent needs a first plan, and duals to steer by."""


def teamwork(work: Path) -> Iterator[Row]:
    """The primal integral over 30 s: the mean distance from the best plan of any run, from the first plan on."""
    rows = []
    for name in (*QUICK, "i300_1 single_sourcing=true", "medium"):
        integrals = _integrals(resumed(work, name, partial(_trails, name)))
        rows.append(integrals)
        single = min(integrals.keys() - {"team", "unshared"}, key=integrals.__getitem__)
        yield _team_row(name, integrals, single)
    everywhere = set.intersection(*map(set, rows))
    means = {roster: mean(row[roster] for row in rows) for roster in everywhere}
    yield _team_row("mean", means, min(everywhere - {"team", "unshared"}, key=means.__getitem__))


def _team_row(name: str, integrals: dict[str, float], single: str) -> Row:
    cells = {"file": name, "team": f"{integrals['team']:.3%}", "sharing off": f"{integrals['unshared']:.3%}"}
    return cells | {"best single agent": f"{integrals[single]:.3%} ({single})"}


def _trails(name: str, scratch: Path) -> dict[str, Any]:
    problem, roster = _problem(name, scratch), standard_roster()

    def trail(agents: Sequence[str | Agent], seconds: float = SECONDS) -> list[tuple[float, float]]:
        result = cat.solve(problem, agents=agents, time_limit=seconds, workers=CORES)
        rows = [row for row in result.progress if row.objective is not None]
        return [(row.seconds, problem.model.reported(row.objective)) for row in rows]

    singles = [agent.name for agent in roster if agent.kind == Kind.IMPROVEMENT and agent.applies(problem)]
    trails = {"team": trail(roster), "unshared": trail([Unshared(agent) for agent in roster])}
    return trails | {single: trail([*HELPERS, single]) for single in singles}


def _integrals(trails: dict[str, list[list[float]]]) -> dict[str, float]:
    start, best = max(trail[0][0] for trail in trails.values()), min(trail[-1][1] for trail in trails.values())
    integrals = {}
    for name, trail in trails.items():
        seconds, costs = np.transpose(trail)
        lengths = np.diff(np.clip([*seconds, SECONDS], start, SECONDS))
        integrals[name] = float(lengths @ np.minimum(1.0, (costs - best) / abs(best))) / (SECONDS - start)
    return integrals


def second_worker(work: Path) -> Iterator[Row]:
    """The time to come within 0.1% on one worker and on two: the median of three seeds."""

    def measure(instance: Instance, scratch: Path) -> dict[str, Any]:
        mps = converted(instance, scratch)
        return {str(workers): times_to_target(instance, mps, scratch / str(workers), workers) for workers in (1, 2)}

    for name in PUBLIC:
        one, two = map(median, resumed(work, name, partial(measure, published()[name])).values())
        yield {"file": name, "one worker, s": f"{one:.1f}", "two, s": f"{two:.1f}", "ratio": f"{one / two:.2f}"}


def waste(work: Path) -> Iterator[Row]:
    """Where the cores' time goes from second 20 to second 80, under a profiler, which slows Python alone."""
    for name in ("i500_1", "PSC1-C3-50-5", "i300_1 single_sourcing=true", "medium", "paper"):
        log = work / f"{name}.log"
        agents = [Profiled(agent, log) for agent in standard_roster()]
        cat.solve(
            _problem(name, work), agents=agents, time_limit=START_SECONDS + WATCHED_SECONDS, workers=CORES, gap=0.0
        )
        steps = [json.loads(line) for line in log.read_text(encoding="utf-8").splitlines()]
        start = min(step["began"] for step in steps) + START_SECONDS
        steps = [step for step in steps if step["began"] >= start]
        ends = sorted(step["ended"] for step in steps)[-CORES:]
        seconds = sum(ends) - sum(sorted(step["began"] for step in steps)[:CORES])
        shares = {kind: sum(step[kind] for step in steps) / seconds for kind in ("highs", "kernels", "arrays")}
        titles = {"highs": "HiGHS", "kernels": "our kernels", "arrays": "NumPy and SciPy calls"}
        cells = {titles[kind]: f"{share:.0%}" for kind, share in shares.items()}
        yield {"file": name, **cells, "together": f"{sum(shares.values()):.0%}"}


def lane_scaling(work: Path) -> Iterator[Row]:
    """To the first plan and the process's end, on two workers: the median of three runs."""
    first = None
    for sites, customers in [(100, 1000), (320, 3125)]:
        _write_lanes(tables := work / str(sites), sites, customers)
        runs = [run_cat(work / f"{sites} {n}", tables, "--target", 1e18, watch_memory=True) for n in range(3)]
        figures = median(run.seconds for run in runs), median(run.peak_bytes for run in runs)
        first = first or figures
        yield {
            "lanes": f"{sites * customers:,}",
            "seconds": f"{figures[0]:.1f}",
            "memory, MB": f"{figures[1] / 1e6:.0f}",
            "ratios": f"{figures[0] / first[0]:.1f}, {figures[1] / first[1]:.1f}",
        }


def _write_lanes(folder: Path, sites: int, customers: int) -> None:
    rng = np.random.default_rng(0)
    demand, capacity = rng.integers(5, 35, customers), rng.uniform(0.5, 1.5, sites) * 100 * customers / sites
    cost = 10 * np.linalg.norm(rng.random((sites, 1, 2)) - rng.random((customers, 2)), axis=2)
    lines = {
        "sites": ["site,capacity,fixed_cost", *(f"S{n},{c:.0f},{40 * c**0.5:.0f}" for n, c in enumerate(capacity))],
        "customers": ["customer,demand", *(f"C{n},{amount}" for n, amount in enumerate(demand))],
        "lanes": ["origin,destination,unit_cost", *(f"S{i},C{j},{c:.3f}" for (i, j), c in np.ndenumerate(cost))],
    }
    folder.mkdir()
    for table, rows in lines.items():
        (folder / f"{table}.csv").write_text("\n".join(rows), encoding="utf-8")


def _problem(name: str, scratch: Path) -> Problem:
    if name in ("medium", "paper"):
        cateam("generate", "network-design", "--size", name, "--out", scratch / name)
        return cat.read(scratch / name)
    instance: Instance = published()[name]
    settings = dict([instance.setting.split("=")]) if instance.setting else {}
    return cat.read(instance.path, format=instance.format, settings=settings)
