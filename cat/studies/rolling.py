"""Rolling re-planning of spare parts."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.problem import Problem
from cat.problems.spare_parts.audit import simulate
from cat.problems.spare_parts.catalogue import from_tables
from cat.problems.spare_parts.plan_tables import read_actions
from cat.problems.spare_parts.problem import SparesProblem
from cat.problems.spare_parts.rolling import rolled
from cat.problems.spare_parts.schema import Demand
from cat.problems.tables.cells import name
from cat.problems.tables.csv_files import read_csv, read_table
from cat.problems.tables.sources.inputs import InMemory
from cat.problems.tables.table import Table
from cat.result import Result
from cat.runs.origin import plan_folder

Forecast = str | os.PathLike[str] | Sequence[Mapping[str, Any]]


def roll(
    problem: Problem, plan: Result | str | os.PathLike[str], to: object, forecast: Forecast | None = None
) -> Problem:
    """The next spare-parts problem: `plan` is carried out until the bucket `to`, where a horizon as long begins.

    Stocks, backorders and actions under way carry over. `plan` is a result or a run folder. `forecast` is a new
    demand table, as a CSV file or as rows; without one, what is left of the old one stays.
    """
    if not isinstance(problem, SparesProblem):
        raise InputError("Only a spare-parts plan can be rolled forward.")
    raise_any(list(problem.set_aside))
    if not isinstance(plan, Result):
        plans, broken = read_actions(problem.catalogue, plan_folder(Path(plan)))
        broken += [
            rule for number, quantity in plans.items() for rule in simulate(problem.catalogue, number, quantity)[1]
        ]
        raise_any([Fault(rule, str(plan)) for rule in broken])
    elif plan._solution is None or plan._problem is not problem:
        raise InputError("This result holds no plan of this problem.")
    else:
        plans = {number: quantity for number, _, quantity in problem.plans(plan._solution)}
    return from_tables(rolled(problem, plans, name(str(to)), None if forecast is None else _demand(forecast)))


def _demand(forecast: Forecast) -> Table:
    if isinstance(forecast, str | os.PathLike):
        return read_csv(Path(forecast), Demand)
    return read_table(
        InMemory({"demand": list(forecast) if isinstance(forecast, Iterator) else forecast}, "forecast"), Demand
    )
