"""The plan of a bare model: its variables by name."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.model import Model, Units
from cat.problems.protocols.verdict import Verdict
from cat.problems.tables import cells
from cat.problems.tables.csv_files import read_folder
from cat.problems.tables.lookup import Axis
from cat.problems.tables.schema import Row, required
from cat.problems.tables.table import Table


class Variable(Row):
    """Every variable that is not zero."""

    table = "variables"
    keys = ("variable",)

    variable: str = required("Its name.")
    value: float = required("Its value.")


def variable_table(model: Model, values: Floats) -> Table:
    columns = np.flatnonzero(values)
    return Table.of(Variable, variable=model.column_names(columns), value=values[columns])


def column_axis(model: Model, start: int = 0) -> Axis:
    names = model.column_names(np.arange(start, model.width))
    return Axis("variable", {cells.name(name): column for column, name in enumerate(names, start)})


def read_variables(model: Model, folder: Path, ignored: Sequence[type[Row]] = ()) -> Floats:
    table, faults = read_folder(folder, [Variable], ignored=ignored).get("variables"), list[Fault]()
    if table is None:
        raise InputError(Fault("this table is missing.", "variables.csv"))
    values, columns = np.zeros(model.width), column_axis(model).encode(table, "variable", faults)
    raise_any(faults)
    values[columns] = table["value"]
    return values


def check_variables(model: Model, units: Units, folder: Path) -> Verdict:
    values = model.settle(read_variables(model, folder), units)
    violation = model.violation(values, units)
    return Verdict(model.reported(model.price(values)), [f"{violation}."] if violation else [])
