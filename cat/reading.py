"""From whatever a user names as input to a problem."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, cast

from cat.kinds import ProblemKind, kind_of, network_design
from problems.errors import Fault, InputError, unknown_choice
from problems.generic import model_files, smps
from problems.network_design.public_formats import READERS, read_public
from problems.problem import Problem
from problems.tables import cells
from problems.tables.all_faults import built
from problems.tables.csv_files import read_folder, table_files
from problems.tables.json_file import parse_tables, read_json
from problems.tables.schema import Amount, optional
from problems.tables.settings import Options, overridden, split_options
from problems.tables.table import BadCellsError, Table
from problems.two_stage.scenario import Scenario
from problems.two_stage.settings import StochasticSettings

FORMATS = ("csv", "xlsx", "json", *READERS, "mps", "smps")
Source = str | os.PathLike[str] | Mapping[str, Any] | Sequence[Scenario]


class TextOptions(Options):
    encoding: str | None = optional("The code page of files that are not Unicode. Default: cp1252.")


class PublicOptions(Options):
    capacity: Amount | None = optional("The capacity of every site, where an `orlib` file leaves it open.")


def read(source: Source, *, format: str | None = None, settings: Mapping[str, Any] | None = None) -> Problem:
    """Read and validate a problem.

    `source` is a workbook, a folder of CSV tables, a JSON file, a file in a public format, a dictionary that maps the
    name of each table to its rows, or a list of scenarios. `settings` override the settings table, as `--set` does.
    Raises InputError, which names the file, row, column and cause.
    """
    settings = settings or {}
    if isinstance(source, str | os.PathLike):
        found = format_of(path := Path(source), format)
        if found == "mps":
            split_options(Options, settings, Options)
            return model_files.read_model_file(path)
        if found == "smps":
            return smps.read_smps(path, split_options(StochasticSettings, settings, Options)[0])
    elif not isinstance(source, Mapping):
        if not (isinstance(source, Sequence) and source and all(isinstance(one, Scenario) for one in source)):
            raise InputError("Expected a path, a dictionary of tables, or a list of cat.Scenario.")
        from problems.generic.pyomo_scenarios import from_scenarios

        return from_scenarios(cast(Sequence[Scenario], source), split_options(StochasticSettings, settings, Options)[0])
    kind, read_tables = _tables_of(source, format, settings)
    return built(read_tables, kind.from_tables)


def _tables_of(
    source: str | os.PathLike[str] | Mapping[str, Any], named_format: str | None, settings: Mapping[str, Any]
) -> tuple[ProblemKind, Callable[[], dict[str, Table]]]:
    """The kind of problem, which the names of the tables tell, and a function that reads them."""
    if isinstance(source, Mapping) or (found := format_of(Path(source), named_format)) in ("csv", "json", "xlsx"):
        encoding = next((str(value) for key, value in settings.items() if cells.heading(key) == "encoding"), None)
        names, parse = _opened(source, named_format, encoding)
        kind = kind_of(names)
        settings = split_options(TextOptions, kind.spelled_out(settings), kind.settings)[1]
        read_plainly = partial(parse, kind.schemas)
    else:
        kind = network_design()
        public, settings = split_options(PublicOptions, settings, kind.settings)
        read_plainly = partial(read_public, Path(source), found, public.capacity)

    def with_settings(tables: dict[str, Table]) -> dict[str, Table]:
        return tables | {"settings": overridden(tables.get("settings"), settings)} if settings else tables

    def read_tables() -> dict[str, Table]:
        try:
            return with_settings(read_plainly())
        except BadCellsError as error:
            error.tables = with_settings(error.tables)
            raise

    return kind, read_tables


def _opened(
    source: str | os.PathLike[str] | Mapping[str, Any], named_format: str | None, encoding: str | None
) -> tuple[list[str], Callable[..., dict[str, Table]]]:
    """The names of the tables, and a function that reads them by their schemas."""
    found = None if isinstance(source, Mapping) else format_of(path := Path(source), named_format)
    if found == "csv":
        return [name for name, _ in table_files(path)], partial(read_folder, path, code_page=encoding)
    if found == "xlsx":
        from problems.tables.workbook import Workbook

        book = Workbook(path)
        return [cells.heading(title) for title in book.titles], book.read
    document, name = (source, "tables") if isinstance(source, Mapping) else (read_json(path, encoding), path.name)
    names = [cells.heading(title) for title in document] if isinstance(document, Mapping) else []
    return names, partial(parse_tables, document, source=name)


def files_of(path: Path, named_format: str | None) -> list[Path]:
    """All files that `read` reads."""
    found = format_of(path, named_format)
    if found == "csv":
        return [file for _, file in table_files(path)]
    return list(dict.fromkeys([path, *(smps.files_of(path).values() if found == "smps" else [])]))


def format_of(path: Path, named: str | None) -> str | None:
    """None leaves it to the content: one of the public facility location formats."""
    named = "mps" if named == "lp" else named
    if named is not None and named not in FORMATS:
        raise InputError(Fault(unknown_choice("format", named, FORMATS), "--format"))
    if not path.exists():
        raise InputError(Fault("there is no such file or folder.", str(path)))
    if named is not None and (named == "csv") != path.is_dir():
        raise InputError(Fault(f"the format {named} needs a {'folder' if named == 'csv' else 'file'}.", str(path)))
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if named or path.is_dir():
        return named or "csv"
    if suffix in (".csv", ".tsv"):
        raise InputError(Fault("this is one table. Name the folder that holds all of them.", str(path)))
    if suffix in (".xls", ".xlsb", ".ods"):
        raise InputError(Fault("this kind of workbook is not read. Save it as .xlsx.", str(path)))
    if suffix in (".xlsx", ".xlsm"):
        return "xlsx"
    if suffix in smps.SUFFIXES:
        return "smps"
    return "json" if suffix == ".json" else "mps" if suffix in model_files.SUFFIXES else None
