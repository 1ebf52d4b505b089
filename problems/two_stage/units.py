"""A two-stage program in other units, and with smaller big Ms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Floats, group_max
from cat.problems.modelling.implied import implied_limits, tightened
from cat.problems.modelling.model import Model, rows_of
from cat.problems.modelling.scaling import Scale
from cat.problems.two_stage.outcomes import Outcomes
from cat.problems.two_stage.program import VECTORS, Program, place_of


def envelope(program: Program, blocks: Sequence[Outcomes]) -> Model:
    """The core, with the largest finite value that each number takes in any scenario."""
    core, numbers = program.core, program.numbers.copy()
    for block in blocks:
        places, values = block.places[np.isfinite(block.values)], block.values[np.isfinite(block.values)]
        if len(places):
            up, down = (group_max(places, sign * values, len(numbers), -np.inf) for sign in (1, -1))
            is_always_set = np.bincount(places, minlength=len(numbers)) >= len(block)
            kept = np.where(is_always_set, -np.inf, np.abs(numbers))
            numbers = np.where(np.maximum(up, down) > kept, np.where(up >= down, up, -down), numbers)
    vectors = np.split(numbers, [place_of(core, name) for name in (*VECTORS[1:], "offset", "matrix")])
    matrix = sparse.csr_array((vectors[-1], core.matrix.indices, core.matrix.indptr), shape=core.matrix.shape)
    return replace(core, matrix=matrix, **dict(zip(VECTORS, vectors, strict=False)))  # type: ignore[arg-type]


def capping(program: Program, scale: Scale) -> Scale:
    """Only a cost whose cheaper limit is zero in every scenario, or that no scenario changes, can be capped."""
    if scale.dearest is None:
        return scale
    core, places, values = program.core, program.scenarios.places, program.scenarios.values
    vector, column = np.divmod(places, core.width)
    varies = [np.bincount(column[vector == one], minlength=core.width) > 0 for one in range(3)]
    if program.tied is not None:
        varies[2] |= program.tied != NONE
    earns = (core.cost < 0) | (np.bincount(column[(vector == 0) & (values < 0)], minlength=core.width) > 0)
    is_plain = np.where(earns, ~varies[0] & ~varies[2], ~varies[1] & ((core.lower == 0) | ~varies[0]))
    return replace(scale, dearest=np.where(is_plain, scale.dearest, np.inf))


def in_units(program: Program, outcomes: Outcomes, scale: Scale) -> Outcomes:
    """The outcomes of this program, for its core in these units."""
    core, values = program.core, outcomes.values
    if scale.dearest is not None:
        dearest = np.append(scale.dearest, np.inf)[np.minimum(outcomes.places, core.width)]
        moved = (scale.capped(core).offset - core.offset) * (outcomes.places == place_of(core, "offset"))
        values = np.clip(values, -dearest, dearest) + moved
    return replace(outcomes, values=values * _factors(core, scale)[outcomes.places])


def with_small_ms(program: Program, rows: Bools) -> Program:
    """Each scenario has these of its rows tightened by its own limits."""
    core, first = program.core, program.first_stage
    is_late, rows = np.arange(core.width) >= first.width, rows & (np.arange(core.height) >= first.height)
    if not rows.any() or not len(program.scenarios) or program.tied is not None:  # those come tightened
        return program

    def scenario(number: int) -> Model:
        stack = program.stack(np.array([number]), with_first_rows=True)
        cost = stack.model.cost + np.where(is_late, 0.0, core.cost)
        model = replace(stack.model, cost=cost, offset=core.offset + stack.offsets[0], maximise=core.maximise)
        return tightened(model, implied_limits(model, spare=is_late), rows)

    scenarios = program.scenarios
    models = map(scenario, range(len(scenarios)))
    tight = Program.from_models(models, scenarios.names, scenarios.probability.tolist(), (first.width, first.height))
    return replace(program, core=tight.core, scenarios=tight.scenarios)


def _factors(core: Model, scale: Scale) -> Floats:
    """For each of the core's numbers."""
    columns, rows = scale.columns, scale.rows
    entries = columns[core.matrix.indices] / rows[rows_of(core.matrix)]
    return np.concatenate([columns / scale.money, *[1 / columns] * 2, *[1 / rows] * 2, [1 / scale.money], entries])
