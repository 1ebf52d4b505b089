"""The network's dealings with others: vendor contracts, transport options, markets and their demand."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import NONE, Array, at_most, sum_before
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.checks import refuse, refuse_strangers
from cat.problems.network_design.facilities import label_codes, read_places
from cat.problems.network_design.horizon import by_cycle, by_period
from cat.problems.network_design.shaping import Shaping

MOST_POLICIES = 62
"""The policies of a market are the bits of one integer."""


class NoDemandError(InputError):
    pass


@dataclass(frozen=True)
class Supply:
    vendors: Frame
    """vendor: region, latitude, longitude"""
    vendor_cycles: Frame
    """vendor, cycle: forced, barred"""
    vendor_periods: Frame
    """vendor, period: fixed_cost"""
    offers: Frame
    """vendor, product, period: price, capacity"""


@dataclass(frozen=True)
class Transport:
    option_cycles: Frame
    """option, cycle: mean, forced, barred"""
    option_periods: Frame
    """option, period: mean, capacity, min_usage, fixed_cost"""


@dataclass(frozen=True)
class Demand:
    for_profit: bool
    customers: Frame
    """customer: region, latitude, longitude, single_sourcing"""
    policies: Frame
    """market, policy: bit"""
    policy_cycles: Frame
    """market, policy, cycle: bit, forced, barred"""
    policy_periods: Frame
    """market, policy, period: bit, fixed_cost, max_lead_time"""
    cells: Frame
    """customer, product, period: market (or NONE), most. Only those with any demand."""
    terms: Frame
    """customer, product, period, policy (NONE without a market): market, bit, least, most, price, shortage_cost"""


def read_supply(catalogue: Catalogue, periods: Frame) -> Supply:
    vendors, rules = read_places(catalogue, "vendors", "vendor"), catalogue["offers"]
    offers = vendors.only("vendor").cross(catalogue.axes["product"].frame("product"))
    offers = by_period(rules, offers, periods, price=0.0, capacity=np.inf)
    return Supply(
        vendors=vendors,
        vendor_cycles=by_cycle(catalogue["vendors"], vendors.only("vendor"), periods),
        vendor_periods=by_period(catalogue["vendors"], vendors.only("vendor"), periods, fixed_cost=0.0),
        offers=offers.where(rules.covers(offers)) if len(rules) else offers,
    )


def read_transport(catalogue: Catalogue, periods: Frame) -> Transport:
    rules, options = catalogue["transport_options"], catalogue.axes["option"].frame("option")
    options = options.having(mean=label_codes(catalogue, "mean", rules.attribute(options, "mean", "")))
    return Transport(
        option_cycles=by_cycle(rules, options, periods),
        option_periods=by_period(rules, options, periods, capacity=np.inf, min_usage=0.0, fixed_cost=0.0),
    )


def read_demand(catalogue: Catalogue, periods: Frame, rules: Sequence[type[Shaping]]) -> Demand:
    priced = any(catalogue.tables[name].given("price").any() for name in ("customers", "demand", "prices"))
    for_profit = catalogue.settings.objective == "profit" if catalogue.settings.objective else priced
    customers, policies = read_places(catalogue, "customers", "customer"), _read_policies(catalogue)
    single = catalogue["customers"].attribute(customers, "single_sourcing", catalogue.settings.single_sourcing)
    cells = customers.only("customer").cross(catalogue.axes["product"].frame("product"))
    market = label_codes(catalogue, "market", catalogue["markets"].value(cells, "market", ""))
    cells = cells.having(market=market).cross(periods)
    terms = _read_terms(catalogue, cells, policies, for_profit).having(shortage_cost=np.nan)
    for rule in rules:
        terms = rule.terms_of_sale(catalogue, terms, for_profit)
    cells = cells.having(most=cells.largest(terms, terms["most"]))
    cells = cells.where(cells["most"] > 0)
    if not len(cells):
        cause = "no customer has any demand. Give it in this column, or in a demand table."
        raise NoDemandError(Fault(cause, catalogue.tables["customers"].source, column="demand"))
    return Demand(
        for_profit=for_profit,
        customers=customers.having(single_sourcing=single == 1),
        policies=policies,
        policy_cycles=by_cycle(catalogue["policies"], policies, periods),
        policy_periods=by_period(catalogue["policies"], policies, periods, fixed_cost=0.0, max_lead_time=np.inf),
        cells=cells,
        terms=terms.where(cells.locate(terms) != NONE),
    )


def _read_policies(catalogue: Catalogue) -> Frame:
    policies, markets = catalogue["policies"].codes.distinct("market", "policy"), catalogue.tables["markets"]
    refuse_strangers(catalogue, policies, "prices", "policy_sources")
    offered = (
        catalogue.axes["market"].frame("market").count(policies)[label_codes(catalogue, "market", markets["market"])]
    )
    raise_any(
        [
            markets.fault(row, "market", f"a market needs 1 to {MOST_POLICIES} policies, not {offered[row]:g}.")
            for row in np.flatnonzero((offered < 1) | (offered > MOST_POLICIES))
        ]
    )
    return policies.having(bit=1 << sum_before(policies["market"], np.ones(len(policies))).astype(np.int64))


def _read_terms(catalogue: Catalogue, cells: Frame, policies: Frame, for_profit: bool) -> Frame:
    no_policy = Frame.of(market=np.array([NONE]), policy=np.array([NONE])).having(bit=1)
    terms = cells.join(Frame.stack([policies, no_policy]), "market")
    demand, customers = catalogue["demand"], catalogue["customers"]

    def value(column: str, *fallbacks: str) -> Array:
        found: Array | float = 0.0
        for table in ("customers", *fallbacks, "demand"):
            found = catalogue.value(table, terms, column, found)
        return np.asarray(found)

    most, least = value("demand"), value("min_demand")
    refuse(
        terms,
        ~at_most(least, most),
        "this is more than the demand.",
        (demand, "min_demand"),
        (customers, "min_demand"),
    )
    if for_profit:
        return terms.having(most=most, least=np.minimum(least, most), price=value("price", "prices"))
    return terms.having(most=most, least=most, price=0.0)
