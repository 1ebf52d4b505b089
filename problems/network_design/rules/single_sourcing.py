"""One source for a customer."""

from collections.abc import Iterator

import numpy as np

from cat.problems.modelling.arrays import group_sum, pick
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables


class SingleSourcing(Rule):
    """A single-sourced customer has one source in a cycle, which is open. Its flows are linked to that choice."""

    shares_its_rows = True

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        sources = variables.source.index
        model.add("one_source", variables.source.sum_by(sources.distinct(*network.buyer_keys)) <= 1.0)
        is_early = np.zeros(len(sources), dtype=bool)
        if network.has_transit and len(sources):  # a site may send goods, and be closed when they arrive
            arcs = network.arcs
            source = sources.locate(_on_arrival(network, arcs), site="origin")
            is_early = group_sum(source, arcs["cycle"] != network.periods["cycle"][arcs["arrival"]], len(sources)) > 0
            allowed = variables.sender * variables.limits.arcs
            model.add("sent_if_open", (variables.flow - allowed).where(pick(is_early, source)) <= 0.0)
        model.add("source_open", (variables.source - variables.site_open.at(sources)).where(~is_early) <= 0.0)

    def check(self, audit: Audit) -> Iterator[str]:
        sales, demand = audit.sales, audit.network.demand
        single = _on_arrival(audit.network, sales.where(demand.customers.at(sales, "single_sourcing")))
        buyers = single.distinct(*audit.network.buyer_keys)
        sources = buyers.count(single.distinct(*buyers.keys, "origin"))
        yield from audit.within(buyers, "the number of sources", sources, 0.0, 1.0, unit=1.0)


def _on_arrival(network: Network, arcs: Frame) -> Frame:
    return arcs.having(cycle=network.periods["cycle"][arcs["arrival"]])
