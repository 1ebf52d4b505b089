"""Checks and prices the recourse of a plan. Only a few scenarios are held whole at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cat.problems.errors import InvalidPlanError
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.model import Model, Units
from cat.problems.modelling.scaling import Scale
from cat.problems.two_stage.program import Program

VERIFIED_AT_ONCE, WIDE = 300_000, 20_000
"""Columns. Of a scenario that is WIDE, only those in use are looked at."""


class Settled(NamedTuple):
    """Some scenarios: their recourse without a solver's noise, its costs, and whether it keeps to all limits."""

    run: range
    recourse: sparse.csr_array
    costs: Floats
    is_feasible: bool


def settled(program: Program, units: Scale, design: Floats, recourse: sparse.csr_array) -> Iterator[Settled]:
    """`recourse` has a row for each scenario."""
    if program.core.width >= WIDE:
        return (_of_columns_in_use(program, units, design, recourse, one) for one in range(recourse.shape[0]))
    return (_of_run(program, units, design, recourse, run) for run in program.ranges(VERIFIED_AT_ONCE))


def verified_recourse(
    program: Program, units: Scale, design: Floats, recourse: sparse.csr_array
) -> tuple[sparse.csr_array, Floats]:
    """Without a solver's noise, and with the cost of each scenario. Raises InvalidPlanError."""
    found = list(settled(program, units, design, recourse))
    del recourse
    if wrong := next((one for one in found if not one.is_feasible), None):
        raise InvalidPlanError(_violation(program, units, design, wrong))
    return stacked([one.recourse for one in found]), np.concatenate([one.costs for one in found])


def stacked(parts: Sequence[sparse.csr_array]) -> sparse.csr_array:
    return sparse.csr_array(sparse.vstack(parts, format="csr"))


def _violation(program: Program, units: Scale, design: Floats, found: Settled) -> str:
    """Of scenarios that are not feasible."""
    for place, scenario in enumerate(found.run):
        values = np.append(design, found.recourse[[place]].toarray())
        if cause := program.stack(np.array([scenario]), with_first_rows=True).model.violation(values, units):
            return f"in scenario {program.scenarios.names[scenario]}, {cause}"
    return "it misses a limit"


def _of_run(program: Program, units: Scale, design: Floats, recourse: sparse.csr_array, run: range) -> Settled:
    stack, count = program.stack(np.array(run)), len(run)
    own = (
        None
        if units.is_plain
        else Units(np.tile(units.columns, count), np.tile(units.rows[program.first_rows :], count))
    )
    values = np.hstack([np.tile(design, (count, 1)), recourse[run.start : run.stop].toarray()]).ravel()
    values = stack.model.settle(values, own)
    late = sparse.csr_array(values.reshape(count, -1)[:, program.first_columns :])
    return Settled(run, late, stack.costs(values), stack.model.violation(values, own) is None)


def _of_columns_in_use(
    program: Program, units: Scale, design: Floats, recourse: sparse.csr_array, scenario: int
) -> Settled:
    first, whole = program.first_columns, program.scenario(scenario)
    entries = slice(*recourse.indptr[scenario : scenario + 2])
    values = np.append(design, np.zeros(program.recourse_columns))
    values[first + recourse.indices[entries]] = recourse.data[entries]
    columns = np.flatnonzero((values != 0) | (whole.lower > 0) | (whole.upper < 0) | (np.arange(whole.width) < first))
    places = program.entry_places[:, columns]
    matrix = sparse.csc_array((whole.matrix.data[places.data], places.indices, places.indptr), shape=places.shape)
    vectors = {name: getattr(whole, name)[columns] for name in ("cost", "lower", "upper", "integer", "switch")}
    part: Model = replace(whole, **vectors, matrix=matrix.tocsr())
    own = Units(units.columns[columns], units.rows[program.first_rows :])
    amounts = part.settle(values[columns], own)
    used = first + np.flatnonzero(amounts[first:])
    late = sparse.csr_array((amounts[used], columns[used] - first, [0, len(used)]), shape=(1, recourse.shape[1]))
    is_feasible = part.violation(amounts, own) is None
    return Settled(range(scenario, scenario + 1), late, np.array([part.price(amounts)]), is_feasible)
