"""From whatever a user names as input to a problem."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from cat.inputs.kinds import network_design
from cat.problems.errors import Fault, InputError, unknown_choice
from cat.problems.generic import model_files, smps
from cat.problems.generic.scenario import Scenario
from cat.problems.network_design.public_formats import READERS, read_public
from cat.problems.problem import Problem
from cat.problems.tables.all_faults import built
from cat.problems.tables.schema import Amount, optional
from cat.problems.tables.settings import Options, overridden, split_options
from cat.problems.tables.sources import workbook
from cat.problems.tables.sources.inputs import GivenMapping
from cat.problems.two_stage.settings import StochasticSettings

if TYPE_CHECKING:
    from cat.inputs.table_reading import TableInput

TABLE_FORMATS = ("csv", "xlsx", "json", "zip")
FORMATS = (*TABLE_FORMATS, *READERS, "mps", "smps")
Source = str | os.PathLike[str] | Mapping[str, Any] | Sequence[Scenario]
_SAME_FORMAT = {"lp": "mps", **dict.fromkeys(("xls", "xlsb", "xlsm", "ods"), "xlsx")}


class PublicOptions(Options):
    capacity: Amount | None = optional("The capacity of every site, where an `orlib` file leaves it open.")


def read(
    source: Source,
    *,
    format: str | None = None,
    settings: Mapping[str, Any] | None = None,
    mapping: GivenMapping | None = None,
) -> Problem:
    """Read and validate a problem.

    `source` is a workbook, a folder or zip file of tables, a JSON file, a file in a public format, a dictionary that
    maps the name of each table to its rows or data frame, or a list of scenarios. `settings` override the settings
    table, as `--set` does. `mapping` is a mapping file, or a dictionary of the same shape.
    Raises InputError, which names the file, row, column and cause.
    """
    settings = settings or {}
    if (tables := table_input(source, format, settings, mapping is not None)) is not None:
        return tables.problem(mapping)
    if mapping is not None:
        raise InputError(Fault("a mapping is for tables, and this input has none.", "--mapping"))
    if not isinstance(source, str | os.PathLike):
        if not (isinstance(source, Sequence) and source and all(isinstance(one, Scenario) for one in source)):
            raise InputError("Expected a path, a dictionary of tables, or a list of cat.Scenario.")
        from cat.problems.generic.pyomo_scenarios import from_scenarios

        return from_scenarios(cast(Sequence[Scenario], source), split_options(StochasticSettings, settings, Options)[0])
    found = format_of(path := Path(source), format)
    if found == "mps":
        split_options(Options, settings, Options)
        return model_files.read_model_file(path)
    if found == "smps":
        return smps.read_smps(path, split_options(StochasticSettings, settings, Options)[0])
    public, others = split_options(PublicOptions, settings, (kind := network_design()).settings)
    overrides = {"settings": overridden(None, others)} if others else {}
    return built(lambda: read_public(path, found, public.capacity) | overrides, kind.from_tables)


def table_input(
    source: Source, named_format: str | None, settings: Mapping[str, Any], is_mapped: bool
) -> "TableInput | None":
    """None if the source is not one of tables. With a mapping, a single table's file will do."""
    if isinstance(source, Mapping):
        return _tables(source, "", settings)
    if not isinstance(source, str | os.PathLike):
        return None
    is_one_table = (
        is_mapped and Path(source).is_file() and Path(source).suffix.lower() in (".csv", ".tsv", ".txt", ".parquet")
    )
    found = "csv" if is_one_table and named_format is None else format_of(Path(source), named_format)
    return _tables(Path(source), found, settings) if found in TABLE_FORMATS else None


def _tables(source: Path | Mapping[str, Any], form: str, settings: Mapping[str, Any]) -> "TableInput":
    from cat.inputs.table_reading import TableInput  # other inputs need not wait for recognition to load

    return TableInput.of(source, form, settings)


def files_of(path: Path, named_format: str | None) -> list[Path]:
    """All files that `read` reads of an input that has no tables."""
    return list(
        dict.fromkeys([path, *(smps.files_of(path).values() if format_of(path, named_format) == "smps" else [])])
    )


def format_of(path: Path, named: str | None) -> str | None:
    """None leaves it to the content: one of the public facility location formats."""
    named = _SAME_FORMAT.get(named or "", named)
    if named is not None and named not in FORMATS:
        raise InputError(Fault(unknown_choice("format", named, FORMATS), "--format"))
    if not path.exists():
        raise InputError(Fault("there is no such file or folder.", str(path)))
    if named is not None and (named == "csv") != path.is_dir():
        raise InputError(Fault(f"the format {named} needs a {'folder' if named == 'csv' else 'file'}.", str(path)))
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if named or path.is_dir():
        return named or "csv"
    if suffix in (".csv", ".tsv", ".parquet"):
        raise InputError(Fault("this is one table. Name the folder that holds all of them.", str(path)))
    if suffix in (*workbook.SUFFIXES, ".zip"):
        return "zip" if suffix == ".zip" else "xlsx"
    if suffix in smps.SUFFIXES:
        return "smps"
    return "json" if suffix == ".json" else "mps" if suffix in model_files.SUFFIXES else None
