"""What is certain about a closed loop: its places, products, lanes and calendar."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import groupby
from typing import Self

import numpy as np

from cat.problems.closed_loop.schema import SCHEMAS, Settings
from cat.problems.errors import Fault, raise_any
from cat.problems.modelling.arrays import NONE, Array, Floats, at_most
from cat.problems.modelling.distances import great_circle_km
from cat.problems.modelling.frame import Frame
from cat.problems.tables.cases.adjustments import Adjustments
from cat.problems.tables.lookup import Axis, Lookup
from cat.problems.tables.settings import read_options
from cat.problems.tables.table import Table


class Echelon(IntEnum):
    """Of a place. A product has that of the places that ship it."""

    PLANT = 0
    WAREHOUSE = 1
    CUSTOMER = 2
    DISASSEMBLY = 3


PLACE_KINDS = [echelon.name.lower() for echelon in Echelon]
PRODUCT_KINDS = ["made", "sold", "returned", "component"]
MADE, SOLD, RETURNED, COMPONENT = Echelon
_SITE_DEFAULTS = dict.fromkeys(("opening_cost", "fixed_cost", "unit_cost", "holding_cost", "min_throughput"), 0.0)


@dataclass(frozen=True, eq=False)
class Loop:
    """Sites and customers share one set of codes, the sites first."""

    settings: Settings
    labels: Mapping[str, Sequence[str]]
    rules: Mapping[str, Lookup]
    sites: Frame
    """site: echelon, must_open, may_open, capacity, space, and its costs"""
    customers: Frame
    """customer: penalty (infinite if it must be served)"""
    products: Frame
    """product: echelon, purchase_cost (infinite if it cannot be bought), load"""
    conversions: Frame
    """input, output: ratio"""
    periods: Frame
    """period: macro_period"""
    macros: Frame
    """macro_period: periods, discount, invest"""
    steps: Frame
    """site, step: capacity, cost"""
    lanes: Frame
    """origin, destination: echelon, lead_time, distance (in km)"""
    adjustments: Adjustments

    @classmethod
    def from_tables(cls, given: Mapping[str, Table]) -> Self:
        missing = [name for name in ("sites", "customers", "products", "demand") if not len(given.get(name, ()))]
        raise_any([Fault("this table is missing or empty.", name) for name in missing])
        tables, faults = {schema.table: given.get(schema.table, Table.of(schema)) for schema in SCHEMAS}, list[Fault]()
        settings, (labels, macro_of) = read_options(Settings, tables["settings"]), _labels(tables, faults)
        rules = _rules(tables, labels, faults)
        raise_any(faults)
        at_sites, made = rules["sites"].table, rules["products"].table
        sites = Frame.of(site=np.arange(len(at_sites))).having(
            echelon=np.array([PLACE_KINDS.index(kind) for kind in at_sites["kind"]]),
            must_open=at_sites["status"] == "open",
            may_open=at_sites["status"] != "closed",
            space=_filled(at_sites, "space", np.inf),
            **{column: _filled(at_sites, column, default) for column, default in _SITE_DEFAULTS.items()},
        )
        steps = sites.where(sites["echelon"] == Echelon.PLANT).only("site").cross(Frame.of(step=_codes(labels["step"])))
        steps = steps.where(rules["capacity_steps"].covers(steps))
        steps = steps.having(**{name: rules["capacity_steps"].value(steps, name, 0.0) for name in ("capacity", "cost")})
        sites = sites.having(capacity=_filled(at_sites, "capacity", np.where(sites.count(steps) > 0, 0.0, np.inf)))
        customers = Frame.of(customer=len(sites) + _codes(tables["customers"]["customer"]))
        products = Frame.of(product=_codes(labels["product"])).having(
            echelon=np.array([PRODUCT_KINDS.index(kind) for kind in made["echelon"]]),
            purchase_cost=_filled(made, "purchase_cost", np.inf),
            load=_filled(made, "load", 1.0),
        )
        macros, investing = Frame.of(macro_period=_codes(labels["macro_period"])), rules["macro_periods"]
        faults += _refusals(investing.table, "invest", investing.table.given("scenario"), "this cannot be uncertain.")
        macros = macros.having(
            periods=np.bincount(macro_of),
            discount=(1 + settings.discount_rate) ** -macros["macro_period"].astype(float),
            invest=(investing.value(macros.having(scenario=0), "invest", 0.0) == 1) & (macros["macro_period"] > 0),
        )
        loop = cls(
            settings,
            labels,
            rules,
            sites,
            customers.having(penalty=_filled(tables["customers"], "penalty", np.inf)),
            products,
            rules["conversions"].codes.having(ratio=tables["conversions"]["ratio"]),
            Frame.of(period=_codes(labels["period"])).having(macro_period=macro_of),
            macros,
            steps,
            _lanes(rules, np.append(sites["echelon"], np.full(len(customers), Echelon.CUSTOMER)), settings, faults),
            Adjustments({**given, **tables}, {key: Axis.of(key.replace("_", " "), one) for key, one in labels.items()}),
        )
        raise_any(faults + loop._contradictions())
        return loop

    @property
    def for_profit(self) -> bool:
        return self.settings.objective == "profit" or (
            self.settings.objective is None and bool(self.rules["demand"].table.given("price").any())
        )

    def of_echelon(self, echelon: Echelon, key: str = "product") -> Frame:
        return self.products.where(self.products["echelon"] == echelon).only(**{key: "product"})

    @cached_property
    def arcs(self) -> Frame:
        """origin, destination, product, period: macro_period, arrival, arrival_macro, and the lane's data."""
        routes, listed = (
            self.lanes.join(self.products.only("product", "echelon").keyed("product"), "echelon"),
            self._listed,
        )
        named = listed.distinct("origin", "destination", "product")
        allowed = (named.locate(routes) != NONE) | (named.locate(routes.having(product=NONE)) != NONE)
        arcs = routes.where(allowed | (named.keyed("origin", "destination").locate(routes) == NONE)).cross(self.periods)
        arcs = arcs.where(arcs["period"] + arcs["lead_time"] < len(self.periods))
        arrival = arcs["period"] + arcs["lead_time"]
        return arcs.having(arrival=arrival, arrival_macro=self.periods["macro_period"][arrival])

    @property
    def _listed(self) -> Frame:
        return self.rules["lanes"].codes

    def _contradictions(self) -> list[Fault]:
        sites, products, conversions = (self.rules[name].table for name in ("sites", "products", "conversions"))
        echelon, inputs, outputs = self.products["echelon"], self.conversions["input"], self.conversions["output"]
        most = self.sites["capacity"] + self.sites.largest(self.steps, self.steps["capacity"])
        skips = (echelon[outputs] != (echelon[inputs] + 1) % 4) | (echelon[inputs] == SOLD)
        unmade = (echelon == SOLD) & ~np.isin(self.products["product"], outputs)
        order = "a component becomes a made product, that a sold one, and a returned one a component. See also returns."
        return [
            *_refusals(
                sites, "min_throughput", ~at_most(self.sites["min_throughput"], most), "this is above the capacity."
            ),
            *_refusals(products, "purchase_cost", echelon != COMPONENT, "only components are bought."),
            *_refusals(products, "product", unmade, "no row of conversions says what this is packed from."),
            *_refusals(conversions, "output", skips, order),
        ]


