"""What the team and a second worker are worth, and what more lanes cost."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np

import cat
from benchmarks.instances import Instance, published
from benchmarks.races import PUBLIC, QUICK, SEEDS, time_to_target
from benchmarks.runners import CORES, Row, cateam, converted, resumed, run_cat
from benchmarks.unshared import Unshared
from cat.agents.agent import Agent, Kind
from cat.agents.roster import standard_roster
from cat.problems.problem import Problem

Trail = list[tuple[float, float]]
SECONDS = 20.0
SLOW, SLOW_SEEDS = 10.0, 21
"""Past its start-up, a run's time to a target varies severalfold with the seed, and three seeds tell nothing."""
HELPERS = ("greedy", "relaxation")
"""A single improvement agent needs a first plan, and duals to steer by."""
TEAMS: dict[str, Sequence[str | Agent]] = {
    "team": standard_roster(),
    "sharing off": [Unshared(agent) for agent in standard_roster()],
}


def teamwork(work: Path) -> Iterator[Row]:
    """The primal integral over 20 s: the distance from the best plan of any run, as a mean over time and seeds."""
    winners = {name: resumed(work, name, partial(_heats, name))["winner"] for name in (*QUICK, "medium")}

    def integrals(name: str, singles: list[str]) -> dict[str, float]:
        finals = {key: resumed(work, f"{name} {key}", partial(_finals, name, key)) for key in (*TEAMS, *singles)}
        return _integrals({key: final["trails"] for key, final in finals.items()}, SECONDS)

    singles = sorted({winners[name] for name in QUICK})
    rows = {name: integrals(name, singles) for name in QUICK}
    rows["mean of these"] = {key: mean(row[key] for row in rows.values()) for key in (*TEAMS, *singles)}
    rows["medium"] = integrals("medium", [winners["medium"]])
    for name, row in rows.items():
        cells = {key: f"{row[key]:.3%}" if key in row else "" for key in (*TEAMS, *singles, winners["medium"])}
        yield {"file": name} | cells


def _heats(name: str, scratch: Path) -> dict[str, Any]:
    """Short runs on a seed of their own pick the file's best single agent."""
    problem = _problem(name, scratch)
    singles = [agent.name for agent in standard_roster() if agent.kind == Kind.IMPROVEMENT and agent.applies(problem)]
    heats = {single: [_trail(problem, single, SECONDS / 2, SEEDS)] for single in singles}
    return {"winner": min(singles, key=_integrals(heats, SECONDS / 2).__getitem__)}


def _finals(name: str, roster: str, scratch: Path) -> dict[str, Any]:
    problem = _problem(name, scratch)
    return {"trails": [_trail(problem, roster, SECONDS, seed) for seed in range(SEEDS)]}


def _trail(problem: Problem, roster: str, seconds: float, seed: int) -> Trail:
    agents = TEAMS.get(roster, [*HELPERS, roster])
    result = cat.solve(problem, agents=agents, time_limit=seconds, workers=CORES, seed=seed)
    rows = [row for row in result.progress if row.objective is not None]
    return [(row.seconds, problem.model.reported(row.objective)) for row in rows]


def _integrals(trails: dict[str, list[Trail]], horizon: float) -> dict[str, float]:
    """From the moment at which all runs have a plan, leaving aside those that never have."""
    every = [trail for runs in trails.values() for trail in runs if trail]
    start, best = max(trail[0][0] for trail in every), min(trail[-1][1] for trail in every)

    def integral(trail: Trail) -> float:
        seconds, costs = np.transpose([(0.0, np.inf), *trail])
        lengths = np.diff(np.clip([*seconds, horizon], start, horizon))
        return float(lengths @ np.minimum(1.0, (costs - best) / abs(best))) / (horizon - start)

    return {name: mean(map(integral, runs)) for name, runs in trails.items()}


def second_worker(work: Path) -> Iterator[Row]:
    """The time to come within 0.1% on one worker and on two, in turn."""
    for name in PUBLIC:
        one, two = resumed(work, name, partial(_on_one_and_two, published()[name])).values()
        yield {
            "file": name,
            "seeds": str(len(one)),
            "one worker, s": f"{median(one):.1f}",
            "two, s": f"{median(two):.1f}",
            "ratio": f"{median(one) / median(two):.2f}",
            "ratio of the means": f"{mean(one) / mean(two):.2f}",
        }


def _on_one_and_two(instance: Instance, scratch: Path) -> dict[str, Any]:
    mps = converted(instance, scratch)
    times: dict[str, list[float]] = {"1": [], "2": []}
    for seed in range(SLOW_SEEDS):
        for workers, seconds in times.items():
            seconds.append(time_to_target(instance, mps, scratch / f"{workers} {seed}", seed, int(workers)))
        if seed + 1 == SEEDS and max(map(median, times.values())) < SLOW:
            break
    return times


def lane_scaling(work: Path) -> Iterator[Row]:
    """To the first plan and the process's end, on two workers: the median of three runs."""
    first = None
    for sites, customers in [(100, 1000), (320, 3125)]:
        write_lanes(tables := work / str(sites), sites, customers)
        runs = [run_cat(work / f"{sites} {n}", tables, "--target", 1e18, watch_memory=True) for n in range(3)]
        figures = median(run.seconds for run in runs), median(run.peak_bytes for run in runs)
        first = first or figures
        yield {
            "lanes": f"{sites * customers:,}",
            "seconds": f"{figures[0]:.1f}",
            "memory, MB": f"{figures[1] / 1e6:.0f}",
            "ratios": f"{figures[0] / first[0]:.1f}, {figures[1] / first[1]:.1f}",
        }


def write_lanes(folder: Path, sites: int, customers: int) -> None:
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
    if name == "medium":
        cateam("generate", "network-design", "--size", name, "--out", scratch / name)
        return cat.read(scratch / name)
    instance: Instance = published()[name]
    settings = dict([instance.setting.split("=")]) if instance.setting else {}
    return cat.read(instance.path, format=instance.format, settings=settings)
