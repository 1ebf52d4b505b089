"""Runs CAT in a process of its own, timed from outside."""

import csv
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from benchmarks.instances import Instance
from benchmarks.verifying import verified_objective

CORES, KEPT = 2, "kept"
CATEAM = (sys.executable, "-m", "cat")
Row = dict[str, str]


@dataclass(frozen=True)
class Run:
    seconds: float
    objective: float | None
    bound: float | None = None
    status: str = ""
    peak_bytes: int = 0
    trail: tuple[tuple[float, float], ...] = ()
    """The seconds and the objective of each better plan."""

    def objective_at(self, seconds: float) -> float | None:
        return next((objective for when, objective in reversed(self.trail) if when <= seconds), None)


def output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout


def cateam(*arguments: object) -> str:
    return output(*CATEAM, *arguments)


def run_cat(out: Path, *arguments: object, workers: int = CORES, watch_memory: bool = False) -> Run:
    """The time is that of the whole process. Memory is the resident size summed over all of its processes."""
    command = [*CATEAM, "solve", *map(str, arguments), "--workers", str(workers), "--out", str(out)]
    started, peak = time.monotonic(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while watch_memory and process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(recursive=True)]))
        time.sleep(0.5)
    process.wait()
    seconds, result = time.monotonic() - started, json.loads((out / "result.json").read_text())
    rows = read_rows(out / "progress.csv")
    trail = tuple((float(row["seconds"]), float(row["objective"])) for row in rows if row["objective"])
    return Run(seconds, result["objective"], result["bound"], result["status"], peak, trail)


def two_cores(work: Path) -> Iterator[Row]:
    """The most that a second worker can give on this machine: one HiGHS solve alone, and two side by side."""
    cateam("generate", "closed-loop", "--size", "n1", "--out", mps := work / "n1.mps")
    code = "import highspy, sys; h = highspy.Highs(); h.silent(); h.readModel(sys.argv[1]); "
    code += "h.setOptionValue('threads', 1); h.setOptionValue('solve_relaxation', True); h.run()"

    def seconds(count: int) -> float:
        started = time.monotonic()
        for process in [subprocess.Popen([sys.executable, "-c", code, mps]) for _ in range(count)]:
            process.wait()
        return time.monotonic() - started

    for _ in range(3):
        one, two = seconds(1), seconds(2)
        yield {"one, s": f"{one:.1f}", "two at once, s": f"{two:.1f}", "speed-up": f"{2 * one / two:.2f}"}


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def verified_run(instance: Instance, mps: Path, out: Path, *arguments: object, workers: int = CORES) -> Run:
    run = run_cat(out, *instance.arguments, *arguments, workers=workers)
    objective = verified_objective(mps, out / "solution.sol")
    if run.objective is None or abs(objective - run.objective) > 1e-9 * abs(objective):
        raise ValueError(f"{instance.name}: the run reports {run.objective}, but its solution costs {objective}")
    return run


def converted(instance: Instance, work: Path) -> Path:
    mps = work / f"{instance.name}.mps"
    cateam("convert", *instance.arguments, mps, "--overwrite")
    return mps


def resumed(work: Path, name: str, measure: Callable[[Path], dict[str, Any]]) -> dict[str, Any]:
    """What `measure` found, now or in an earlier run with the same --keep. It gets a scratch folder."""
    if not (kept := work / KEPT / f"{name}.json").exists():
        with TemporaryDirectory() as scratch:
            kept.write_text(json.dumps(measure(Path(scratch))))
    return json.loads(kept.read_text())
