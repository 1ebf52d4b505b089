"""The measurements of long runs: kills, stops and a soak."""

import json
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from benchmarks.runners import Row, cateam, read_rows

TITLES = {"blackboard": "ray::BoardActor", "agent": "ray::AgentActor"}
SOAK_MINUTES = 30


def kills(work: Path) -> Iterator[Row]:
    """Twenty kill -9s at random moments of runs on the `medium` network, whose profit is maximised."""
    cateam("generate", "network-design", "--size", "medium", "--out", tables := work / "tables")
    for number in range(20):
        victim = ("driver", "blackboard", "driver", "agent")[number % 4]
        seconds, announced, resumed = killed_and_resumed(tables, work / str(number), victim, number)
        cells = {"killed": victim, "at, s": f"{seconds:.1f}", "announced": f"{announced:.0f}"}
        yield cells | {"after resume": f"{resumed:.0f}", "no worse": "yes" if resumed >= announced else "NO"}


def killed_and_resumed(
    tables: Path, run: Path, victim: str, seed: int, prefix: Sequence[str] = ()
) -> tuple[float, float, float]:
    """When the victim was killed, the best profit that the run announced, and the profit after a resume of no length.

    A run that loses an actor must replace it and go on. Its driver is then killed as well.
    """
    command = [
        *prefix,
        sys.executable,
        "-m",
        "cat",
        "solve",
        tables,
        "--workers=2",
        "--time-limit=inf",
        f"--seed={seed}",
    ]
    driver, started = psutil.Popen([*command, "--out", run], stderr=subprocess.DEVNULL), time.monotonic()
    rng = random.Random(seed)
    try:
        wait_for(lambda: has_announced_a_plan(run))
        targets = (
            [driver] if victim == "driver" else wait_for(lambda: actors(driver, "agent") and actors(driver, victim))
        )
        time.sleep(rng.uniform(0, 12 if victim == "driver" else 3))
        (target := rng.choice(targets)).kill()
        seconds = time.monotonic() - started
        if victim != "driver":
            wait_for(lambda: len(actors(driver, "agent")) == 2 and target not in actors(driver, victim))
            wait_for(lambda: (run / "faults.log").exists() and actors(driver, victim))
    finally:
        with suppress(psutil.Error):
            driver.kill()
        driver.wait()
    rows = [row for row in read_rows(run / "progress.csv") if row["agent"] and row["objective"]]
    cateam("resume", run, "--time-limit", 0.01, "--workers", 1)
    cateam("check", tables, "--plan", run)
    resumed = json.loads((run / "result.json").read_text())["objective"]
    return seconds, max(float(row["objective"]) for row in rows), resumed


def stops(work: Path) -> Iterator[Row]:
    """From SIGTERM to the process's end. The catalogue gets it once all its parts have plans, the others 10 s later."""
    for kind, size, choices, delay in [
        ("network-design", "paper", [], 10),
        ("closed-loop", "n4", [], 10),
        ("spare-parts", "25", ["--set=parts=1000", "--set=stock=med"], 0),
    ]:
        cateam("generate", kind, "--size", size, *choices, "--out", tables := work / kind)
        seconds = [_seconds_to_stop(tables, work / f"{kind} {number}", delay) for number in range(3)]
        yield {"problem": f"{kind}, {size}", "seconds": ", ".join(f"{one:.1f}" for one in seconds)}


def _seconds_to_stop(tables: Path, run: Path, delay: float) -> float:
    command = [sys.executable, "-m", "cat", "solve", tables, "--workers=2", "--time-limit=inf", "--gap=0", "--out", run]
    driver = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: has_announced_a_plan(run))
        time.sleep(delay)
        if driver.poll() is not None:
            raise ValueError(f"{run} ended by itself")
    finally:
        with suppress(psutil.Error):
            driver.terminate()
        started = time.monotonic()
        driver.wait()
    if not (run / "result.json").exists():
        raise ValueError(f"{run} has no results")
    return time.monotonic() - started


def has_announced_a_plan(run: Path) -> bool:
    return (run / "journal").exists() and any(row["objective"] for row in read_rows(run / "progress.csv"))


def soak(work: Path) -> Iterator[Row]:
    """Thirty minutes on the `medium` network: the resident memory of all processes, and the journal's size."""
    cateam("generate", "network-design", "--size", "medium", "--out", tables := work / "tables")
    command = [sys.executable, "-m", "cat", "solve", tables, "--workers=2", "--time-limit=inf", "--out", work / "run"]
    driver, started = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), time.monotonic()
    for end in range(5, SOAK_MINUTES + 1, 5):
        memory, journal = [], []
        while time.monotonic() < started + 60 * end:
            time.sleep(2)
            with suppress(psutil.Error, OSError):
                memory.append(sum(one.memory_info().rss for one in [driver, *driver.children(recursive=True)]))
                journal.append((work / "run" / "journal").stat().st_size)
        last = read_rows(work / "run" / "progress.csv")[-1]
        yield {
            "minute": str(end),
            "memory, MB: median of the last minute": f"{median(memory[-30:]) / 1e6:.0f}",
            "largest of the five": f"{max(memory) / 1e6:.0f}",
            "largest journal, MB": f"{max(journal) / 1e6:.1f}",
            "profit": f"{float(last['objective']) / 1e6:.2f}M",
        }
    driver.terminate()  # a job in a shell's background ignores SIGINT
    driver.wait()
    if (faults := work / "run" / "faults.log").exists():
        print(faults.read_text(), file=sys.stderr)


def actors(driver: psutil.Process, kind: str) -> list[psutil.Process]:
    found = []
    with suppress(psutil.Error):
        for one in driver.children(recursive=True):
            with suppress(psutil.Error):
                found += [one] * " ".join(one.cmdline()).startswith(TITLES[kind])
    return found


def wait_for(condition: Callable[[], Any], seconds: float = 120.0) -> Any:
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.25)
    return found
