"""What a design comes to in the forecast, and without each of its sites."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, Ints
from cat.problems.modelling.focus import Focus
from cat.problems.modelling.highs import Status
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box
from cat.problems.network_design.answers.site_values import Flows
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.problem import NetworkProblem
from cat.problems.network_design.scenarios.plan_tables import ForecastResult, SiteLoss
from cat.problems.protocols.reportable import Answer
from cat.problems.tables.table import Table

MINIMUMS = ("min_throughput", "site_minimum")


def losses(base: NetworkProblem, design: Floats, seconds: float) -> Iterator[Answer]:
    """The sites that ship most come first. A figure that is not settled in time is left out."""
    deadline, scaled, network = time.monotonic() + seconds, base.scaled(Focus()), base.network
    assert scaled.origin is not None
    model, units, arcs = scaled.model, scaled.origin.scale.columns, network.arcs
    held, flows = Box.of(model).fixing(np.arange(len(design)), design), Flows(model)

    def without(columns: Ints, flows: Flows) -> Plan | None:
        left = deadline - time.monotonic()
        outcome = flows.within(held.fixing(columns, 0.0), left, left)
        if outcome.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            raise TimeoutError
        return None if outcome.values is None else base.plan(base.model.settle(outcome.values * units, base.units))

    rows: list[tuple[str, float, float]] = []
    try:
        whole = without(np.zeros(0, dtype=np.int64), flows)
        yield Answer(Table.of(ForecastResult, design=["plan"], objective=whole.objective() if whole else np.nan), True)
        if whole is None:
            yield Answer(Table.of(SiteLoss), True)
            return
        origin, sites = np.where(arcs["vendor"] == NONE, arcs["origin"], NONE), network.facilities.sites
        used = sites.where(sites.total(network.facilities.platform_cycles, whole.use) > 0)
        for site in used["site"][np.argsort(-used.total(arcs, whole.flow, site="origin"), kind="stable")].tolist():
            own = flows if (relieved := _without_minimum(model, site)) is None else Flows(relieved)
            plan, name = without(base.variables.flow.where(origin == site).column, own), network.labels["site"][site]
            cost = model.reported(plan.objective() - whole.objective()) if plan else np.nan
            rows.append((name, cost, whole.terms["quantity"].sum() - plan.terms["quantity"].sum() if plan else np.nan))
            table = Table.of(SiteLoss, **dict(zip(SiteLoss.model_fields, zip(*rows, strict=True), strict=True)))
            yield Answer(table, len(rows) == len(used))
    except TimeoutError:
        return


def _without_minimum(model: Model, site: int) -> Model | None:
    """None if the site has none."""
    lower = model.row_lower.copy()
    for block in (block for block in model.rows if block.name in MINIMUMS):
        lower[block.span][next(key.codes for key in block.keys if key.name == "site") == site] = -np.inf
    return None if np.array_equal(lower, model.row_lower) else replace(model, row_lower=lower)
