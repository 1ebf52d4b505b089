"""Many scenarios: a network study under them, how fast they are priced, and two hard public problems."""

import json
import re
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator

import cat
from benchmarks.instances import published
from benchmarks.peers import run_peer
from benchmarks.rules import with_rules
from benchmarks.runners import Row, Run, cateam, run_cat
from benchmarks.studies import Tables
from cat.agents.agent import Agent, Budget, Kind
from cat.agents.methods.two_stage.subproblems import BUNDLE_COLUMNS, Question, settle, shares
from cat.agents.two_stage_agent import two_stage
from cat.blackboard.postings import Finding, Posting
from cat.blackboard.view import BoardView

REGIONS, SHORTAGE_COST, DEMAND_SPREAD, OUTAGE = 5, 60, 0.2, 0.02
SECONDS, CAP, ROUNDS = 300, 600, 3


def with_uncertainty(tables: Tables, count: int) -> Tables:
    """Demand moves by region, which is a band of longitude if there are any. Each site may be lost."""
    customers = sorted(tables["customers"], key=lambda row: float(row.get("longitude", 0)))
    for number, row in enumerate(customers):
        row |= {"region": f"Region {1 + number * REGIONS // len(customers)}", "shortage_cost": SHORTAGE_COST}
    tables["settings"].append({"key": "scenarios", "value": count})
    tables["uncertainty"] = [
        {
            "sheet": "customers",
            "column": "demand",
            "distribution": "lognormal",
            "spread": DEMAND_SPREAD,
            "together": "region",
        },
        {"sheet": "sites", "column": "capacity", "distribution": "outage", "probability": OUTAGE},
    ]
    return tables


def robust_footprint(work: Path) -> Iterator[Row]:
    """`footprint` under 100 scenarios for 300 s. HiGHS gets 10: with 100, its model has 13 million columns."""
    source = _footprint(work, 100)
    run = run_cat(work / "run", source, "--time-limit", SECONDS, watch_memory=True)
    if "has changed" in cateam("check", source, "--plan", work / "run"):
        raise ValueError("the plan tables do not give the objective")
    result = json.loads((work / "run" / "result.json").read_text())
    yield _outcome("CAT, 100 scenarios", run) | {
        "ray_tasks": str(result["ray_tasks"]),
        "memory, GB": f"{run.peak_bytes / 1e9:.1f}",
    }
    cateam("convert", _footprint(work, few := 10), mps := work / "extensive.mps")
    yield _outcome(f"HiGHS, {few} scenarios", run_peer("HiGHS", mps, SECONDS)) | {"ray_tasks": "", "memory, GB": ""}


def pricing(work: Path) -> Iterator[Row]:
    """A fixed design: the whole command with its peak memory; and rounds over its scenarios, once Ray is up."""
    run_cat(design := work / "design", with_rules(lambda _: None, work / "plain"))
    sources = {f"footprint, {count:,}": _footprint(work, count) for count in (100, 1000)}
    run_cat(servers := work / "servers", many := _many_servers(work), "--time-limit", 30)
    for name, source in [*sources.items(), ("server location, 1,000", many)]:
        held = servers if source is many else design
        run = run_cat(work / name, source, "--design", held, "--time-limit", CAP, watch_memory=True)
        row = {
            "scenarios": name,
            "command, s": f"{run.seconds:.1f} ({run.status})",
            "memory, GB": f"{run.peak_bytes / 1e9:.1f}",
        }
        if name == "footprint, 1,000":
            yield row | dict.fromkeys(("one worker, s", "two, s", "ratio", "ray_tasks"), "")
            continue
        one, two = (cat.solve(source, design=held, workers=n, agents=[Rounds(n)], time_limit=CAP) for n in (1, 2))
        alone, together = (result.details["rounds"]["seconds"] for result in (one, two))
        times = {"one worker, s": f"{alone:.2f}", "two, s": f"{together:.2f}", "ratio": f"{alone / together:.2f}"}
        yield row | times | {"ray_tasks": str(two.ray_tasks)}


def many_servers(work: Path) -> Iterator[Row]:
    """sslp_10_50 with 1,000 scenarios of our own drawing, to a proof. HiGHS is stopped at 10.1 times our time."""
    cateam("convert", source := _many_servers(work), mps := work / "model.mps")
    run = run_cat(work / "run", source, "--time-limit", CAP)
    tasks = json.loads((work / "run" / "result.json").read_text())["ray_tasks"]
    yield _outcome("CAT", run) | {"ray_tasks": str(tasks)}
    yield _outcome("HiGHS", run_peer("HiGHS", mps, min(CAP, 10.1 * run.seconds))) | {"ray_tasks": ""}


def dcap(work: Path) -> Iterator[Row]:
    """dcap233_200, to a proof."""
    cateam("convert", source := published()["dcap233_200"].path, mps := work / "model.mps")
    for seed in range(3):
        yield _outcome(f"CAT, seed {seed}", run_cat(work / str(seed), source, "--time-limit", SECONDS, "--seed", seed))
    yield _outcome("HiGHS", run_peer("HiGHS", mps, SECONDS))


class Rounds(Agent):
    """Prices the fixed design in all scenarios, again and again. Its finding is the median time of a round."""

    name, kind, exclusive, overrun = "rounds", Kind.BOUNDING, True, np.inf

    def __init__(self, workers: int) -> None:
        self.workers = workers

    def ready(self, board: BoardView) -> bool:
        return not board.records[self.name].memory.get("done")

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        if self.workers > 1 and not (board.has_tasks and board.offered_cores and board.seconds > 20):
            time.sleep(0.1)
            return
        program, times = two_stage(board).program, []
        question = Question(program.first_stage.lower, slack=0.01)
        batches = [(question, share) for share in shares(program.ranges(BUNDLE_COLUMNS), 25)]
        for _ in range(1 + ROUNDS):
            started = time.monotonic()
            board.map(settle, batches)
            times.append(time.monotonic() - started)
        board.memory["done"] = True
        yield Finding("rounds", {"seconds": float(np.median(times[1:]))})


def _footprint(work: Path, count: int) -> Path:
    def change(tables: Tables) -> None:
        with_uncertainty(tables, count)

    return with_rules(change, work / f"tables {count}")


def _many_servers(work: Path, count: int = 1000) -> Path:
    """The core of sslp_10_50_500. As in that file, each client is there or not with equal chance."""
    source, core = published()["sslp_10_50_500"].path, work / "servers.cor"
    for suffix in (".cor", ".tim"):
        shutil.copyfile(source.with_suffix(suffix), core.with_suffix(suffix))
    clients = [*dict.fromkeys(re.findall(r"RHS\s+(\S+)", source.with_suffix(".sto").read_text()))]
    lines, rng = ["STOCH SERVERS", "SCENARIOS DISCRETE"], np.random.default_rng(0)
    for number in range(count):
        lines.append(f" SC SCEN{number + 1} ROOT {1 / count} STAGE-2")
        lines += [f"    RHS {row} {rng.integers(2)}" for row in clients]
    core.with_suffix(".sto").write_text("\n".join([*lines, "ENDATA", ""]))
    return core


def _outcome(name: str, run: Run) -> Row:
    gap = "none" if not run.objective or run.bound is None else f"{abs(run.bound / run.objective - 1):.3%}"
    first = f"{run.trail[0][0]:.1f}" if run.trail else "none"
    plan = "none" if run.objective is None else f"{run.objective:,.2f}"
    return {
        "solver": name,
        "seconds": f"{run.seconds:.1f} ({run.status or 'stopped'})",
        "first plan, s": first,
        "plan": plan,
        "gap": gap,
    }