def _labels(tables: Mapping[str, Table], faults: list[Fault]) -> tuple[dict[str, Sequence[str]], Array]:
    """The names behind each key's codes, and the macro period of each period."""
    sites, customers, periods = tables["sites"].names("site"), tables["customers"], tables["periods"]
    faults += _refusals(customers, "customer", np.isin(customers["customer"], sites), "a site has this name too.")
    named = tables["macro_periods"].names("macro_period") or tables["demand"].names("macro_period") or ["1"]
    named = sorted(named, key=int) if all(name.isdecimal() for name in named) else named
    macro_of = np.where(periods.given("macro_period"), periods["macro_period"], periods["period"]).tolist() or named
    runs = [name for name, _ in groupby(macro_of)]
    for name in dict.fromkeys(name for name in runs if runs.count(name) > 1):
        row = len(macro_of) - 1 - macro_of[::-1].index(name)
        faults.append(periods.fault(row, "macro_period", f'the periods of "{name}" must follow each other.'))
    places, products = [*sites, *customers.names("customer")], tables["products"].names("product")
    labels: dict[str, Sequence[str]] = {
        "period": periods.names("period") or named,
        "macro_period": runs,
        "scenario": tables["scenarios"].names("scenario") or ["base"],
        "step": tables["capacity_steps"].names("step"),
        **dict.fromkeys(("site", "customer", "origin", "destination"), places),
        **dict.fromkeys(("product", "returned_product", "input", "output"), products),
    }
    return labels, np.array([runs.index(name) for name in macro_of])


