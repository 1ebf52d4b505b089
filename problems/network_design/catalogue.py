"""The names in a network's tables, and the tables as rules over those names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import Array, Ints
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.core_tables import CoreSettings
from cat.problems.network_design.shared_names import settled_by_neighbours
from cat.problems.network_design.shorthand import both_ways, spelled_out
from cat.problems.network_design.site_types import SiteTypes
from cat.problems.tables.account import Account
from cat.problems.tables.cases.adjustments import Adjustments
from cat.problems.tables.first_release import is_first_release
from cat.problems.tables.lookup import Axis, Lookup
from cat.problems.tables.schema import Row
from cat.problems.tables.settings import read_options
from cat.problems.tables.table import Table

SUPPLY, DEMAND = 0, 1
"""The activity codes of vendors and customers. The sites' own activities follow."""

OUTSIDE_ACTIVITIES = ["supply", "demand"]
DEFAULT_ACTIVITIES = {"production": "fabrication", "distribution": "storage"}
TRANSFER = "transfer"
"""The activity by which a plant passes on what other sites send it. It has no cost and no limit."""
DEFAULT_PLATFORM = "standard"

_SAME_NAMES = {
    "place": ("site", "vendor", "customer", "origin", "destination"),
    "activity": ("from_activity", "to_activity"),
    "product": ("component",),
}


class Catalogue:
    """Vendors, sites and customers share one list of place names, so that a lane can name any of them."""

    def __init__(self, tables: Mapping[str, Table], schemas: Sequence[type[Row]], settings: type[CoreSettings]) -> None:
        self.tables = {schema.table: tables.get(schema.table, Table.of(schema)) for schema in schemas}
        raise_any(
            [
                Fault(
                    "this table is missing or empty.",
                    tables[name].source if name in tables else f"{name}.csv",
                )
                for name in ("sites", "customers")
                if not len(self.tables[name])
            ]
        )
        self.settings = read_options(settings, self.tables["settings"])
        self._refuse_reserved_names()
        self.account = Account()
        if self.settings.two_way_lanes:
            self.tables["lanes"] = both_ways(self.tables)
        types = SiteTypes(self.tables, self.settings, self.account)
        self.tables = spelled_out(self.tables, self.settings, types) | {"lanes": types.lanes()}
        if not types.types and not is_first_release():
            self.tables["lanes"] = settled_by_neighbours(self.tables, self.tables["lanes"], self.account)
        self.transferring, self.supplied = types.fed_plants(self.tables["lanes"])
        listed = dict(zip(self.tables["activities"]["activity"], self.tables["activities"]["kind"], strict=True))
        self.activities = listed or DEFAULT_ACTIVITIES | ({TRANSFER: "consolidation"} if self.transferring else {})
        self.labels = self._labels()
        self.type_of_place = np.array([types.sourced.get(name, "") for name in self.labels["place"]])
        self.axes = self._axes()
        faults: list[Fault] = []
        self._rules = {
            name: Lookup(table, self.axes, faults)
            for name, table in self.tables.items()
            if name != "settings" and not (table.schema.repeats or table.schema.has_own_keys)
        }
        for table, column in [("sites", "activity"), ("transport_options", "mean")]:
            self.axes[column].encode(self.tables[table], column, faults)
        raise_any(faults)
        self.adjustments = Adjustments({**tables, **self.tables}, self.axes)

    def __getitem__(self, table: str) -> Lookup:
        return self._rules[table]

    def encoded(self, table: Table, *keys: str) -> dict[str, Ints]:
        """The codes in these columns of a table whose rows each stand for themselves. Raises InputError."""
        faults: list[Fault] = []
        codes = {key: self.axes[key].encode(table, key, faults) for key in keys}
        raise_any(faults)
        return codes

    def setting(self, key: str, default: Any) -> Any:
        """One that a rule has added."""
        return default if (value := getattr(self.settings, key)) is None else value

    def value(self, table: str, frame: Frame, column: str, derived: Array | float) -> Array:
        """For a column whose blanks stand for `derived`, which a case may have changed."""
        return self[table].value(frame, column, self.adjustments.of(table, column, frame, derived))

    def _names(self, column: str, *tables: str) -> list[str]:
        return list(dict.fromkeys(name for table in tables for name in self.tables[table].names(column)))

    def _labels(self) -> dict[str, list[str]]:
        names, periods, means = self._names, self._periods(), self.tables["means"]
        cycles = self.tables["periods"]["cycle"] if len(self.tables["periods"]) else [""] * len(periods)
        cycles = [periods[0]] * len(periods) if self.settings.one_design else cycles
        self.cycle_of_period = [cycle or period for period, cycle in zip(periods, cycles, strict=False)]
        self.mode_of_mean = [mode or mean for mean, mode in zip(means["mean"], means["mode"], strict=True)]
        self.mode_of_mean = self.mode_of_mean or ["transport"]
        places = [*names("site", "sites"), *names("vendor", "vendors"), *names("customer", "customers")]
        bare_sites = set(names("site", "sites")) - set(names("site", "platforms"))
        labels = {
            "place": places,
            "period": periods,
            "cycle": self.cycle_of_period,
            "product": names("product", "products") or names("product", "customers", "demand") or ["product"],
            "activity": OUTSIDE_ACTIVITIES + list(self.activities),
            "platform": names("platform", "platforms") + [DEFAULT_PLATFORM] * bool(bare_sites),
            "mean": names("mean", "means") or ["transport"],
            "mode": self.mode_of_mean,
            "option": names("option", "transport_options"),
            "market": names("market", "markets"),
            "policy": names("policy", "policies"),
            "group": names("group", "sites"),
            "region": names("region", "sites", "vendors", "customers"),
        }
        labels = {key: list(dict.fromkeys(found)) for key, found in labels.items()}
        return labels | {alias: labels[key] for key, aliases in _SAME_NAMES.items() for alias in aliases}

    def _periods(self) -> list[str]:
        if listed := self._names("period", "periods"):
            return listed
        for table in (self.tables["customers"], self.tables["demand"]):
            for row, period in enumerate(table["period"]):
                if period and not period.isdecimal():
                    cause = f'"{period}" is no number, month or the like, so a periods table must give the order.'
                    raise InputError(table.fault(row, "period", cause))
        return sorted(self._names("period", "customers", "demand"), key=int) or ["1"]

    def _axes(self) -> dict[str, Axis]:
        labels, places = self.labels, self.labels["place"]
        sites, vendors = self._names("site", "sites"), self._names("vendor", "vendors")
        customers, own = self._names("customer", "customers"), labels["activity"][len(OUTSIDE_ACTIVITIES) :]
        return {key: Axis.of(key, names) for key, names in labels.items()} | {
            "site": Axis.of("site", sites, places),
            "vendor": Axis.of("vendor", vendors, places),
            "customer": Axis.of("customer", customers, places),
            "origin": Axis.of("vendor or site" if vendors else "site", vendors + sites, places),
            "destination": Axis.of("site or customer", sites + customers, places),
            "activity": Axis.of("activity", own, labels["activity"]),
            "from_activity": Axis.of("activity", ["supply", *own], labels["activity"]),
            "to_activity": Axis.of("activity", ["demand", *own], labels["activity"]),
            "component": Axis.of("product", labels["product"]),
        }

    def _refuse_reserved_names(self) -> None:
        table = self.tables["activities"]
        raise_any(
            [
                table.fault(row, "activity", f'"{name}" stands for vendors or customers. Choose another name.')
                for row, name in enumerate(table["activity"])
                if name in OUTSIDE_ACTIVITIES
            ]
        )
