"""One network, rewritten in random mixes of the forms in which planners keep it, is always the same model."""

import random
from itertools import product

import pandas as pd
import polars as pl
import pytest

import cat
from tests.support import sheets as save

pytestmark = pytest.mark.filterwarnings("ignore::cat.InputWarning")

PLANTS, WAREHOUSES = ["Omaha", "Des Moines"], ["Memphis", "Fort Worth", "Reno"]
CUSTOMERS, PRODUCTS, MONTHS = (
    ["Tulsa", "El Paso", "Mobile", "Boise"],
    ["Bolts", "Panels"],
    ["Nov-26", "Dec-26", "Jan-27"],
)
KM_IN_MILE, RATE_PER_MILE = 1.609344, 0.025

_rng = random.Random(1)
SITES = {
    name: (_rng.randrange(40, 90) * 500, _rng.randrange(20, 90) * 1500, _rng.randrange(4, 40) / 4)
    for name in PLANTS + WAREHOUSES
}
SITES["Omaha"] = (None, *SITES["Omaha"][1:])
DEMAND = {key: _rng.randrange(1, 9) * 500 for key in product(CUSTOMERS, PRODUCTS, MONTHS)}
MILES = {pair: _rng.randrange(100, 1500) for pair in [*product(PLANTS, WAREHOUSES), *product(WAREHOUSES, CUSTOMERS)]}
del MILES["Reno", "Mobile"]


@pytest.fixture(scope="module")
def clean():
    """In the shape of the first release: no type, no miles and no calendar."""
    sites = [
        {"site": name, "activity": "production" if name in PLANTS else "distribution"}
        | dict(zip(("capacity", "fixed_cost", "unit_cost"), numbers, strict=True))
        for name, numbers in SITES.items()
    ]
    tables = {
        "sites": sites,
        "customers": [{"customer": name} for name in CUSTOMERS],
        "periods": [{"period": month} for month in MONTHS],
        "demand": [{"customer": c, "product": p, "period": t, "demand": units} for (c, p, t), units in DEMAND.items()],
        "lanes": [
            {"origin": a, "destination": b, "unit_cost": RATE_PER_MILE * miles} for (a, b), miles in MILES.items()
        ],
        "settings": {"discount_rate": 0.01},
    }
    return save.by_name(cat.read(tables).model)


