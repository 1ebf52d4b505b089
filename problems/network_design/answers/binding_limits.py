"""The limits that a plan reaches, with what easing each is worth."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cat.problems.modelling.arrays import Bools, Floats
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.model import Model
from cat.problems.network_design.answer_schemas import BindingLimit
from cat.problems.network_design.answers.marginal_values import ROOM, jumps, slopes
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.limits import find_limits
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.docks import Docks
from cat.problems.network_design.rules.flow_limits import FlowLimits
from cat.problems.network_design.rules.global_capacity import GlobalCapacity
from cat.problems.network_design.rules.lane_limits import LANE
from cat.problems.network_design.standing import names_of
from cat.problems.network_design.variables import Variables
from cat.problems.protocols.reportable import Answer
from cat.problems.tables.table import Table

REACHED = 1e-7
"""How near a plan must come, as a share of the limit."""
REPORT_SECONDS = 0.25


class Family(NamedTuple):
    title: str
    named_by: tuple[str, ...]
    sign: float = 1.0
    """1 if its rows have an upper side, and -1 for a lower one."""


FAMILIES = {
    "capacity": Family("capacity", ("site",)),
    "space": Family("space", ("site",)),
    "dock_capacity": Family("docks", ("site", "mode")),
    "vendor_capacity": Family("offer", ("vendor", "product")),
    "transport_capacity": Family("transport capacity", ("mean",)),
    "lane_capacity": Family("lane capacity", LANE),
    "emissions_cap": Family("emissions", ()),
    "service_level": Family("service level", ("rule",), -1.0),
    "min_throughput": Family("min throughput", ("site",), -1.0),
    "site_minimum": Family("min throughput", ("site",), -1.0),
    "transport_minimum": Family("transport minimum", ("mean",), -1.0),
    "lane_minimum": Family("lane minimum", LANE, -1.0),
    **{
        f"flow_{side}": Family(f"flow {side.replace('_', ' ')}", ("rule",))
        for side in ("max", "min", "max_share", "min_share")
    },
}
GRANTING = ("use", "open", "opening", "contract", "transport_option", "policy", "lane_used")
"""The blocks of columns that make a limit available, where others use it."""


def binding_limits(plan: Plan, solved: Model, values: Floats, seconds: float, spare: float) -> Iterator[Answer]:
    """The table again and again, with more of its values. `values` are the plan's in the model that was `solved`.

    Choosing single sources anew gets only `spare` of the seconds.
    """
    deadline, builder = time.monotonic() + seconds, _with_room(plan.network)
    model = replace(builder.build(), curves=builder.curves)
    values = _carried_over(solved, values, model)
    limits = Frame.stack(list(_reached(plan, builder, model, values)))
    worth = np.full(len(limits), np.nan)

    def answer(is_whole: bool) -> Answer:
        order = np.argsort(-np.nan_to_num(worth), kind="stable")
        shown = {name: limits[name][order] for name in ("limit", "name", "period", "used", "available")}
        return Answer(Table.of(BindingLimit, **shown, marginal_value=worth[order]), is_whole)

    yield answer(not len(limits))
    if not len(limits):
        return
    told, sourcing = time.monotonic(), _in_blocks(model, ("source", "assigned"))
    for entries, gains in slopes(model, values, limits, deadline):
        worth[entries] = gains
        if time.monotonic() > told + REPORT_SECONDS:
            yield answer(False)
            told = time.monotonic()
    is_sloped = not np.isnan(worth).any()
    yield answer(is_sloped and not (sourcing.any() and model.curves is None))
    if is_sloped and sourcing.any() and model.curves is None:
        free = sourcing | _in_blocks(model, ("lane_used", "step_reached"))
        for entry, gain in enumerate(jumps(model, values, limits, free, min(deadline, time.monotonic() + spare))):
            worth[entry] = gain if gain > worth[entry] * (1 + 1e-6) else worth[entry]
            yield answer(entry + 1 == len(limits))


def _in_blocks(model: Model, names: Sequence[str]) -> Bools:
    return np.repeat([block.name in names for block in model.columns], [block.size for block in model.columns])


def _with_room(network: Network) -> NetworkBuilder:
    """The model in which only a limit's own row holds a plan to it."""
    facilities, supply, usual = network.facilities, network.supply, float(np.median(network.demand.cells["most"]))

    def eased(frame: Frame, *columns: str) -> Frame:
        return frame.having(**{name: frame[name] + ROOM * np.maximum(frame[name], usual) for name in columns})

    loose = replace(
        network,
        arcs=eased(network.arcs, "capacity"),
        facilities=replace(facilities, processes=eased(facilities.processes, "capacity", "space")),
        supply=replace(supply, offers=eased(supply.offers, "capacity")),
    )
    builder = NetworkBuilder(network, all_rows=True)
    variables = Variables(builder, loose, find_limits(loose))
    for rule in (rule for rule in network.rules if not isinstance(rule, GlobalCapacity)):
        rule.constrain(builder, replace(network, facilities=loose.facilities), variables)
    return builder


