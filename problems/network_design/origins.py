"""Rows that trace what is sold back to the site that made it. They cut off no plan, but much of the relaxation.

A link ties a lane to the site at its start only. So the relaxation can open every plant by a fraction, and still serve
each customer wholly from the nearest. Here a plant that is open by a fifth can make only a fifth of what any customer
gets (a multi-commodity form). To stay small, products, means and a cycle's periods are summed.
"""

import numpy as np

from cat.problems.modelling.arrays import NONE, Bools, group_sum
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.modelling.model import Model
from cat.problems.modelling.tightening import Tightening
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.network import Network
from cat.problems.network_design.variables import Variables

SPARE_COLUMNS = 20_000
"""The new columns may outnumber the model's by this many."""


def trace_origins(model: Model, network: Network, variables: Variables) -> Tightening | None:
    """None if no goods pass between sites, if some arrive in a later cycle, or if there would be too many columns."""
    arcs, outputs, cycle = network.arcs, network.facilities.outputs, network.periods["cycle"]
    is_sold = np.bincount(network.demand.cells["product"], minlength=len(network.labels["product"])) > 0
    to_site = arcs["customer"] == NONE
    is_shipped = (
        is_sold[arcs["product"]] & (arcs["vendor"] == NONE) & ~(to_site & (arcs["origin"] == arcs["destination"]))
    )
    makers = outputs.where((outputs["kind"] == Kind.FABRICATION) & is_sold[outputs["product"]]).distinct(maker="site")
    if not (is_shipped & to_site).any() or not len(makers) or (cycle[arcs["arrival"]] != arcs["cycle"]).any():
        return None
    ends = {"destination": np.where(to_site, arcs["destination"], NONE), "customer": arcs["customer"]}
    shipped = Frame.of(origin=arcs["origin"], **ends, cycle=cycle[arcs["period"]])
    legs = shipped.where(is_shipped).distinct(*shipped.keys)
    if (traces := _traces(makers, legs, model.width + SPARE_COLUMNS)) is None:
        return None

    builder = ModelBuilder({**network.labels, "maker": network.labels["site"]})
    builder.variables("given", Frame.of(maker=np.full(model.width, NONE)), model.upper, model.lower)
    load, delivers = (variables.flow * is_shipped).reindexed(shipped).sum_by(legs), legs["customer"] != NONE
    cells = network.demand.cells.having(cycle=cycle[network.demand.cells["period"]])
    buyers = cells.distinct("customer", "cycle")
    wanted = buyers.total(cells, cells["most"])
    in_all = group_sum(buyers["cycle"], wanted, len(network.labels["cycle"]))[legs["cycle"]]
    most = np.minimum(builder.most(load), np.where(delivers, buyers.at(legs, wanted), in_all))
    traced = builder.variables("traced", traces, legs.at(traces, most))
    carried = traced.sum_by(legs)

    builder.add("all_traced", (carried - load) * np.where(delivers, 1.0, -1.0) >= 0.0)
    stops = traces.where(traces["maker"] != traces["origin"]).distinct("maker", "cycle", site="origin")
    unknown = _of_unknown_origin(network, variables, is_sold).at(stops) * (stops["maker"] == NONE)
    builder.add("passed_on", traced.sum_by(stops, site="origin") <= traced.sum_by(stops, site="destination") + unknown)
    builder.add("sent_if_open", (carried - most * variables.site_open.at(legs, site="origin")).where(delivers) <= 0.0)
    sales = traces.where((traces["customer"] != NONE) & (traces["maker"] != NONE)).distinct("maker", *buyers.keys)
    allowed = buyers.at(sales, wanted) * variables.site_open.at(sales, site="maker")
    builder.add("made_if_open", traced.sum_by(sales) <= allowed)
    return Tightening.of(builder.build(), model.width)


def _traces(makers: Frame, legs: Frame, most: float) -> Frame | None:
    """The legs that each maker's goods can take, and all legs for the maker NONE."""
    senders = legs.distinct("origin", "cycle")
    fan_out = senders.count(legs)
    ahead = legs.where(senders.locate(legs, origin="destination") != NONE)
    reached, size = makers.having(origin=makers["maker"]).keyed("maker", "origin").join(senders, "origin"), 0
    while len(reached) > size:
        if senders.at(reached, fan_out).sum() + len(legs) > most:
            return None
        further = reached.join(ahead, "origin", "cycle").only("maker", "cycle", origin="destination")
        reached, size = Frame.stack([reached, further]).distinct("maker", "origin", "cycle"), len(reached)
    traces = reached.join(legs, "origin", "cycle")
    traces = Frame.stack([traces, legs.having(maker=NONE)]).keyed("maker", *legs.keys)
    return traces.where((traces["maker"] == NONE) | (traces["maker"] != traces["destination"]))


def _of_unknown_origin(network: Network, variables: Variables, is_sold: Bools) -> Linear:
    """What each site buys for sale in a cycle, or has in stock at its start."""
    arcs, outputs, cycle = network.arcs, network.facilities.outputs, network.periods["cycle"]
    sites, processes = network.facilities.site_cycles, network.facilities.processes
    bought = variables.flow * (is_sold[arcs["product"]] & (arcs["vendor"] != NONE))
    bought = bought.reindexed(arcs.only(site="destination").having(cycle=cycle[arcs["period"]])).sum_by(sites)
    following = np.append(cycle[1:], NONE)[processes["period"]]
    kept = variables.stock * (is_sold[processes["product"]] & (following != cycle[processes["period"]]))
    kept = kept.reindexed(processes.only("site").having(cycle=following)).sum_by(sites)
    starting = outputs.only("site").having(cycle=cycle[outputs["period"]])
    return bought + kept + sites.total(starting, outputs["initial_stock"] * is_sold[outputs["product"]])
