"""Several what-if cases in one go, each warm-started from the base."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from cat.inputs.kinds import ProblemKind, kind_of
from cat.options import RunOptions
from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.designs import Design
from cat.problems.problem import Problem
from cat.problems.tables.cases import Edit, cases_of
from cat.problems.tables.cells import heading
from cat.problems.tables.csv_files import read_csv
from cat.problems.tables.table import Table
from cat.report.files import REPORT, write_views
from cat.result import Result
from cat.runs.origin import TODAY, Origin
from cat.runs.run_folder import unused
from cat.runs.starting import designs_of, new_run
from cat.studies.comparison import Line, compared, write_comparison
from cat.studies.comparison_page import write_comparison_page
from cat.team.team import Team

BASE = "base"


@dataclass(frozen=True)
class Variant:
    """Its problem is built again when its turn comes, so that many large cases fit in memory."""

    name: str
    origin: Origin
    build: Callable[[], Problem]


def variants_of(origin: Origin, cases_file: Path | None) -> list[Variant]:
    """The base and all cases, each validated before any is solved."""
    base = origin.read()
    if not (tables := base.input_tables):
        raise InputError(Fault("cases edit tables, and this input has none.", str(origin.path)))
    edits = tables.get(Edit.table) if cases_file is None else read_csv(cases_file, Edit)
    if edits is None or not len(edits):
        raise InputError(Fault("there are no cases. Fill in the table `cases`.", str(cases_file or origin.path)))
    kind, variants, faults = kind_of(tables), [Variant(BASE, origin, lambda: base)], list[Fault]()
    for case in cases_of(edits, tables, kind.schemas, kind.settings):
        held = Origin(design=TODAY if heading(case.design or "") == TODAY else case.design)
        variants.append(Variant(case.name, held, partial(_built, kind, held, case.tables)))
        try:
            raise_any([fault for fault in variants[-1].build().set_aside if fault not in base.set_aside])
        except InputError as error:
            faults += [replace(fault, cause=f'in case "{case.name}", {fault.cause}') for fault in error.faults]
    raise_any(faults)
    return variants


def solve_all(variants: list[Variant], options: RunOptions, out: Path) -> Iterator[tuple[str, Result]]:
    """Each gets the whole time limit, and a run folder in `out`. Ctrl-C leaves the rest unsolved."""
    starts: list[Design] = []
    for number, variant in enumerate(variants):
        folder = unused(out / (re.sub(r"\W+", "-", variant.name.lower()).strip("-")[:60] or "case"))
        started = time.monotonic()
        with Team.of(options) as team:
            run = new_run(variant.build(), variant.origin, options, started, folder, starts)
            with run.folder or nullcontext():
                result = run.go(team, write_views)
        yield variant.name, result
        if result.stop_reason == "interrupted":
            return
        if not number and result.objective is not None:
            starts = designs_of(folder, result._problem)


def write_comparisons(names: Mapping[Path, str], out: Path) -> list[Line]:
    """`names` has each run folder's case."""
    lines = compared([*names], [*names.values()])
    for file in ("comparison.csv", "comparison.xlsx"):
        write_comparison(lines, out / file)
    write_comparison_page([*names], out / REPORT, [*names.values()])
    return lines


def _built(kind: ProblemKind, origin: Origin, tables: dict[str, Table]) -> Problem:
    return origin.held(kind.from_tables(tables))
