"""The input tables of a closed loop. The reference in the docs is generated from these classes."""

from types import MappingProxyType
from typing import Literal

from pydantic import Field

from cat.problems.tables.schema import (
    SITE_TYPES,
    STATUSES,
    Addressed,
    Amount,
    Count,
    Latitude,
    Limit,
    Longitude,
    Number,
    Positive,
    Row,
    Share,
    optional,
    required,
)
from cat.problems.tables.settings import DistanceOptions, SettingRow
from cat.problems.two_stage.settings import StochasticSettings

Status = Literal["optional", "open", "closed"]
ALL = "Blank means all."


class Settings(DistanceOptions, StochasticSettings):
    objective: Literal["cost", "profit"] | None = optional(
        "`cost` is the expected cost, and `profit` the expected net present value. "
        "Default: `profit` if demand has prices."
    )
    discount_rate: Amount = Field(0.0, description="Macro period m, from 0, counts 1 / (1 + rate)^m. Default: 0.")


class Site(Addressed):
    """Candidate sites. One that opens stays open."""

    table = "sites"
    keys = ("site",)

    site: str = required("Its name.")
    kind: Literal["plant", "warehouse", "disassembly"] = required(
        "`plant`, `warehouse` or `disassembly`.", **SITE_TYPES, disassembly="collection recovery recycling sorting"
    )
    opening_cost: Amount | None = optional("The investment. Default: 0.")
    fixed_cost: Amount | None = optional("For each period in which it is open. Default: 0.")
    unit_cost: Amount | None = optional("For each unit that it makes, packs or sorts. Default: 0.")
    holding_cost: Amount | None = optional("For each unit in stock at the end of a period. Default: 0.")
    capacity: Limit | None = optional("Such units in a period. Default: 0 with capacity steps, or else unlimited.")
    min_throughput: Amount | None = optional("The fewest such units in each period in which it is open. Default: 0.")
    space: Limit | None = optional("Units in stock. Default: unlimited.")
    status: Status | None = optional("`open` from the start, or `closed` for good. Default: `optional`.", **STATUSES)
    latitude: Latitude | None = optional("Degrees north.")
    longitude: Longitude | None = optional("Degrees east.")


class Customer(Addressed):
    """Whether to serve each is decided once, in the first stage."""

    table = "customers"
    keys = ("customer",)

    customer: str = required("Its name.")
    penalty: Amount | None = optional("Paid once if it is left out. Blank: it is served.")
    latitude: Latitude | None = optional("Degrees north.")
    longitude: Longitude | None = optional("Degrees east.")


class Product(Row):
    """The products of each echelon."""

    table = "products"
    keys = ("product",)

    product: str = required("Its name.")
    echelon: Literal["made", "sold", "returned", "component"] = required(
        "`made` goes from plants to warehouses, `sold` on to customers, `returned` on to disassembly, and "
        "`component` back to plants."
    )
    purchase_cost: Amount | None = optional("Of a new component at a plant. Blank: it cannot be bought.")
    load: Amount | None = optional("The share of a vehicle load that one unit takes. Default: 1.")


class Conversion(Row):
    """How the products of one echelon become those of the next."""

    table = "conversions"
    keys = ("input", "output")

    input: str = required("A component, a made product or a returned one.")
    output: str = required("A made product, a sold one or a component, in that order.")
    ratio: Positive = required("Input for one unit of output; but for a returned product, output from one unit of it.")


class Demand(Row):
    """Demand in a macro period, which may be delivered in any of its periods."""

    table = "demand"
    keys = ("customer", "product", "macro_period", "scenario")

    customer: str | None = optional(ALL)
    product: str | None = optional("A sold product. Blank means all.")
    macro_period: str | None = optional(ALL)
    scenario: str | None = optional(ALL)
    demand: Amount | None = optional("Units. Default: 0.")
    price: Amount | None = optional("For profit: revenue for each unit. Default: 0.")
    lost_cost: Amount | None = optional("For each unit not delivered. Blank: 0 for profit; for cost, none may be lost.")


