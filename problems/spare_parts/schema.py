"""The input tables of spare-parts planning. The reference in the docs is generated from these classes."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Annotated, Any, Literal

from pydantic import Field

from cat.problems.errors import Fault, InputError
from cat.problems.tables.schema import Amount, Latitude, Longitude, Number, Row, optional, required
from cat.problems.tables.settings import Options, SettingRow

Units = Annotated[int, Field(ge=0, le=10**14)]
Buckets = Annotated[int, Field(ge=1, le=10**6)]
ALL = "Blank means all."


def _weight(costs: str) -> float:
    return Field(1.0, description=f"Multiplies the costs of {costs}. Default: 1.")


class Settings(Options):
    first_bucket: str | None = optional("A number or a date. Default: 1, or the first date in `demand`.")
    last_bucket: str | None = optional("Every action ends by it. Default: the last one in `demand`.")
    bucket_days: Buckets = Field(1, description="With dates: the days in a bucket. Default: 1.")
    date_order: Literal["day_first", "month_first"] | None = optional(
        "`day_first` or `month_first`, for dates such as 01/02/2026 where no other date tells."
    )
    schedule_start: str | None = optional("The default of `first_departure`. Default: the first bucket.")
    count_stock_from: str | None = optional(
        "Before this bucket, stock costs nothing and no safety stock is asked for. Default: the first bucket."
    )
    backorder_weight: Amount = _weight("backorders")
    repair_weight: Amount = _weight("repairs")
    storage_weight: Amount = _weight("stock")
    transfer_weight: Amount = _weight("supplies and returns")
    trade_weight: Amount = _weight("purchases, less sales and scrap")
    shortfall_weight: Amount = _weight("stock below safety stock")
    priority: str | None = optional(
        "Components in strict order, such as `backorder > repair`. No saving on a later one justifies any loss on "
        "an earlier one. The weighted total comes last."
    )
    restarts: Buckets = Field(100, description="How many plans `--method bis` builds. Default: 100.")


def with_weights(settings: Mapping[str, Any]) -> dict[str, Any]:
    """`weights=B,R,S` stands for the three weights of the papers."""
    rest = dict(settings)
    if (weights := rest.pop("weights", None)) is None:
        return rest
    if len(weights := weights.split(",") if isinstance(weights, str) else list(weights)) != 3:
        raise InputError(Fault("give three numbers: for backorders, repairs and storage.", "--set weights"))
    return dict(zip(("backorder_weight", "repair_weight", "storage_weight"), weights, strict=True)) | rest


class PartRow(Row):
    isolated_by = "part"


class Site(PartRow):
    """Where parts are kept. Costs and limits hold for each part on its own."""

    table = "sites"
    keys = ("site", "part", "bucket")
    falls_back = MappingProxyType({"faulty_holding_cost": "holding_cost"})

    site: str = required("Its name.")
    part: str | None = optional(ALL)
    bucket: str | None = optional(ALL)
    holding_cost: Amount | None = optional("For a healthy item in stock at the end of a bucket. Default: 0.")
    faulty_holding_cost: Amount | None = optional("For a faulty one. Default: `holding_cost`.")
    backorder_cost: Amount | None = optional("For an order that is open at the end of a bucket. Default: 0.")
    capacity: Units | None = optional("Healthy items in stock. Default: unlimited.")
    faulty_capacity: Units | None = optional("Faulty items in stock. Default: unlimited.")
    safety_stock: Units | None = optional("Healthy items that should be in stock. Default: 0.")
    shortfall_cost: Amount | None = optional("For each item that safety stock lacks at the end of a bucket.")
    latitude: Latitude | None = optional("Degrees north.")
    longitude: Longitude | None = optional("Degrees east.")


class Route(PartRow):
    """What can be done, and when. A route with listed departures runs only on those, unless it has `every` too."""

    table = "routes"
    keys = ("kind", "origin", "destination", "part", "departure")

    kind: Literal["supply", "return", "repair", "purchase", "sale", "scrap"] = required(
        "`supply` moves healthy items and `return` faulty ones. `repair` makes faulty items healthy. `purchase` "
        "brings healthy items in. `sale` takes healthy items out, and `scrap` faulty ones.",
        supply="transfer shipment replenishment resupply",
        purchase="buy procurement",
        sale="sell",
        scrap="disposal dispose",
    )
    origin: str | None = optional("A site. Blank for a purchase.")
    destination: str | None = optional("A site. Blank for a repair, a sale or scrap.")
    part: str | None = optional(ALL)
    departure: str | None = optional("A bucket in which it starts. Blank means all of its departures.")
    every: Buckets | None = optional("Buckets from one departure to the next. Default: 1.")
    first_departure: str | None = optional("Of the periodic ones. Default: the setting `schedule_start`.")
    lead_time: Units | None = optional("Buckets from start to end. Default: 1.")
    unit_cost: Number | None = optional("For each item; negative for a rebate. Default: 0.")
    price: Amount | None = optional("Revenue for each item of a sale or of scrap. Default: 0.")
    capacity: Units | None = optional("Items of a part in one departure. Default: unlimited.")


class Demand(PartRow):
    """The forecast. Rows after the last bucket are not used."""

    table = "demand"
    keys = ("site", "part", "bucket")

    site: str = required("A site.")
    part: str | None = optional(ALL)
    bucket: str | None = optional(ALL)
    demand: Units | None = optional("Replacements: each takes a healthy item, and leaves a faulty one at once.")
    installations: Units | None = optional("Each takes a healthy item, and leaves none.")
    dismantlings: Units | None = optional("Each leaves a faulty item, and takes none.")


class Stock(PartRow):
    """The state just before the first bucket."""

    table = "stock"
    keys = ("site", "part")

    site: str = required("A site.")
    part: str | None = optional(ALL)
    healthy: Units | None = optional("Items. Default: 0.")
    faulty: Units | None = optional("Items. Default: 0.")
    backorders: Units | None = optional("Open orders. Default: 0.")


class UnderWay(PartRow):
    """Actions that started before the first bucket. They are paid for already."""

    table = "under_way"
    keys = ("kind", "origin", "destination", "part", "arrival")

    kind: Literal["supply", "return", "repair", "purchase"] = required("A `return` brings faulty items.")
    origin: str | None = optional("The site that they left.")
    destination: str = required("The site that gets them.")
    part: str | None = optional(ALL)
    arrival: str = required("The bucket in which they can be used.")
    quantity: Units = required("Items.")


class ListedPart(PartRow):
    """Default: the parts that `demand`, `stock` and `under_way` name, or one part."""

    table = "parts"
    keys = ("part",)

    part: str = required("Its name.")


SCHEMAS: tuple[type[Row], ...] = (Site, Route, Demand, Stock, UnderWay, ListedPart, SettingRow)
