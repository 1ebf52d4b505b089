"""Seeded networks of a manufacturer that sells across the United States, after Carle et al., section 6.

Every instance is feasible: closing everything that holds no initial stock is a plan. The trade-offs are
economies of scale against distance, early against late capacity, cheap contracts against their minimums,
slow and cheap against fast and dear transport, and price against volume and service.
"""

import csv
from dataclasses import dataclass
from importlib import resources
from itertools import product as combinations
from typing import Any, Literal

import numpy as np
from pydantic import Field

from cat.problems.modelling.arrays import Floats, Ints
from cat.problems.modelling.distances import great_circle_km
from cat.problems.network_design import schema
from cat.problems.tables.settings import Options
from cat.problems.tables.table import Table


@dataclass(frozen=True)
class Size:
    cycles: int
    plants: int
    plant_platforms: tuple[int, int]
    """Base platforms, and the most upgrades of each."""
    depots: int
    depot_platforms: tuple[int, int]
    zones: int
    vendors: int
    products: int
    components: int
    regions: int
    policies: int
    markup: float
    """The list price over a rough full cost, set so that a good plan earns 5 to 20% of its revenue."""


SIZES = {
    "small": Size(2, 2, (1, 1), 2, (2, 1), 4, 4, 2, 2, 2, 2, 1.15),
    "medium": Size(3, 6, (4, 2), 16, (3, 2), 64, 40, 3, 6, 3, 3, 1.12),
    "paper": Size(3, 12, (8, 4), 48, (5, 2), 192, 200, 5, 10, 4, 5, 1.06),
}
SEASONS = {"low": 0.9, "high": 1.1}
UNITS_PER_ZONE = 10_000
"""The average demand of a zone in a period, over all products."""
USUAL_LEAD_TIME = 6.0
REACH = 0.42
"""The share of the sites that have a lane to each zone."""


class Choices(Options):
    inventory: Literal["linear", "concave"] = Field("linear", description="How stock grows with throughput.")


def generate(size: Size, seed: int, concave: bool = False) -> dict[str, Table]:
    generator = _Generator(size, np.random.default_rng(seed), concave)
    generator.add_horizon()
    generator.add_products()
    generator.add_sites()
    generator.add_vendors()
    generator.add_transport()
    generator.add_markets()
    used = (kind for kind in schema.SCHEMAS if generator.rows[kind.table] or kind.table == "settings")
    return {kind.table: Table.from_rows(kind, generator.rows[kind.table]) for kind in used}


