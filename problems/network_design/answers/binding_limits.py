"""The limits that a plan reaches, and what easing each is worth.

In a degenerate LP a dual only bounds that gain from above. So each limit with a dual is eased by a small step, and
the dual is read there, where it is the only one.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cat.problems.modelling.arrays import Floats, Ints, pick
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.highs import Simplex, Status
from cat.problems.modelling.magnitudes import Magnitudes
from cat.problems.modelling.model import Model
from cat.problems.modelling.scaling import Scale, is_moderate
from cat.problems.modelling.slicing import Box, cut_out
from cat.problems.network_design.answers.schemas import BindingLimit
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
from cat.problems.tables.table import Table

STEP, ROOM, REACHED = 1e-5, 1e-2, 1e-7
"""As shares of a limit: how far it is eased, how far the columns' own limits are, and how near a plan must come."""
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


def binding_limits(plan: Plan, solved: Model, values: Floats, seconds: float) -> Iterator[Table]:
    """The table again and again, with more of its values. `values` are the plan's in the model that was `solved`."""
    deadline, builder = time.monotonic() + seconds, _with_room(plan.network)
    model = replace(builder.build(), curves=builder.curves)
    values = _carried_over(solved, values, model)
    limits = Frame.stack(list(_reached(plan, builder, model, values)))
    worth = np.full(len(limits), np.nan)

    def table() -> Table:
        order = np.argsort(-np.nan_to_num(worth), kind="stable")
        shown = {name: limits[name][order] for name in ("limit", "name", "period", "used", "available")}
        return Table.of(BindingLimit, **shown, marginal_value=worth[order])

    yield table()
    if len(limits):
        told = time.monotonic()
        for entries, gains in _gains(model, values, limits, deadline):
            worth[entries] = gains
            if time.monotonic() > told + REPORT_SECONDS:
                yield table()
                told = time.monotonic()
        yield table()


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


def _gains(model: Model, values: Floats, limits: Frame, deadline: float) -> Iterator[tuple[Ints, Floats]]:
    """Positions in `limits` with their worth: first all that have none, then the others, the likely largest first."""
    is_kept = np.isin(np.arange(model.height), limits["row"])
    part = cut_out(model, Box.of(model).fixing(model.integer, values), is_kept)
    if (curves := model.curves) is not None:
        part = part.with_rows(curves.estimates(values, model.upper, np.arange(len(curves.input)), True), 0.0, np.inf)
    linear = part.model
    place = Frame.of(row=part.rows).locate(limits)
    if not linear.width:
        yield np.arange(len(limits)), np.zeros(len(limits))
        return
    scale = Scale.plain(linear) if is_moderate(linear) else Scale.of(linear, Magnitudes.of(linear, linear.integer))
    linear = scale.applied(linear)
    lp = Simplex.of(linear)
    outcome = lp.solve(deadline - time.monotonic())
    if outcome.status is not Status.OPTIMAL or (duals := outcome.duals) is None:
        return
    at_most = -limits["sign"] * pick(duals * scale.money / scale.rows, place)
    is_worthless = -limits["sign"] * pick(duals, place) <= 1e-9
    yield np.flatnonzero(is_worthless), np.zeros(is_worthless.sum())
    usual = float(np.median(values[(values > 0) & ~model.integer])) if (values[~model.integer] > 0).any() else 1.0
    for entry in np.flatnonzero(~is_worthless)[np.argsort(-at_most[~is_worthless])].tolist():
        row, sign = place[[entry]], limits["sign"][entry]
        step = np.maximum(STEP * (abs(limits["available"][entry]) or usual) / scale.rows[row], 1e-5)
        lp.set_sides(row, linear.row_lower[row] - step * (sign < 0), linear.row_upper[row] + step * (sign > 0))
        outcome = lp.solve(deadline - time.monotonic())
        if outcome.status is not Status.OPTIMAL or outcome.duals is None:
            return
        yield np.array([entry]), np.maximum(-sign * outcome.duals[row] * scale.money / scale.rows[row], 0.0) + 0.0
        lp.set_sides(row, linear.row_lower[row], linear.row_upper[row])
