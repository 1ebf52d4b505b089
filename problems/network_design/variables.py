"""The decision variables that a network's rules share, equations (30) to (39) of Carle et al.

The paper has a column for everything. Here a quantity that equals a sum of others is that sum: the
throughput of a site with one platform is its outflow, and to open it in the first cycle is to use it. So
plain facility location gets the textbook model, with a column for each site and each lane.
"""

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints, group_max, ratio
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.network_design.arcs import ARRIVING, ENTERING, LEAVING
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.limits import Limits
from cat.problems.network_design.network import Network


class Variables:
    """Each attribute holds an expression for every entry of one of the network's frames."""

    def __init__(self, model: NetworkBuilder, network: Network, limits: Limits) -> None:
        self._model, self._network, self.limits = model, network, limits
        self.own: dict[str, Linear] = {}
        """What one rule hands on to a later one, or needs for the plan."""
        self._add_platforms()
        self.contract = self._choice("contract", network.supply.vendor_cycles)
        self.option = self._choice("transport_option", network.transport.option_cycles)
        self.policy = self._choice("policy", network.demand.policy_cycles)
        self.design_width = model.width
        """The columns so far are the design."""
        self._add_flows()
        self._add_activity()
        self._add_sales()

    def available(self, limited: Frame, limit: str, loss: str) -> Linear:
        """A platform's limit while it is in use, less its loss in the cycle in which it opens."""
        return limited[limit] * self.use.at(limited) - limited[loss] * self.opened.at(limited)

    def _choice(self, name: str, choices: Frame, exists: Bools | None = None) -> Linear:
        present = choices if exists is None else choices.where(exists)
        upper, lower = ~present["barred"], present["forced"]
        return self._model.variables(name, present, upper, lower, integer=True).at(choices)

    def columns(self, name: str, index: Frame, upper: Array, switch: Ints | None = None) -> Linear:
        """Continuous columns for the entries that can be above zero."""
        exists = upper > 0
        switches = NONE if switch is None else switch[exists]
        columns = self._model.variables(name, index.where(exists), upper[exists], switch=switches)
        return Linear(index, np.flatnonzero(exists), columns.column, columns.factor, np.zeros(len(index)))

    def binaries(self, name: str, index: Frame, exists: Bools) -> Linear:
        columns = self._model.variables(name, index.where(exists), 1.0, integer=True)
        return Linear(index, np.flatnonzero(exists), columns.column, columns.factor, np.zeros(len(index)))

    @property
    def sender(self) -> Linear:
        """For each arc: whether its origin is open, or under contract, when the goods leave."""
        arcs = self._network.arcs
        return self.site_open.at(arcs, site="origin") * (arcs["vendor"] == NONE) + self.contract.at(arcs)

    def _add_platforms(self) -> None:
        facilities = self._network.facilities
        choices, sites = facilities.platform_cycles, facilities.site_cycles
        # Initial stock has nowhere to go unless its site is open in the first cycle.
        stocked = sites.total(facilities.outputs, facilities.outputs["initial_stock"]) > 0
        sites = sites.having(forced=sites["forced"] | stocked & ~sites["barred"])
        could_be_used, can_open = _reach(self._network)
        self.reachable = could_be_used | can_open
        self.has_alternatives = sites.count(choices) > 1
        alone = ~sites.at(choices, self.has_alternatives)
        # A site's status goes on its only platform, unless they contradict each other: then a row says so.
        forced = choices["forced"] | alone & sites.at(choices, "forced") & ~choices["barred"]
        barred = choices["barred"] | alone & sites.at(choices, "barred") & ~choices["forced"]
        self.use = self._choice("use", choices.having(forced=forced, barred=barred), self.reachable | forced)
        self.used_before = self.use.at(choices.having(cycle=choices["cycle"] - 1))
        self.used_before = Linear.fixed(choices, choices["in_place"] & (choices["cycle"] == 0)) + self.used_before
        self.may_reopen = facilities.sites.at(choices, "may_reopen")
        self.opening = self.columns("opening", choices, 1.0 * (can_open & could_be_used))
        self.opened = self.opening + self.use * (can_open & ~could_be_used)
        self.closed = self.columns("closing", choices, 1.0 * could_be_used)
        self.site_column = self._choice("open", sites, self.has_alternatives)
        self.site_open = self.site_column + self.use.sum_by(sites) * ~self.has_alternatives

    def _add_flows(self) -> None:
        """A single-sourced customer with one fixed demand needs no flow columns: flow = demand x assigned."""
        network, demand = self._network, self._network.demand
        arcs = network.arcs
        site = self.site_open.index.at(arcs, self.site_open.single_columns(), NONE, site="origin")
        contract = self.contract.index.at(arcs, self.contract.single_columns(), NONE)
        switch, upper = np.where(arcs["vendor"] == NONE, site, contract), self.limits.arcs

        single = demand.customers.at(arcs, "single_sourcing") & (upper > 0)
        arriving = arcs.having(cycle=network.periods["cycle"][arcs["arrival"]]) if single.any() else arcs
        sourced = arriving.having(site=arcs["origin"]).where(single)
        cells, sources = demand.cells, sourced.distinct(*network.buyer_keys, "site")
        buyers = cells.distinct(*network.buyer_keys)
        is_fixed = (cells["market"] == NONE) & (cells.total(demand.terms, demand.terms["least"]) == cells["most"])
        is_plain = (buyers.count(cells) == 1) & (buyers.total(cells, is_fixed) == 1)
        is_plain &= buyers.count(sourced) == buyers.count(sources)
        whole = single & buyers.at(arriving, is_plain)
        quantity = cells.at(arcs, "most", **ARRIVING)

        self.source = self._model.variables("source", sources.where(~buyers.at(sources, is_plain)), 1.0, integer=True)
        source = self.source.index.at(arriving, self.source.single_columns(), NONE, site="origin")
        self._model.sources = self.source.column
        self.flow = self.columns("flow", arcs, upper * ~whole, np.where(source == NONE, switch, source))
        whole &= upper >= quantity * (1 - 1e-9)
        assigned = self._model.variables("assigned", arcs.where(whole), 1.0, integer=True, switch=switch[whole])
        self.flow += Linear(arcs, np.flatnonzero(whole), assigned.column, quantity[whole], np.zeros(len(arcs)))

    def _add_activity(self) -> None:
        network, limits = self._network, self.limits
        facilities, arcs = network.facilities, network.arcs
        outputs, processes = facilities.outputs, facilities.processes
        self.process_use = self.use.index.at(processes, self.use.single_columns(), NONE)
        usable = self.use.index.at(processes, self.reachable)
        concave = network.settings.inventory == "concave"
        self.curved = concave & usable & (processes["curve_factor"] > 0) & (processes["stock_exponent"] < 1)
        self.curved &= limits.process_throughput > 0
        shared = facilities.site_cycles.at(processes, self.has_alternatives)

        self.outflow = self.flow.sum_by(outputs, **LEAVING)
        self.inflow = self.flow.sum_by(facilities.intakes, **ENTERING)
        most = limits.process_throughput * usable
        self.throughput = self._by_platform("throughput", self.outflow, most, shared | self.curved)
        self.stock = self.columns("stock", processes, limits.process_stock * usable, self.process_use)
        if concave:
            on_curve = processes["curve_factor"] * most ** processes["stock_exponent"] * self.curved
            straight = self.throughput * (processes["curve_factor"] * (processes["stock_exponent"] == 1))
            self.cycle_stock = straight + self.columns("cycle_stock", processes, on_curve, self.process_use)
        else:
            entering = outputs.locate(arcs, **ENTERING)
            rate = outputs.at(arcs, "stock_factor", **ENTERING) * arcs["lead_time"]
            self.stock_needed = (self.flow * rate).sum_by(outputs, **ENTERING)
            most = outputs.at(processes, group_max(entering, rate * limits.arc_needs, len(outputs)))
            most = np.minimum(most, ratio(processes["space"], processes["space_use"] * processes["peak_ratio"]))
            self.cycle_stock = self._by_platform("cycle_stock", self.stock_needed, most * usable, shared)

    def _by_platform(self, name: str, total: Linear, upper: Floats, own_column: Bools) -> Linear:
        """A node's quantity on each platform: a column of its own, or else the node's total."""
        processes = self._network.facilities.processes
        own = self.columns(name, processes, upper * own_column, self.process_use)
        return own + (total * (total.index.total(processes, ~own_column) > 0)).at(processes)

    def _add_sales(self) -> None:
        """What is sold under a policy: its minimum, and a column for what comes on top."""
        terms = self._network.demand.terms
        chosen = self.policy.at(terms)
        extra = (terms["most"] - terms["least"]) * (terms["market"] != NONE)
        self.sales = chosen * terms["least"] + self.columns("extra_sales", terms, extra, chosen.single_columns())
        may_lack = (terms["most"] - terms["least"]) * ~np.isnan(terms["shortage_cost"])
        self.shortage = self.columns("shortage", terms, may_lack)


def _reach(network: Network) -> tuple[Bools, Bools]:
    """For each platform and cycle: whether it could have been in use just before, and whether it can open."""
    platforms, sites = network.facilities.platforms, network.facilities.sites
    parent = platforms.locate(platforms, platform="parent")
    on_empty_site = (parent == NONE) & (sites.at(platforms, sites.total(platforms, platforms["in_place"])) == 0)
    may_reopen = (parent == NONE) & sites.at(platforms, "may_reopen")
    before, could_be_used, can_open = platforms["in_place"], [], []
    for cycle in range(len(network.labels["cycle"])):
        could_be_used.append(before)
        can_open.append(on_empty_site | may_reopen & (cycle > 0) | (parent != NONE) & before[parent])
        before = before | can_open[-1]
    return np.column_stack(could_be_used).ravel(), np.column_stack(can_open).ravel()
