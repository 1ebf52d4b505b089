"""The instances of Desport et al., and variations on them.

The papers do not publish their calendar. This one reproduces every row of their tables that does not depend on
a random placement of stock.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from cat.problems.spare_parts.schema import Demand, Route, Site, Stock
from cat.problems.tables.settings import Options, overridden
from cat.problems.tables.table import Table

SIZES = {"small": (2, 4), "25": (9, 15), "100": (33, 66), "1000": (333, 666)}
"""Hubs and stores."""

LAST_BUCKET, DEMAND_BUCKETS, EVERY = 60, range(8, 60, 5), 5


class Choices(Options):
    stock: Literal["high", "med", "low"] = Field("high", description="All of the total demand, half of it, or none.")
    placement: Literal["dc", "stores", "mix"] = Field("dc", description="Where the stock starts.")
    topology: Literal["tree", "hub_and_spoke", "complete"] = Field("tree", description="Which sites are joined.")
    hub_demand: bool = Field(False, description="Hubs have demand too, which is less urgent than that of stores.")
    parts: Annotated[int, Field(ge=1, le=100_000)] = Field(1, description="Further parts have random demand.")


def generate(size: str, seed: int, choices: Choices) -> dict[str, Table]:
    rng = np.random.default_rng(seed)
    hubs, stores = (
        [f"{noun} {n + 1}" for n in range(count)] for noun, count in zip(("Hub", "Store"), SIZES[size], strict=True)
    )
    sites = np.array(["DC", *hubs, *stores], dtype=object)
    is_store = np.arange(len(sites)) > len(hubs)
    wanting = is_store | choices.hub_demand & (sites != "DC")
    demand = np.ones((choices.parts, len(sites), len(DEMAND_BUCKETS)), dtype=np.int64)
    demand[1:] = rng.poisson(rng.uniform(0.5, 1.5, (choices.parts - 1, 1, 1)), demand[1:].shape)
    demand *= wanting[:, None]
    items = demand.sum(axis=(1, 2)) * {"high": 2, "med": 1, "low": 0}[choices.stock] // 2
    scattered = items * {"dc": 0, "mix": 1, "stores": 2}[choices.placement] // 2
    stock = np.zeros((choices.parts, len(sites)), dtype=np.int64)
    stock[:, 0], stock[:, is_store] = (
        items - scattered,
        rng.multinomial(scattered, np.full(len(stores), 1 / len(stores))),
    )
    names = np.array([f"Part {number + 1}" for number in range(choices.parts)], dtype=object)

    def cells(amounts: Any) -> dict[str, Any]:
        part, site, *_ = np.nonzero(amounts)
        return {"site": sites[site], **({"part": names[part]} if choices.parts > 1 else {})}

    buckets = np.array([str(bucket) for bucket in DEMAND_BUCKETS], dtype=object)[np.nonzero(demand)[2]]
    waiting = np.where(choices.hub_demand & ~is_store, 100.0, 1000.0)
    return {
        "sites": Table.of(Site, site=sites, holding_cost=np.where(sites == "DC", 1.0, 10.0), backorder_cost=waiting),
        "routes": _routes(hubs, stores, choices.topology),
        "demand": Table.of(Demand, **cells(demand), bucket=buckets, demand=demand[demand > 0]),
        "stock": Table.of(Stock, **cells(stock), healthy=stock[stock > 0]),
        "settings": overridden(
            None, {"first_bucket": 1, "last_bucket": LAST_BUCKET, "count_stock_from": DEMAND_BUCKETS[0]}
        ),
    }


def _routes(hubs: list[str], stores: list[str], topology: str) -> Table:
    """Supplies leave in buckets 1, 6, 11 and so on; returns go the other way, a bucket later."""
    sites = ["DC", *hubs, *stores]
    if topology == "tree":
        pairs = [("DC", hub) for hub in hubs] + [(hubs[n % len(hubs)], store) for n, store in enumerate(stores)]
    elif topology == "hub_and_spoke":
        pairs = [("DC", site) for site in sites[1:]]
    else:
        pairs = [(one, other) for one in sites for other in sites if one != other]
    near, far = zip(*pairs, strict=True)
    count = len(pairs)
    return Table.of(
        Route,
        kind=["supply"] * count + ["return"] * count + ["repair"],
        origin=[*near, *far, "DC"],
        destination=[*far, *near, ""],
        every=[EVERY] * 2 * count + [1],
        first_departure=["1"] * count + ["2"] * count + ["1"],
        lead_time=[1] * 2 * count + [3],
        unit_cost=[0] * 2 * count + [100],
    )
