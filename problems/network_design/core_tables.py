"""The tables that make a network's graph. Each rule brings its own, and may add columns to these."""

from types import MappingProxyType
from typing import Annotated, Literal

from pydantic import Field

from cat.problems.tables.schema import (
    SITE_TYPES,
    STATUSES,
    Addressed,
    Amount,
    Latitude,
    Limit,
    Longitude,
    Number,
    Positive,
    Row,
    optional,
    required,
)
from cat.problems.tables.settings import DistanceOptions, SettingRow

Exponent = Annotated[float, Field(gt=0, le=1)]
Status = Literal["optional", "open", "closed"]

ALL = "Blank means all."
PERIOD = "The period that this row holds for. Blank means all."
LATITUDE = "Degrees north."
LONGITUDE = "Degrees east."
STATUS = "`open` or `closed` forces the choice for the period's whole cycle. Default: `optional`."
FIXED_COST = "Paid in each period in which it is chosen. Default: 0."


class CoreSettings(DistanceOptions):
    objective: Literal["cost", "profit"] | None = optional(
        "`cost` meets all demand at the least cost. `profit` sells what pays. "
        "Default: `profit` if any sales price is given."
    )
    discount_rate: Amount = Field(0.0, description="Per period: period t counts 1 / (1 + rate)^t. Default: 0.")
    inventory: Literal["linear", "concave"] = Field(
        "linear", description="How cycle and safety stock grow with throughput. Default: `linear`."
    )
    single_sourcing: bool = Field(False, description="One site serves a customer in each cycle. Default: no.")
    sourcing_by_product: bool = Field(
        False, description="Under single sourcing, each product may have a site of its own. Default: no."
    )
    one_design: bool | None = optional("All periods are one cycle, so the same sites are open in each. Default: no.")
    inbound_rate_per_km: Amount | None = optional("In place of `rate_per_km`, for lanes that lead to a site.")
    inbound_rate_per_mile: Amount | None = optional("The same for one mile.")
    units_per_load: Positive = Field(1.0, description="For products that have no `load`. Default: 1.")
    max_distance_km: Limit | None = optional("Longer lanes are not used.")
    max_distance_applies_to: Literal["all", "deliveries"] | None = optional(
        "`all` lanes, the default, or only `deliveries` to customers.", deliveries="delivery customers outbound"
    )
    two_way_lanes: bool | None = optional(
        "A lane also holds the other way, where that is a delivery or joins sites of one type. Default: no."
    )
    direct_delivery: bool | None = optional(
        "Plants may deliver to customers. Default: where a lane says so, or there is no warehouse."
    )
    site_type: Literal["plant", "warehouse"] | None = optional("The `type` of the sites that have none.", **SITE_TYPES)
    plants_need_supply: bool | None = optional(
        "With no bill of materials, a plant that vendors' lanes lead to makes a unit from each that it gets. "
        "Default: yes."
    )
    zero_capacity: Literal["zero", "unlimited"] | None = optional(
        "What a `capacity` of 0 at a site or in an offer means: `zero`, the default, or `unlimited`."
    )


class Site(Addressed):
    """Places where you have, or could have, a facility. A site with no `platforms` has one, described here."""

    table = "sites"
    keys = ("site", "period")

    site: str = required("Its name.")
    period: str | None = optional(PERIOD)
    type: Literal["plant", "warehouse"] | None = optional(
        "A `plant` makes goods, even if a lane leads to it. A `warehouse` only passes them on.", **SITE_TYPES
    )
    activity: str | None = optional(
        "What it does, unless `capacities` says so. Default: every listed activity that its type allows. With none "
        "listed and no type: `distribution` if a lane leads to it or there are vendors, and otherwise `production`."
    )
    capacity: Limit | None = optional(
        "Throughput in a period, for each activity, weighted by `capacity_use`. Default: unlimited."
    )
    min_throughput: Amount | None = optional(
        "Least throughput of the whole site over a cycle in which it is open. "
        "If periods of one cycle have several, the largest holds. Default: 0."
    )
    fixed_cost: Number | None = optional(FIXED_COST)
    unit_cost: Number | None = optional("For each unit of each activity's throughput. Default: 0.")
    holding_cost: Amount | None = optional("For each unit in stock in a period. Default: 0.")
    opening_cost: Number | None = optional("Paid in the first period of the cycle in which it opens. Default: 0.")
    closing_cost: Number | None = optional("Likewise for closing; negative for a gain. Default: 0.")
    in_place: bool | None = optional("Open at the start. With `platforms`, say it there. Default: no.")
    status: Status | None = optional(STATUS, **STATUSES)
    group: str | None = optional("A label for `site_limits` and `flow_limits`.")
    region: str | None = optional("A territory, for `site_limits`, `flow_limits` and the regional search.")
    latitude: Latitude | None = optional(LATITUDE)
    longitude: Longitude | None = optional(LONGITUDE)


