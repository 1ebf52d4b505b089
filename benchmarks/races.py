"""CAT against HiGHS and SCIP on network design, one after another on the same cores."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Any

from benchmarks.instances import Instance, published
from benchmarks.peers import PEERS, run_peer
from benchmarks.runners import Row, cateam, converted, resumed, run_cat, verified_run

CAP, NEAR, MINUTE, SEEDS = 300.0, 1e-3, 60.0, 3
AVELLA = ("i300_1", "i300_6", "i300_11", "i300_16", "i500_1", "i500_11")
TWO_ECHELON = ("C1-100", "C3-100", "C5-100", "C1-50-5", "C3-50-5", "C3-50-10", "C1-100-5")
PUBLIC = ("capa capacity=8000", "capa capacity=14000", *AVELLA, *(f"PSC1-{name}" for name in TWO_ECHELON))
QUICK = ("capa capacity=8000", "i300_6", "i500_1", "PSC1-C3-100", "PSC1-C3-50-5")


def quick(work: Path) -> Iterator[Row]:
    """For tuning: the time to come within 0.1% on five files. HiGHS is stopped at ten times our median."""
    for name in QUICK:
        instance = published()[name]
        ours = times_to_target(instance, mps := converted(instance, work), work / name)
        highs = run_peer("HiGHS", mps, min(CAP, 10 * median(ours)))
        cells = {"file": name, "CAT, s": _listed(ours), "HiGHS, s": f"{highs.seconds:.0f}"}
        yield cells | {"HiGHS then": _off(instance, highs.objective, 2)}


def sooner(work: Path) -> Iterator[Row]:
    """The time to come within 0.1% of the published value, and the distance from it after 60 s."""
    ratios = []
    for name in PUBLIC:
        instance = published()[name]
        race = resumed(work, name, partial(_race, instance))
        fastest = min(race[peer]["seconds"] for peer in PEERS)
        ratios.append(fastest / median(race["seconds"]))
        yield {
            "file": name,
            "CAT, s": _listed(race["seconds"]),
            **{f"{peer}, s": f"{'>' * (not race[peer]['reached'])}{race[peer]['seconds']:.0f}" for peer in PEERS},
            "ratio": f"{'>' * (not any(race[peer]['reached'] for peer in PEERS))}{ratios[-1]:.1f}",
            "CAT at 60 s": _off(instance, race["at_minute"], 3),
            **{f"{peer} at 60 s": _off(instance, race[peer]["at_minute"], 3) for peer in PEERS},
        }
    yield _last_row("geometric mean", 8, 4, f">{geometric_mean(ratios):.1f}")


def times_to_target(instance: Instance, mps: Path, out: Path) -> list[float]:
    return [time_to_target(instance, mps, out / str(seed), seed) for seed in range(SEEDS)]


def time_to_target(instance: Instance, mps: Path, out: Path, seed: int, workers: int = 2) -> float:
    """A run that misses the target counts with the cap."""
    limits = ("--target", target := instance.value * (1 + NEAR), "--time-limit", CAP)
    run = verified_run(instance, mps, out, *limits, "--seed", seed, workers=workers)
    return run.seconds if run.objective is not None and run.objective <= target else CAP


def _race(instance: Instance, scratch: Path) -> dict[str, Any]:
    """A peer stops once it has reached the target and had its 60 s. The second gets no longer than the first took."""
    mps, target, limit = converted(instance, scratch), instance.value * (1 + NEAR), CAP
    race: dict[str, Any] = {"seconds": times_to_target(instance, mps, scratch)}
    race["at_minute"] = verified_run(instance, mps, scratch / "minute", "--time-limit", MINUTE).objective
    for peer in PEERS:
        run = run_peer(peer, mps, max(limit, MINUTE), lambda seconds, best: best <= target and seconds >= MINUTE)
        reached = next((seconds for seconds, objective in run.trail if objective <= target), None)
        race[peer] = {"reached": reached is not None, "seconds": reached or max(limit, MINUTE)}
        race[peer]["at_minute"], limit = run.objective_at(MINUTE), min(limit, reached or CAP)
    return race


def single_sourcing(work: Path) -> Iterator[Row]:
    """The distance from the best known value after 120 s, with one source for each customer."""

    def measure(instance: Instance, scratch: Path) -> dict[str, Any]:
        mps = converted(instance, scratch)
        ours = verified_run(instance, mps, scratch / "run", "--time-limit", 120)
        return {"CAT": ours.objective} | {peer: run_peer(peer, mps, 120.0).objective for peer in PEERS}

    for name in AVELLA:
        instance = published()[f"{name} single_sourcing=true"]
        found = resumed(work, name, partial(measure, instance))
        yield {"file": name} | {solver: _off(instance, objective, 2) for solver, objective in found.items()}


def paper_scale(work: Path) -> Iterator[Row]:
    """Four `paper` networks for 600 s each. Gaps are shares of our profit."""
    gaps = []
    for inventory, seed in [("linear", 0), ("linear", 1), ("concave", 0), ("concave", 1)]:
        found = resumed(work, f"{inventory} {seed}", partial(_at_scale, inventory, seed))
        best_bound = min(bound for bound in (found["bound"], found["highs_bound"]) if bound is not None)
        gaps.append(best_bound / found["profit"] - 1)
        yield {
            "network": f"{inventory}, seed {seed}",
            **{f"CAT at {when}": _millions(found[key]) for when, key in [("60 s", "at_minute"), ("600 s", "profit")]},
            "HiGHS at 600 s": _millions(found["highs"]),
            "gap to the best bound": f"{gaps[-1]:.1%}",
            "gap that we prove": f"{found['bound'] / found['profit'] - 1:.1%}",
            "memory, GB": f"{found['bytes'] / 1e9:.1f}",
        }
    yield _last_row("mean", 7, 4, f"{mean(gaps):.1%}")


def _at_scale(inventory: str, seed: int, scratch: Path) -> dict[str, Any]:
    tables, mps, choices = scratch / "tables", scratch / "model.mps", f"--set=inventory={inventory}"
    cateam("generate", "network-design", "--size=paper", "--seed", seed, choices, "--out", tables)
    cateam("convert", tables, mps)
    ours = run_cat(scratch / "run", tables, "--time-limit", 600, watch_memory=True)
    if "has changed" in cateam("check", tables, "--plan", scratch / "run"):
        raise ValueError(f"{inventory}, seed {seed}: the plan tables do not give the objective")
    highs = run_peer("HiGHS", mps, 600.0)
    found = {"at_minute": ours.objective_at(MINUTE), "profit": ours.objective, "bound": ours.bound}
    return found | {"bytes": ours.peak_bytes, "highs": highs.objective, "highs_bound": highs.bound}


def _listed(seconds: list[float]) -> str:
    return ", ".join(f"{one:.1f}" for one in seconds)


def _off(instance: Instance, objective: float | None, digits: int) -> str:
    return "none" if objective is None else f"{round(instance.distance(objective), digits + 2) + 0.0:.{digits}%}"


def _millions(profit: float | None) -> str:
    return "none" if profit is None else f"{profit / 1e6:.1f}M"


def _last_row(title: str, cells: int, place: int, figure: str) -> Row:
    return {str(cell): {0: title, place: figure}.get(cell, "") for cell in range(cells)}
