"""Runs CAT and plain HiGHS, each in a process of its own, and verifies plans without any code of CAT's."""

import csv
import json
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import psutil
from scipy import sparse

CORES = 2
Row = dict[str, str]


@dataclass(frozen=True)
class Run:
    seconds: float
    objective: float | None
    bound: float | None = None
    status: str = ""
    peak_bytes: int = 0


def cateam(*arguments: object) -> str:
    command = [sys.executable, "-m", "cat", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def run_cat(out: Path, *arguments: object, workers: int = CORES, watch_memory: bool = False) -> Run:
    """The time is that of the whole process. Memory is the resident size summed over all of its processes."""
    command = [
        sys.executable,
        "-m",
        "cat",
        "solve",
        *map(str, arguments),
        "--workers",
        str(workers),
        "--out",
        str(out),
    ]
    started, peak = time.monotonic(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while watch_memory and process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children(recursive=True)]))
        time.sleep(0.5)
    process.wait()
    seconds, result = time.monotonic() - started, json.loads((out / "result.json").read_text())
    return Run(seconds, result["objective"], result["bound"], result["status"], peak)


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


def run_highs(mps: Path, seconds: float, target: float | None = None) -> Run:
    """The clock starts once the file is read. HiGHS can overrun its limit, so it is stopped from outside."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_highs, args=(mps, seconds, theirs))
    process.start()
    theirs.close()
    ours.recv()
    started, best, status = time.monotonic(), None, ""
    with suppress(EOFError):
        while (target is None or best is None or best > target) and ours.poll(
            max(0.0, started + seconds - time.monotonic())
        ):
            if isinstance(news := ours.recv(), str):
                status = news
                break
            best = news
    elapsed = time.monotonic() - started
    process.kill()
    process.join()
    return Run(min(elapsed, seconds), best, status=status)


def verified_objective(mps: Path, solution: Path, tolerance: float = 1e-6) -> float:
    """The objective of a solution file in an MPS file. Raises ValueError if it is not feasible there."""
    lp = _read(mps).getLp()
    column = {name: place for place, name in enumerate(lp.col_names_)}
    values = np.zeros(lp.num_col_)
    for line in solution.read_text(encoding="utf-8").splitlines():
        if words := line.partition("#")[0].split():
            values[column[words[0]]] = float(words[1])
    stored = lp.a_matrix_
    matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), shape=(lp.num_row_, lp.num_col_))
    activity, whole = matrix @ values, np.array([int(kind) == 1 for kind in lp.integrality_] or False)
    excesses = {
        "a row": np.maximum(lp.row_lower_ - activity, activity - lp.row_upper_) - 1e-9 * (abs(matrix) @ abs(values)),
        "a bound": np.maximum(lp.col_lower_ - values, values - lp.col_upper_) - 1e-9 * abs(values),
        "integrality": whole * np.abs(values - np.round(values)),
    }
    for what, excess in excesses.items():
        if excess.max(initial=0.0) > tolerance:
            raise ValueError(f"{solution} misses {what} of {mps} by {excess.max()}")
    return float(values @ lp.col_cost_ + lp.offset_)


def _read(mps: Path) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(mps)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {mps}")
    return highs


def _highs(mps: Path, seconds: float, pipe: Any) -> None:
    highs = _read(mps)
    for name, value in {"threads": CORES, "parallel": "on", "time_limit": float(seconds)}.items():
        highs.setOptionValue(name, value)
    highs.cbMipImprovingSolution.subscribe(lambda event: pipe.send(event.data_out.objective_function_value))
    pipe.send("read")
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        pipe.send(highs.getObjectiveValue())
        pipe.send("optimal")