class Customer(Addressed):
    """Demand zones. The numbers here hold for each product, wherever `demand` gives none."""

    table = "customers"
    keys = ("customer", "product", "period")

    customer: str = required("Its name.")
    product: str | None = optional(ALL)
    period: str | None = optional(PERIOD)
    demand: Amount | None = optional("Units in a period. Default: 0.")
    min_demand: Amount | None = optional("For profit: units that must be sold. Default: 0.")
    price: Amount | None = optional("For profit: revenue for each unit. Default: 0.")
    single_sourcing: bool | None = optional("Overrides the setting for this customer.")
    region: str | None = optional("A territory, for `service_levels`, `flow_limits` and the regional search.")
    latitude: Latitude | None = optional(LATITUDE)
    longitude: Longitude | None = optional(LONGITUDE)


class Lane(Row):
    """Where goods may be shipped. Without this table, all places are joined and costs follow distance."""

    table = "lanes"
    keys = ("origin", "destination", "mean", "product", "period", "from_activity", "to_activity")
    needs_one_of = ("unit_cost", "distance")
    falls_back = MappingProxyType({"unit_cost": "", "distance": "", "rate_per_km": "means"})
    named_only = ("capacity", "fixed_cost")

    origin: str = required("A vendor or a site.")
    destination: str = required("A site or a customer.")
    mean: str | None = optional(ALL)
    product: str | None = optional(ALL)
    period: str | None = optional(PERIOD)
    from_activity: str | None = optional("An activity, or `supply` for a vendor. Blank means all.")
    to_activity: str | None = optional("An activity, or `demand` for a customer. Blank means all.")
    unit_cost: Number | None = optional(
        "For each unit, paid by the site that ships, or that buys from a vendor; negative for a rebate. "
        "Default: load x (the mean's `load_cost` + `rate_per_km` x distance)."
    )
    receiving_cost: Number | None = optional("For each unit, paid by a site that receives. Default: 0.")
    distance: Amount | None = optional("Default: the great circle between the coordinates x `road_factor`.")
    rate_per_km: Amount | None = optional("For each load and km. Default: the mean's.")
    travel_time: Amount | None = optional(
        "What one load takes from the mean's capacity. Default: distance / speed, twice for a round trip; or 1."
    )
    lead_time: Amount | None = optional(
        "From order to delivery. Default: the mean's `lead_time` + distance / speed; or 1."
    )


class Period(Row):
    """The horizon, in order. Default: the numbered periods that demand names, or one period."""

    table = "periods"
    keys = ("period",)

    period: str = required("Its name.")
    cycle: str | None = optional("Periods in a row that share their design. Default: a cycle of its own.")


class Product(Row):
    """Finished goods, components and materials. Default: those that demand names, or one product."""

    table = "products"
    keys = ("product",)

    product: str = required("Its name.")
    load: Amount | None = optional("The share of a vehicle load that one unit takes. Default: 1 / `units_per_load`.")


class Demand(Row):
    """Demand in detail, by marketing policy if need be."""

    table = "demand"
    keys = ("customer", "product", "period", "policy")
    falls_back = MappingProxyType(dict.fromkeys(("demand", "min_demand", "price", "shortage_cost"), "customers"))

    customer: str | None = optional(ALL)
    product: str | None = optional(ALL)
    period: str | None = optional(PERIOD)
    policy: str | None = optional("A policy of the market that this demand is in. Blank means all.")
    demand: Amount | None = optional("The most that can be sold; for cost, what must be delivered.")
    min_demand: Amount | None = optional("For profit: the least that must be sold.")
    price: Amount | None = optional("For profit: revenue for each unit. Overrides `prices`.")


