"""The plan of a two-stage problem that has no tables of its own: its variables by name."""

from pathlib import Path

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import Floats
from cat.problems.protocols.variable_plan import Variable, column_axis, read_variables, variable_table
from cat.problems.tables.csv_files import read_folder
from cat.problems.tables.lookup import Axis
from cat.problems.tables.schema import Amount, Number, Row, required
from cat.problems.tables.table import Table
from cat.problems.two_stage.program import Program


class Recourse(Row):
    """Every variable of the second stage that is not zero."""

    table = "recourse"
    keys = ("scenario", "variable")

    scenario: str = required("The scenario.")
    variable: str = required("Its name.")
    value: float = required("Its value.")


class ScenarioResult(Row):
    """What the plan comes to in each scenario."""

    table = "scenario_results"
    keys = ("scenario",)

    scenario: str = required("The scenario.")
    probability: Amount = required("As given.")
    objective: Number = required("Of both stages, if this scenario comes true.")


def scenario_results(program: Program, costs: Floats) -> Table:
    objective, scenarios = program.core.reported(1.0) * costs, program.scenarios
    return Table.of(ScenarioResult, scenario=scenarios.names, probability=scenarios.probability, objective=objective)


def write_plan(program: Program, design: Floats, recourse: Floats, costs: Floats) -> dict[str, Table]:
    tables = {"variables": variable_table(program.first_stage, design)}
    if len(program.scenarios):
        scenario, column = np.nonzero(recourse)
        tables["recourse"] = Table.of(
            Recourse,
            scenario=np.array(program.scenarios.names, dtype=object)[scenario],
            variable=np.array(program.core.column_names(), dtype=object)[program.first_columns + column],
            value=recourse[scenario, column],
        )
        tables["scenario_results"] = scenario_results(program, costs)
    return tables


def read_design(program: Program, folder: Path) -> Floats:
    return read_variables(program.first_stage, folder, ignored=[Recourse, ScenarioResult])


def read_recourse(program: Program, folder: Path) -> Floats:
    values, faults = np.zeros((len(program.scenarios), program.core.width)), list[Fault]()
    if len(values):
        table = read_folder(folder, [Recourse], ignored=[Variable, ScenarioResult]).get("recourse")
        if table is None:
            raise InputError(Fault("this table is missing.", "recourse.csv"))
        scenario = Axis.of("scenario", program.scenarios.names).encode(table, "scenario", faults)
        column = column_axis(program.core, program.first_columns).encode(table, "variable", faults)
        raise_any(faults)
        values[scenario, column] = table["value"]
    return values[:, program.first_columns :]
