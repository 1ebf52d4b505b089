"""Where each policy may be served from."""

from collections.abc import Iterator

import numpy as np

from cat.problems.modelling.arrays import NONE, Ints, sum_before
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.arcs import ARRIVING
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.core_tables import ALL
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Row, optional, required


class PolicySource(Row):
    """Where a policy may be served from. One that is not listed may be served from anywhere."""

    table = "policy_sources"
    keys = ("market", "policy", "site", "activity", "mean", "customer", "product")

    market: str | None = optional(ALL)
    policy: str = required("A policy.")
    site: str | None = optional(ALL)
    activity: str | None = optional(ALL)
    mean: str | None = optional(ALL)
    customer: str | None = optional(ALL)
    product: str | None = optional(ALL)


class PolicySources(Rule):
    """A lane carries only what is sold under the policies that admit it: the sets NS of (17)."""

    shares_its_rows = True
    tables = (PolicySource,)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        """The paper copies each flow for each policy. One policy holds at a time, so a row for each set of policies
        does the same: lanes that no other policy admits carry at most that set's sales.
        """
        model.number("tier", len(np.unique(network.arcs["admitted"])))
        terms, cells, keys = network.demand.terms, network.demand.cells, network.demand.cells.keys
        arcs = network.arcs.only(*network.arcs.keys).having(
            customer=network.arcs["customer"], bits=network.arcs["admitted"], arrival=network.arcs["arrival"]
        )
        arcs = arcs.having(period=arcs["arrival"], arc=np.arange(len(arcs))).where(arcs["customer"] != NONE)
        arcs = arcs.where(arcs["bits"] != cells.at(arcs, _all_bits(cells, terms)))
        tiers = arcs.distinct(*keys, allowed="bits")
        tiers = tiers.having(tier=sum_before(cells.locate(tiers), np.ones(len(tiers))).astype(np.int64))
        tiers = tiers.keyed(*keys, "tier")
        lanes, policies = arcs.join(tiers, *keys), terms.join(tiers, *keys)
        lanes = lanes.where(lanes["bits"] & ~lanes["allowed"] == 0)
        carried = variables.flow.picked(lanes["arc"], lanes).sum_by(tiers)
        sold = variables.sales.at(policies.where(policies["bit"] & policies["allowed"] != 0)).sum_by(tiers)
        model.add("admitted_sources", carried <= sold)

    def check(self, audit: Audit) -> Iterator[str]:
        sales = audit.sales
        is_admitted = sales["admitted"] & audit.plan.terms.at(sales, "bit", **ARRIVING) != 0
        return audit.flag(sales, ~is_admitted, "no policy in force admits this")


def _all_bits(cells: Frame, terms: Frame) -> Ints:
    bits = np.zeros(len(cells), dtype=np.int64)
    np.bitwise_or.at(bits, cells.locate(terms), terms["bit"])
    return bits
