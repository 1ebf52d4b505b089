"""The best few designs that differ, and what each gives up."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cat.blackboard.saving import Saved, solution_of
from cat.problems.modelling import designs
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.highs import Search
from cat.problems.modelling.magnitudes import Magnitudes
from cat.problems.modelling.scaling import Scale, is_moderate
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.verdicts import solve_proved
from cat.problems.protocols.designable import Designable
from cat.problems.protocols.reportable import exported
from cat.problems.protocols.solvable import Family
from cat.problems.tables.schema import Count, Number, Row, optional, required
from cat.problems.tables.table import Table
from cat.result import Result
from cat.team.subtask import START_SECONDS, timed

USUAL_COUNT, MOST_NAMED = 4, 12

Option = tuple[float, Floats]
"""A plan's cost, and its values in the problem's telling columns."""


class Alternative(Row):
    """The best plan, and the best others whose designs differ from it and from each other."""

    table = "alternatives"
    keys = ("rank",)

    rank: Count = required("1 is the run's plan.")
    objective: Number = required("Of the best plan found with this design.")
    gives_up: Number = required("How much worse that is than the run's plan.")
    adds: str | None = optional("What it has that the run's plan has not.")
    drops: str | None = optional("What it does without.")


def option_of(problem: Designable, solution: Solution) -> Option:
    telling = problem.telling_columns
    return solution.cost, np.isin(telling, solution.columns[solution.amounts > 0.5]).astype(np.float64)


def next_best(problem: Designable, best: Option, count: int, seconds: float) -> Iterator[Option]:
    """HiGHS on the whole model, with each design so far cut off."""
    model, columns, deadline = exported(problem).model, problem.telling_columns, time.monotonic() + seconds
    design = best[1]
    for number in range(count):
        row = sparse.csr_array((2 * design - 1, (0 * columns, columns)), shape=(1, model.width))
        model = model.with_rows(row, -np.inf, design.sum() - 1)
        values = solve_proved(model, Search((deadline - time.monotonic()) / (count - number))).values
        if values is None:
            return
        design, true = np.round(values[columns]) + 0.0, model if problem.family is Family.TWO_STAGE else problem.model
        units = Scale.of(true, Magnitudes.of(true, true.integer)) if not is_moderate(true) else None
        if not true.violation(settled := true.settle(values[: true.width], units), units):
            yield true.price(settled), design


def table_of(problem: Designable, best: Option, others: Iterable[Option], count: int) -> Table:
    cheapest = {design.tobytes(): (cost, design) for cost, design in sorted(others, key=lambda option: -option[0])}
    cheapest.pop(best[1].tobytes(), None)
    options = [best, *sorted(cheapest.values(), key=lambda option: option[0])[:count]]

    def names(values: Floats) -> str:
        found = [str(one) for one in designs.named(problem.model.columns, problem.telling_columns, values.clip(0))]
        return "; ".join(found[:MOST_NAMED]) + f"; and {len(found) - MOST_NAMED} more" * (len(found) > MOST_NAMED)

    return Table.of(
        Alternative,
        rank=np.arange(len(options)) + 1,
        objective=[problem.model.reported(cost) for cost, _ in options],
        gives_up=[cost - best[0] for cost, _ in options],
        adds=[names(design - best[1]) for _, design in options],
        drops=[names(best[1] - design) for _, design in options],
    )


def with_alternatives(result: Result, records: Sequence[Saved], asked: int, time_left: Callable[[], float]) -> Result:
    """Those that the run met, and those that a search finds if any are `asked` for."""
    problem, best = result._problem, result._solution
    if best is None or not len(problem.telling_columns):
        return result
    first = option_of(problem, best)
    others = [option_of(problem, solution_of(one)) for one in records if one["type"] == "plan"]
    if "estimate" in result.details:
        others = []
    elif asked and time_left() > START_SECONDS:
        others += timed(next_best, (problem.portable(), first, asked), time_left(), time_left)
    return replace(result, _alternatives=table_of(problem, first, others, asked or USUAL_COUNT))
