"""The measurements of spare-parts planning."""

import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import geometric_mean, median

from agents.alone import solve_alone
from agents.roster import rosters
from benchmarks.literal_parts import literal_model, paper_instance
from benchmarks.runners import Row, cateam, read_rows, run_cat, run_highs
from blackboard.messages import Goal
from problems.problem import Family
from problems.spare_parts import catalogue, generator
from problems.spare_parts.schema import with_weights
from problems.tables.settings import overridden

WEIGHTS = [weights for weights in product((0, 1), repeat=3) if any(weights)]
MOST_RATIO = 60


def parts_proved(work: Path) -> Iterator[Row]:
    """The 100-site instances from tables to proof in this process, and HiGHS on the literal MIP (stopped at 60x)."""
    ratios = []
    for stock, weights in product(("high", "med", "low"), WEIGHTS):
        seconds, cost = _proved("100", stock, weights)
        literal_model(paper_instance(33, 66, stock, weights)).write(str(work / "literal.lp"))
        highs = run_highs(work / "literal.lp", MOST_RATIO * seconds)
        if highs.status == "optimal" and abs((highs.objective or 0) - cost) > 1e-4 * cost + 1e-6:
            raise ValueError(f"{stock}, {weights}: we prove {cost}, and HiGHS {highs.objective}")
        ratios.append(highs.seconds / seconds)
        cells = {"stock": stock, "weights": ",".join(map(str, weights)), "CAT, s": f"{seconds:.3f}"}
        yield cells | {"HiGHS, s": f"{highs.seconds:.2f}", "ratio": f"{'>' * (not highs.status)}{ratios[-1]:.0f}"}
    yield {
        "stock": "geometric mean",
        "weights": "",
        "CAT, s": "",
        "HiGHS, s": "",
        "ratio": f">{geometric_mean(ratios):.0f}",
    }


def parts_scaling(work: Path) -> Iterator[Row]:
    """Ten times the sites, with all weights 1."""
    for stock in ("high", "med", "low"):
        small, large = (_proved(size, stock, (1, 1, 1))[0] for size in ("100", "1000"))
        yield {
            "stock": stock,
            "100 sites, s": f"{small:.3f}",
            "1000 sites, s": f"{large:.2f}",
            "ratio": f"{large / small:.1f}",
        }


def parts_workers(work: Path) -> Iterator[Row]:
    """1,000 parts of size 25 on one worker and on two: to the last proof, and the whole process."""
    for name, settings in [("as in the papers", ()), ("bis alone", ("--method", "bis", "--set", "restarts=10"))]:
        tables, seconds = work / name, []
        cateam("generate", "spare-parts", "--size", 25, "--set", "parts=1000", "--set", "stock=med", "--out", tables)
        for workers in (1, 2):
            run = run_cat(out := work / f"{name} {workers}", tables, *settings, "--time-limit", 600, workers=workers)
            seconds += [float(read_rows(out / "progress.csv")[-1]["seconds"]), run.seconds]
        yield {
            "parts": name,
            "one worker, s": f"{seconds[0]:.1f}, {seconds[1]:.1f}",
            "two, s": f"{seconds[2]:.1f}, {seconds[3]:.1f}",
            "ratio": f"{seconds[0] / seconds[2]:.2f}, {seconds[1] / seconds[3]:.2f}",
        }


def _proved(size: str, stock: str, weights: tuple[int, ...]) -> tuple[float, float]:
    """The median time of three solves, and the optimum."""
    tables = generator.generate(size, 0, generator.Choices(stock=stock))
    tables["settings"], times = overridden(tables["settings"], with_weights({"weights": weights})), []
    for _ in range(3):
        started = time.monotonic()
        best, bound = solve_alone(catalogue.from_tables(tables), rosters(Family.PART)["team"], Goal(gap=0.0))
        times.append(time.monotonic() - started)
        if best is None or best.cost != bound:
            raise ValueError(f"size {size}, {stock}, {weights}: not proved")
    return median(times), bound
