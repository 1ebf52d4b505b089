"""Fills in the coordinates of the places that have an address, and names those whose coordinates look wrong."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cat.problems.errors import Fault
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.distances import great_circle_km
from cat.problems.places.gazetteer import Address, Gazetteer, UnplacedError
from cat.problems.tables.account import Account, counted, quoted, some
from cat.problems.tables.settings import setting
from cat.problems.tables.table import Table

PLACE_TABLES = ("sites", "customers", "vendors")
FAR_KM, FAR_TIMES = 2000.0, 4.0
"""A point is far if its nearest neighbour is further than this, and than so many times the spread of the others."""


@dataclass
class Locator:
    known: dict[str, Sequence[float]] = field(default_factory=dict)
    """The coordinates of each address. A run keeps them, since later releases of the data may move a town."""
    looks_up: bool = True
    faults: list[Fault] = field(default_factory=list)
    """They matter only if a distance turns out to be needed."""

    def located(self, tables: Mapping[str, Table], account: Account) -> dict[str, Table]:
        placed, gazetteer, found = dict(tables), Gazetteer(_prices_by_distance(tables)), list[str]()
        for name in (name for name in PLACE_TABLES if name in tables):
            if {"city", "zip"} & tables[name].columns.keys():
                placed[name] = self._located(tables[name], setting(tables.get("settings"), "country"), gazetteer, found)
        if found:
            account.read.append(f"Placed {counted(len(found), 'address', 'es')} by GeoNames data: {some(found, 3)}.")
        return placed

    def _located(self, table: Table, country: str, gazetteer: Gazetteer, found: list[str]) -> Table:
        names, points = table[table.schema.keys[0]], np.column_stack([table["latitude"], table["longitude"]])
        has_point = set(names[~np.isnan(points).all(axis=1)])
        rows = np.flatnonzero(table.given("city") | table.given("zip"))
        columns = [table[column] for column in Address._fields]
        short_codes, failed = all(len(code) <= 3 for code in table.names("zip")), dict[str, UnplacedError]()
        for row in (row for row in rows.tolist() if names[row] not in has_point):
            city, state, code, own_country = (column[row] for column in columns)
            address = Address(city, state, code, own_country or country)
            if (key := "|".join(address)) not in self.known and key not in failed and self.looks_up:
                try:
                    place = gazetteer.find(address, short_codes)
                    self.known[key] = [place.latitude, place.longitude]
                    found.append(f"{names[row]} at {place}")
                except UnplacedError as error:
                    failed[key] = error
            if key in failed:
                column, cause = failed[key].args
                self.faults.append(table.fault(row, column if column in table.columns else "city", cause))
            points[row] = self.known.get(key, np.nan)
        return replace(table, columns={**table.columns, "latitude": points[:, 0], "longitude": points[:, 1]})


def _prices_by_distance(tables: Mapping[str, Table]) -> bool:
    """False only if the map alone needs coordinates."""
    keys = " ".join(tables["settings"]["key"]).lower() if "settings" in tables else ""
    has_costs = "lanes" in tables and len(tables["lanes"]) and tables["lanes"].given("unit_cost").all()
    return not has_costs or "means" in tables or "rate" in keys.replace("discount_rate", "") or "distance" in keys


def stray_points(tables: Mapping[str, Table]) -> Iterator[Fault]:
    listed = [tables[name] for name in PLACE_TABLES if name in tables and "latitude" in tables[name].columns]
    placed = [table.where(table.given("latitude") & table.given("longitude")) for table in listed]
    for table in placed:
        if len(zeros := table.where((table["latitude"] == 0) & (table["longitude"] == 0))):
            names = quoted(zeros.names(table.schema.keys[0]))
            yield zeros.fault(
                0, "latitude", f"the coordinates of {names} are 0, 0, which is in the ocean. Were they not found?"
            )
    placed = [table.where((table["latitude"] != 0) | (table["longitude"] != 0)) for table in placed]
    points = np.unique(np.concatenate([[], *(one["latitude"] + 1j * one["longitude"] for one in placed)]))
    for point, km, hint in _far(np.radians(points.real), np.radians(points.imag)):
        for table in placed:
            if len(own := table.where(table["latitude"] + 1j * table["longitude"] == points[point])):
                name, where = own[table.schema.keys[0]][0], f"{points[point].real:g}, {points[point].imag:g}"
                yield own.fault(
                    0, "latitude", f'"{name}" at {where} is {km:,.0f} km from the middle of all places. {hint}'
                )


def _far(north: Floats, east: Floats) -> Iterator[tuple[int, float, str]]:
    """Of a few points at most: a tenth of all is another region, and no slip."""
    if len(north) < 4:
        return
    centre = np.full(1, np.median(north)), np.full(1, np.median(east))
    km = great_circle_km(north, east, *centre)
    spread = float(np.median(km))
    suspects = km > max(FAR_KM, 2 * spread)
    for point in np.argsort(-km)[: min(suspects.sum(), 20)].tolist():
        others = np.sort(great_circle_km(north, east, north[[point]], east[[point]]))
        apart = float(others[min(len(others) - 1, 1 + len(others) // 10)])
        slips = {
            "Are latitude and longitude swapped?": (east, north),
            "Does its longitude lack a sign?": (north, -east),
        }
        slips["Does its latitude lack a sign?"] = (-north, east)
        mended = [
            hint
            for hint, (one, other) in slips.items()
            if great_circle_km(one[[point]], other[[point]], *centre)[0] < min(km[point] / 2, 3 * spread + 500)
        ]
        if (mended and km[point] > FAR_TIMES * spread) or apart > max(FAR_KM, FAR_TIMES * spread * (not mended)):
            yield point, float(km[point]), mended[0] if mended else "Are its coordinates right?"
