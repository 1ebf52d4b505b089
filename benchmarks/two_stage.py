"""The measurements of two-stage problems."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from benchmarks.instances import published
from benchmarks.peers import run_peer
from benchmarks.runners import Row, Run, cateam, run_cat

CAP = 600.0
SAMPLED = ("gbd", "lands_1e6", "20term")


def smps(work: Path) -> Iterator[Row]:
    """Every listable SMPS file by the team, with a limit of 60 s."""
    for name, instance in published().items():
        if instance.format == "smps" and name not in (*SAMPLED, "lands3_indep"):
            run = run_cat(work / name, instance.path)
            cateam("check", instance.path, "--plan", work / name)
            yield {
                "file": name,
                "status": run.status,
                "distance": f"{instance.distance(run.objective):.1e}",
                "seconds": f"{run.seconds:.1f}",
            }


def sampled(work: Path) -> Iterator[Row]:
    """The 95% intervals of `saa` in the default 60 s."""
    for name in SAMPLED:
        instance = published()[name]
        run_cat(work / name, instance.path)
        estimate = json.loads((work / name / "result.json").read_text())["estimate"]
        intervals = {key: "{:,.2f} to {:,.2f}".format(*estimate[f"{key}_interval"]) for key in ("bound", "objective")}
        yield {"file": name, "sample": str(estimate["sample_size"]), **intervals, "published": f"{instance.value:,}"}


def loops(work: Path) -> Iterator[Row]:
    """Five `paper` closed loops to optimality. HiGHS has the extensive form, and is stopped at 5.1 times our time."""
    for seed in range(5):
        tables, mps = _generated(work, "paper", seed), work / "extensive.mps"
        cateam("convert", tables, mps, "--overwrite")
        run = _checked(tables, work / f"run {seed}", "--time-limit", CAP)
        highs = run_peer("HiGHS", mps, 5.1 * run.seconds)
        yield {
            "seed": str(seed),
            "CAT, s": f"{run.seconds:.1f} ({run.status})",
            "HiGHS, s": f"{highs.seconds:.0f} ({highs.status or 'stopped'})",
            "its plan then": _off(highs, run.objective),
            "time saved": f"{'>' * (not highs.status)}{1 - run.seconds / highs.seconds:.0%}",
        }


def fix_and_relax(work: Path) -> Iterator[Row]:
    """Fix-and-relax on one and two workers, against the bound that `l-shaped` then proves from its plan."""
    for size in ("n1", "n2", "n3", "n4"):
        tables, runs, phases = _generated(work, size), [], []
        for workers in (1, 2):
            out = work / f"{size} {workers}"
            runs.append(_checked(tables, out, "--method", "fix-and-relax", "--time-limit", CAP, workers=workers))
            phases.append(json.loads((out / "result.json").read_text())["fix_and_relax"]["scenario_seconds"])
        proof = run_cat(work / size, tables, "--method=l-shaped", "--start", out, "--gap=9e-4", "--time-limit", CAP)
        yield {
            "network": size,
            "from the bound": ", ".join(_off(run, proof.bound) for run in runs),
            "seconds": ", ".join(f"{run.seconds:.0f}" for run in runs),
            "scenario phase, s": ", ".join(f"{seconds:.1f}" for seconds in phases),
            "ratio": f"{phases[0] / phases[1]:.2f}",
            "l-shaped, s": f"{proof.seconds:.0f} ({proof.status})",
        }


def sslp(work: Path) -> Iterator[Row]:
    """The time to a proof. HiGHS on the extensive form is stopped at 10.1 times ours, SCIP's Benders at 1.5 times."""
    for name in ("sslp_10_50_100", "sslp_10_50_500"):
        instance = published()[name]
        cateam("convert", instance.path, mps := work / f"{name}.mps")
        run = run_cat(work / name, instance.path, "--time-limit", CAP)
        highs = run_peer("HiGHS", mps, min(CAP, 10.1 * run.seconds))
        yield {
            "file": name,
            "CAT, s": f"{run.seconds:.1f} ({run.status})",
            "HiGHS, s": f"{highs.seconds:.0f} ({highs.status or 'stopped'}, {_off(highs, instance.value)} off)",
            "SCIP Benders, s": _peer("scip_benders", instance.path, 1.5 * run.seconds),
        }


def sppy(work: Path) -> Iterator[Row]:
    """The L-shaped method on continuous recourse: ours, and that of mpi-sppy with HiGHS (stopped at 120 s)."""
    for name in ("4node_16", "stormG2_27"):
        instance = published()[name]
        run = run_cat(work / name, instance.path, "--method", "l-shaped")
        yield {
            "file": name,
            "CAT, s": f"{run.seconds:.1f} ({run.status})",
            "mpi-sppy, s": _peer("sppy_l_shaped", instance.path, 120),
        }


def scenario_scaling(work: Path) -> Iterator[Row]:
    """Ten times the scenarios of the `small` closed loop, to optimality on one worker."""
    runs = [
        run_cat(
            work / f"run {count}",
            _generated(work, "small", 0, f"scenarios={count}"),
            "--time-limit",
            CAP,
            workers=1,
            watch_memory=True,
        )
        for count in (50, 500)
    ]
    for count, run in zip((50, 500), runs, strict=True):
        yield {
            "scenarios": str(count),
            "seconds": f"{run.seconds:.1f} ({run.status})",
            "memory, MB": f"{run.peak_bytes / 1e6:.0f}",
            "ratios": f"{run.seconds / runs[0].seconds:.1f}, {run.peak_bytes / runs[0].peak_bytes:.1f}",
        }


def _generated(work: Path, size: str, seed: int = 0, *settings: str) -> Path:
    tables = work / " ".join(["tables", size, str(seed), *settings])
    cateam(
        "generate",
        "closed-loop",
        "--size",
        size,
        "--seed",
        seed,
        *(f"--set={one}" for one in settings),
        "--out",
        tables,
    )
    return tables


def _checked(tables: Path, out: Path, *arguments: object, workers: int = 2) -> Run:
    run = run_cat(out, tables, *arguments, workers=workers)
    if "has changed" in cateam("check", tables, "--plan", out):
        raise ValueError(f"{out}: the plan tables do not give the objective")
    return run


def _off(run: Run, value: float | None) -> str:
    return "none" if run.objective is None or value is None else f"{abs(run.objective / value - 1):.3%}"


def _peer(name: str, core: Path, seconds: float) -> str:
    """The whole process, as ours is timed."""
    command, started = [sys.executable, "-m", "benchmarks.decomposers", name, str(core)], time.monotonic()
    with suppress(subprocess.TimeoutExpired):
        done = subprocess.run(command, capture_output=True, text=True, timeout=seconds, check=False)
        said = (done.stderr if done.returncode else done.stdout).strip().splitlines() or ["no output"]
        return f"{time.monotonic() - started:.1f} ({said[-1][:80]})"
    return f"{seconds:.0f} (stopped)"
