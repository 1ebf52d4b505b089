"""The extensive form: all scenarios in one model, around one first stage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cat.problems.modelling.blocks import Block, Key, file_safe
from cat.problems.modelling.model import Model
from cat.problems.two_stage.program import Program


def extensive_form(program: Program, named: bool = True) -> Model:
    """Its columns are those of a whole plan, and after them any that measure risk."""
    first, count, core = program.first_stage, len(program.scenarios), program.core
    stack, probability = program.stack(np.arange(count)), program.scenarios.probability
    stacked, width = stack.model, program.width
    is_recourse = np.tile(np.arange(core.width) >= first.width, count)
    column = np.where(is_recourse, first.width + np.cumsum(is_recourse) - 1, np.tile(np.arange(core.width), count))
    column, scenario = column.astype(np.int32), np.repeat(np.arange(count, dtype=np.int32), core.width)
    costs = sparse.csr_array((stacked.cost, (scenario, column)), shape=(count, width))
    costs.eliminate_zeros()
    rows = sparse.csr_array(
        (stacked.matrix.data, column[stacked.matrix.indices], stacked.matrix.indptr), shape=(stacked.height, width)
    )
    mean = (1 - program.risk_weight) * probability
    model = first.with_columns(np.zeros(width - first.width), stacked.upper[is_recourse], stacked.integer[is_recourse])
    model = replace(
        model.with_rows(rows, stacked.row_lower, stacked.row_upper),
        cost=model.cost + mean @ costs,
        lower=np.append(first.lower, stacked.lower[is_recourse]),
        switch=np.append(first.switch, np.tile(core.switch[first.width :], count)),
        offset=first.offset + float(mean @ stack.offsets),
    )
    names = program.scenarios.names
    if named:
        columns = _by_scenario(core.columns, program.first_columns, core.width, names)
        row_names = _by_scenario(core.rows, program.first_rows, core.height, names)
        model = replace(model, columns=(*first.columns, *columns), rows=(*first.rows, *row_names))
    if not program.risk_weight:
        return model
    # CVaR (Rockafellar and Uryasev 2000): a threshold, and what each scenario costs beyond it.
    prices = program.risk_weight * np.append(probability.sum(), probability / (1 - program.risk_level))
    keys, height = (Key("scenario", np.arange(count), names),), model.height
    model = model.with_columns(prices, np.full(count + 1, np.inf), np.zeros(count + 1, dtype=bool))
    beyond = sparse.csr_array(sparse.hstack([costs, sparse.csr_array(-np.ones((count, 1))), -sparse.eye_array(count)]))
    return replace(
        model.with_rows(beyond, -np.inf, -stack.offsets),
        lower=np.where(np.arange(model.width) == width, -np.inf, model.lower),
        columns=(*model.columns, Block.listed(["risk_threshold"], width), Block("risk_excess", width + 1, count, keys)),
        rows=(*model.rows, Block("risk", height, count, keys)),
    )


def _by_scenario(blocks: Sequence[Block], start: int, stop: int, scenarios: Sequence[str]) -> list[Block]:
    """The recourse's blocks once for each scenario. A listed name gets the scenario after an @."""
    parts, copies = [part for block in blocks if (part := block.within(start, stop)).size], []
    for number, scenario in enumerate(scenarios):
        for part in parts:
            at = start + number * (stop - start) + part.start
            key = Key("scenario", np.full(part.size, number, dtype=np.int32), scenarios)
            if part.name:
                copies.append(Block(part.name, at, part.size, (*part.keys, key)))
            else:
                suffix = f"@{file_safe(scenario)}"
                copies.append(Block.listed([name + suffix for name in part.names(np.arange(part.size))], at))
    return copies
