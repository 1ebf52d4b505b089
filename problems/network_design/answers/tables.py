"""The answers that need no solver, as plan tables."""

import numpy as np

from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.frame import Frame
from cat.problems.network_design import answer_schemas as schemas
from cat.problems.network_design.answers.charges import Charges
from cat.problems.network_design.answers.cost_to_serve import cost_to_serve
from cat.problems.network_design.answers.service import service, source_changes
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.plan_tables import table_of
from cat.problems.tables.schema import Row
from cat.problems.tables.table import Table


def answer_tables(plan: Plan) -> dict[str, Table]:
    network, charges, today = plan.network, Charges(plan), plan.network.today
    baseline = np.nan if today is None else Charges(today).discounted()
    groups = Table.of(schemas.CostGroup, category=schemas.CATEGORIES, plan=charges.discounted(), baseline=baseline)
    frames: dict[type[Row], Frame] = {schemas.CostToServe: cost_to_serve(charges), schemas.Service: service(plan)}
    if today is not None:
        frames[schemas.BaselineService] = service(today)
        frames[schemas.BaselineSite] = _sites_in_use(today)
        frames[schemas.SourceChange] = source_changes(plan, today)
    return {"cost_groups": groups} | {
        schema.table: table_of(network, schema, frame)
        for schema, frame in frames.items()
        if len(frame) or not issubclass(schema, schemas.Service)
    }


def _sites_in_use(plan: Plan) -> Frame:
    facilities, moves = plan.network.facilities, plan.moves
    timed = facilities.platform_periods
    sites = timed.where(facilities.platform_cycles.at(timed, plan.use)).distinct("site", "period")
    shipped = moves["quantity"] * ((moves["vendor"] == NONE) & (moves["mean"] != NONE))
    return sites.having(throughput=sites.total(moves, shipped, site="origin"))
