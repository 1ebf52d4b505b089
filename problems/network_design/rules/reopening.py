"""Sites that may close and open again."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Bools
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import optional


@dataclass(frozen=True)
class Reopening(Rule):
    """A site with `may_reopen` may close, and open again in a later cycle on any platform that is no upgrade. It pays
    for each opening and closing, also if it was in place. While it is closed it holds no stock.
    """

    shares_its_rows = True
    columns = MappingProxyType(
        {"sites": {"may_reopen": (bool | None, optional("It may open again after it has closed. Default: no."))}}
    )

    allowed: Bools
    """For each site."""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if not catalogue.tables["sites"].given("may_reopen").any():
            return None
        return cls(catalogue["sites"].attribute(network.facilities.sites, "may_reopen", 0.0) == 1)

    def amend(self, network: Network) -> Network:
        facilities = network.facilities
        return replace(network, facilities=replace(facilities, sites=facilities.sites.having(may_reopen=self.allowed)))

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        cycles, choices = network.facilities.site_cycles, network.facilities.platform_cycles
        cycles = cycles.where(network.facilities.sites.at(cycles, self.allowed))
        starts = variables.opened * (choices["parent"] == NONE)
        model.add("open_if_closed", (starts + variables.used_before).sum_by(cycles) <= 1.0)

    def check(self, audit: Audit) -> Iterator[str]:
        plan, cycles, choices = audit.plan, audit.facilities.site_cycles, audit.facilities.platform_cycles
        states = cycles.total(choices, (plan.opened & (choices["parent"] == NONE)) * 1.0 + plan.used_before)
        is_wrong = np.asarray((states > 1) & audit.facilities.sites.at(cycles, self.allowed))
        return audit.flag(cycles, is_wrong, "it opens a platform, but was not closed in the cycle before")
