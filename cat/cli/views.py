"""The commands that show runs."""

import threading
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from cat.cli.arguments import Overwrite, Port, RunPath, warn
from cat.problems.errors import Fault, InputError


def report(run: RunPath) -> None:
    """Write a run's report.html and its whole plan.xlsx, from its journal. The run need not have ended."""
    from cat.report.files import REPORT, write_views
    from cat.runs.answers import completed
    from cat.runs.result_files import read_result
    from cat.runs.stored_run import StoredRun

    result = completed(read_result(StoredRun.at(run)))
    for fault in result.faults:
        warn(fault)
    write_views(run, result, inf)
    print(f"Wrote {run / REPORT}.")


def serve(run: RunPath, port: Port = 0) -> None:
    """Show a run on a live page, until Ctrl-C. If the run is going, the page can steer it."""
    from cat.report.server import listener, serving

    with serving(run, listener(port)) as address, suppress(KeyboardInterrupt):
        print(f"The page is at {address}", flush=True)
        threading.Event().wait()


def compare(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN RUN...", help="Changes are from the first.")],
    out: Annotated[Path | None, typer.Option(help="Also write an .xlsx or .csv file.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Show costs, sites and service of several runs side by side."""
    from cat.studies import comparison

    if out is not None and out.exists() and not overwrite:
        raise InputError(Fault("this exists already. Choose another name, or add --overwrite.", str(out)))
    lines = comparison.compared(runs)
    print(comparison.as_text(lines))
    if out is not None:
        comparison.write_comparison(lines, out)
