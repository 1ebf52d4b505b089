"""The report and the plan's workbook, as files of a run folder."""

from pathlib import Path

from cat.report import wording
from cat.report.page import write_report
from cat.result import Result
from cat.runs.result_files import put

REPORT, WORKBOOK = "report.html", "plan.xlsx"
QUICK_CELLS = 200_000
"""A workbook of that many cells takes about a second to write, which is what the end of a run can spare."""


def write_views(run: Path, result: Result, most_cells: float = QUICK_CELLS) -> None:
    if result.objective is not None:
        put(run / WORKBOOK, plan_workbook(result, most_cells))
    write_report(draft := run / f"{REPORT}.part", result, run.resolve().name)
    draft.replace(run / REPORT)


def plan_workbook(result: Result, most_cells: float) -> bytes:
    """The smallest tables go in first, and the summary names those that are left out."""
    from cat.problems.tables.workbook_writer import SHEET_ROWS, WorkbookWriter

    tables, left_out = dict(result._plan_tables), []
    for name, table in sorted(tables.items(), key=lambda item: len(item[1])):
        most_cells -= len(table) * len(table.columns)
        if most_cells < 0 or len(table) > SHEET_ROWS:
            advice = " `cateam report` adds it here." * (len(table) <= SHEET_ROWS)
            left_out.append((name, f"This table is large, and is in plan/{name}.csv.{advice}"))
            del tables[name]
    book = WorkbookWriter()
    numbers = [(name, getattr(result, name)) for name in ("status", "objective", "bound", "gap", "seconds")]
    book.add_text("summary", [*numbers, (), *(("", line) for line in wording.verdict(result)), *left_out], (16, 22))
    for table in [*tables.values(), *([] if result._alternatives is None else [result._alternatives])]:
        book.add_table(table)
    return book.finished()
