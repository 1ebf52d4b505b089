"""Collects the tables of a folder, a workbook or a JSON file, with the faults of them all."""

import warnings
from collections.abc import Callable, Iterable

from problems.errors import Fault, InputError, InputWarning, raise_any, suggestion
from problems.tables import cells
from problems.tables.schema import Row
from problems.tables.table import BadCellsError, Table

Found = tuple[str, str, Callable[[type[Row]], Table]]
"""A table's title, where it is, and how to read it by a schema."""


def gather(found: Iterable[Found], schemas: Iterable[type[Row]], ignored: Iterable[type[Row]] = ()) -> dict[str, Table]:
    """Raises BadCellsError if every table is readable apart from some cells, and otherwise InputError."""
    by_name, skipped = {schema.table: schema for schema in schemas}, {schema.table for schema in ignored}
    tables, sources, faults, lost = dict[str, Table](), dict[str, str](), list[Fault](), set[str]()
    for title, source, read in found:
        if (name := cells.heading(title)) in skipped:
            continue
        if name not in by_name:
            warnings.warn(f"{source} is not a table that we read.{suggestion(name, by_name)}", InputWarning, 2)
        elif name in sources:
            faults.append(Fault(f"{sources[name]} holds the same table. Keep one of them.", source))
        else:
            sources[name] = source
            try:
                tables[name] = read(by_name[name])
            except BadCellsError as error:
                tables, lost, faults = tables | error.tables, lost | error.lost, [*faults, *error.faults]
            except InputError as error:
                faults += error.faults
    if faults and tables.keys() == sources.keys():
        raise BadCellsError.of(faults, tables, lost)
    raise_any(faults)
    return tables
