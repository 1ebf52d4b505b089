"""How much may be opened in a cycle."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, group_min
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import COUNT_WEIGHT, Rule
from cat.problems.network_design.standing import Standing
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Count, Limit, Row, optional

LIMITS = ("max_investment", "max_openings")


class Budget(Row):
    """Limits on what is opened in a cycle. A row for a period overrides one for all."""

    table = "budgets"
    keys = ("period",)

    period: str | None = optional("The limits hold for this period's cycle. Blank limits each cycle separately.")
    max_investment: Limit | None = optional("The sum of opening costs, not discounted. Default: unlimited.")
    max_openings: Count | None = optional("The number of sites that open. Default: unlimited.")


@dataclass(frozen=True)
class Budgets(Rule):
    """In each cycle, opening costs and the sites that open keep to `budgets`. Sites in place do not count, and
    reopenings do. An upgrade counts with its cost, but opens no site. Closing costs do not count.
    """

    shares_its_rows = True
    tables = (Budget,)
    remedies = MappingProxyType(
        {
            "Raise a budget": [
                MovableLimit("max_investment", "upper", "max_investment{place} must rise by {amount}."),
                MovableLimit(
                    "max_openings", "upper", "max_openings{place} must rise by {amount}.", weight=COUNT_WEIGHT
                ),
            ]
        }
    )

    cycles: Frame
    """cycle: period (its first), max_investment, max_openings"""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if not len(rules := catalogue["budgets"]):
            return None
        periods, table = network.periods, rules.table
        cycles, cycle = periods.where(periods["first"]).keyed("cycle"), periods.at(rules.codes, "cycle", NONE)
        for name in LIMITS:
            is_named = table.given(name) & (cycle != NONE)
            named = group_min(cycle[is_named], table[name][is_named], len(cycles))
            general = table[name][table.given(name) & (cycle == NONE)].min(initial=np.inf)
            counts = np.bincount(cycle[is_named], minlength=len(cycles))
            cycles = cycles.having(**{name: np.where(counts > 0, named, general)})
            for row in np.flatnonzero(is_named & (counts[cycle] > 1))[-1:]:
                cause = "several rows are for periods of one cycle. They do not add up: the smallest holds."
                catalogue.account.warn(table.fault(row, name, cause))
        return cls(cycles)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        for name, weights in zip(LIMITS, _weights(network), strict=True):
            limited = self.cycles.where(np.isfinite(self.cycles[name]))
            model.add(name, (variables.opened * weights).sum_by(limited) <= limited[name])

    def standings(self, plan: Plan) -> Iterator[Standing]:
        for name, weights in zip(LIMITS, _weights(plan.network), strict=True):
            cycles = self.cycles.where(np.isfinite(self.cycles[name]))
            used = cycles.total(plan.network.facilities.platform_cycles, plan.opened * weights)
            unit = min(1.0, float(np.abs(weights).max()))
            yield Standing("budget", [name] * len(cycles), cycles["period"], used, most=cycles[name], unit=unit)


def _weights(network: Network) -> tuple[Floats, Floats]:
    """What the opening of each platform in each cycle counts for under the two limits."""
    choices, costs = network.facilities.platform_cycles, network.facilities.platform_periods
    return choices.total(costs, costs["opening_cost"]), np.where(choices["parent"] == NONE, 1.0, 0.0)
