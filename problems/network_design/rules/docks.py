"""What a site can receive and ship."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.arcs import ARRIVING
from cat.problems.network_design.audit import Audit, unit_of_totals
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.checks import refuse_strangers
from cat.problems.network_design.core_tables import ALL, PERIOD
from cat.problems.network_design.doubts import lookalikes
from cat.problems.network_design.horizon import by_period
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Amount, Limit, Row, optional, required


class Dock(Row):
    """What a platform can receive and ship by each mode of transport. Default: unlimited."""

    table = "docks"
    keys = ("site", "platform", "mode", "period")

    site: str | None = optional(ALL)
    platform: str | None = optional(ALL)
    mode: str | None = optional(ALL)
    period: str | None = optional(PERIOD)
    capacity: Limit = required("Handling units in and out in a period.")


@dataclass(frozen=True)
class Docks(Rule):
    """What a site receives and ships by one mode, in handling units, fits the docks of its platform (15)."""

    shares_its_rows = True
    tables = (Dock,)
    columns = MappingProxyType(
        {"loading": {"handling_units": (Amount | None, optional("Dock capacity that one unit takes. Default: 1."))}}
    )
    remedies = MappingProxyType(
        {"Add docks": [MovableLimit("dock_capacity", "upper", "Dock capacity{place} must rise by {amount}.")]}
    )

    docks: Frame
    """site, platform, mode, period: capacity"""
    loading: Frame
    """mean, product: handling_units"""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self:
        platforms = network.facilities.platforms.only("site", "platform")
        refuse_strangers(catalogue, platforms, "docks")
        docks = platforms.cross(catalogue.axes["mode"].frame("mode"))
        loading = catalogue.axes["mean"].frame("mean").cross(catalogue.axes["product"].frame("product"))
        return cls(
            by_period(catalogue["docks"], docks, network.periods, capacity=np.inf),
            loading.having(handling_units=catalogue["loading"].value(loading, "handling_units", 1.0)),
        )

    def doubts(self, catalogue: Catalogue) -> Iterator[object]:
        return lookalikes(catalogue, "mode", "docks", "means")

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        arcs, docks = network.arcs, self.docks
        limited = docks.where(np.isfinite(docks["capacity"])).distinct("site", "mode", "period")
        if len(limited):
            units = variables.flow * self.loading.at(arcs, "handling_units")
            handled = (units * (arcs["vendor"] == NONE)).sum_by(limited, site="origin")
            handled += (units * (arcs["customer"] == NONE)).sum_by(limited, site="destination", **ARRIVING)
            capacity = np.minimum(docks["capacity"], limited.at(docks, model.most(handled)))
            model.add("dock_capacity", handled <= (capacity * variables.use.at(docks)).sum_by(limited))

    def check(self, audit: Audit) -> Iterator[str]:
        moves, in_use = audit.moves, audit.facilities.platform_cycles.at(self.docks, audit.plan.use)
        docks = self.docks.where(in_use).keyed("site", "mode", "period")
        handled, unit, quantity = np.zeros(len(docks)), np.zeros(len(docks)), moves["quantity"]
        for outsider, end in [("vendor", {"site": "origin"}), ("customer", {"site": "destination", **ARRIVING})]:
            rates = self.loading.at(moves, "handling_units") * (moves[outsider] == NONE)
            handled += docks.total(moves, quantity * rates, **end)
            unit = np.maximum(unit, unit_of_totals(audit.network, docks, moves, quantity, rates, **end))
        return audit.within(docks, "the use of the docks", handled, 0.0, docks["capacity"], unit)
