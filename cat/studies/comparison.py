"""Runs side by side: cost by component, sites opened and closed, and service."""

import csv
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cat.inputs.kinds import KINDS
from cat.problems.errors import Fault, InputError
from cat.problems.network_design.scenarios.plan_tables import BY_SCENARIO, OWN_SCHEMAS, NetworkResult
from cat.problems.tables.cells import inert, written
from cat.problems.tables.csv_files import read_folder, table_files
from cat.problems.tables.table import Table
from cat.report.key_figures import KeyFigures, grouped_costs, key_figures_of
from cat.runs.result_files import RESULT

Line = list[Any]
"""A title, and a cell for each run. A title alone is a heading."""

_MARKS = {"statement": "network-design", "service": "closed-loop", "actions": "spare-parts"}
_UNUSED = ("flows", "throughput", "operations")


@dataclass(frozen=True)
class Column:
    name: str
    result: dict[str, Any]
    figures: KeyFigures
    groups: dict[str, float]

    @classmethod
    def of(cls, run: Path, name: str) -> Self:
        result = result_of(run)
        plan = {} if result["objective"] is None else plan_of(run, _UNUSED)
        return cls(name, result, key_figures_of(plan, result["sense"] == "max"), grouped_costs(plan))


def result_of(run: Path) -> dict[str, Any]:
    try:
        stored = json.loads((run / RESULT).read_text(encoding="utf-8"))
        return {key: stored[key] for key in ("status", "sense", "objective", "gap")}
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            Fault(f"this is not the folder of a run that has ended: it has no {RESULT}.", str(run))
        ) from None


def plan_of(run: Path, unused: Sequence[str]) -> dict[str, Table]:
    """Empty for a bare model."""
    titles = [title for title, _ in table_files(run / "plan")]
    if (kind := next((kind for mark, kind in _MARKS.items() if mark in titles), None)) is None:
        return {}
    schemas = KINDS[kind]().plan_schemas
    if kind == "network-design" and NetworkResult.table in titles:
        schemas = (*(BY_SCENARIO.get(one, one) for one in schemas), *OWN_SCHEMAS)
    return read_folder(run / "plan", schemas, ignored=[one for one in schemas if one.table in unused])


def names_of(runs: Sequence[Path]) -> list[str]:
    short = [run.resolve().name for run in runs]
    return short if len(set(short)) == len(runs) else [str(run) for run in runs]


def compared(runs: Sequence[Path], names: Sequence[str] = ()) -> list[Line]:
    """Changes are from the first run."""
    names = names or names_of(runs)
    return list(_lines([Column.of(run, name) for run, name in zip(runs, names, strict=True)]))


def as_text(lines: Sequence[Line]) -> str:
    cells = [
        [f"{cell:,.2f}".removesuffix(".00") if isinstance(cell, float) else cell or "-" for cell in line]
        for line in lines
    ]
    widths = [max(len(line[place]) for line in cells if len(line) > 1) for place in range(len(cells[0]))]
    rows = [
        "  ".join([f"  {line[0]:<{widths[0]}}", *map(str.rjust, line[1:], widths[1:])]) if len(line) > 1 else line[0]
        for line in cells
    ]
    return "\n".join(rows)


def write_comparison(lines: Sequence[Line], path: Path) -> None:
    if path.suffix.lower() == ".xlsx":
        from cat.problems.tables.workbook_writer import WorkbookWriter

        book = WorkbookWriter()
        book.add_text("comparison", lines, [38, *[20] * (len(lines[0]) - 1)])
        path.write_bytes(book.finished())
        return
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = ([inert(cell) if isinstance(cell, str) else written(cell) for cell in line] for line in lines)
        csv.writer(file, lineterminator="\n").writerows(rows)


def _lines(columns: Sequence[Column]) -> Iterator[Line]:
    results, first = [column.result for column in columns], columns[0]
    objectives = [None if one["objective"] is None else float(one["objective"]) for one in results]
    yield ["Run", *(column.name for column in columns)]
    yield ["Status", *(one["status"] for one in results)]
    yield ["Objective", *objectives]
    yield ["Better when", *("higher" if one["sense"] == "max" else "lower" for one in results)]
    yield [
        "Change",
        None,
        *(None if one is None or objectives[0] is None else one - objectives[0] for one in objectives[1:]),
    ]
    yield ["Proven gap, %", *(None if one["gap"] is None else 100.0 * one["gap"] for one in results)]
    yield from _section("Costs (income is negative)", [column.figures.costs for column in columns])
    yield from _section("Service", [column.figures.service for column in columns])
    if sites := dict.fromkeys(site for column in columns for site in column.figures.sites):
        used = [None if column.result["objective"] is None else column.figures.sites for column in columns]
        yield ["Sites"]
        yield ["In use", *(None if one is None else float(len(one)) for one in used)]
        yield [
            "Opened",
            None,
            *(None if one is None else float(len(one.keys() - first.figures.sites)) for one in used[1:]),
        ]
        yield [
            "Closed",
            None,
            *(None if one is None else float(len(first.figures.sites.keys() - one)) for one in used[1:]),
        ]
        for site in sites:
            states = [None if one is None else one.get(site, "closed") for one in used]
            yield from [[site, *states]] * (len(set(states) - {None}) > 1)
    groups = [{f"Group: {name}": cost for name, cost in column.groups.items()} for column in columns]
    yield from _section("The same costs by group", groups)


def _section(heading: str, values: Sequence[dict[str, float]]) -> Iterator[Line]:
    names = dict.fromkeys(name for one in values for name in one)
    yield from [[heading]] * bool(names)
    yield from ([name, *(float(one.get(name, 0.0)) if one else None for one in values)] for name in names)
