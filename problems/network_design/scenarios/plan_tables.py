"""The plan of a network under scenarios as tables: its decisions once, and all else for each scenario."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import create_model

from cat.problems.errors import Fault, raise_any
from cat.problems.modelling.arrays import Array
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.plan_tables import OF_RULES, Decision, Flow, RuleStanding, Statement, Stock, write_plan
from cat.problems.network_design.scenarios.futures import Future
from cat.problems.tables.csv_files import read_folder
from cat.problems.tables.lookup import Axis
from cat.problems.tables.schema import Amount, Number, Row, columns_of, optional, required
from cat.problems.tables.table import Table
from cat.problems.two_stage.plan_tables import ScenarioResult


class NetworkResult(ScenarioResult):
    """Under scenarios: what the plan comes to in each. The other tables but `decisions` then have a `scenario`."""

    demand: Amount = required("Units, under the policies in force.")
    delivered: Amount = required("Units.")


class ForecastResult(Row):
    """Under scenarios: what the design comes to if the tables come true as they are given."""

    table = "forecast_result"
    keys = ("design",)

    design: str = required("`plan`.")
    objective: Number | None = optional("Blank: it has no plan then.")


class SiteLoss(Row):
    """Under scenarios: what the loss of each site in use would cost, if the tables come true as they are given."""

    table = "site_losses"
    keys = ("site",)

    site: str = required("It ships nothing, and its fixed cost is still paid.")
    cost: Number | None = optional("How much worse the objective is. Blank: some demand or limit cannot be met.")
    undelivered: Number | None = optional("How many units fewer are delivered.")


def _by_scenario(base: type[Row]) -> type[Row]:
    """The new class gets a name in this module, by which it can be sent to another process."""
    name, scenario = f"{base.__name__}InScenario", (str, required("The scenario."))
    globals()[name] = schema = create_model(name, __base__=base, __module__=__name__, scenario=scenario)
    schema.keys = ("scenario", *base.keys)
    return schema


OWN_SCHEMAS = (NetworkResult, ForecastResult, SiteLoss)
_OF_OPERATIONS: tuple[type[Row], ...] = (Flow, Stock, Statement, RuleStanding, *OF_RULES)
BY_SCENARIO = {base: _by_scenario(base) for base in _OF_OPERATIONS}
DERIVED = (Statement, RuleStanding)


def write_plans(futures: Sequence[Future], plans: Iterable[Plan]) -> dict[str, Table]:
    parts, results = defaultdict[type[Row], list[tuple[str, Table]]](list), []
    for future, plan in zip(futures, plans, strict=True):
        tables = write_plan(plan)
        for table in tables.values():
            if table.schema in BY_SCENARIO:
                parts[table.schema].append((future.name, table))
        sums = (tables["statement"]["discounted"], plan.terms["most"], plan.terms["quantity"])
        results.append((future.name, future.probability, *(float(one.sum()) for one in sums)))
    found = {base.table: _joined(BY_SCENARIO[base], parts.pop(base)) for base in [*parts]}
    overall = Table.of(NetworkResult, **dict(zip(columns_of(NetworkResult), zip(*results, strict=True), strict=True)))
    return {"decisions": tables["decisions"], **found, NetworkResult.table: overall}


def read_plans(futures: Sequence[Future], folder: Path) -> Iterator[Mapping[str, Table]]:
    """The tables of each scenario, as those of a network without any. Raises InputError."""
    schemas = {base: one for base, one in BY_SCENARIO.items() if base not in DERIVED}
    tables, faults = read_folder(folder, [Decision, *schemas.values()], ignored=[*DERIVED, *OWN_SCHEMAS]), list[Fault]()
    axis, own = (
        Axis.of("scenario", [one.name for one in futures]),
        {base: tables[base.table] for base in schemas if base.table in tables},
    )
    codes = {base: axis.encode(table, "scenario", faults) for base, table in own.items()}
    raise_any(faults)
    for number in range(len(futures)):
        yield tables | {base.table: replace(one.where(codes[base] == number), schema=base) for base, one in own.items()}


def _joined(schema: type[Row], parts: Sequence[tuple[str, Table]]) -> Table:
    names = [name for name in columns_of(schema) if any(name in table.columns for _, table in parts)]
    scenario = np.repeat(np.array([name for name, _ in parts], dtype=object), [len(table) for _, table in parts])
    columns: dict[str, Array] = {name: np.concatenate([table[name] for _, table in parts]) for name in names}
    return Table.of(schema, scenario=scenario, **columns)
