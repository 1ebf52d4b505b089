"""From the routes table to the actions that each part can take."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Self

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints
from cat.problems.modelling.frame import Frame
from cat.problems.spare_parts.calendar import Calendar
from cat.problems.spare_parts.grids import Grid, of_part, without_limit
from cat.problems.spare_parts.part import GIVES, KINDS, TAKES, Actions, Kind
from cat.problems.tables.lookup import Axis, Lookup
from cat.problems.tables.table import Table


@dataclass(frozen=True, eq=False)
class Routes:
    """The arrays are by part, route and departure. An axis along which nothing varies has one entry."""

    ends: Frame
    """kind, origin, destination"""
    runs: Bools
    lead_time: Floats
    cost: Floats
    capacity: Floats

    @classmethod
    def of(cls, table: Table, axes: Mapping[str, Axis], calendar: Calendar, schedule_start: int) -> Self:
        table, faults = _without_repeated_site(table), list[Fault]()
        keys = {"origin": axes["site"], "destination": axes["site"], "departure": calendar.axis(table, "departure")}
        rules = Lookup(table, {"kind": Axis.of("kind", KINDS), "part": axes["part"], **keys}, faults)
        raise_any(faults + _misplaced_cells(table, rules.codes["kind"]))
        ends = rules.codes.distinct("kind", "origin", "destination")
        grid = Grid(rules, ends, len(axes["part"].codes), calendar.size, "departure")
        cost, price = grid.of("unit_cost", 0.0), grid.of("price", 0.0)
        runs = _departures(grid, calendar, schedule_start)
        routes = cls(ends, runs, grid.of("lead_time", 1.0), cost - price, without_limit(grid.of("capacity", np.inf)))
        routes._refuse_instant_cycles(table, list(axes["site"].codes))
        return routes

    @property
    def vary_by_part(self) -> bool:
        return any(len(values) > 1 for values in (self.runs, self.lead_time, self.cost, self.capacity))

    def actions(self, part: int, sites: int) -> Actions:
        runs = of_part(self.runs, part)
        buckets = runs.shape[1]
        lead_time, cost, capacity = (
            np.broadcast_to(of_part(values, part), runs.shape) for values in (self.lead_time, self.cost, self.capacity)
        )
        arrival = np.arange(buckets) + lead_time.astype(np.int64) * (GIVES[self.ends["kind"]] != NONE)[:, None]
        usable = runs & (arrival < buckets) & (capacity > 0)
        route, departure = np.nonzero(usable)
        kind, origin, destination = (self.ends[key][route] for key in self.ends.keys)
        reached, arrival = np.where(kind == Kind.REPAIR, origin, destination), arrival[usable]
        tail = np.where(TAKES[kind] == NONE, NONE, (TAKES[kind] * sites + origin) * buckets + departure)
        head = np.where(GIVES[kind] == NONE, NONE, (GIVES[kind] * sites + reached) * buckets + arrival)
        slot = route * buckets + departure
        return Actions(kind, slot, origin, destination, departure, arrival, tail, head, cost[usable], capacity[usable])

    def _refuse_instant_cycles(self, table: Table, sites: list[str]) -> None:
        """Round such a cycle, items that do not exist could be sent and received within one bucket."""
        instant = (self.runs & (self.lead_time == 0)).any(axis=(0, 2))
        for kind in (Kind.SUPPLY, Kind.RETURN):
            ends, sorter = self.ends.where(instant & (self.ends["kind"] == kind)), TopologicalSorter[str]()
            for origin, destination in zip(ends["origin"], ends["destination"], strict=True):
                sorter.add(sites[destination], sites[origin])
            try:
                sorter.prepare()
            except CycleError as error:
                cause = f"the {KINDS[kind]} routes {' > '.join(error.args[1])} form a cycle that takes no time."
                raise InputError(Fault(cause, table.source, column="lead_time")) from None

    @property
    def may_gain(self) -> Bools:
        """For each part, or for all: whether it can be bought without limit, and some action earns money."""
        buys = (self.runs & np.isinf(self.capacity) & (self.ends["kind"] == Kind.PURCHASE)[:, None]).any(axis=(1, 2))
        return np.asarray(buys & (self.runs & (self.cost < 0)).any(axis=(1, 2)))


def _without_repeated_site(table: Table) -> Table:
    """A repair may name its site twice."""
    twice = (table["kind"] == "repair") & (table["origin"] == table["destination"])
    return replace(table, columns={**table.columns, "destination": np.where(twice, "", table["destination"])})


def _misplaced_cells(table: Table, kind: Ints) -> list[Fault]:
    arrives = (GIVES[kind] != NONE) & (kind != Kind.REPAIR)
    origin, destination, listed = (table.given(column) for column in ("origin", "destination", "departure"))
    wrong: list[tuple[str, Array, str]] = [
        ("origin", ~origin & (TAKES[kind] != NONE), "a {} needs an origin."),
        ("origin", origin & (TAKES[kind] == NONE), "a {} has no origin."),
        ("destination", ~destination & arrives, "a {} needs a destination."),
        ("destination", destination & ~arrives, "a {} has no destination."),
        ("destination", origin & (table["origin"] == table["destination"]), "a {} must lead to another site."),
        ("price", table.given("price") & (GIVES[kind] != NONE), "a {} has no price. What it costs is unit_cost."),
        ("every", table.given("every") & listed, "a listed departure of a {} does not repeat."),
        ("first_departure", table.given("first_departure") & listed, "a listed departure of a {} does not repeat."),
    ]
    return [
        table.fault(row, column, cause.format(KINDS[kind[row]]))
        for column, rows, cause in wrong
        for row in np.flatnonzero(rows)
    ]


def _departures(grid: Grid, calendar: Calendar, schedule_start: int) -> Bools:
    table, codes = grid.rules.table, grid.rules.codes
    by_part = (codes["part"] != NONE).any()
    route, buckets = grid.things.locate(codes), np.arange(calendar.size)

    def marked(rows: Bools, bucket: Ints, size: int) -> Bools:
        """By part, route and bucket: whether one of these rows applies."""
        marks = np.zeros((grid.parts if by_part else 1, len(grid.things), size), dtype=bool)
        common, own = rows & (codes["part"] == NONE), rows & (codes["part"] != NONE)
        marks[:, route[common], bucket[common]] = True
        marks[codes["part"][own], route[own], bucket[own]] = True
        return marks

    dated, nought = codes["departure"] != NONE, np.zeros(len(table), dtype=np.int64)
    every = grid.of("every", 0.0)
    periodic = (every > 0) | marked(~dated, nought, 1) & ~marked(dated, nought, 1)
    positions = {text: calendar.position(text) for text in table.names("first_departure")} | {"": schedule_start}
    first = np.vectorize(positions.get, otypes=[np.int64])(grid.of("first_departure", ""))
    on_schedule = (buckets >= first) & ((buckets - first) % np.maximum(every, 1) == 0)
    return periodic & on_schedule | marked(
        dated & (codes["departure"] < calendar.size), codes["departure"], len(buckets)
    )
