"""The Python calls behind `cateam cases` and `cateam compare`."""

import os
from collections.abc import Mapping, Sequence
from math import inf
from pathlib import Path
from typing import Any

from cat.options import RunOptions
from cat.problems.errors import Fault, InputError
from cat.problems.tables.sources.inputs import GivenMapping
from cat.result import Result
from cat.runs.origin import Origin
from cat.runs.run_folder import RunFolder

PathLike = str | os.PathLike[str]


def cases(
    source: PathLike,
    cases: PathLike | None = None,
    *,
    out: PathLike,
    method: str = "team",
    time_limit: float | None = 60.0,
    gap: float = 1e-4,
    workers: int | None = None,
    seed: int = 0,
    format: str | None = None,
    settings: Mapping[str, Any] | None = None,
    mapping: GivenMapping | None = None,
) -> dict[str, Result]:
    """Solve an input and its what-if cases, as `cateam cases` does. Gives each result by name, "base" first.

    `cases` is a file, and by default the input's table of that name. `out` gets the runs and their comparison.
    """
    from cat.studies.cases import solve_all, variants_of, write_comparisons

    options = RunOptions(method, inf if time_limit is None else time_limit, gap, None, workers, seed)
    RunFolder.refuse_if_used(folder := Path(out))
    origin = Origin(Path(source), format, settings or {}, mapping=mapping)
    solved = list(solve_all(variants_of(origin, None if cases is None else Path(cases)), options, folder))
    write_comparisons({result.folder or folder: name for name, result in solved}, folder)
    return dict(solved)


def compare(runs: Sequence[Result | PathLike], out: PathLike | None = None) -> list[list[Any]]:
    """Runs side by side, as the lines that `cateam compare` prints. `out` is an .html, .xlsx or .csv file to write."""
    from cat.studies import comparison
    from cat.studies.comparison_page import write_comparison_page

    if isinstance(runs, str | os.PathLike | Result) or not runs:
        raise InputError(Fault("give a list of run folders, or of results.", "runs"))
    folders = [one.folder if isinstance(one, Result) else Path(one) for one in runs]
    if None in folders:
        raise InputError(Fault("this result has no run folder. Solve it with `out`.", f"runs[{folders.index(None)}]"))
    paths = [folder for folder in folders if folder is not None]
    lines = comparison.compared(paths)
    if out is not None:
        try:
            if Path(out).suffix.lower() in (".html", ".htm"):
                write_comparison_page(paths, Path(out))
            else:
                comparison.write_comparison(lines, Path(out))
        except OSError as error:
            raise InputError(Fault(f"this cannot be written: {error.strerror}.", str(out))) from None
    return lines
