"""Seeded closed loops after Baptista et al. Every one is feasible: opening nothing and serving nobody is a plan.

`paper` has the size and the scenarios of the integer L-shaped paper. `n1` to `n4` have those of the
fix-and-relax paper, with capacity steps, later openings, a budget and net present value.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from cat.problems.closed_loop import schema
from cat.problems.modelling.distances import great_circle_km
from cat.problems.tables.schema import Row, optional
from cat.problems.tables.settings import Options, overridden
from cat.problems.tables.table import Table

DEMAND_SHARE, DEMAND_SPREAD = (0.5, 0.52, 0.55, 0.48, 0.49), (0.05, 0.2, 0.2, 0.4, 0.4)
RETURN_RATE, RETURN_SPREAD = (0.45, 0.7, 0.5, 0.8, 0.4, 0.9), (0.2, 0.1, 0.2, 0.05, 0.2, 0.05)
"""Tables 1 and 2 of the L-shaped paper: by year, and by product."""

PROBABILITIES = {
    "p1": (0.01, 0.01, 0.03, 0.10, 0.10, 0.10, 0.15, 0.25, 0.25, 0.15, 0.05, 0.04),
    "p2": (0.01, 0.01, 0.01, 0.02, 0.05, 0.10, 0.05, 0.15, 0.10, 0.18, 0.12, 0.20),
}
"""Table 2 of the fix-and-relax paper. The first set sums to 1.24, and is scaled."""

RATE_PER_KM, DAY_TRIP_KM = 0.02, 400


@dataclass(frozen=True)
class Size:
    plants: int
    warehouses: int
    customers: int
    centres: int
    made: int
    sold: int
    macro_periods: int
    periods_each: int
    scenarios: int
    invests: bool
    """With steps, later openings, a budget and revenue."""


SIZES = {
    "small": Size(2, 3, 5, 2, 2, 2, 2, 2, 3, True),
    "paper": Size(5, 10, 25, 10, 3, 6, 5, 6, 3, False),
    "n1": Size(3, 4, 18, 4, 2, 3, 3, 5, 12, True),
    "n2": Size(4, 8, 18, 8, 2, 3, 3, 5, 12, True),
    "n3": Size(5, 9, 18, 8, 3, 6, 3, 5, 12, True),
    "n4": Size(5, 11, 18, 10, 3, 6, 3, 5, 12, True),
}


class Choices(Options):
    probabilities: Literal["p1", "p2"] | None = optional("Of the 12 scenarios of `n1` to `n4`. Default: `p1`.")
    scenarios: Annotated[int, Field(ge=1, le=10_000)] | None = optional("That many sampled, equally likely ones.")


def generate(size_name: str, seed: int, choices: Choices) -> dict[str, Table]:
    maker = _Maker(SIZES[size_name], np.random.default_rng(seed))
    maker.add_products()
    maker.add_customers()
    maker.add_sites()
    maker.add_lanes()
    maker.add_calendar()
    maker.add_scenarios(choices)
    settings = {"rate_per_km": RATE_PER_KM} | ({"discount_rate": 0.25} if maker.size.invests else {})
    tables = {row.table: Table.from_rows(row, rows) for row, rows in maker.rows.items()}
    return tables | {"settings": overridden(None, settings)}


class _Maker:
    def __init__(self, size: Size, rng: np.random.Generator) -> None:
        self.size, self.rng = size, rng
        self.rows: dict[type[Row], list[dict[str, Any]]] = {}
        self.places: dict[str, tuple[float, float]] = {}
        self.sold = [f"Model {letter}" for letter in "ABCDEF"[: size.sold]]
        self.macros = [
            str(1 + macro * (size.periods_each if size.invests else 1)) for macro in range(size.macro_periods)
        ]
        self.demand = rng.uniform(500, 2000, (size.customers, size.sold)).round()
        self.total = 0.5 * self.demand.sum()
        """In a macro period."""
        self.pace = self.total / size.periods_each
        self.volume = self.total * size.macro_periods * (0.8 if size.invests else 1.0)
        """Over the horizon, roughly discounted."""

    def add(self, row: type[Row], **cells: Any) -> None:
        plain = {name: round(float(cell), 4) if isinstance(cell, float) else cell for name, cell in cells.items()}
        self.rows.setdefault(row, []).append(plain)

    def about(self, value: float, spread: float = 0.2) -> float:
        return float(f"{value * self.rng.uniform(1 - spread, 1 + spread):.3g}")

    def place(self, name: str) -> dict[str, float]:
        """Somewhere on the Iberian peninsula."""
        self.places[name] = north, east = round(self.rng.uniform(37.5, 43), 2), round(self.rng.uniform(-8.5, -1), 2)
        return {"latitude": north, "longitude": east}

    def add_products(self) -> None:
        made = [f"Base {number + 1}" for number in range(self.size.made)]
        for name in made:
            self.add(schema.Product, product=name, echelon="made", load=0.5)
        for number, name in enumerate(self.sold):
            self.add(schema.Product, product=name, echelon="sold")
            self.add(schema.Conversion, input=made[number % len(made)], output=name, ratio=1.0)
        self.add(schema.Product, product="Used unit", echelon="returned", load=0.8)
        for component in ("Frame", "Motor"):
            self.add(schema.Product, product=component, echelon="component", purchase_cost=self.about(8), load=0.25)
            self.add(schema.Conversion, input="Used unit", output=component, ratio=self.about(0.8, 0.1))
            for name in made:
                self.add(schema.Conversion, input=component, output=name, ratio=self.about(1.0))

    def add_customers(self) -> None:
        size = self.size
        for number, demand in enumerate(self.demand):
            name, units = f"Customer {number + 1}", self.volume * demand.sum() / self.demand.sum()
            penalty = self.about(units * (3 if size.invests else 40), 0.35)
            self.add(schema.Customer, customer=name, penalty=penalty, **self.place(name))
            for product, amount in zip(self.sold, demand, strict=True):
                for macro, share in zip(self.macros, DEMAND_SHARE, strict=False):
                    self.add(schema.Demand, customer=name, product=product, macro_period=macro, demand=share * amount)
        for product in self.sold:
            terms = {"price": self.about(45, 0.1), "lost_cost": 5.0} if size.invests else {"lost_cost": self.about(70)}
            self.add(schema.Demand, product=product, **terms)
        self.add(schema.Recovery, resale_price=12.0, disposal_cost=1.5, uncollected_cost=10.0)

    def add_sites(self) -> None:
        size = self.size
        for kind, count, share, money in [
            ("plant", size.plants, 0.55, 1.5),
            ("warehouse", size.warehouses, 0.45, 0.55),
            ("disassembly", size.centres, 0.3, 0.3),
        ]:
            for number in range(count):
                name, capacity = f"{kind.capitalize()} {number + 1}", self.about(max(share, 1.5 / count) * self.pace)
                cost = self.about(money * self.volume * (capacity / (share * self.pace)) ** 0.7)
                periods = size.macro_periods * size.periods_each
                cells = {
                    "opening_cost": round(0.6 * cost),
                    "fixed_cost": round(0.4 * cost / periods),
                    "capacity": capacity,
                }
                cells |= {"unit_cost": self.about(3 if kind == "plant" else 1), "holding_cost": self.about(0.3)}
                if kind == "plant":
                    cells |= {"min_throughput": round(0.3 * capacity)}
                    cells |= (
                        {"capacity": round(0.6 * capacity), "opening_cost": round(0.4 * cost)} if size.invests else {}
                    )
                self.add(schema.Site, site=name, kind=kind, space=round(1.5 * capacity), **cells, **self.place(name))
        for step, share in [("small", 0.08), ("large", 0.2)] if size.invests else []:
            cost = round(1.1 * self.volume * share**0.9)
            self.add(schema.CapacityStep, step=step, capacity=round(share * self.pace), cost=cost)

    def add_lanes(self) -> None:
        """The lanes of customers follow from the coordinates."""
        for start, end in [("Plant", "Warehouse"), ("Disassembly", "Plant")]:
            for origin in (name for name in self.places if name.startswith(start)):
                for destination in (name for name in self.places if name.startswith(end)):
                    far = great_circle_km(*np.radians([*self.places[origin], *self.places[destination]])) > DAY_TRIP_KM
                    limits = {"min_flow": round(0.002 * self.pace), "max_flow": round(0.8 * self.pace)}
                    lead_time = int(far and not self.size.invests)  # their periods are years
                    cells = {"lead_time": lead_time, **(limits if start == "Plant" else {})}
                    self.add(schema.Lane, origin=origin, destination=destination, **cells)

    def add_calendar(self) -> None:
        each = self.size.periods_each
        for period in range(each * len(self.macros)):
            self.add(schema.Period, period=str(period + 1), macro_period=self.macros[period // each])
        for number, macro in enumerate(self.macros if self.size.invests else []):
            budget = round(0.1 * self.volume * (5.0 + 0.7 * number))
            self.add(schema.MacroPeriod, macro_period=macro, invest=number > 0, amortisation=0.1, budget=budget)

    def add_scenarios(self, choices: Choices) -> None:
        """Each has an outlook from pessimistic (-1) to optimistic (1), which moves demand and returns."""
        size, count = self.size, choices.scenarios or self.size.scenarios
        if choices.scenarios:
            names, chances = [f"sample {n + 1}" for n in range(count)], np.full(count, np.nan)
            outlooks = np.clip(self.rng.normal(0, 0.7, count), -1.5, 1.5)
        elif count == 3:
            names, outlooks = ["pessimistic", "expected", "optimistic"], np.array([-1.0, 0.0, 1.0])
            chances = np.array([0.2, 0.5, 0.3]) if size.invests else np.full(3, np.nan)
        else:
            names, outlooks = [f"scenario {n + 1}" for n in range(count)], np.linspace(-1.5, 1.5, count)
            chances = np.array(PROBABILITIES[choices.probabilities or "p1"])
        spreads = np.linspace(0.05, 0.4, len(self.macros)) if size.invests else DEMAND_SPREAD
        for name, outlook, chance in zip(names, outlooks, chances / chances.sum(), strict=True):
            factors = {f"{what}_factor": self.about(1.0, 0.15) for what in ("transport", "budget", "amortisation")}
            self.add(schema.Scenario, scenario=name, **(factors if size.invests else {}))
            self.rows[schema.Scenario][-1] |= {} if np.isnan(chance) else {"probability": float(chance)}
            for macro, spread in zip(self.macros, spreads, strict=True):
                self.add(schema.Scenario, scenario=name, macro_period=macro, demand_factor=1 + outlook * spread)
            for product, rate, spread in zip(self.sold, RETURN_RATE, RETURN_SPREAD, strict=False):
                self.add(schema.Return, product=product, scenario=name, rate=rate * (1 + outlook * spread))
            if size.invests:
                self.add(
                    schema.Recovery,
                    scenario=name,
                    resale_share=self.about(0.15, 0.5),
                    disposal_share=self.about(0.25, 0.5),
                )
