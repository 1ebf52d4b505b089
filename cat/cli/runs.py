"""The commands that solve."""

from __future__ import annotations

import json
import shlex
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from importlib import resources
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from cat.cli import arguments as a
from cat.options import RunOptions
from cat.problems.errors import Fault, InputError

if TYPE_CHECKING:
    from socket import socket

    from cat.problems.problem import Problem
    from cat.runs.run import Run
    from cat.team.child import Child
    from cat.team.team import Team


def solve(
    source: a.Input,
    file_format: a.Format = None,
    method: a.Method = "team",
    time_limit: a.TimeLimit = 60.0,
    gap: a.Gap = 1e-4,
    target: a.Target = None,
    stall: a.Stall = None,
    workers: a.Workers = None,
    seed: a.Seed = 0,
    steps: a.Steps = None,
    settings: a.Set = None,
    agents: a.Agents = None,
    design: a.Design = None,
    start: a.Start = None,
    alternatives: Annotated[int, typer.Option(metavar="N", help="Search for the N next-best designs.")] = 0,
    address: a.Address = None,
    worker_memory: a.Memory = None,
    hang_limit: Annotated[float, typer.Option(metavar="SECONDS", help="Replace a worker that is this late.")] = 60.0,
    out: a.Out = None,
    web: a.Web = False,
    port: a.Port = 0,
    mapping: a.MappingFile = None,
) -> None:
    """Find a plan, prove how good it is, and write a run folder."""
    from cat.cli.launch import launched

    limits = (stall, address, worker_memory, hang_limit, alternatives)
    options = RunOptions(method, time_limit, gap, target, workers, seed, steps, agents, *limits)
    with launched(options, source) as (team, spare):
        from cat.runs.origin import Origin
        from cat.runs.starting import designs_of, new_run

        out, listening = _new_folder(out, source), _listener(web, port)
        origin, starts = (
            Origin(source, file_format, a.pairs(settings), design, mapping),
            designs_of(start) if start else [],
        )
        run = new_run(origin.read(), origin, options, a.process_start(), out, starts)
        assert run.folder is not None
        with run.folder:
            _go(run, team, listening, spare)


def resume(
    run: a.RunPath,
    time_limit: Annotated[float, typer.Option(help="Further seconds, or inf.")] = 60.0,
    gap: Annotated[float | None, typer.Option(help="As for solve.", show_default="the run's")] = None,
    target: a.Target = None,
    stall: a.Stall = None,
    workers: a.Workers = None,
    steps: a.Steps = None,
    address: a.Address = None,
    worker_memory: a.Memory = None,
    web: a.Web = False,
    port: a.Port = 0,
) -> None:
    """Go on with a run from its journal, however it ended."""
    from cat.runs.run_folder import RunFolder, journal_of
    from cat.runs.starting import resumed_options, resumed_run
    from cat.runs.stored_run import StoredRun
    from cat.team.team import Team

    limits = {"time_limit": time_limit, "gap": gap, "target": target, "stall": stall, "steps": steps}
    changes = limits | {"workers": workers, "address": address, "worker_memory": worker_memory}
    with RunFolder(journal_of(run).parent) as folder:
        stored, listening = StoredRun.at(run), _listener(web, port)
        with Team.of(resumed_options(stored, changes)) as team:
            _go(resumed_run(folder, stored, changes, a.process_start()), team, listening)


def cases(
    source: a.Input,
    cases_file: Annotated[
        Path | None,
        typer.Argument(metavar="[CASES]", help="A CSV file or a workbook. Default: the input's table cases."),
    ] = None,
    file_format: a.Format = None,
    method: a.Method = "team",
    time_limit: Annotated[float, typer.Option(help="Seconds for each case.")] = 60.0,
    gap: a.Gap = 1e-4,
    workers: a.Workers = None,
    seed: a.Seed = 0,
    settings: a.Set = None,
    out: Annotated[Path | None, typer.Option(help="A new folder for all runs.", show_default="runs/INPUT")] = None,
    mapping: a.MappingFile = None,
) -> None:
    """Solve the input and its what-if cases, and compare them."""
    from cat.report import wording
    from cat.runs.origin import Origin
    from cat.studies import comparison
    from cat.studies.cases import solve_all, variants_of, write_comparisons

    options, out = RunOptions(method, time_limit, gap, None, workers, seed), _new_folder(out, source)
    results = {}
    variants = variants_of(Origin(source, file_format, a.pairs(settings), mapping=mapping), cases_file)
    _say_what_was_understood(variants[0].build())
    for name, result in solve_all(variants, options, out):
        print(f"{name}:", "\n  ".join([*wording.verdict(result), *result.faults]), file=sys.stderr, flush=True)
        results[result.folder or out] = (name, result.objective)
    lines = write_comparisons({folder: name for folder, (name, _) in results.items()}, out)
    print(f"{comparison.as_text(lines)}\nThe runs and this comparison are in {out}. Open {out / 'report.html'}.")
    raise typer.Exit(0 if any(objective is not None for _, objective in results.values()) else a.NO_PLAN)


