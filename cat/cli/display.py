"""Progress on standard error, and the summary for standard output."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cat.problems.errors import listing
from cat.report.wording import NO_PLAN, STOPS, number, remedies
from cat.result import Progress, Result

HEADER = f"{'seconds':>8}  {'plan':>18}  {'bound':>18}  {'gap':>8}  found by"
BOUND_LINE_SECONDS = 2.0


@contextmanager
def progress_display(clock: Callable[[], tuple[float, float]]) -> Iterator[Callable[[Progress], None]]:
    """On a terminal, a line for each plan above a live status line. Elsewhere, plain lines.

    `clock` gives the run's seconds and its deadline.
    """
    print(HEADER, file=sys.stderr, flush=True)
    if not sys.stderr.isatty():
        yield _lines(lambda line: print(line, file=sys.stderr, flush=True), BOUND_LINE_SECONDS)
        return
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    latest = Progress(0.0, None, None, "")

    def status() -> Table:
        (seconds, time_limit), grid = clock(), Table.grid(padding=(0, 2))
        bar = ProgressBar(total=min(time_limit, 1e9), completed=seconds, width=18)
        grid.add_row(Text(_line(Progress(seconds, latest.objective, latest.bound, "")).rstrip(), style="bold"), bar)
        return grid

    with Live(get_renderable=status, console=Console(stderr=True), refresh_per_second=4, transient=True) as live:
        add_line = _lines(lambda line: live.console.print(Text(line)), float("inf"))

        def show(progress: Progress) -> None:
            nonlocal latest
            latest = progress
            add_line(progress)

        yield show


def summary(result: Result) -> str:
    lines = {"status": f"{result.status} ({STOPS.get(result.stop_reason, result.stop_reason)})"}
    if result.objective is None:
        lines["status"] = f"{result.status}. {NO_PLAN[result.status]}"
    else:
        lines["objective"] = f"{number(result.objective)} ({'maximised' if result.sense == 'max' else 'minimised'})"
    if result.bound is not None:
        lines["bound"] = number(result.bound)
    if result.gap is not None:
        lines["gap"] = f"{result.gap:.4%}"
    lines |= _details(result.details)
    lines |= {"seconds": f"{result.seconds:.1f}", "results": str(result.folder)}
    lines |= {"report": str(result.folder / "report.html")} if result.folder else {}
    return "\n".join([*(f"{name:<10} {text}" for name, text in lines.items()), *remedies(result)])


def _details(details: dict[str, Any]) -> dict[str, str]:
    lines: dict[str, str] = {name: details[name] for name in ("reason", "caution") if name in details}
    if estimate := details.get("estimate"):
        samples = f"{estimate['replications']} samples of {estimate['sample_size']:,} scenarios"
        lines["estimate"] = f"from {samples}; nothing is proved. With {estimate['confidence']:.0%} confidence:"
        for name, key in (("  plan", "objective_interval"), ("  bound", "bound_interval")):
            lines[name] = " to ".join(map(number, estimate[key] or [None]))
    if information := details.get("information"):
        infeasible = information["mean_design_feasible"] is False
        lines["VSS"] = "the design for the mean scenario is infeasible" if infeasible else number(information["vss"])
        lines["EVPI"] = number(information["evpi"])
    if left_out := details.get("left_out"):
        lines["left out"] = listing(left_out).replace("\n", "\n" + " " * 11)
    return lines


def _lines(emit: Callable[[str], None], bound_seconds: float) -> Callable[[Progress], None]:
    """Every better plan gets a line; a better bound only once in a while."""
    last = Progress(0.0, None, None, "")

    def add(progress: Progress) -> None:
        nonlocal last
        if progress.objective != last.objective or progress.seconds >= last.seconds + bound_seconds:
            emit(_line(progress))
            last = progress

    return add


def _line(progress: Progress) -> str:
    gap = "-" if progress.gap is None else f"{progress.gap:.3%}" if progress.gap < 10 else ">1000%"
    plan, bound = number(progress.objective), number(progress.bound)
    return f"{progress.seconds:8.1f}  {plan:>18}  {bound:>18}  {gap:>8}  {progress.agent}"
