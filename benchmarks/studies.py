"""Seeded studies as planners build them: plants make products, which share the capacity of candidate depots."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

Tables = dict[str, list[dict[str, Any]]]
WIDTH, HEIGHT, TOWNS = 4000.0, 2200.0, 40
"""Kilometres, and the number of towns that the customers and sites lie around."""


@dataclass(frozen=True)
class Study:
    plants: int = 4
    depots: int = 50
    customers: int = 500
    products: int = 6
    periods: int = 1
    needed: float = 11.0
    """About how many depots it takes to meet the peak."""
    reach: int = 50
    """The nearest depots that a customer has a lane from."""
    single_sourcing: bool = False
    seed: int = 0

    def tables(self) -> Tables:
        """The towns and sites depend on the seed alone, so more customers make the same study larger."""
        rng, theirs = np.random.default_rng([self.seed, 0]), np.random.default_rng([self.seed, 1])
        towns = rng.random((TOWNS, 2)) * (WIDTH, HEIGHT)

        def places(count: int, rng: np.random.Generator) -> Any:
            return towns[rng.integers(TOWNS, size=count)] + rng.normal(0, 220, (count, 2))

        plants, depots, customers = places(self.plants, rng), places(self.depots, rng), places(self.customers, theirs)
        demand = theirs.lognormal(6, 1, (self.customers, 1, 1)) * theirs.lognormal(
            0, 0.6, (self.customers, self.products, 1)
        )
        demand *= theirs.random(demand.shape) < 0.85
        phase = rng.random((self.products, 1)) + np.arange(self.periods) * 2 * np.pi / self.periods
        demand = (demand * (1 + 0.35 * np.sin(phase) * (self.periods > 1))).round(1)
        by_period = demand.sum(axis=(0, 1))
        room = rng.uniform(0.6, 1.4, self.depots) * by_period.max() / self.needed
        rent = rng.uniform(4, 6, self.depots) * room.mean() ** 0.2 * room**0.8
        making = {"type": "plant", "status": "open", "capacity": round(1.3 * by_period.mean() / self.plants)}
        sites: list[dict[str, Any]] = [{"site": f"Plant {number}"} | making for number in range(self.plants)]
        sites += [
            {"site": f"Depot {number}", "type": "warehouse", "capacity": round(size), "fixed_cost": round(cost)}
            | {"unit_cost": round(rng.uniform(1.1, 1.8), 3), "holding_cost": 0.4}
            for number, (size, cost) in enumerate(zip(room, rent, strict=True))
        ]
        inbound, outbound = (np.linalg.norm(a[:, None] - depots, axis=2).round(1) for a in (plants, customers))
        lanes = [(f"Plant {i}", f"Depot {j}", inbound[i, j]) for i, j in np.ndindex(inbound.shape)]
        nearest = np.argsort(outbound, axis=1)[:, : self.reach].tolist()
        lanes += [(f"Depot {j}", f"Customer {k}", outbound[k, j]) for k, row in enumerate(nearest) for j in row]
        settings = {"rate_per_km": 0.016, "single_sourcing": "yes" if self.single_sourcing else "no"}
        return {
            "settings": [{"key": key, "value": value} for key, value in settings.items()],
            "periods": [{"period": f"P{number + 1}", "cycle": "C1"} for number in range(self.periods)],
            "products": [
                {"product": f"Product {p}", "load": round(rng.uniform(0.5, 1.6), 3)} for p in range(self.products)
            ],
            "sites": sites,
            "processing": [
                {"site": f"Plant {i}", "product": f"Product {p}", "unit_cost": round(rng.uniform(1.5, 4.5), 3)}
                for i, p in np.ndindex(self.plants, self.products)
            ],
            "customers": [{"customer": f"Customer {k}"} for k in range(self.customers)],
            "demand": [
                {
                    "customer": f"Customer {k}",
                    "product": f"Product {p}",
                    "period": f"P{t + 1}",
                    "demand": demand[k, p, t],
                }
                for k, p, t in np.argwhere(demand > 0).tolist()
            ],
            "lanes": [dict(zip(("origin", "destination", "distance"), lane, strict=True)) for lane in lanes],
        }


def written(tables: Tables, folder: Path) -> Path:
    folder.mkdir()
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, [*dict.fromkeys(key for row in rows for key in row)])
            writer.writeheader()
            writer.writerows(rows)
    return folder
