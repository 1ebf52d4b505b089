"""The validated tables of all parts, from which each part's arrays are cut when they are needed."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems import size_limits
from cat.problems.errors import Fault, InputError, InputWarning, raise_any, unknown_choice
from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.frame import Frame
from cat.problems.spare_parts.calendar import Calendar
from cat.problems.spare_parts.grids import Grid, covered, of_part, without_limit
from cat.problems.spare_parts.part import COMPONENTS, GIVES, KINDS, Actions, Part
from cat.problems.spare_parts.resale import has_endless_gain
from cat.problems.spare_parts.routes import Routes
from cat.problems.spare_parts.schema import SCHEMAS, Settings
from cat.problems.tables.lookup import Axis, Lookup
from cat.problems.tables.settings import read_options
from cat.problems.tables.table import Table

_SITE_DEFAULTS = {
    "holding_cost": 0.0,
    "faulty_holding_cost": np.nan,
    "backorder_cost": 0.0,
    "capacity": np.inf,
    "faulty_capacity": np.inf,
    "safety_stock": 0.0,
    "shortfall_cost": 0.0,
}


@dataclass(frozen=True, eq=False)
class Catalogue:
    parts: list[str]
    sites: list[str]
    calendar: Calendar
    settings: Settings
    priority: tuple[int, ...]
    routes: Routes
    site_values: Mapping[str, Floats]
    under_way: Frame
    """kind, origin, destination, part, arrival: quantity"""
    changes: sparse.csr_array
    """For each part, by site and bucket: the healthy items that enter, the faulty ones, and the need."""
    set_aside: tuple[tuple[str, Fault], ...] = ()
    """Parts with faults in their own rows. They are not among `parts`."""

    @classmethod
    def from_tables(cls, given: Mapping[str, Table]) -> Self:
        """A fault in a row that names a part costs only that part, so long as another is left."""
        missing = [name for name in ("sites", "routes") if not len(given.get(name, ()))]
        raise_any([Fault("this table is missing or empty.", name) for name in missing])
        tables = {schema.table: given.get(schema.table, Table.of(schema)) for schema in SCHEMAS}
        aside = [one for table in tables.values() for one in table.set_aside]
        while True:
            bad = {part for part, _ in aside}
            kept = {name: _without(table, bad) for name, table in tables.items()}
            if bad and not _part_names(kept):
                raise InputError(*(fault for _, fault in aside))
            try:
                return replace(cls._from_sound(kept), set_aside=tuple(aside))
            except InputError as error:
                owners = {
                    (table.schema.table, line): part
                    for table in kept.values()
                    if "part" in table.columns
                    for line, part in zip(table.lines.tolist(), table["part"], strict=True)
                }
                aside += [(owners.get(fault.cell[:2], "") if fault.cell else "", fault) for fault in error.faults]
                known = {*bad, *_part_names(kept)}
                if not all(part in known for part, _ in aside):
                    raise InputError(*(fault for _, fault in aside)) from None

    @classmethod
    def _from_sound(cls, tables: Mapping[str, Table]) -> Self:
        settings, faults = read_options(Settings, tables["settings"]), list[Fault]()
        calendar = Calendar.of(tables, settings)
        parts, sites = _part_names(tables) or ["part"], tables["sites"].names("site")
        cells = len(sites) * calendar.size
        size_limits.refuse_beyond(
            cells, size_limits.COMBINATIONS, "The input expands to {} combinations of site x bucket"
        )
        axes = {"part": Axis.of("part", parts), "site": Axis.of("site", sites), "kind": Axis.of("kind", KINDS)}
        axes |= {"origin": axes["site"], "destination": axes["site"]}

        def rules_of(name: str, time_key: str = "") -> Lookup:
            times = {time_key: calendar.axis(tables[name], time_key)} if time_key else {}
            return Lookup(tables[name], axes | times, faults)

        at_sites, stock = rules_of("sites", "bucket"), rules_of("stock")
        demand, moving = rules_of("demand", "bucket"), rules_of("under_way", "arrival")
        faults += _in_the_past(moving.table, "arrival", calendar, "this is before the first bucket. Count it as stock.")
        try:
            start = calendar.position(settings.schedule_start) if settings.schedule_start else 0
            routes = Routes.of(tables["routes"], axes, calendar, start)
        except InputError as error:
            faults += error.faults
        raise_any(faults)
        for fault in _in_the_past(demand.table, "bucket", calendar, "demand before the first bucket is not used.")[:1]:
            warnings.warn(str(fault), InputWarning, stacklevel=2)
        grid = Grid(at_sites, axes["site"].frame("site"), len(parts), calendar.size, "bucket")
        values = {column: grid.of(column, default) for column, default in _SITE_DEFAULTS.items()}
        values |= {name: without_limit(values[name]) for name in ("capacity", "faulty_capacity")}
        if ((values["safety_stock"] > 0) & np.isnan(grid.of("shortfall_cost", np.nan))).any():
            cause = "safety stock needs a shortfall_cost."
            raise InputError(Fault(cause, at_sites.table.source, column="shortfall_cost"))
        under_way = covered(moving, {"part": len(parts)})
        under_way = under_way.having(quantity=moving.value(under_way, "quantity", 0.0))
        changes = _changes(stock, demand, under_way, (len(parts), len(sites), calendar.size))
        catalogue = cls(parts, sites, calendar, settings, _priority(settings), routes, values, under_way, changes)
        catalogue._refuse_endless_gain(tables["routes"])
        return catalogue

    def _refuse_endless_gain(self, table: Table) -> None:
        """Each part is looked at only if the parts differ in what matters to this."""
        differ = self.routes.vary_by_part or any(len(self.site_values[one]) > 1 for one in ("holding_cost", "capacity"))
        cause = "a part can be bought and sold at a gain without end. Give the sale or the purchase a capacity."
        for number in np.flatnonzero(np.broadcast_to(self.routes.may_gain, len(self.parts)))[: None if differ else 1]:
            if has_endless_gain(self.part(int(number)), self.priority):
                rows = np.flatnonzero(np.isin(table["part"], ("", self.parts[number])) & (table["kind"] != "scrap"))
                row = rows[(np.nan_to_num(table["price"]) - np.nan_to_num(table["unit_cost"]))[rows].argmax()]
                raise InputError(table.fault(row, "price" if table.given("price")[row] else "unit_cost", cause))

    @cached_property
    def weights(self) -> Floats:
        return np.array([getattr(self.settings, f"{component}_weight") for component in COMPONENTS])

    @property
    def slots(self) -> int:
        """A *slot* is a route in a bucket, whether or not it runs then."""
        return len(self.routes.ends) * self.calendar.size

    def part(self, number: int) -> Part:
        shape = (len(self.sites), self.calendar.size)
        changes, entries = np.zeros((3, *shape)), slice(*self.changes.indptr[number : number + 2])
        changes.reshape(-1)[self.changes.indices[entries]] = self.changes.data[entries]
        site = {name: of_part(values, number) for name, values in self.site_values.items()}
        counted = np.broadcast_to(np.arange(shape[1]) >= self._counted_from, shape)
        faulty = np.where(np.isnan(site["faulty_holding_cost"]), site["holding_cost"], site["faulty_holding_cost"])
        return Part(
            actions=self.routes.actions(number, shape[0]) if self.routes.vary_by_part else self._common_actions,
            entering=changes[:2],
            need=changes[2],
            holding_cost=np.stack([site["holding_cost"] * counted, faulty * counted]),
            capacity=np.stack([np.broadcast_to(site[name], shape) for name in ("capacity", "faulty_capacity")]),
            backorder_cost=np.broadcast_to(site["backorder_cost"], shape),
            safety_stock=site["safety_stock"] * counted,
            shortfall_cost=np.broadcast_to(site["shortfall_cost"], shape),
            weights=self.weights,
        )

    @cached_property
    def _common_actions(self) -> Actions:
        return self.routes.actions(0, len(self.sites))

    @cached_property
    def _counted_from(self) -> int:
        return self.calendar.position(self.settings.count_stock_from) if self.settings.count_stock_from else 0


def _part_names(tables: Mapping[str, Table]) -> list[str]:
    named = (name for table in ("demand", "stock", "under_way") for name in tables[table].names("part"))
    return tables["parts"].names("part") or list(dict.fromkeys(named))


def _without(table: Table, parts: set[str]) -> Table:
    if not parts or "part" not in table.columns:
        return table
    return table.where(np.array([name not in parts for name in table["part"]], dtype=bool))


def _in_the_past(table: Table, column: str, calendar: Calendar, cause: str) -> list[Fault]:
    past = [text for text in table.names(column) if calendar.position(text) < 0]
    return [table.fault(row, column, cause) for row in np.flatnonzero(np.isin(table[column], past))] if past else []


def _priority(settings: Settings) -> tuple[int, ...]:
    words = re.findall(r"[^\s,;>]+", (settings.priority or "").lower())
    causes = [unknown_choice("component", word, COMPONENTS) for word in words if word not in COMPONENTS]
    raise_any([Fault(cause, "the setting priority") for cause in causes])
    return tuple(COMPONENTS.index(word) for word in dict.fromkeys(words))


def _changes(stock: Lookup, demand: Lookup, under_way: Frame, shape: tuple[int, int, int]) -> sparse.csr_array:
    parts, sites, buckets = shape
    held = covered(stock, {"part": parts}).having(bucket=0)
    wanted = covered(demand, {"part": parts, "bucket": buckets})
    arriving = under_way.having(site=under_way["destination"], bucket=under_way["arrival"])
    replaced = demand.value(wanted, "demand", 0.0)
    pieces: list[tuple[Frame, Ints | int, Floats]] = [
        *(
            (held, layer, stock.value(held, name, 0.0))
            for layer, name in enumerate(("healthy", "faulty", "backorders"))
        ),
        (arriving, GIVES[arriving["kind"]], arriving["quantity"]),
        (wanted, 1, replaced + demand.value(wanted, "dismantlings", 0.0)),
        (wanted, 2, replaced + demand.value(wanted, "installations", 0.0)),
    ]
    rows, columns, amounts = [], [], []
    for cells, layer, amount in pieces:
        within = (cells["bucket"] < buckets) & (amount != 0)
        rows.append(cells["part"][within])
        columns.append(((layer * sites + cells["site"]) * buckets + cells["bucket"])[within])
        amounts.append(amount[within])
    places = (np.concatenate(rows), np.concatenate(columns))
    return sparse.csr_array((np.concatenate(amounts), places), shape=(parts, 3 * sites * buckets))
