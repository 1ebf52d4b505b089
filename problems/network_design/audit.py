"""Verifies a plan against a network's tables, rule by rule, without the model."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints, group_max, group_sum
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.standing import Standing

SLACK = 1e-5
RELATIVE_SLACK = 1e-7
EVERYDAY, FAINT = 1e4, 1e-3


def violations(plan: Plan) -> list[str]:
    """Every rule that the plan breaks, in the user's names."""
    audit = Audit(plan)
    return [violation for rule in plan.network.rules for violation in rule.check(audit)]


def exceeds(amount: Array | float, limit: Array | float, unit: Array | float = 1.0) -> Bools:
    return np.asarray(amount - SLACK * unit - RELATIVE_SLACK * np.abs(amount) > limit)


def unit_of(network: Network, frame: Frame) -> Array | float:
    """What the slack of each entry is measured in: 1 for everyday quantities, and otherwise in step with them."""
    units = _units(network)
    return units[frame["product"]] if "product" in frame.keys else float(units.min())


def unit_of_sums(
    network: Network, terms: Frame, sums: Ints, size: int, quantity: Array, rates: Array | float = 1.0
) -> Floats:
    """The same for `size` sums of quantities times rates. `sums` says which each of the `terms` is part of.

    A sum has the largest unit of the products in it. But a mere trace of one excuses no more than itself.
    """
    units, rates = _units(network), np.abs(rates) * (quantity != 0)
    own = units[terms["product"]] * rates
    traces = group_sum(sums, np.minimum(own, 2 * np.abs(quantity) * rates / SLACK), size)
    largest = rates.max(initial=0.0)
    least = min(1.0, units.min()) * (largest if 0 < largest < FAINT else 1.0)
    return np.asarray(np.maximum(least, np.minimum(traces, group_max(sums, own, size))))


def unit_of_totals(
    network: Network, frame: Frame, terms: Frame, quantity: Array, rates: Array | float = 1.0, **renamed: str
) -> Floats:
    """For `frame.total(terms, quantity * rates, **renamed)`."""
    return unit_of_sums(network, terms, frame.locate(terms, **renamed), len(frame), quantity, rates)


def _units(network: Network) -> Floats:
    cells, products = network.demand.cells, len(network.labels["product"])
    usual = group_sum(cells["product"], np.log(cells["most"]), products)
    counts = np.bincount(cells["product"], minlength=products)
    usual = np.exp(np.where(counts > 0, usual / np.maximum(counts, 1), usual.sum() / counts.sum()))
    return np.where(usual < 1, usual, np.maximum(1.0, usual / EVERYDAY))


def is_some(network: Network, frame: Frame, quantity: Array) -> Bools:
    return exceeds(quantity, 0.0, unit_of(network, frame))


class Audit:
    """A plan, and the two ways to say what is wrong with it."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.network, self.moves = plan, plan.network, plan.moves
        self.facilities = facilities = plan.network.facilities
        self.open = facilities.site_cycles.total(facilities.platform_cycles, plan.use)
        """For each site and cycle, the platforms in use."""

    @cached_property
    def sales(self) -> Frame:
        """The moves that deliver anything."""
        return self.moves.where((self.moves["customer"] != NONE) & self.is_some(self.moves, self.moves["quantity"]))

    def is_some(self, frame: Frame, quantity: Array) -> Bools:
        return is_some(self.network, frame, quantity)

    def flag(self, frame: Frame, wrong: Bools, cause: str) -> Iterator[str]:
        return (f"{self.network.describe(frame, entry)}: {cause}." for entry in np.flatnonzero(wrong).tolist())

    def holds(self, standing: Standing) -> Iterator[str]:
        periods, unit = self.network.labels["period"], standing.unit
        units = unit_of(self.network, self.network.periods) if unit is None else unit
        for entry, complaint in _complaints(standing.amount, standing.least, standing.most, units):
            if np.broadcast_to(standing.is_hard, len(standing.names))[entry]:
                place = f'{standing.rule} "{standing.names[entry]}", period "{periods[standing.period[entry]]}"'
                yield f"{place}: it {complaint}"

    def within(
        self,
        frame: Frame,
        what: str,
        amount: Array,
        least: Array | float,
        most: Array | float,
        unit: Array | float | None = None,
    ) -> Iterator[str]:
        """`unit` is for an amount that is no quantity of one product."""
        units = unit_of(self.network, frame) if unit is None else unit
        for entry, complaint in _complaints(amount, least, most, units):
            yield f"{self.network.describe(frame, entry)}: {what} {complaint}"


def _complaints(
    amount: Array, least: Array | float, most: Array | float, unit: Array | float
) -> Iterator[tuple[int, str]]:
    with np.errstate(invalid="ignore"):
        sides = [(exceeds(least, amount, unit), least, "least"), (exceeds(amount, most, unit), most, "most")]
    for wrong, limit, side in sides:
        for entry in np.flatnonzero(wrong).tolist():
            yield (
                entry,
                f"is {amount[entry]:,.10g}, but must be at {side} {np.broadcast_to(limit, len(amount))[entry]:,.10g}.",
            )