def _rules(tables: Mapping[str, Table], labels: Mapping[str, Sequence[str]], faults: list[Fault]) -> dict[str, Lookup]:
    sites, products = tables["sites"], tables["products"]
    axes = {key: Axis.of(key.replace("_", " "), names) for key, names in labels.items()}
    axes |= dict.fromkeys(("origin", "destination"), Axis.of("site or customer", labels["origin"]))
    axes |= dict.fromkeys(("input", "output"), axes["product"])
    axes["customer"] = Axis.of("customer", tables["customers"].names("customer"), labels["customer"])
    sold, returned = (
        Axis.of(f"{kind} product", products["product"][products["echelon"] == kind], labels["product"])
        for kind in ("sold", "returned")
    )
    own = {
        "demand": {"product": sold},
        "returns": {"product": sold, "returned_product": returned},
        "recovery": {"product": returned},
        "capacity_steps": {"site": Axis.of("plant", sites["site"][sites["kind"] == "plant"], labels["site"])},
    }
    return {
        name: Lookup(table, axes | own.get(name, {}), faults) for name, table in tables.items() if name != "settings"
    }


def _lanes(rules: Mapping[str, Lookup], echelon: Array, settings: Settings, faults: list[Fault]) -> Frame:
    listed, table = rules["lanes"].codes, rules["lanes"].table
    onward = "lanes lead from plants to warehouses, on to customers, on to disassembly, and back to plants."
    faults += _refusals(
        table, "destination", echelon[listed["destination"]] != (echelon[listed["origin"]] + 1) % 4, onward
    )
    shipped = np.array([PRODUCT_KINDS.index(kind) for kind in rules["products"].table["echelon"]])[listed["product"]]
    faults += _refusals(table, "product", shipped != echelon[listed["origin"]], "this origin does not ship it.")
    places = Frame.of(origin=np.arange(len(echelon))).having(leg=(echelon + 1) % 4)
    pairs = places.join(Frame.of(destination=np.arange(len(echelon))).having(leg=echelon), "leg")
    unlisted = ~np.isin(echelon[pairs["origin"]], echelon[listed["origin"]]) & ~np.isnan(settings.rate())
    ends = ("origin", "destination")
    lanes = Frame.stack([listed.only(*ends), pairs.where(unlisted).only(*ends)]).distinct(*ends)
    north, east = (
        np.radians(np.append(rules["sites"].table[column], rules["customers"].table[column]))
        for column in ("latitude", "longitude")
    )
    origin, destination = lanes["origin"], lanes["destination"]
    defaults: dict[str, Floats | float] = {"lead_time": 0.0}
    straight = great_circle_km(north[origin], east[origin], north[destination], east[destination])
    defaults["distance"] = straight * settings.road_factor / settings.km_in_unit
    lanes = lanes.having(
        **{column: rules["lanes"].attribute(lanes, column, value) for column, value in defaults.items()}
    )
    lanes = lanes.having(distance=lanes["distance"] * settings.km_in_unit)
    return lanes.having(echelon=echelon[origin], lead_time=np.minimum(lanes["lead_time"], 1e9).astype(np.int64))


def _refusals(table: Table, column: str, wrong: Array, cause: str) -> list[Fault]:
    """For the wrong rows that have something in this column."""
    return [table.fault(row, column, cause) for row in np.flatnonzero(wrong & table.given(column))]


def _filled(table: Table, column: str, default: Floats | float) -> Floats:
    return np.where(table.given(column), table[column], default)


def _codes(names: Sequence[str] | Array) -> Array:
    return np.arange(len(names))
