"""Writes a problem in the form that a path's ending asks for, and generates problems."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cat.inputs.kinds import KINDS, kind_of
from cat.problems.errors import Fault, InputError, raise_any, unknown_choice
from cat.problems.generic import model_files
from cat.problems.problem import Problem
from cat.problems.protocols.reportable import exported
from cat.problems.tables.csv_files import write_folder
from cat.problems.tables.json_file import write_json
from cat.problems.tables.settings import overridden, split_options
from cat.problems.tables.table import Table


def generate(kind_name: str, size: str, seed: int, settings: Mapping[str, Any]) -> Problem:
    if kind_name not in KINDS:
        raise InputError(Fault(unknown_choice("kind", kind_name, KINDS), "KIND"))
    kind = KINDS[kind_name]()
    if size not in kind.sizes:
        raise InputError(Fault(unknown_choice("size", size, kind.sizes), "--size"))
    choices, settings = split_options(kind.choices, kind.spelled_out(settings), kind.settings)
    tables = kind.generate(size, seed, choices)
    return kind.from_tables(tables | {"settings": overridden(tables["settings"], settings)})


def write(problem: Problem, path: Path, overwrite: bool = False, template: bool = False) -> None:
    """The output appears whole or not at all. A folder that holds anything is never replaced.

    A workbook that is a `template` also has the tables and columns that the problem does not use.
    """
    raise_any(list(problem.set_aside))
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix in (".xls", ".xlsm", ".ods", ".csv"):
        raise InputError(
            Fault("this form is not written. Name a folder, or an .xlsx, .json, .mps or .lp file.", str(path))
        )
    if (path.is_dir() and any(path.iterdir())) or (path.is_file() and not overwrite):
        advice = "Choose another name." if path.is_dir() else "Choose another name, or add --overwrite."
        raise InputError(Fault(f"this exists already. {advice}", str(path)))
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=path if path.is_dir() else path.parent, prefix=".cateam-") as folder:
        draft = Path(folder, path.resolve().name)
        if suffix in model_files.SUFFIXES:
            model_files.write_model_file(exported(problem).model, draft)
        elif not problem.input_tables:
            raise InputError(Fault("a bare model has no tables. Name an .mps or .lp file.", str(path)))
        elif suffix == ".xlsx":
            draft.write_bytes(_workbook(problem.input_tables, template))
        else:
            (write_json if suffix == ".json" else write_folder)(draft, problem.input_tables)
        if path.is_dir() and draft.is_dir():
            for table in draft.iterdir():
                shutil.move(table, path)
        else:
            draft.replace(path)


def _workbook(tables: Mapping[str, Table], template: bool) -> bytes:
    from cat.problems.tables.workbook_writer import WorkbookWriter

    book, kind = WorkbookWriter(), kind_of(tables)
    book.add_guide(kind.schemas, kind.settings)
    for schema in kind.schemas:
        if template or schema.table in tables:
            book.add_table(tables.get(schema.table, Table.of(schema)), all_columns=template)
    return book.finished()