class Return(Row):
    """What comes back, in the macro period of the delivery."""

    table = "returns"
    keys = ("customer", "product", "returned_product", "macro_period", "scenario")

    customer: str | None = optional(ALL)
    product: str | None = optional("A sold product. Blank means all.")
    returned_product: str | None = optional(ALL)
    macro_period: str | None = optional(ALL)
    scenario: str | None = optional(ALL)
    rate: Amount = required("Units returned for each unit delivered.")


class Recovery(Row):
    """The quality of returns. A unit may always go to a lower use than it is fit for."""

    table = "recovery"
    keys = ("product", "macro_period", "scenario")

    product: str | None = optional("A returned product. Blank means all.")
    macro_period: str | None = optional(ALL)
    scenario: str | None = optional(ALL)
    resale_share: Share | None = optional("Fit for the secondary market. Default: 0.")
    disposal_share: Share | None = optional("Fit only for disposal. The rest can be remanufactured. Default: 0.")
    resale_price: Amount | None = optional("For each unit. Default: 0.")
    disposal_cost: Number | None = optional("For each unit; negative if scrap is sold. Default: 0.")
    uncollected_cost: Amount | None = optional("For each return left with the customer. Blank: all are collected.")


class Lane(Row):
    """Where goods may go. Between two echelons that have no row, all places are joined at `rate_per_km`."""

    table = "lanes"
    keys = ("origin", "destination", "product", "macro_period", "scenario")
    needs_one_of = ("unit_cost", "distance")
    falls_back = MappingProxyType({"unit_cost": ""})

    origin: str = required("A site or a customer.")
    destination: str = required("A place in the next echelon.")
    product: str | None = optional(ALL)
    macro_period: str | None = optional(ALL)
    scenario: str | None = optional(ALL)
    unit_cost: Number | None = optional(
        "For each unit; negative for a rebate. Default: load x `rate_per_km` x distance."
    )
    distance: Amount | None = optional(
        "Of the lane. Default: the great circle between the coordinates x `road_factor`."
    )
    lead_time: Count | None = optional("Of the lane, in periods, on whichever of its rows it stands. Default: 0.")
    min_flow: Amount | None = optional("Units of all products in each period in which both ends are open. Default: 0.")
    max_flow: Limit | None = optional("Units of all products in a period. Default: unlimited.")


class Period(Row):
    """The horizon, in order. Default: a period for each macro period, or just one."""

    table = "periods"
    keys = ("period",)

    period: str = required("Its name.")
    macro_period: str | None = optional("Periods in a row that share their demand. Default: one of its own.")


class MacroPeriod(Row):
    """When investments can be made, and their budget."""

    table = "macro_periods"
    keys = ("macro_period", "scenario")

    macro_period: str | None = optional(ALL)
    scenario: str | None = optional(ALL)
    invest: bool | None = optional(
        "Warehouses and disassembly centres may open, and plants take a step, once the scenario is known. Default: no."
    )
    amortisation: Amount | None = optional("The share of all investments so far that is charged. Default: 1.")
    budget: Limit | None = optional("The most that this charge may be. Default: unlimited.")


class CapacityStep(Row):
    """An open plant may take one step at the start, and one in each macro period that allows investments."""

    table = "capacity_steps"
    keys = ("site", "step")

    site: str | None = optional("A plant. Blank means all.")
    step: str = required("Its name.")
    capacity: Amount = required("What it adds in each period from then on.")
    cost: Amount = required("The investment.")


class Scenario(Row):
    """Default: one. The factors multiply whatever the other tables give."""

    table = "scenarios"
    keys = ("scenario", "macro_period")

    scenario: str = required("Its name.")
    macro_period: str | None = optional("For the factors. Blank means all.")
    probability: Share | None = optional("Given for all scenarios or for none. Default: equal.")
    demand_factor: Amount | None = optional("Default: 1.")
    return_factor: Amount | None = optional("Default: 1.")
    transport_factor: Amount | None = optional("Default: 1.")
    budget_factor: Positive | None = optional("Default: 1.")
    amortisation_factor: Amount | None = optional("Default: 1.")


SCHEMAS: tuple[type[Row], ...] = (
    *(Site, Customer, Product, Conversion, Demand, Return, Recovery, Lane),
    *(Period, MacroPeriod, CapacityStep, Scenario, SettingRow),
)