class _Generator:
    def __init__(self, size: Size, rng: np.random.Generator, concave: bool) -> None:
        self.size, self.rng, self.concave = size, rng, concave
        self.rows: dict[str, list[dict[str, Any]]] = {kind.table: [] for kind in schema.SCHEMAS}
        text = (resources.files(__package__) / "us_cities.csv").read_text(encoding="utf-8")
        self.cities = list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))
        north, east, people = (
            np.array([float(c[k]) for c in self.cities]) for k in ("latitude", "longitude", "population")
        )
        self.km = great_circle_km(*np.radians([north[:, None], east[:, None]]), *np.radians([north, east]))
        borders = np.quantile(east[: size.zones], np.linspace(0, 1, size.regions + 1)[1:-1])
        self.region: Ints = np.searchsorted(borders, east)
        self.volume = UNITS_PER_ZONE * size.zones
        self.zone_share: Floats = people[: size.zones] ** 0.6 / (people[: size.zones] ** 0.6).sum()
        self.products = [f"Product {chr(ord('A') + n)}" for n in range(size.products)]
        self.components = [f"Component {n + 1}" for n in range(size.components)]
        self.periods = [f"Year {year + 1} {season}" for year in range(size.cycles) for season in SEASONS]
        self.plants: dict[str, int] = {}
        self.depots: dict[str, int] = {}

    def add(self, table: str, /, **cells: Any) -> None:
        self.rows[table].append({k: float(f"{v:.5g}") if isinstance(v, float) else v for k, v in cells.items()})

    def about(self, value: float, spread: float = 0.15) -> float:
        return float(value * self.rng.uniform(1 - spread, 1 + spread))

    def place(self, city: int) -> dict[str, str]:
        found = self.cities[city]
        return {
            "region": f"Region {self.region[city] + 1}",
            "latitude": found["latitude"],
            "longitude": found["longitude"],
        }

    def add_horizon(self) -> None:
        self.add("settings", key="objective", value="profit")
        self.add("settings", key="discount_rate", value="0.04")
        for period in self.periods:
            self.add("periods", period=period, cycle=period.rpartition(" ")[0])

    def add_products(self) -> None:
        size, rng = self.size, self.rng
        self.mix = rng.dirichlet(np.full(size.products, 6.0))
        self.component_price = rng.uniform(5, 12, size.components)
        self.recipe = np.zeros((size.products, size.components))
        for component in range(size.components):
            self.recipe[component % size.products, component] = rng.integers(1, 3)
        self.recipe[np.arange(size.products), rng.integers(size.components, size=size.products)] += 1
        for name, kind in [
            ("assembly", "fabrication"),
            ("warehousing", "storage"),
            ("cross-docking", "consolidation"),
        ]:
            self.add("activities", activity=name, kind=kind)
        for name in self.components:
            self.add("products", product=name, load=self.about(1 / 2500, 0.3))
        for name, recipe in zip(self.products, self.recipe, strict=True):
            self.add("products", product=name, load=self.about(1 / 350, 0.25))
            self.add("loading", product=name, handling_units=self.about(1.0, 0.2))
            self.add("activity_products", activity="assembly", product=name, capacity_use=self.about(1.0, 0.2))
            self.add("activity_products", activity="cross-docking", product=name)
            stock = {"stock_factor": self.about(0.02), "peak_ratio": 1.5, "space_use": self.about(1.0, 0.2)}
            exponent = self.about(0.7, 0.1)
            if self.concave:  # as much stock as in the linear case, at a typical throughput and lead time
                stock["stock_factor"] *= (self.depot_volume / size.products) ** (1 - exponent) * USUAL_LEAD_TIME**0.5
                stock |= {"stock_exponent": exponent, "lead_time_exponent": 0.5}
            self.add("activity_products", activity="warehousing", product=name, **stock)
            for component in np.flatnonzero(recipe).tolist():
                quantity = float(recipe[component])
                self.add("bill_of_materials", product=name, component=self.components[component], quantity=quantity)
        self.add("movements", from_activity="supply", to_activity="assembly")
        self.add(
            "movements",
            from_activity="assembly",
            to_activity="warehousing",
            handling_cost=0.4,
            lead_time=4.0,
        )
        self.add("movements", from_activity="assembly", to_activity="cross-docking", kind="transport")
        for activity in ("warehousing", "cross-docking"):
            self.add("movements", from_activity=activity, to_activity="demand")

    def add_sites(self) -> None:
        size = self.size
        cities = self.rng.choice(max(size.zones, 24), size.plants + size.depots, replace=False).tolist()
        for number, city in enumerate(cities):
            is_plant = number < size.plants
            name = f"{self.cities[city]['city']} {'plant' if is_plant else 'DC'}"
            (self.plants if is_plant else self.depots)[name] = city
            self.add("sites", site=name, group="plants" if is_plant else "depots", **self.place(city))
            self._add_platforms(name, is_plant, rank=number if is_plant else number - size.plants)
        self.add("site_limits", group="depots", max_sites=max(2, size.depots // 2))
        first = next(iter(self.depots))
        self.add("inventory", activity="warehousing", lead_time=USUAL_LEAD_TIME)
        self.add("inventory", site=first, product=self.products[0], initial_stock=self.depot_volume / 500)

    @property
    def depot_volume(self) -> float:
        """The throughput of a typical distribution centre."""
        return self.volume / max(1.5, self.size.depots / 3.5)

    def _add_platforms(self, site: str, is_plant: bool, rank: int) -> None:
        """Costs grow more slowly than capacity. Every fifth site is open at the start."""
        bases, most_upgrades = self.size.plant_platforms if is_plant else self.size.depot_platforms
        typical = self.volume / max(1.5, self.size.plants / 3) if is_plant else self.depot_volume
        wages, land = self.about(1.0), self.about(1.0)
        running = int(self.rng.integers(bases)) if rank % 5 == 0 else None
        for base, scale in enumerate(np.geomspace(1.3, 0.45, bases)[::-1]):
            upgrades = int(self.rng.integers(max(1, most_upgrades - 1), most_upgrades + 1))
            for step in range(upgrades + 1):
                name = f"Size {base + 1}" + (f" extension {step}" if step else "")
                grown = self.about(scale * (1 + 0.8 * step / upgrades), 0.05)
                fixed = self.about(land * typical * (7.0 if is_plant else 2.2) * grown**0.78, 0.06)
                in_place = base == running and not step
                self.add(
                    "platforms",
                    site=site,
                    platform=name,
                    upgrade_of=f"Size {base + 1}" if step else None,
                    in_place=in_place or None,
                    fixed_cost=fixed,
                    opening_cost=self.about(fixed * (0.25 if step else 0.7)),
                    closing_cost=self.about(fixed * 0.35),
                )
                keys = {"site": site, "platform": name}
                floor = 0.0 if in_place else 0.5
                if is_plant:
                    self._add_activity(keys, "assembly", typical * grown, wages * 11 * grown**-0.08, floor)
                    self._add_activity(keys, "warehousing", typical * grown * 0.3, wages * 1.6, 0.0)
                else:
                    self._add_activity(keys, "warehousing", typical * grown, wages * 1.5 * grown**-0.1, floor)
                    if rank % 6 == 1:
                        self._add_activity(keys, "cross-docking", typical * grown * 0.3, wages * 1.2, 0.0)
                self.add(
                    "docks",
                    **keys,
                    mode="road",
                    capacity=self.about(typical * grown * (4.8 if is_plant else 2.2), 0.1),
                )

    def _add_activity(
        self, keys: dict[str, str], activity: str, capacity: float, unit_cost: float, floor: float
    ) -> None:
        keys = {**keys, "activity": activity}
        stores = activity == "warehousing"
        space = self.about(capacity * 0.26) if stores else None
        self.add("capacities", **keys, capacity=capacity, min_throughput=floor * capacity or None, space=space)
        for period in self.periods[:: len(SEASONS)]:
            self.add(
                "capacities",
                **keys,
                period=period,
                startup_loss=0.2 * capacity,
                space_loss=space and 0.1 * space,
            )
        self.add(
            "processing",
            **keys,
            unit_cost=unit_cost,
            holding_cost=self.about(9.0, 0.1) if stores else None,
        )

    def add_vendors(self) -> None:
        """The deeper a contract's discount, the higher its minimum purchase."""
        size, rng = self.size, self.rng
        usage = self.volume * self.mix @ self.recipe
        share = max(0.3, 2.5 * size.components / (2 * size.vendors))
        for number in range(size.vendors):
            name, city = f"Contract {number + 1}", int(rng.integers(len(self.cities)))
            commitment, value = rng.uniform(0, 1), 0.0
            for component in sorted({number % size.components, int(rng.integers(size.components))}):
                price = self.about(self.component_price[component] * (1.04 - 0.1 * commitment), 0.04)
                capacity = self.about(usage[component] * share * (1.6 if number < size.components else 1), 0.3)
                self.add(
                    "offers",
                    vendor=name,
                    product=self.components[component],
                    price=price,
                    capacity=capacity,
                )
                value += price * capacity
            terms = {
                "fixed_cost": self.about(0.02 * value, 0.5),
                "min_purchase": float(0.65 * commitment * value),
            }
            self.add("vendors", vendor=name, **terms, **self.place(city))
            for plant in self.plants:
                self.add("lanes", origin=name, destination=plant, mean="truckload", receiving_cost=0.05)

    def add_transport(self) -> None:
        """A truckload is cheap, but waits until it is full. Times are in days."""
        size, sites = self.size, self.plants | self.depots
        self.add(
            "means",
            mean="truckload",
            mode="road",
            load_cost=220.0,
            rate_per_km=1.1,
            speed=750.0,
            lead_time=4.0,
        )
        self.add(
            "means",
            mean="less than truckload",
            mode="road",
            load_cost=330.0,
            rate_per_km=2.4,
            speed=550.0,
            lead_time=1.0,
        )
        for plant, depot in combinations(self.plants, self.depots):
            self.add("lanes", origin=plant, destination=depot, receiving_cost=0.2)
        for zone in range(size.zones):
            nearest = [site for _, site in sorted((self.km[city, zone], site) for site, city in sites.items())]
            for site in nearest[: max(4, round(REACH * len(sites)))]:
                distance = float(25 + 1.15 * self.km[sites[site], zone])
                self.add("lanes", origin=site, destination=self.cities[zone]["city"], distance=distance)
        for mean, truck_days in [
            ("truckload", self.volume / 110),
            ("less than truckload", self.volume / 450),
        ]:
            offers = [
                ("own fleet", 0.45, 0.7, 70),
                ("second fleet", 0.3, 0.7, 75),
                ("lease", 0.25, 0.4, 95),
                ("short lease", 0.12, 0.0, 120),
            ]
            for name, share, floor, rate in offers[:: 2 if size.zones < 20 else 1]:
                capacity = self.about(share * truck_days)
                terms = {
                    "capacity": capacity,
                    "min_usage": floor * capacity,
                    "fixed_cost": self.about(rate * capacity, 0.1),
                }
                self.add("transport_options", option=f"{mean}, {name}", mean=mean, **terms)
            self.add(
                "transport_options",
                option=f"{mean}, carrier",
                mean=mean,
                fixed_cost=self.about(105 * truck_days, 0.1),
            )

    def add_markets(self) -> None:
        """Faster delivery earns a higher price. The fastest policy is served only from stock at a depot."""
        size, rng = self.size, self.rng
        list_price = size.markup * (self.recipe @ self.component_price + 36)
        growth = rng.uniform(1.0, 1.25, size.regions)
        for zone in range(size.zones):
            self.add("customers", customer=self.cities[zone]["city"], **self.place(zone))
        for region, (index, product) in combinations(range(size.regions), enumerate(self.products)):
            market, zones = (
                f"{product} in region {region + 1}",
                np.flatnonzero(self.region[: size.zones] == region),
            )
            demand = self.volume * self.mix[index] * self.zone_share[zones] * rng.uniform(0.7, 1.3, len(zones))
            for zone in zones.tolist():
                self.add("markets", market=market, customer=self.cities[zone]["city"], product=product)
            for number, speed in enumerate(np.linspace(0, 1, size.policies)):
                policy = {"market": market, "policy": f"Service {number + 1}"}
                days = None if number == 0 else float(5.6 - 3.0 * speed + 8 / size.depots)
                fixed_cost = self.about(demand.sum() * (0.5 + 1.2 * speed), 0.3)
                self.add("policies", **policy, fixed_cost=fixed_cost, max_lead_time=days)
                self.add(
                    "prices",
                    **policy,
                    product=product,
                    price=self.about(list_price[index] + 4.5 * speed, 0.012),
                )
                appeal = self.about(1.0, 0.08)
                for step, (period, season) in enumerate(
                    zip(self.periods, [*SEASONS.values()] * size.cycles, strict=True)
                ):
                    for zone, most in zip(
                        zones.tolist(),
                        demand * appeal * season * growth[region] ** (step // len(SEASONS)),
                        strict=True,
                    ):
                        cell = {"customer": self.cities[zone]["city"], "product": product, "period": period}
                        self.add(
                            "demand",
                            **cell,
                            policy=policy["policy"],
                            demand=float(most),
                            min_demand=float(0.5 * most),
                        )
        for depot in self.depots:
            self.add("policy_sources", policy=f"Service {size.policies}", site=depot, activity="warehousing")
