"""What is uncertain about a closed loop, scenario by scenario."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.problems.closed_loop.loop import RETURNED, SOLD, Loop
from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.modelling.arrays import NONE, Floats
from cat.problems.modelling.frame import Frame
from cat.problems.tables.first_release import is_first_release
from cat.problems.two_stage.outcomes import check_probabilities


@dataclass(frozen=True)
class Future:
    """One scenario."""

    demand: Frame
    """customer, product, macro_period: demand, price, lost_cost (infinite if none may be lost)"""
    returns: Frame
    """customer, product, returned_product, macro_period: rate"""
    recovery: Frame
    """product, macro_period: the columns of its table (uncollected_cost is infinite if all must be collected)"""
    transport: Frame
    """origin, destination, product, macro_period: unit_cost"""
    lanes: Frame
    """origin, destination, macro_period: min_flow, max_flow"""
    budgets: Frame
    """macro_period: amortisation, budget"""


@dataclass(frozen=True, eq=False)
class Futures:
    """Each column is an array by scenario and entry; with one row, if it is the same in all."""

    probability: Floats
    columns: dict[str, tuple[Frame, dict[str, Floats]]]

    @classmethod
    def of(cls, loop: Loop) -> Self:
        scenarios, macros = Frame.of(scenario=np.arange(len(loop.labels["scenario"]))), loop.macros.only("macro_period")

        def values(table: str, frame: Frame, column: str, default: Floats | float) -> Floats:
            rules = loop.rules[table]
            varies = (rules.codes["scenario"][rules.table.given(column)] != NONE).any()
            cases = scenarios if varies else scenarios.where(np.arange(1))
            found = rules.value(cases.cross(frame.only(*frame.keys)), column, np.nan).reshape(len(cases), len(frame))
            return np.where(np.isnan(found), default, found)

        def factor(name: str, frame: Frame) -> Floats:
            return values("scenarios", macros, f"{name}_factor", 1.0)[:, frame["macro_period"]]

        cells = loop.customers.only("customer").cross(loop.of_echelon(SOLD)).cross(macros)
        demand = {
            "demand": values("demand", cells, "demand", 0.0) * factor("demand", cells),
            "price": values("demand", cells, "price", 0.0) * loop.for_profit,
            "lost_cost": values("demand", cells, "lost_cost", 0.0 if loop.for_profit else np.inf),
        }
        pairs = cells.cross(loop.of_echelon(RETURNED, "returned_product"))
        grades = loop.of_echelon(RETURNED).cross(macros)
        money = dict.fromkeys(("resale_share", "disposal_share", "resale_price", "disposal_cost"), 0.0)
        recovery = {
            name: values("recovery", grades, name, one) for name, one in (money | {"uncollected_cost": np.inf}).items()
        }
        routes = loop.arcs.distinct("origin", "destination", "product", "macro_period")
        by_distance = (
            loop.settings.rate() * loop.lanes.at(routes, "distance") * loop.products["load"][routes["product"]]
        )
        if loop.adjustments:
            each = (routes.having(scenario=scenario) for scenario in scenarios["scenario"])
            by_distance = np.array([loop.adjustments.of("lanes", "unit_cost", one, by_distance) for one in each])
        unit_cost = values("lanes", routes, "unit_cost", by_distance) * factor("transport", routes)
        budgets = {
            name: values("macro_periods", macros, name, default) * factor(name, macros)
            for name, default in (("amortisation", 1.0), ("budget", np.inf))
        }
        lanes = loop.arcs.distinct("origin", "destination", "macro_period")
        limits = {name: _lane_limit(loop, lanes, name, one) for name, one in (("min_flow", 0.0), ("max_flow", np.inf))}
        raise_any(
            _crossed(loop, lanes, limits)
            + _unpriced(loop, routes.where(np.flatnonzero(np.isnan(unit_cost).any(axis=0))))
            + _overgraded(loop, grades, recovery)
        )
        columns = {
            "demand": (cells, demand),
            "returns": (pairs, {"rate": values("returns", pairs, "rate", 0.0) * factor("return", pairs)}),
            "recovery": (grades, recovery),
            "transport": (routes, {"unit_cost": unit_cost}),
            "lanes": (lanes, limits),
            "budgets": (macros, budgets),
        }
        return cls(_probabilities(loop, scenarios), columns)

    def __len__(self) -> int:
        return len(self.probability)

    def __getitem__(self, scenario: int) -> Future:
        frames = {
            name: frame.having(**{key: values[scenario if len(values) > 1 else 0] for key, values in columns.items()})
            for name, (frame, columns) in self.columns.items()
        }
        return Future(**frames)

    def largest(self, table: str, column: str) -> Frame:
        """A table's frame, with the column's largest value in any scenario."""
        frame, columns = self.columns[table]
        return frame.having(**{column: columns[column].max(axis=0)})


def _lane_limit(loop: Loop, lanes: Frame, column: str, default: float) -> Floats:
    """By scenario, or for all. A limit is for all products together, whichever one its row names."""
    rules = loop.rules["lanes"]
    if is_first_release():
        whole = lanes.distinct("origin", "destination")
        return whole.at(lanes, rules.attribute(whole, column, default))[None]
    keys = [key for key in rules.codes.keys if key != "product"]
    rules.attribute(rules.codes.distinct(*keys), column, default)  # rows that differ only in product must agree
    varies = (rules.codes["scenario"][rules.table.given(column)] != NONE).any()
    cases = Frame.of(scenario=np.arange(len(loop.labels["scenario"]) if varies else 1)).cross(lanes)
    return (
        rules.without("product").value(cases, column, default).reshape(-1, len(lanes))
        if len(lanes)
        else np.zeros((1, 0))
    )


def _crossed(loop: Loop, lanes: Frame, limits: dict[str, Floats]) -> list[Fault]:
    rules, (scenario, entry) = loop.rules["lanes"], np.nonzero(limits["min_flow"] > limits["max_flow"])
    rows = np.unique(rules.without("product").row_for(lanes.where(entry).having(scenario=scenario), "min_flow"))
    return [rules.table.fault(row, "min_flow", "this is above max_flow.") for row in rows]


def _probabilities(loop: Loop, scenarios: Frame) -> Floats:
    rules = loop.rules["scenarios"]
    given = rules.attribute(scenarios, "probability", np.nan)
    if np.isnan(given).all():
        return np.full(len(given), 1 / len(given))
    for scenario in np.flatnonzero(np.isnan(given)):
        row = np.argmax(rules.codes["scenario"] == scenario)
        raise InputError(rules.table.fault(row, "probability", "other scenarios have one, so this needs one too."))
    check_probabilities(given.tolist(), "the scenarios", rules.table.source)
    return given


def _unpriced(loop: Loop, routes: Frame) -> list[Fault]:
    lanes, places = routes.distinct("origin", "destination"), loop.labels["origin"]
    cause = 'the lane from "{}" to "{}" needs a unit_cost; or rate_per_km, and a distance or coordinates.'
    return [
        Fault(cause.format(places[origin], places[destination]), loop.rules["lanes"].table.source)
        for origin, destination in zip(lanes["origin"], lanes["destination"], strict=True)
    ]


def _overgraded(loop: Loop, grades: Frame, recovery: dict[str, Floats]) -> list[Fault]:
    rules = loop.rules["recovery"]
    scenario, entry = np.nonzero(recovery["resale_share"] + recovery["disposal_share"] > 1 + 1e-9)
    rows = np.unique(rules.row_for(grades.where(entry).having(scenario=scenario), "resale_share"))
    return [rules.table.fault(row, "resale_share", "with disposal_share, this is more than 1.") for row in rows]
