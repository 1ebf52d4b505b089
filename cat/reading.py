"""From whatever a user names as input to a problem."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from problems.errors import Fault, InputError, unknown_choice
from problems.generic import model_files
from problems.network_design.problem import NetworkProblem
from problems.network_design.public_formats import READERS, read_public
from problems.network_design.schema import SCHEMAS, Settings
from problems.problem import Problem
from problems.tables.csv_files import read_folder
from problems.tables.json_file import parse_tables, read_json
from problems.tables.schema import Amount, optional
from problems.tables.settings import Options, overridden, split_options
from problems.tables.table import Table

FORMATS = ("csv", "json", *READERS, "mps")
Source = str | os.PathLike[str] | Mapping[str, Any]


class TextOptions(Options):
    encoding: str | None = optional("The code page of files that are not Unicode. Default: cp1252.")


class PublicOptions(Options):
    capacity: Amount | None = optional("The capacity of every site, where an `orlib` file leaves it open.")


def read(source: Source, *, format: str | None = None, settings: Mapping[str, Any] | None = None) -> Problem:
    """Read and validate a problem.

    `source` is a folder of CSV tables, a JSON file, a file in a public format, or a dictionary that maps
    the name of each table to its rows. `settings` override the settings table, as `--set` does. Raises
    InputError, which names the file, row, column and cause.
    """
    settings = settings or {}
    if not isinstance(source, Mapping) and _format(Path(source), format) == "mps":
        split_options(Options, settings, Options)
        return model_files.read_model_file(Path(source))
    return NetworkProblem.from_tables(_read_tables(source, format, settings))


def _read_tables(source: Source, named_format: str | None, settings: Mapping[str, Any]) -> dict[str, Table]:
    if isinstance(source, Mapping):
        tables = parse_tables(source, SCHEMAS, "tables")
    elif (found := _format(path := Path(source), named_format)) in ("csv", "json"):
        text, settings = split_options(TextOptions, settings, Settings)
        tables = (read_folder if found == "csv" else read_json)(path, SCHEMAS, text.encoding)
    else:
        public, settings = split_options(PublicOptions, settings, Settings)
        tables = read_public(path, found, public.capacity)
    if settings:
        tables["settings"] = overridden(tables.get("settings"), settings)
    return tables


def _format(path: Path, named: str | None) -> str | None:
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
    if suffix in (".xlsx", ".xls", ".xlsm", ".ods"):
        raise InputError(Fault("workbooks are not read. Save each sheet as a CSV file in one folder.", str(path)))
    return "json" if suffix == ".json" else "mps" if suffix in model_files.SUFFIXES else None
