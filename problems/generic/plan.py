"""The plan of a bare model: its variables by name."""

from pathlib import Path

import numpy as np

from problems.arrays import Floats
from problems.errors import Fault, raise_any
from problems.model import Model
from problems.problem import Verdict
from problems.tables import cells
from problems.tables.csv_files import read_folder
from problems.tables.rules import Axis
from problems.tables.schema import Row, required
from problems.tables.table import Table


class Variable(Row):
    """Every variable that is not zero."""

    table = "variables"
    keys = ("variable",)

    variable: str = required("Its name.")
    value: float = required("Its value.")


def variable_table(model: Model, values: Floats) -> Table:
    columns = np.flatnonzero(values)
    return Table.of(Variable, variable=model.column_names(columns), value=values[columns])


def check_variables(model: Model, folder: Path) -> Verdict:
    table = read_folder(folder, [Variable]).get("variables")
    faults = [Fault("this table is missing.", "variables.csv")] if table is None else []
    values = np.zeros(model.width)
    if table is not None:
        names = Axis("variable", {cells.name(name): column for column, name in enumerate(model.column_names())})
        columns = names.encode(table, "variable", faults)
        values[columns[columns >= 0]] = table["value"][columns >= 0]
    raise_any(faults)
    values = model.settle(values)
    violation = model.violation(values)
    return Verdict(model.reported(model.price(values)), [f"{violation}."] if violation else [])
