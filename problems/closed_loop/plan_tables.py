"""A closed-loop plan as the tables of a run's `plan/` folder, and back."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cat.problems.closed_loop.audit import Audit, Design, Operations
from cat.problems.closed_loop.loop import Loop
from cat.problems.closed_loop.variables import OPERATIONS, Sets
from cat.problems.errors import Fault, raise_any
from cat.problems.modelling.arrays import NONE, Array, Floats
from cat.problems.modelling.frame import Frame
from cat.problems.tables.csv_files import read_folder
from cat.problems.tables.lookup import Axis, Lookup
from cat.problems.tables.schema import Amount, Number, Row, columns_of, optional, required
from cat.problems.tables.table import Table
from cat.problems.two_stage.plan_tables import ScenarioResult

ACTIONS = ["open", "serve", "step"]


class Decision(Row):
    """What is opened, served and added. Anything that is not listed is not."""

    table = "decisions"
    keys = ("scenario", "macro_period", "action", "name", "step")

    scenario: str | None = optional("Blank for the first stage.")
    macro_period: str = required("When it takes effect.")
    action: Literal["open", "serve", "step"] = required("`open`, `serve` or `step`.")
    name: str = required("The site or the customer.")
    step: str | None = optional("The capacity step.")


class Flow(Row):
    """Every flow above zero."""

    table = "flows"
    keys = ("scenario", "period", "origin", "destination", "product")

    scenario: str = required("The scenario.")
    period: str = required("When it leaves.")
    origin: str = required("A site or a customer.")
    destination: str = required("A site or a customer.")
    product: str = required("The product.")
    quantity: Amount = required("Units.")


class Operation(Row):
    """What sites do."""

    table = "operations"
    keys = ("scenario", "period", "site", "operation", "product")

    scenario: str = required("The scenario.")
    period: str = required("The period.")
    site: str = required("The site.")
    operation: Literal["make", "buy", "pack", "resell", "remanufacture", "dispose"] = required("What it does.")
    product: str = required("What comes of it; at a disassembly centre, the returned product.")
    quantity: Amount = required("Units.")


class Stock(Row):
    """Stock at the end of each period."""

    table = "stocks"
    keys = ("scenario", "period", "site", "product")

    scenario: str = required("The scenario.")
    period: str = required("The period.")
    site: str = required("The site.")
    product: str = required("The product.")
    quantity: Amount = required("Units.")


class Service(Row):
    """What each customer asks for and gets."""

    table = "service"
    keys = ("scenario", "macro_period", "customer", "product")

    scenario: str = required("The scenario.")
    macro_period: str = required("The macro period.")
    customer: str = required("The customer.")
    product: str = required("The product.")
    demand: Amount = required("Units.")
    delivered: Amount = required("Units.")


class Cost(Row):
    """Discounted expenses and revenues."""

    table = "costs"
    keys = ("scenario", "component")

    scenario: str = required("The scenario.")
    component: str = required("Such as `transport` or `sales`.")
    amount: Number = required("What it adds to the scenario's objective.")


PLAN_SCHEMAS = (Decision, Flow, Operation, Stock, Service, Cost, ScenarioResult)


def write_plan(loop: Loop, sets: Sets, audits: Sequence[Audit]) -> dict[str, Table]:
    design, sign = audits[0].design, -1.0 if loop.for_profit else 1.0
    pieces: dict[type[Row], list[Frame]] = {Flow: [], Operation: [], Stock: [], Service: [], Cost: []}
    pieces[Decision] = [
        _decided(frame, chosen, action).having(scenario=NONE, macro_period=0)
        for frame, chosen, action in zip(_choices(loop), (design.open, design.serve, design.step), ACTIONS, strict=True)
    ]
    for scenario, audit in enumerate(audits):
        recourse, cells, stocks = audit.operations, audit.future.demand, sets.stocks
        delivered = audit.delivered[tuple(cells[key] for key in cells.keys)]
        money = np.array([*audit.money.values()])
        frames: list[tuple[type[Row], Frame]] = [
            (Decision, _decided(sets.late_sites, recourse.open_later, "open")),
            (Decision, _decided(sets.late_steps, recourse.step_later, "step")),
            (Flow, _used(loop.arcs, recourse.flow)),
            (Stock, _used(stocks, audit.stock[tuple(stocks[key] for key in stocks.keys)])),
            (Service, cells.having(delivered=delivered).where(cells["demand"] > 0)),
            (Cost, Frame.of(component=np.arange(len(money))).having(amount=sign * money).where(money != 0)),
        ]
        for code, name in enumerate(OPERATIONS):
            frames.append((Operation, _used(sets.operations[name], recourse.done[name]).having(operation=code)))
        for schema, frame in frames:
            pieces[schema].append(frame.having(scenario=scenario))
    labels = _labels(loop) | {"component": list(audits[0].money)}

    def column(schema: type[Row], name: str) -> Array:
        values = np.concatenate([frame[name] for frame in pieces[schema]])
        return np.array([*labels[name], ""], dtype=object)[values] if name in labels else values

    return {
        schema.table: Table.of(schema, **{name: column(schema, name) for name in columns_of(schema)})
        for schema in PLAN_SCHEMAS
        if schema in pieces
    }


def read_design(loop: Loop, folder: Path) -> Design:
    """The first stage alone. The scenarios that it was made for need not be the loop's."""
    table, faults = _tables(folder, [Decision])["decisions"], list[Fault]()
    first = table.where(~table.given("scenario"))
    codes = Lookup(first, _axes(loop), faults).codes.having(quantity=1.0)
    raise_any(faults)
    frames = [
        _decided(frame, np.ones(len(frame)), action) for frame, action in zip(_choices(loop), ACTIONS, strict=True)
    ]
    amounts = _spread(
        [frame.having(macro_period=0).keyed(*Decision.keys[1:]) for frame in frames], codes, first, faults
    )
    raise_any(faults)
    return Design(*amounts)


