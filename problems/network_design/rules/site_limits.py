"""How many sites may be open."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.doubts import lookalikes
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import COUNT_WEIGHT, Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Count, Row, optional


class SiteLimit(Row):
    """How many sites may be open. Every row is a limit of its own."""

    table = "site_limits"
    keys = ("group", "region", "period")

    group: str | None = optional("Count only the sites of this group, or of this type.")
    region: str | None = optional("Count only the sites in this region.")
    period: str | None = optional("The limit holds in this period's cycle. Blank means all.")
    min_sites: Count | None = optional("The fewest.")
    max_sites: Count | None = optional("The most.")


@dataclass(frozen=True)
class SiteLimits(Rule):
    """In each cycle, the number of open sites is within each row of `site_limits`, and within the two settings."""

    shares_its_rows = True
    tables = (SiteLimit,)
    columns = MappingProxyType(
        {
            "settings": {
                "min_sites": (Count | None, optional("The fewest sites open in each cycle.")),
                "max_sites": (Count | None, optional("The most sites open in each cycle.")),
            }
        }
    )
    remedies = MappingProxyType(
        {
            "Change the number of sites": [
                MovableLimit(
                    "site_limit", "upper", "max_sites{place} must rise by {amount}.", ("limit",), COUNT_WEIGHT
                ),
                MovableLimit(
                    "site_limit", "lower", "min_sites{place} must fall by {amount}.", ("limit",), COUNT_WEIGHT
                ),
            ]
        }
    )

    limits: Frame
    """limit, cycle: group, region, min_sites, max_sites. The rows of the table, and last the settings."""
    counted: Frame
    """limit, cycle, site"""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self:
        table, codes, periods = catalogue.tables["site_limits"], catalogue["site_limits"].codes, network.periods
        least, most = (np.append(table[key], catalogue.setting(key, np.nan)) for key in ("min_sites", "max_sites"))
        for row in np.flatnonzero(least > most):
            cause = f"min_sites is above max_sites, which is {most[row]:g}."
            raise InputError(table.fault(row, "min_sites", cause) if row < len(table) else Fault(cause, "settings"))
        limits = Frame.of(limit=np.arange(len(least))).having(
            group=np.append(codes["group"], NONE),
            region=np.append(codes["region"], NONE),
            only_cycle=np.append(periods.at(codes, "cycle", NONE), NONE),
            min_sites=np.nan_to_num(least),
            max_sites=np.where(np.isnan(most), np.inf, most),
        )
        limits, sites = limits.cross(periods.distinct("cycle")), network.facilities.sites
        limits = limits.where((limits["only_cycle"] == NONE) | (limits["only_cycle"] == limits["cycle"]))
        pairs = limits.cross(sites.only("site"))
        fits = [(pairs[label] == NONE) | (pairs[label] == sites.at(pairs, label)) for label in ("group", "region")]
        return cls(limits, pairs.where(fits[0] & fits[1]))

    def doubts(self, catalogue: Catalogue) -> Iterator[object]:
        for label in ("group", "region"):
            yield from lookalikes(catalogue, label, "site_limits", "sites")

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        model.number("limit", int(self.limits["limit"].max()) + 1)
        count = variables.site_open.at(self.counted).sum_by(self.limits)
        model.add("site_limit", count.between(self.limits["min_sites"], self.limits["max_sites"]))

    def check(self, audit: Audit) -> Iterator[str]:
        count = self.limits.total(self.counted, audit.facilities.site_cycles.at(self.counted, audit.open))
        limits = self.limits.keyed("group", "region", "cycle")
        return audit.within(limits, "the number of sites", count, limits["min_sites"], limits["max_sites"], unit=1.0)
