"""The measurements of networks and bare models."""

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from benchmarks.instances import published
from benchmarks.peers import run_peer
from benchmarks.runners import Row, cateam, converted, read_rows, run_cat, verified_run

SMALL_MIPLIB = ("egout", "fixnet6", "khb05250", "flugpl")


def proofs(work: Path) -> Iterator[Row]:
    """The small public files, with default options: each should end optimal at its published value."""
    for name, instance in published().items():
        if (instance.format == "orlib" and not instance.setting) or name in SMALL_MIPLIB:
            run = verified_run(instance, converted(instance, work), work / name)
            distance = f"{instance.distance(run.objective):.1e}"
            yield {"file": name, "status": run.status, "distance": distance, "seconds": f"{run.seconds:.1f}"}


def miplib(work: Path) -> Iterator[Row]:
    """The distance from the published value after 60 s, on the hard MIPLIB files."""
    distances = []
    for name, instance in published().items():
        if instance.format == "mps" and name not in SMALL_MIPLIB:
            runs = (verified_run(instance, instance.path, work / name), run_peer("HiGHS", instance.path, 60.0))
            distances.append([instance.distance(run.objective) for run in runs])
            yield {"file": name, "CAT": f"{distances[-1][0]:.2%}", "HiGHS": f"{distances[-1][1]:.2%}"}
    ours, theirs = (mean(column) for column in zip(*distances, strict=True))
    yield {"file": "mean", "CAT": f"{ours:.2%}", "HiGHS": f"{theirs:.2%}"}


def generated(work: Path) -> Iterator[Row]:
    """Generated networks: `paper` for 60 s, and `medium` for 120 s."""
    for size, seconds in [("paper", 60), ("medium", 120)]:
        for inventory in ("linear", "concave"):
            tables, out = work / f"{size}-{inventory}", work / f"{size}-{inventory}-run"
            cateam(
                "generate",
                "network-design",
                "--size",
                size,
                "--set",
                f"inventory={inventory}",
                "--out",
                tables,
            )
            started = time.monotonic()
            cateam("check", tables)
            reading = time.monotonic() - started
            run = run_cat(out, tables, "--time-limit", seconds, watch_memory=True)
            cateam("check", tables, "--plan", out)
            if run.objective is None or run.bound is None:
                raise ValueError(f"{size}, {inventory}: the run ended without a plan or a bound")
            statement, agents = read_rows(out / "plan" / "statement.csv"), read_rows(out / "agents.csv")
            profit, revenue = (sum(float(row[column]) for row in statement) for column in ("total", "revenue"))
            first = next(row for row in read_rows(out / "progress.csv") if float(row["objective"] or 0) > 0)
            yield {
                "network": f"{size}, {inventory}",
                "read and built, s": f"{reading:.1f}",
                "first profit, s": f"{float(first['seconds']):.1f}",
                "ended, s": f"{run.seconds:.1f}",
                "profit": f"{run.objective / 1e6:.1f}M",
                "of revenue": f"{profit / revenue:.0%}",
                "proven gap": f"{run.bound / run.objective - 1:.0%}",
                "memory, GB": f"{run.peak_bytes / 1e9:.1f}",
                "kinds at work": str(len({row["kind"] for row in agents if int(row["steps"])})),
                "agents that improved": str(sum(int(row["improved"]) > 0 for row in agents)),
            }
