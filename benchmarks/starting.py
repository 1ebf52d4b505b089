"""How long the whole process takes on inputs that need almost no search."""

import os
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.instances import data_folder, published
from benchmarks.races import MINUTE, NEAR, PUBLIC, SEEDS
from benchmarks.runners import CATEAM, CORES, Row, read_rows

ROUNDS, SLOW = 3, 8.0
OTHER = "CAT_OTHER_CHECKOUT"
HERE = Path(__file__).parents[1]


def start_up(work: Path) -> Iterator[Row]:
    """Easy inputs: medians of three, after a run that fills the caches. In turn with any CAT_OTHER_CHECKOUT."""
    data = data_folder()
    capa = ["--format", "orlib", "--set", "capacity=14000", "--target", 17177600]
    inputs: dict[str, list[object]] = {
        "demo": [HERE / "cat" / "demo"],
        "capa 14000, to 0.1%": [data / "orlib" / "capa.txt", *capa],
        "i300_1, to 16,367": [data / "avella" / "i300_1.txt", "--format", "avella", "--target", 16367],
        "footprint, to a gap of 20%": [data / "studies" / "footprint", "--gap", 0.2],
    }
    for name, arguments in inputs.items():
        rounds = [[_timed(checkout, arguments, work) for checkout in _checkouts()] for _ in range(1 + ROUNDS)][1:]
        (first, whole), *others = ([*map(median, zip(*runs, strict=True))] for runs in zip(*rounds, strict=True))
        row = {"input": name, "first plan, s": f"{first:.2f}", "whole, s": f"{whole:.2f}"}
        for other_first, other_whole in others:
            row |= {"other: first plan, s": f"{other_first:.2f}", "other: whole, s": f"{other_whole:.2f}"}
            row["whole / other"] = f"{whole / other_whole:.2f}"
        yield row


def no_slower(work: Path) -> Iterator[Row]:
    """The time to come within 0.1% of the published value: in turn with any other checkout; three seeds if slow."""
    for name in PUBLIC:
        instance = published()[name]
        arguments = [*instance.arguments, "--target", instance.value * (1 + NEAR), "--time-limit", MINUTE, "--seed"]
        rounds: list[list[float]] = []
        while not rounds or (len(rounds) < SEEDS and max(rounds[0]) > SLOW):
            rounds.append([_timed(one, [*arguments, len(rounds)], work)[1] for one in _checkouts()])
        ours, *others = map(median, zip(*rounds, strict=True))
        row = {"file": name, "seconds": f"{ours:.1f}"}
        yield row | {
            key: cell for other in others for key, cell in [("other", f"{other:.1f}"), ("ratio", f"{ours / other:.2f}")]
        }


def _checkouts() -> list[Path]:
    return [HERE, *([Path(os.environ[OTHER]).resolve()] if OTHER in os.environ else [])]


def _timed(checkout: Path, arguments: list[object], work: Path) -> tuple[float, float]:
    """Seconds to the first plan, and to the end of the process."""
    with TemporaryDirectory(dir=work) as scratch:
        command = [*CATEAM, "solve", *map(str, arguments), "--workers", str(CORES), "--out", f"{scratch}/run"]
        environment, started = os.environ | {"PYTHONPATH": str(checkout)}, time.monotonic()
        subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
        seconds, rows = time.monotonic() - started, read_rows(Path(scratch, "run", "progress.csv"))
    return next(float(row["seconds"]) for row in rows if row["objective"]), seconds
