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
    """Show a run on a live page, until Ctrl-C. The page steers a run that is going, and tries changes to its plan."""
    from cat.report.server import listener, serving
    from cat.runs.stored_run import StoredRun
    from cat.studies.trials import Trials

    listening, problem = listener(port), StoredRun.at(run).problem
    with serving(run, listening, problem, Trials(run, problem)) as address, suppress(KeyboardInterrupt):
        print(f"The page is at {address}", flush=True)
        threading.Event().wait()


def compare(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN RUN...", help="Changes are from the first.")],
    out: Annotated[Path | None, typer.Option(help="Also write an .html, .xlsx or .csv file.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Show costs, sites and service of several runs side by side."""
    from cat.studies import comparison, what_if

    if out is not None and out.exists() and not overwrite:
        raise InputError(Fault("this exists already. Choose another name, or add --overwrite.", str(out)))
    print(comparison.as_text(what_if.compare(runs, out)))