def _carried_over(solved: Model, values: Floats, model: Model) -> Floats:
    def index(block: Block, keys: set[str]) -> Frame:
        return Frame.of(**{key.name: key.codes.astype(np.int64) for key in block.keys if key.name in keys})

    found, blocks = np.zeros(model.width), {block.name: block for block in solved.columns}
    for block in model.columns:
        if (old := blocks.get(block.name)) is not None:
            keys = {key.name for key in block.keys} & {key.name for key in old.keys}
            found[block.span] = index(old, keys).at(index(block, keys), values[old.span])
    return found


def _reached(plan: Plan, builder: NetworkBuilder, model: Model, values: Floats) -> Iterator[Frame]:
    """row: sign, and the columns of the table."""
    network, grants, uses = plan.network, np.zeros(model.width), np.ones(model.width)
    for block in model.columns:
        grants[block.span] = block.name in GRANTING
        uses[block.span] = block.name not in GRANTING and not block.name.startswith("beyond_")
    taken, granted, sizes = model.matrix @ (values * uses), model.matrix @ (values * grants), abs(model.matrix)
    is_shut = (sizes @ grants > 0) & (sizes @ (values * grants) == 0)
    size = sizes @ values
    for name, (title, keys, sign) in ((name, one) for name, one in FAMILIES.items() if name in builder.families):
        index, rows = builder.families[name]
        available = (model.row_upper if sign > 0 else model.row_lower)[rows] - granted[rows]
        used, labels = taken[rows], dict(builder.labels)
        available = _stated(plan, name, index, available)
        binds = sign * (available - used) <= REACHED * size[rows]
        binds &= (available > 0) if sign < 0 else ~is_shut[rows]
        if "rule" in keys:
            rule = next(
                one
                for one in network.rules
                if hasattr(one, "names") and isinstance(one, FlowLimits) == name.startswith("flow")
            )
            labels["rule"] = rule.names
            if isinstance(rule, FlowLimits):
                flow = rule.limits.at(index, next(rule.standings(plan)).amount)
                used, available = flow, flow + (available - used) * (-1 if "min" in name else 1)
        index = index.where(binds)
        names = names_of(labels, index, *keys) if keys else ["total"] * len(index)
        first = (
            np.searchsorted(network.periods["cycle"], index["cycle"]) if "period" not in index.keys else index["period"]
        )
        yield Frame.of(row=rows[binds]).having(
            sign=sign,
            limit=np.array([title] * len(index), dtype=object),
            name=np.array(names, dtype=object),
            period=np.array(labels["period"], dtype=object)[first],
            used=used[binds],
            available=available[binds],
        )


def _stated(plan: Plan, family: str, index: Frame, available: Floats) -> Floats:
    """The rows of docks and fleets may hold less than the input gives, where no plan could use more."""
    network = plan.network
    if family == "transport_capacity":
        options = network.transport.option_periods
        hired = options.where(network.transport.option_cycles.at(options, plan.option))
        return index.total(hired, hired["capacity"])
    if family == "dock_capacity":
        docks = next(rule.docks for rule in network.rules if isinstance(rule, Docks))
        docks = docks.where(network.facilities.platform_cycles.at(docks, plan.use))
        return index.total(docks, docks["capacity"])
    return available