def read_operations(loop: Loop, sets: Sets, folder: Path) -> tuple[list[Operations], list[str]]:
    """For each scenario; and the rows that the input does not allow."""
    tables, faults, strays = _tables(folder, [Decision, Flow, Operation]), list[Fault](), list[Fault]()
    tables["decisions"] = tables["decisions"].where(tables["decisions"].given("scenario"))
    codes = {name: Lookup(table, _axes(loop), faults).codes for name, table in tables.items()}
    raise_any(faults)
    later = [(sets.late_sites, "open"), (sets.late_steps, "step")]
    frames = {
        "decisions": [_decided(one, np.ones(len(one)), action).keyed(*Decision.keys[1:]) for one, action in later],
        "flows": [loop.arcs],
        "operations": [
            sets.operations[name].having(operation=code).keyed(*Operation.keys[1:])
            for code, name in enumerate(OPERATIONS)
        ],
    }
    found = []
    for scenario in range(len(loop.labels["scenario"])):
        amounts: dict[str, Any] = {}
        for name, table in tables.items():
            own = codes[name]["scenario"] == scenario
            rows = codes[name].having(quantity=1.0 if name == "decisions" else table["quantity"]).where(own)
            amounts[name] = _spread(frames[name], rows, table.where(own), strays)
        done = dict(zip(OPERATIONS, amounts["operations"], strict=True))
        found.append(Operations(amounts["decisions"][0], amounts["decisions"][1], amounts["flows"][0], done))
    return found, [str(stray) for stray in strays]


def _spread(frames: Sequence[Frame], rows: Frame, table: Table, strays: list[Fault]) -> list[Floats]:
    """The rows' quantities on each of the frames. A row that is on none is a stray."""
    placed = np.any([frame.locate(rows) != NONE for frame in frames], axis=0)
    for row in np.flatnonzero(~placed & (rows["quantity"] > 0)):
        strays.append(table.fault(row, "", "the input does not allow this."))
    return [frame.total(rows, rows["quantity"]) for frame in frames]


def _tables(folder: Path, schemas: Sequence[type[Row]]) -> dict[str, Table]:
    tables = read_folder(folder, schemas, ignored=[schema for schema in PLAN_SCHEMAS if schema not in schemas])
    raise_any([Fault("this table is missing.", f"{one.table}.csv") for one in schemas if one.table not in tables])
    return tables


def _labels(loop: Loop) -> dict[str, Sequence[str]]:
    return {**loop.labels, "name": loop.labels["site"], "action": ACTIONS, "operation": list(OPERATIONS)}


def _axes(loop: Loop) -> Mapping[str, Axis]:
    nouns = dict.fromkeys(("name", "origin", "destination"), "site or customer")
    return {key: Axis.of(nouns.get(key, key.replace("_", " ")), names) for key, names in _labels(loop).items()}


def _choices(loop: Loop) -> tuple[Frame, Frame, Frame]:
    return loop.sites, loop.customers, loop.steps


def _decided(frame: Frame, chosen: Floats, action: str) -> Frame:
    step = frame["step"] if action == "step" else NONE
    return frame.having(name=frame[frame.keys[0]], step=step, action=ACTIONS.index(action)).where(chosen > 0.5)


def _used(frame: Frame, quantity: Floats) -> Frame:
    return frame.having(quantity=quantity).where(quantity > 0)
