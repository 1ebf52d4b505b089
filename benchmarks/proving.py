"""How soon networks are proved, and the gaps that are left on those that are not."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from benchmarks.instances import data_folder, published
from benchmarks.peers import PEERS, run_peer
from benchmarks.races import AVELLA, CAP, MINUTE
from benchmarks.rules import with_four_limits, with_rules
from benchmarks.runners import Row, Run, cateam, converted, read_rows, resumed, run_cat, verified_run
from benchmarks.studies import Study, written
from cat.problems.network_design import generator
from cat.problems.tables.csv_files import write_folder

LOCATIONS = (*(f"capa capacity={size}" for size in range(8000, 14001, 2000)), *AVELLA)
NEAR = 0.0025
OTHER_SHAPES = {
    "another seed": Study(seed=1),
    "single sourcing": Study(depots=40, customers=300, single_sourcing=True, needed=9, seed=2),
    "six periods": Study(plants=3, depots=30, customers=200, products=4, periods=6, needed=7, seed=3),
    "100 depots": Study(plants=6, depots=100, customers=1200, products=8, needed=24, reach=25, seed=4),
}
SMALL_PAPER = generator.Size(1, 4, (2, 1), 8, (2, 1), 24, 12, 2, 3, 2, 3, 1.12)


def location_proofs(work: Path) -> Iterator[Row]:
    """The time to a proof. A peer is stopped at 12 times ours, or when the other has finished."""
    ratios = []
    for name in LOCATIONS:

        def measure(scratch: Path, name: str = name) -> dict[str, Any]:
            mps = converted(instance := published()[name], scratch)
            run = verified_run(instance, mps, scratch / "run", "--time-limit", CAP if "i500" in name else MINUTE)
            return _against_peers(run, mps, 12) | {"off": instance.distance(run.objective)}

        ratios.append((found := resumed(work, name, measure))["ratio"])
        yield {"file": name, "from the optimum": f"{round(found['off'], 6) + 0.0:.4%}"} | found["cells"]
    yield dict.fromkeys(found["cells"], "") | {
        "file": "",
        "from the optimum": "",
        "ratio": f"mean >{geometric_mean(ratios):.1f}",
    }


def footprint_proof(work: Path) -> Iterator[Row]:
    """The time to a proof. A peer is stopped at 32 times ours."""
    cateam("convert", source := data_folder() / "studies" / "footprint", mps := work / "model.mps")
    yield _against_peers(run_cat(work / "run", source), mps, 32)["cells"]


def studies(work: Path) -> Iterator[Row]:
    """The gap after 60 s, or the time to a proof. Each plan is checked against the tables."""
    inputs = {path.name: path for path in sorted((data_folder() / "studies").iterdir())}
    inputs["footprint with four limits"] = with_rules(with_four_limits, work / "limits")
    inputs |= {name: written(study.tables(), work / name) for name, study in OTHER_SHAPES.items()}
    for name, source in inputs.items():
        row = {"study": name} | resumed(work, name, partial(_ended, source, MINUTE))
        yield row


def more_customers(work: Path) -> Iterator[Row]:
    """The time to a gap of 0.25% on a study of the size of `footprint`, and with ten times its customers."""
    footprint = run_cat(work / "footprint", data_folder() / "studies" / "footprint", "--gap", NEAR).seconds
    for seed in range(2):
        sources = [written(Study(customers=n, seed=seed).tables(), work / f"{seed} {n}") for n in (500, 5000)]
        few, many = (
            run_cat(one / "run", one, "--gap", NEAR, "--time-limit", CAP, watch_memory=True) for one in sources
        )
        cells = {
            "seed": str(seed),
            "500, s": f"{few.seconds:.1f}",
            "5,000, s": f"{many.seconds:.1f}",
            "status": many.status,
        }
        ratios = {"ratio": f"{many.seconds / few.seconds:.1f}", "to footprint": f"{many.seconds / footprint:.1f}"}
        yield cells | ratios | {"memory, GB": f"{many.peak_bytes / 1e9:.1f}"}


def paper_gaps(work: Path) -> Iterator[Row]:
    """The gap on `medium` after 120 s, and on two `paper` networks after 600 s."""
    for size, inventory, seed, seconds in [
        ("medium", "linear", 0, 120),
        ("paper", "linear", 0, 600),
        ("paper", "concave", 1, 600),
    ]:
        name = f"{size}, {inventory}, seed {seed}"
        cateam(
            "generate",
            "network-design",
            "--size",
            size,
            "--seed",
            seed,
            f"--set=inventory={inventory}",
            "--out",
            work / name,
        )
        yield {"network": name} | resumed(work, name, partial(_ended, work / name, seconds))


def paper_proofs(work: Path) -> Iterator[Row]:
    """Small networks of the same generator, for 60 s. HiGHS gets concave stock in three segments, which is easier."""
    for name, concave in [("linear", False), ("concave", True)]:
        write_folder(source := work / name, generator.generate(SMALL_PAPER, 0, concave))
        cateam("convert", source, mps := work / f"{name}.mps")
        run, peer = run_cat(work / f"{name} run", source, "--time-limit", MINUTE), run_peer("HiGHS", mps, MINUTE)
        yield {
            "network": name,
            "CAT, s": _seconds(run),
            "CAT's gap": _gap(run),
            "HiGHS, s": _seconds(peer),
            "HiGHS's gap": _gap(peer),
        }


def tree_workers(work: Path) -> Iterator[Row]:
    """A long proof, on one worker and on two."""
    source = written(Study(depots=80, customers=1800, needed=19, reach=30, seed=6).tables(), work / "study")
    one, two = (run_cat(work / str(count), source, "--time-limit", CAP, workers=count) for count in (1, 2))
    yield {"one, s": _seconds(one), "two, s": _seconds(two), "ratio": f"{one.seconds / two.seconds:.2f}"}


def _against_peers(run: Run, mps: Path, times: float) -> dict[str, Any]:
    limit, cells, is_proved = min(CAP, times * run.seconds), {"CAT, s": _seconds(run)}, False
    for name in PEERS:
        peer = run_peer(name, mps, limit)
        cells |= {
            f"{name}, s": _seconds(peer),
            f"{name}, plan": "none" if peer.objective is None else f"{peer.objective / (run.objective or 1) - 1:+.2%}",
        }
        limit, is_proved = peer.seconds, is_proved or peer.status == "optimal"
    ratio = limit / run.seconds if run.status == "optimal" else 1.0
    return {"cells": cells | {"ratio": f"{'>' * (not is_proved)}{ratio:.1f}"}, "ratio": ratio}


def _ended(source: Path, seconds: float, scratch: Path) -> dict[str, Any]:
    run = run_cat(scratch / "run", source, "--time-limit", seconds, watch_memory=True)
    if "has changed" in cateam("check", source, "--plan", scratch / "run"):
        raise ValueError(f"{source}: the plan tables do not give the objective")
    limits = scratch / "run" / "plan" / "limits.csv"
    binding = sorted({row["limit"] for row in read_rows(limits)}) if limits.exists() else []
    cells = {"objective": f"{run.objective:,.0f}", "gap": _gap(run), "seconds": f"{run.seconds:.1f}"}
    return cells | {"memory, GB": f"{run.peak_bytes / 1e9:.1f}", "limits that bind": ", ".join(binding)}


def _seconds(run: Run) -> str:
    return f"{'>' * (run.status != 'optimal')}{run.seconds:.1f}"


def _gap(run: Run) -> str:
    return "none" if not run.objective or run.bound is None else f"{abs(run.bound / run.objective - 1):.3%}"
