"""What the `type` of sites means for their lanes: which plants pass goods on, and whom a shared name means."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import Array, Bools
from cat.problems.network_design.core_tables import CoreSettings
from cat.problems.tables.account import Account, quoted
from cat.problems.tables.table import Table

Tables = Mapping[str, Table]
PLANT, WAREHOUSE = "plant", "warehouse"


class SiteTypes:
    """Takes all tables, even the empty ones."""

    def __init__(self, tables: Tables, settings: CoreSettings, account: Account) -> None:
        self._tables, self._settings, self._account = tables, settings, account
        sites, self.types = tables["sites"], dict[str, str]()
        for row in np.flatnonzero(sites.given("type")):
            if self.types.setdefault(sites["site"][row], sites["type"][row]) != sites["type"][row]:
                raise InputError(sites.fault(row, "type", "another row gives this site another type."))
        self.sites, self.vendors = set(sites.names("site")), set(tables["vendors"].names("vendor"))
        if settings.site_type:
            self.types = dict.fromkeys(sites.names("site"), str(settings.site_type)) | self.types
        if len(self.named(WAREHOUSE)) == len(self.sites) and not self.vendors:
            account.warn("There is no plant or vendor, so goods enter at the warehouses that no lane leads to.")
            self.sourced = {}
        else:
            self.sourced = self.types
        """The types that decide where goods come from."""

    def named(self, kind: str) -> list[str]:
        return [site for site, own in self.types.items() if own == kind]

    def lanes(self) -> Table:
        """With an echelon joined that no lane covers, and a `to_activity` where a site and a customer share a name."""
        lanes = self._tables["lanes"]
        if not len(lanes) or not self.types:
            return lanes
        customers = set(self._tables["customers"].names("customer"))
        lanes = self._settled(lanes, customers) if customers & self.sites else lanes
        return self._completed(lanes, customers) if self.named(PLANT) and self.named(WAREHOUSE) else lanes

    def fed_plants(self, lanes: Table) -> tuple[set[str], set[str]]:
        """The plants that a site's lane leads to, and those that work on what vendors send them."""
        if not (plants := set(self.named(PLANT))) or len(self._tables["activities"]):
            return set(), set()
        to_plants = lanes.where(among(lanes, "destination", plants) & (lanes["to_activity"] != "demand"))
        to_plants = to_plants.where(to_plants["origin"] != to_plants["destination"])
        supplied = set(to_plants.where(among(to_plants, "origin", self.vendors)).names("destination"))
        if len(self._tables["bill_of_materials"]) or self._settings.plants_need_supply is False:
            supplied = set()
        elif supplied and self._settings.plants_need_supply is None:
            self._account.warn(
                f"Vendors ship to {quoted(sorted(supplied))}, and there is no bill of materials. So such a plant makes "
                "a unit from each unit that it gets. If it needs none, set plants_need_supply to no."
            )
        from_sites = to_plants.where(among(to_plants, "origin", self.sites) & ~to_plants.given("to_activity"))
        return set(from_sites.names("destination")) - supplied, supplied

    def _settled(self, lanes: Table, customers: set[str]) -> Table:
        """A lane to a shared name goes where the other lanes from that type of site go, and else downstream."""
        shared = among(lanes, "destination", customers & self.sites)
        said = {
            *zip(*(lanes[end][shared & lanes.given("to_activity")] for end in ("origin", "destination")), strict=True)
        }
        delivers = among(lanes, "destination", customers - self.sites)
        moves = among(lanes, "destination", self.sites - customers)
        stores = "" if len(self._tables["activities"]) or not self.sourced else "distribution"
        activity, both = lanes["to_activity"].copy(), []
        for kind in (PLANT, WAREHOUSE):
            leaving = among(lanes, "origin", set(self.named(kind)) - self.vendors)
            to_customers, to_sites = (leaving & delivers).any(), (leaving & moves).any()
            for row in np.flatnonzero(leaving & shared).tolist():
                origin, destination = lanes["origin"][row], lanes["destination"][row]
                is_downstream = kind == PLANT and self.types.get(destination) == WAREHOUSE
                if (origin, destination) in said:
                    continue
                if origin == destination or not (to_sites or is_downstream):
                    activity[row] = "demand"
                elif stores and self.types.get(destination) == WAREHOUSE and not to_customers:
                    activity[row] = stores
                elif stores and self.types.get(destination) == WAREHOUSE and np.isnan(lanes["unit_cost"][row]):
                    activity[row] = stores  # a distance holds for both, which are in one town
                    both.append(row)
        settled = replace(lanes, columns={**lanes.columns, "to_activity": activity})
        return settled.extended(np.array(both, dtype=np.int64), to_activity="demand")

    def _completed(self, lanes: Table, customers: set[str]) -> Table:
        plants, warehouses = self.named(PLANT), self.named(WAREHOUSE)
        delivers = among(lanes, "destination", customers) & np.isin(lanes["to_activity"], ["", "demand"])
        for is_missing, starts, ends, table, what in [
            (not among(lanes, "origin", {*plants}).any(), plants, warehouses, "sites", "leaves a plant"),
            (
                not delivers.any(),
                warehouses,
                self._tables["customers"].names("customer"),
                "customers",
                "leads to a customer",
            ),
        ]:
            if not is_missing or (table == "sites" and self.vendors):
                continue
            is_placed = {*starts} <= _placed(self._tables["sites"]) and {*ends} <= _placed(self._tables[table])
            has_rate = not np.isnan([self._settings.rate(), self._settings.rate("inbound_rate_per_km")]).all()
            if not is_placed or not (has_rate or self._tables["means"].given("rate_per_km").any()):
                advice = (
                    "Add such lanes, with a unit_cost of 0 if they are free; or give a rate_per_km and coordinates."
                )
                raise InputError(Fault(f"no lane {what}. {advice}", lanes.source))
            self._account.warn(f"No lane {what}, so all such lanes are taken to exist, and are priced by distance.")
            origins, destinations = (np.array(side, dtype=object) for side in zip(*product(starts, ends), strict=True))
            activity = "demand" if table == "customers" else "" if len(self._tables["activities"]) else "distribution"
            blanks = {name: "" if values.dtype == object else np.nan for name, values in lanes.columns.items()}
            added = blanks | {"origin": origins, "destination": destinations, "to_activity": activity}
            lanes = lanes.extended(np.zeros(len(origins), dtype=np.int64), **added)
        return lanes


def among(table: Table, column: str, names: set[str]) -> Bools:
    texts, places = table.coded(column)
    found: Array = np.array([text in names for text in texts], dtype=bool)
    return found[places]


def _placed(table: Table) -> set[str]:
    return set(table.where(table.given("latitude") & table.given("longitude")).names(table.schema.keys[0]))