class Activity(Row):
    """What sites can do. Default: `production` (fabrication) and `distribution` (storage)."""

    table = "activities"
    keys = ("activity",)

    activity: str = required("Its name. `supply` and `demand` stand for vendors and customers.")
    kind: Literal["fabrication", "storage", "consolidation"] = required(
        "`fabrication` makes products, `storage` keeps stock, `consolidation` only passes goods on."
    )


class ActivityProduct(Row):
    """What an activity puts out. One that is not listed puts out what it has a bill of materials for, or all."""

    table = "activity_products"
    keys = ("activity", "product")

    activity: str = required("An activity.")
    product: str | None = optional(ALL)
    capacity_use: Amount | None = optional("Capacity that a unit of throughput takes. Default: 1.")
    space_use: Amount | None = optional("Storage space that a unit takes. Default: 1.")
    peak_ratio: Amount | None = optional("Peak over average cycle and safety stock. Default: 1.")
    stock_factor: Amount | None = optional(
        "Cycle and safety stock is factor x lead time x inflow if linear, and "
        "factor x lead time^`lead_time_exponent` x throughput^`stock_exponent` if concave. Default: 0."
    )
    stock_exponent: Exponent | None = optional("Above 0 and at most 1. Default: 1.")
    lead_time_exponent: Amount | None = optional("Default: 1.")


class Movement(Row):
    """The arrows of the activity graph. Default: from any activity to any that takes the product."""

    table = "movements"
    keys = ("from_activity", "to_activity", "product", "site", "period")

    from_activity: str = required("An activity, or `supply`.")
    to_activity: str = required("An activity, or `demand`.")
    product: str | None = optional(ALL)
    site: str | None = optional("The site that the goods leave, or reach from a vendor. Blank means all.")
    period: str | None = optional(PERIOD)
    kind: Literal["transport", "handling", "both"] | None = optional(
        "`transport` between places, `handling` within a site, or `both`, the default."
    )
    handling_cost: Number | None = optional("For each unit moved within a site. Default: 0.")
    lead_time: Amount | None = optional("Of a move within a site. Default: 1.")


class Mean(Row):
    """Means of transport. Default: one."""

    table = "means"
    keys = ("mean",)
    falls_back = MappingProxyType({"rate_per_km": "settings"})

    mean: str = required("Its name.")
    mode: str | None = optional("Such as road or rail, for `docks`. Default: the mean's own name.")
    load_cost: Amount | None = optional("For each load, whatever the distance. Default: 0.")
    rate_per_km: Amount | None = optional("For each load and km. Default: the setting.")
    speed: Positive | None = optional("In km for each unit of time.")
    round_trip: bool | None = optional("The vehicle must come back. Default: no.")
    lead_time: Amount | None = optional("Lead time on top of the time on the way.")


class Loading(Row):
    """How products fill vehicles and docks."""

    table = "loading"
    keys = ("mean", "product")

    mean: str | None = optional(ALL)
    product: str | None = optional(ALL)
    load: Amount | None = optional("The share of a vehicle load that one unit takes. Default: as in `products`.")


class CurrentFlow(Row):
    """What the firm ships today. It is priced as the baseline, and has no effect on the plan. Equal rows add up."""

    table = "current_flows"
    keys = ("origin", "destination", "product", "period", "mean", "from_activity", "to_activity")
    repeats = True
    named_only = ("quantity",)

    origin: str = required("A vendor or a site.")
    destination: str = required("A site or a customer.")
    product: str | None = optional("Blank means each product that the lane can carry.")
    period: str | None = optional("Of shipping. Blank means each period that has no row of its own.")
    quantity: Amount = required("Units in a period.")
    mean: str | None = optional("Default: the cheapest on the lane.")
    from_activity: str | None = optional("Where the origin has several, or `supply`. Default: as the flows suggest.")
    to_activity: str | None = optional("Likewise, or `demand`.")


CORE_TABLES: tuple[type[Row], ...] = (
    *(Site, Customer, Lane, SettingRow, Period, Product, Demand),
    *(Activity, ActivityProduct, Movement, Mean, Loading, CurrentFlow),
)