def submit(
    address: Annotated[str, typer.Option(metavar="URL", help="Of the cluster's Jobs API.")],
    source: Annotated[
        Path | None, typer.Argument(metavar="[INPUT]", help="An input, or a run folder to go on with.")
    ] = None,
    file_format: a.Format = None,
    method: a.Method = "team",
    time_limit: Annotated[float, typer.Option(help="Seconds from the start of the job, or inf.")] = 60.0,
    gap: Annotated[float | None, typer.Option(help="As for solve.", show_default="0.0001")] = None,
    target: a.Target = None,
    stall: a.Stall = None,
    workers: Annotated[
        int | None, typer.Option(help="Cores. More than there are makes it scale up.", show_default="all")
    ] = None,
    seed: a.Seed = 0,
    settings: a.Set = None,
    agents: a.Agents = None,
    design: a.Design = None,
    start: a.Start = None,
    out: a.Out = None,
    detach: Annotated[bool, typer.Option("--detach", help="Return once the job is sent.")] = False,
    attach: Annotated[str | None, typer.Option(metavar="JOB", help="Follow a job, and bring its run back.")] = None,
    stop: Annotated[str | None, typer.Option(metavar="JOB", help="Stop a job, and bring its run back.")] = None,
    mapping: a.MappingFile = None,
) -> None:
    """Run on a Ray cluster through its Jobs API, and bring the run folder back."""
    from cat.jobs.client import Cluster, to_stderr
    from cat.runs.origin import Origin
    from cat.runs.result_files import RESULT
    from cat.runs.run_folder import JOURNAL
    from cat.runs.starting import designs_of, new_run

    if sum(one is not None for one in (source, attach, stop)) != 1:
        raise InputError("Give one of INPUT, --attach JOB and --stop JOB.")
    options = RunOptions(method, time_limit, 1e-4 if gap is None else gap, target, workers, seed, None, agents, stall)
    out, cluster, job = _new_folder(out, source or Path(attach or stop or "")), Cluster(address), attach or stop or ""
    limits = {"time-limit": time_limit, "gap": gap, "target": target, "stall": stall, "workers": workers}
    flags = [f"--{name}={value}" for name, value in limits.items() if value is not None]
    if source is not None and (source / JOURNAL).is_file():
        job = cluster.submit(source, flags)
    elif source is not None:
        origin, starts = (
            Origin(source, file_format, a.pairs(settings), design, mapping),
            designs_of(start) if start else [],
        )
        with TemporaryDirectory() as draft:
            run = new_run(origin.read(), origin, replace(options, workers=None), time.monotonic(), Path(draft), starts)
            assert run.folder is not None
            with run.folder:
                job = cluster.submit(Path(draft), flags)
    again = f"{job}\nTo follow it: cateam submit --address {shlex.quote(address)} --attach {job}"
    if detach:
        print(again)
        return
    try:
        print(f"Job {job}. Ctrl-C leaves it running.", file=sys.stderr, flush=True)
        if stop:
            cluster.stop(job)
        cluster.follow(job, to_stderr)
        cluster.fetch(job, out)
    except KeyboardInterrupt:
        print(again)
        return
    if not (out / RESULT).exists():
        raise InputError(Fault("the job ended before its results. `cateam resume` goes on from its journal.", str(out)))
    result = json.loads((out / RESULT).read_text(encoding="utf-8"))
    print(
        "\n".join(f"{name:<10} {result[name]}" for name in ("status", "objective", "bound", "gap"))
        + f"\nresults    {out}"
    )
    raise typer.Exit(a.NO_PLAN if result["objective"] is None else 0)


def demo(out: a.Out = None, workers: a.Workers = None, time_limit: a.TimeLimit = 60.0) -> None:
    """Solve a small bundled network, and write its report."""
    with resources.as_file(resources.files("cat") / "demo") as folder:
        solve(folder, time_limit=time_limit, workers=workers, out=out)


def _new_folder(out: Path | None, source: Path) -> Path:
    from cat.runs.run_folder import RunFolder, unused

    out = out or unused(Path("runs", source.resolve().name.split(".")[0] or "run"))
    RunFolder.refuse_if_used(out)
    return out


def _listener(web: bool, port: int) -> socket | None:
    if not web:
        return None
    from cat.report.server import listener

    return listener(port)


def _say_what_was_understood(problem: Problem) -> None:
    for line in problem.understood:
        print(line, file=sys.stderr)


def _go(run: Run, team: Team, listening: socket | None, spare: Child | None = None) -> None:
    from cat.cli.display import progress_display, summary
    from cat.report.files import write_views

    _say_what_was_understood(run.problem)
    print(f"Solving {run.problem.describe()}.", file=sys.stderr)
    with ExitStack() as stack:
        if listening is not None and run.folder is not None:
            from cat.report.server import serving

            page = stack.enter_context(serving(run.folder.path, listening, run.problem))
            print(f"The live page is at {page}", file=sys.stderr, flush=True)
        run.on_fault = a.warn
        with progress_display(lambda: (run.seconds, run.deadline)) as run.on_progress:
            result = run.go(team, write_views, spare)
        print(summary(result), flush=True)
    raise typer.Exit(a.NO_PLAN if result.objective is None else 0)
