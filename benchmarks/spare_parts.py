"""The measurements of spare-parts planning."""

import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import geometric_mean, median

import cat
from benchmarks.literal_parts import literal_model, paper_instance
from benchmarks.peers import run_peer
from benchmarks.runners import Row, cateam, run_cat
from cat.agents.alone import solve_alone
from cat.agents.roster import rosters
from cat.blackboard.messages import Goal
from cat.options import RunOptions
from cat.problems.problem import Problem
from cat.problems.protocols.solvable import Family
from cat.problems.spare_parts import catalogue, generator
from cat.problems.spare_parts.schema import with_weights
from cat.problems.tables.settings import overridden
from cat.report.files import write_views
from cat.runs.origin import Origin
from cat.runs.starting import new_run
from cat.team.team import Team

WEIGHTS = [weights for weights in product((0, 1), repeat=3) if any(weights)]
MOST_RATIO = 60


def parts_proved(work: Path) -> Iterator[Row]:
    """The 100-site instances from tables to proof in this process, and HiGHS on the literal MIP (stopped at 60x)."""
    ratios = []
    for stock, weights in product(("high", "med", "low"), WEIGHTS):
        seconds, cost = _proved("100", stock, weights)
        literal_model(paper_instance(33, 66, stock, weights)).write(str(work / "literal.lp"))
        highs = run_peer("HiGHS", work / "literal.lp", MOST_RATIO * seconds)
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
    """1,000 parts of size 25 on one worker and on two: in this process with the input read, and as a whole command."""
    cateam(
        "generate", "spare-parts", "--size=25", "--set=parts=1000", "--set=stock=med", "--out", tables := work / "in"
    )
    problem = cat.read(tables, settings={"restarts": 10})
    for name, repeats in [("team", 3), ("bis", 1)]:
        warm: dict[int, list[float]] = {1: [], 2: []}
        for _, workers in product(range(repeats), warm):
            warm[workers].append(_warm_seconds(problem, RunOptions(name, 600.0, workers=workers)))
        arguments = (tables, "--method", name, "--set=restarts=10", "--time-limit=600")
        whole = [run_cat(work / f"{name} {workers}", *arguments, workers=workers).seconds for workers in warm]
        yield {
            "method": name,
            "one worker, s": _listed(warm[1]),
            "two, s": _listed(warm[2]),
            "ratio": f"{median(warm[1]) / median(warm[2]):.2f}",
            "whole command, s": _listed(whole),
            "its ratio": f"{whole[0] / whole[1]:.2f}",
        }


def _warm_seconds(problem: Problem, options: RunOptions) -> float:
    """From the start of the run to its last plan or proof. Its workers have been started before."""
    with Team.of(options) as team:
        time.sleep(3)
        return (
            new_run(problem, Origin(), options, time.monotonic(), None, []).go(team, write_views).progress[-1].seconds
        )


def _listed(seconds: list[float]) -> str:
    return ", ".join(f"{one:.1f}" for one in seconds)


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
