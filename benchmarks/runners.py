"""Runs CAT and plain HiGHS, each in a process of its own, and verifies plans without any code of CAT's."""

import csv
import json
import multiprocessing
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import psutil
from scipy import sparse

CORES = 2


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


def run_cat(out: Path, *arguments: object, watch_memory: bool = False) -> Run:
    """The time is that of the whole process. Memory is the resident size summed over all of its processes."""
    command = [
        sys.executable,
        "-m",
        "cat",
        "solve",
        *map(str, arguments),
        "--workers",
        str(CORES),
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
    started, best = time.monotonic(), None
    with suppress(EOFError):
        while (target is None or best is None or best > target) and ours.poll(
            max(0.0, started + seconds - time.monotonic())
        ):
            best = ours.recv()
    elapsed = time.monotonic() - started
    process.kill()
    process.join()
    return Run(min(elapsed, seconds), best)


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