class Planner:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.pick = lambda *choices: self.rng.choice(choices)
        self.saver = self.pick(*save.WORKBOOKS, save.as_folder, save.as_folder, save.as_zip, "frames", "parquet")
        self.is_tidy = self.saver in ("frames", "parquet")
        self.delimiter = self.pick(",", ";", "\t") if self.saver is save.as_folder else ","

    def saved(self, path):
        sheets = self.sites() | self.demand() | self.lanes()
        sheets = dict(self.rng.sample(sorted(sheets.items()), len(sheets)))
        if self.saver is save.as_folder:
            return save.as_folder(path, sheets, self.delimiter, self.pick("utf-8", "utf-8-sig", "utf-16"))
        if self.saver in save.WORKBOOKS:
            old = {"demand (2025)": [["customer", "demand"], ["Tulsa", 1]]}
            return self.saver(path, sheets | old, hidden=old)
        if not self.is_tidy:
            return self.saver(path, sheets)
        if self.saver == "frames" and self.pick(True, False):
            return {title: pd.DataFrame(rows[1:], columns=rows[0]) for title, rows in sheets.items()}
        frames = {title: pl.DataFrame(rows[1:], rows[0], orient="row", strict=False) for title, rows in sheets.items()}
        if self.saver == "frames":
            return frames
        path.mkdir()
        for title, frame in frames.items():
            frame.write_parquet(path / f"{title}.parquet")
        return path

    def header(self, *choices):
        return self.pick(str, str, str.upper, str.lower)(self.pick(*choices))

    def spelling(self):
        return self.pick(str, str, str.upper, str.lower, lambda name: f" {name.replace(' ', '  ')} ")

    def dressed(self, rows, title="", summed=()):
        """With a title, a margin, a row of totals and a note, or some of them."""
        if self.is_tidy:
            return rows
        if summed and self.pick(True, False):
            sums = {at: sum(row[at] for row in rows[1:] if not isinstance(row[at], str | None)) for at in summed}
            rows = [
                *rows,
                [self.pick("Total", "TOTAL", "Grand total"), *(sums.get(at) for at in range(1, len(rows[0])))],
            ]
        above = [
            *self.pick([], [["Network review 2026"]], [["Acme Corp."], ["Prepared by", "Logistics"]]),
            *[[title]] * bool(title),
        ]
        rows = [
            *above,
            *[[]] * self.pick(0, 1) * bool(above),
            *rows,
            *self.pick([], [[], ["Source: the finance system"]]),
        ]
        margin = [None] * self.pick(0, 0, 2)
        return [[*margin, *row] for row in rows]

    def sites(self):
        scale = self.pick(1, 1000)
        fixed = self.pick("Fixed cost", "Rent", "Overhead") + (
            self.pick(" (k$)", " ($000s)", " in thousands") if scale > 1 else ""
        )
        headers = [
            self.header("Capacity", "Max throughput"),
            fixed,
            self.header("Unit cost", "Variable cost", "Cost per unit"),
        ]
        no_limit = None if self.is_tidy else self.pick(None, "unlimited", "n/a", "-")
        as_text = not self.is_tidy and self.delimiter == "," and self.pick(True, False)
        rows = {
            name: [capacity or no_limit, f"${cost:,}" if as_text and scale == 1 else cost / scale, unit_cost]
            for name, (capacity, cost, unit_cost) in SITES.items()
        }
        if self.pick(True, False):
            words = self.pick(("Plant", "DC"), ("factory", "warehouse"), ("Manufacturing", "Regional depot"))
            listed = [[name, words[name in WAREHOUSES], *row] for name, row in rows.items()]
            header = [self.header("Site", "Facility", "Location name"), self.header("Type", "Site type"), *headers]
            return {self.pick("sites", "Facilities", "Locations"): self.dressed([header, *listed], summed=[2])}
        return {
            self.pick(*titles): self.dressed(
                [[self.header(*keys), *headers], *([name, *rows[name]] for name in names)], summed=[1]
            )
            for titles, keys, names in [
                (("Plants", "Factories"), ("Plant", "Name", "site"), PLANTS),
                (("Warehouses", "DCs", "Candidate depots"), ("Warehouse", "DC name", "site"), WAREHOUSES),
            ]
        }

    def demand(self):
        listed = self.pick(True, False)
        sheets = (
            {"Customers": self.dressed([[self.header("Customer", "Store")], *([name] for name in CUSTOMERS)])}
            if listed
            else {}
        )
        spelled = self.spelling() if listed else str
        keys = [self.header("Customer", "Ship-to"), self.header("Product", "SKU"), self.header("Month", "period")]
        shape, title = self.pick("long", "orders", "months", "products"), self.pick("Demand", "Forecast")
        if shape == "orders":
            lines = [[spelled(c), p, t, part] for (c, p, t), units in DEMAND.items() for part in (units - 100, 50, 50)]
            rows = [[number, *line] for number, line in enumerate(self.rng.sample(lines, len(lines)), 1001)]
            return sheets | {
                self.pick("Orders", "Order lines"): self.dressed([["Order no", *keys, "Qty"], *rows], summed=[4])
            }
        if shape == "long":
            scale = self.pick(1, 1000)
            rows = self.rng.sample(
                [[spelled(c), p, t, units / scale] for (c, p, t), units in DEMAND.items()], len(DEMAND)
            )
            header = [*keys, self.pick("Demand", "Volume") + " (000s)" * (scale > 1)]
            return sheets | {title: self.dressed([header, *rows], summed=[3])}
        if shape == "months":
            header, rows = (
                [keys[0], keys[1], *MONTHS],
                [[spelled(c), p, *(DEMAND[c, p, t] for t in MONTHS)] for c, p in product(CUSTOMERS, PRODUCTS)],
            )
        else:
            header, rows = (
                [keys[0], keys[2], *PRODUCTS],
                [[spelled(c), t, *(DEMAND[c, p, t] for p in PRODUCTS)] for c, t in product(CUSTOMERS, MONTHS)],
            )
        if self.pick(True, False):
            header, rows = [*header, "Total"], [[*row, sum(row[2:])] for row in rows]
        return sheets | {title: self.dressed([header, *rows], summed=range(2, len(header)))}

    def lanes(self):
        unit, factor = self.pick(("miles", 1), ("km", KM_IN_MILE), ("$ per unit", RATE_PER_MILE))
        cells, spelled = {pair: float(miles * factor) for pair, miles in MILES.items()}, self.spelling()
        rate = self.pick(["Freight rate per mile", RATE_PER_MILE], ["rate_per_km", RATE_PER_MILE / KM_IN_MILE])
        sheets = {self.pick("Settings", "Assumptions"): [["Parameter", "Value"], ["Discount rate", 0.01], rate]}
        measure = f"{'Freight' if '$' in unit else 'Distance'} ({unit})"
        if self.pick(True, False):
            header = [*self.pick(("From", "To"), ("Origin", "Destination"), ("Source", "Ship to")), measure]
            rows = [[spelled(a), spelled(b), value] for (a, b), value in cells.items()]
            return sheets | {self.pick("lanes", "Freight", "Transport"): self.dressed([header, *rows])}
        none = None if self.is_tidy else self.pick(None, "n/a", "-")
        legs = {"Inbound": (PLANTS, WAREHOUSES), "Outbound": (WAREHOUSES, CUSTOMERS)}
        for title, (down, across) in self.pick(
            legs, {"Freight": (PLANTS + WAREHOUSES, WAREHOUSES + CUSTOMERS)}
        ).items():
            grid = [[cells.get((a, b), none if a != b else None) for b in across] for a in down]
            if self.pick(True, False):
                down, across, grid = across, down, list(zip(*grid, strict=True))
            corner = measure if self.is_tidy else self.pick(measure, None)
            rows = [
                [corner, *map(spelled, across)],
                *([spelled(name), *row] for name, row in zip(down, grid, strict=True)),
            ]
            sheets[title] = self.dressed(rows, "" if corner else measure)
        return sheets


@pytest.mark.parametrize("seed", range(120))
def test_every_mix_of_forms_is_the_same_model(seed, clean, tmp_path):
    problem = cat.read(source := Planner(seed).saved(tmp_path / "network"))
    assert save.by_name(problem.model) == pytest.approx(clean, rel=1e-9)
    (mapping := tmp_path / "guess.toml").write_text(problem.reading.mapping, encoding="utf-8")
    assert save.by_name(cat.read(source, mapping=mapping).model) == pytest.approx(clean, rel=1e-9)
