"""What an empty cache of compiled code costs."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

import cat
from benchmarks.instances import published
from benchmarks.runners import Row, cateam, output, run_cat

ROUNDS = 3


def first_run(work: Path) -> Iterator[Row]:
    """The first plan with a full cache and with an empty one, in turn: medians of three. The aim is a ratio of 1.5."""
    cateam("generate", "spare-parts", "--size", "100", "--out", parts := work / "parts")
    inputs = {
        "demo": [str(Path(cat.__file__).parent / "demo")],
        "i300_1": published()["i300_1"].arguments,
        "spare parts, 100 sites": [str(parts)],
    }
    with patch.dict(os.environ, NUMBA_CACHE_DIR=str(full := work / "full")):
        output(sys.executable, "-m", "cat.team.precompile")
    for name, arguments in inputs.items():
        for workers in (1, 2):
            pairs = [[_first_plan(arguments, workers, cache) for cache in (full, None)] for _ in range(ROUNDS)]
            (warm, warm_cost), (cold, cold_cost) = (
                map(median, zip(*runs, strict=True)) for runs in zip(*pairs, strict=True)
            )
            yield {
                "input": name,
                "workers": str(workers),
                "warm, s": f"{warm:.2f}",
                "cold, s": f"{cold:.2f}",
                "ratio": f"{cold / warm:.2f}",
                "cost of the first plan, cold / warm": f"{cold_cost / warm_cost:.3f}",
            }


def _first_plan(arguments: list[str], workers: int, cache: Path | None) -> tuple[float, float]:
    """Its seconds since the process started, and its cost. Any plan meets the target, which ends the run."""
    with TemporaryDirectory() as scratch, patch.dict(os.environ, NUMBA_CACHE_DIR=str(cache or scratch)):
        run = run_cat(Path(scratch, "run"), *arguments, "--time-limit", 60, "--target", 1e18, workers=workers)
    return run.trail[0]
