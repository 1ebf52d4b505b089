"""Periods, cycles, and the choices that are made once in each cycle."""

import numpy as np

from cat.problems.errors import InputError
from cat.problems.modelling.arrays import NONE, Floats, group_max
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.tables.first_release import is_first_release
from cat.problems.tables.lookup import Lookup


def read_periods(catalogue: Catalogue) -> Frame:
    """period: cycle, first (of its cycle), discount"""
    cycle = np.array([catalogue.axes["cycle"].codes[name] for name in catalogue.cycle_of_period])
    step = np.diff(cycle, prepend=-1)
    if (step < 0).any():
        cause = "the periods of a cycle must follow one another, but this cycle has already ended."
        raise InputError(catalogue.tables["periods"].fault(np.argmax(step < 0), "cycle", cause))
    period = np.arange(len(cycle))
    discount = (1 + catalogue.settings.discount_rate) ** -(period + 1.0)
    return Frame.of(period=period).having(cycle=cycle, first=step > 0, discount=discount)


def by_cycle(rules: Lookup, things: Frame, periods: Frame) -> Frame:
    """Each of the `things` in each cycle: forced, barred"""
    choices, timed = things.cross(periods.distinct("cycle")), things.cross(periods)
    status = rules.value(timed, "status", "optional")
    forced, barred = (choices.total(timed, status == word) > 0 for word in ("open", "closed"))
    if (forced & barred).any():
        entry = np.flatnonzero(choices.at(timed, forced & barred) & (status == "closed"))[0]
        cause = "another period of the same cycle is forced open. A choice holds for a whole cycle."
        raise InputError(rules.table.fault(rules.row_for(timed, "status")[entry], "status", cause))
    return choices.having(forced=forced, barred=barred)


def for_the_cycle(timed: Frame, column: str, *tables: Lookup) -> Floats:
    """In the first period of each cycle: its value, or a larger one that a row gives for a later period of the cycle.

    A later table comes before an earlier one.
    """
    value, is_named = np.zeros(len(timed)), np.zeros(len(timed), dtype=bool)
    for rules in (rules for rules in tables if rules.table.given(column).any()):
        rows = rules.row_for(timed, column)
        value = np.where(rows == NONE, value, rules.table[column][rows])
        is_named = np.where(rows == NONE, is_named, rules.codes["period"][rows] != NONE)
    if is_first_release() or not (is_named & ~timed["first"]).any():
        return np.asarray(value * timed["first"])
    cycles = timed.distinct(*(key for key in timed.keys if key not in ("period", "cycle")), "cycle")
    is_first = timed["period"] == cycles.at(
        timed, -group_max(cycles.locate(timed), -timed["period"], len(cycles), -np.inf)
    )
    return np.asarray(cycles.at(timed, cycles.largest(timed, value * (is_named | is_first))) * is_first)


def by_period(rules: Lookup, things: Frame, periods: Frame, **defaults: float) -> Frame:
    """Each of the `things` in each period, with the columns named in `defaults`."""
    timed = things.cross(periods)
    return timed.having(**{column: rules.value(timed, column, default) for column, default in defaults.items()})
