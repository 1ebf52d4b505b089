"""What a choice of sites roughly costs on the sketch, thousands of times sooner than its LP would tell.

Every need takes its cheapest source, and every market its best policy. Each site then takes the layout that suits its
load best. A *toll* on a node steers load to or from it, and is no cost. Vendors are all open, and have no limits.
"""

from typing import NamedTuple

import numpy as np

from cat.agents.methods.compiling import compiled
from cat.agents.methods.sketch.siting import MOST_ECHELONS
from cat.problems.modelling.arrays import NONE, Array, Bools, Floats, Ints, group_max, group_min, group_sum, ratio
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.sketch import Sketch

TOO_MUCH, TOO_LITTLE = 1.1, 0.3
"""What a unit of load outside a layout's range costs at first, relative to the node's rate. Empirical."""


class Graph(NamedTuple):
    """Each `*_start` says where the entries of an item, or of a layout, begin."""

    order: Ints
    """The items, from upstream down."""
    owner: Ints
    node: Ints
    use: Floats
    unit_cost: Floats
    input_start: Ints
    input_need: Ints
    input_quantity: Floats
    arc_start: Ints
    arc_end: Array
    """Its need x `bits` + the place of a policy that admits it."""
    arc_cost: Floats
    needs: int
    bits: int
    shortage: float


class Sales(NamedTuple):
    need: Ints
    bit: Ints
    state: Ints
    quantity: Floats
    required: Floats
    price: Floats


class Layouts(NamedTuple):
    """The states that sites and markets choose from. A site's has an entry for each of the site's nodes."""

    state: Ints
    owner: Ints
    cost: Floats
    entry_start: Ints
    node: Ints
    most: Floats
    least: Floats
    unit_cost: Floats
    rate: Floats
    """For each node: about what a unit of capacity costs, there or at the usual site if it is a sideline."""


class RoughCosts:
    def __init__(self, sketch: Sketch, is_site: Bools, margin: float) -> None:
        """Capacities count as `margin` times smaller."""
        items, terms, owners = sketch.items, sketch.terms, len(is_site)
        self.node_owner = group_max(items["node"], items["owner"], int(items["node"].max()) + 1).astype(np.int64)
        self.layouts = _layouts(sketch, is_site, self.node_owner, margin)
        self._graph = _graph(sketch, np.where(is_site[self.node_owner], 0.0, self.layouts.rate))
        place = np.where(terms["state"] == NONE, NONE, np.searchsorted(self.layouts.state, terms["state"]))
        amounts = (np.array(terms[name], dtype=np.float64) for name in ("quantity", "required", "price"))
        self._sales = Sales(terms["need"].astype(np.int64), np.log2(terms["bit"]).astype(np.int64), place, *amounts)
        self._chosen, self.load = np.full(owners, NONE), np.zeros(len(self.node_owner))

    def cost(self, is_open: Bools, toll: Floats, strictness: float) -> float:
        """Leaves the `load` of each node, and the `states`. With `strictness`, larger misfits cost more a unit."""
        return _cost(self._graph, self._sales, self.layouts, is_open, toll, strictness, self.load, self._chosen)

    @property
    def states(self) -> Ints:
        return self.layouts.state[self._chosen[self._chosen != NONE]]


def _graph(sketch: Sketch, surcharge: Floats) -> Graph:
    items, arcs, recipes, count = sketch.items, sketch.arcs, sketch.recipes, len(sketch.items)
    depth = _depths(sketch)
    first_use = group_min(recipes["need"], depth[recipes["item"]], len(sketch.needs))
    is_demand = sketch.needs["is_demand"][arcs["need"]]
    arcs = arcs.having(admitted=np.where(is_demand, arcs["admitted"], 1))
    arcs = arcs.where(is_demand | (depth[arcs["item"]] < first_use[arcs["need"]]))
    bits = int(sketch.terms["bit"].max(initial=1)).bit_length()
    arcs = arcs.cross(Frame.of(bit=np.arange(bits)))
    arcs = arcs.where(arcs["admitted"] >> arcs["bit"] & 1 == 1)
    offers = arcs.distinct("item", "need", "bit")
    arcs = offers.having(cost=group_min(offers.locate(arcs), arcs["cost"], len(offers)))
    arcs, recipes = (one.where(np.argsort(one["item"], kind="stable")) for one in (arcs, recipes))
    unit_cost = items["unit_cost"] + surcharge[items["node"]]
    dearest = MOST_ECHELONS * (arcs["cost"].max(initial=0.0) + unit_cost.max()) + sketch.terms["price"].max(initial=0.0)

    def whole(values: Ints) -> Ints:
        return np.array(values, dtype=np.int64)

    return Graph(
        order=np.argsort(depth, kind="stable"),
        owner=whole(items["owner"]),
        node=whole(items["node"]),
        use=np.array(items["capacity_use"], dtype=np.float64),
        unit_cost=unit_cost,
        input_start=np.searchsorted(recipes["item"], np.arange(count + 1)),
        input_need=whole(recipes["need"]),
        input_quantity=np.array(recipes["quantity"], dtype=np.float64),
        arc_start=np.searchsorted(arcs["item"], np.arange(count + 1)),
        arc_end=np.array(arcs["need"] * bits + arcs["bit"], dtype=np.uint32),
        arc_cost=arcs["cost"],
        needs=len(sketch.needs),
        bits=bits,
        shortage=float(10 * dearest + 1),
    )


def _depths(sketch: Sketch) -> Floats:
    """For each item the echelons above it: by the longest way, or where lanes form rings by the shortest."""
    arcs, recipes = sketch.arcs, sketch.recipes
    for by_way in (group_max, group_min):
        depth = np.zeros(len(sketch.items))
        for _ in range(MOST_ECHELONS):
            above = np.minimum(by_way(arcs["need"], depth[arcs["item"]], len(sketch.needs)), MOST_ECHELONS)
            before, depth = depth, group_max(recipes["item"], above[recipes["need"]] + 1, len(depth))
        if (before == depth).all():
            break
    return depth


def _layouts(sketch: Sketch, is_site: Bools, node_owner: Ints, margin: float) -> Layouts:
    layouts, capacities, terms, owners = sketch.layouts, sketch.capacities, sketch.terms, len(is_site)
    owner, count = layouts["owner"], len(layouts)
    extra = layouts["cost"] - group_min(owner, layouts["cost"], owners)[owner]
    size = group_max(capacities["state"], np.minimum(capacities["capacity"], terms["quantity"].sum()), count)
    rate = group_min(owner, np.where((size > 0) & (extra > 0), ratio(extra, size), np.inf), owners)
    serves = np.bincount(terms["state"] + 1, minlength=count + 1)[1:] > 0
    may_rest = is_site | (group_sum(owner, serves, owners) > 0) & sketch.for_profit
    layouts = layouts.where(serves | is_site[owner] & (size > 0) | may_rest[owner] & (extra == 0))
    entries = layouts.join(Frame.of(node=np.arange(len(node_owner)), owner=node_owner), "owner")
    usual = np.median(rate[is_site & np.isfinite(rate)]) if np.isfinite(rate[is_site]).any() else 1.0
    rate = np.where(np.isfinite(rate), rate, usual * is_site)[node_owner]
    largest = group_max(capacities["node"], capacities["capacity"], len(node_owner))
    is_sideline = is_site[node_owner] & (largest < group_max(node_owner, largest, owners)[node_owner])
    return Layouts(
        state=layouts["state"],
        owner=layouts["owner"].astype(np.int64),
        cost=layouts["cost"],
        entry_start=np.append(np.searchsorted(entries["state"], layouts["state"]), len(entries)),
        node=entries["node"],
        most=capacities.at(entries, "capacity") / margin,
        least=capacities.at(entries, "min_throughput"),
        unit_cost=capacities.at(entries, "extra_unit_cost"),
        rate=np.where(is_sideline, np.minimum(rate, usual), rate),
    )


@compiled
def _cost(
    graph: Graph,
    sales: Sales,
    layouts: Layouts,
    is_open: Bools,
    toll: Floats,
    strictness: float,
    load: Floats,
    chosen: Ints,
) -> float:
    price, source = _cheapest_sources(graph, is_open, toll)
    costs, amounts = layouts.cost.copy(), sales.required.copy()
    wanted, total = np.zeros(len(graph.owner) + 1), 0.0
    for term, need in enumerate(sales.need):
        loss = price[need, sales.bit[term]] - sales.price[term]
        if loss < 0:
            amounts[term] = sales.quantity[term]
        if sales.state[term] == NONE:
            total += loss * amounts[term]
        else:
            costs[sales.state[term]] += loss * amounts[term]
    _choose(layouts.owner, costs, chosen)
    for term, state in enumerate(sales.state):
        if state == NONE or chosen[layouts.owner[state]] == state:
            wanted[source[sales.need[term], sales.bit[term]]] += amounts[term]
    for node in range(len(load)):
        load[node] = 0.0
    for item in graph.order[::-1]:
        load[graph.node[item]] += wanted[item] * graph.use[item]
        total -= wanted[item] * graph.use[item] * toll[graph.node[item]]
        for entry in range(graph.input_start[item], graph.input_start[item + 1]):
            wanted[source[graph.input_need[entry], 0]] += wanted[item] * graph.input_quantity[entry]
    for state in range(len(costs)):
        for entry in range(layouts.entry_start[state], layouts.entry_start[state + 1]):
            carried = load[layouts.node[entry]]
            off = max(0.0, carried - layouts.most[entry], layouts.least[entry] - carried)
            misfit = TOO_MUCH if carried > layouts.most[entry] else TOO_LITTLE
            misfit += strictness * off / max(carried, layouts.least[entry], 1e-300)
            misfit = misfit * layouts.rate[layouts.node[entry]] if layouts.most[entry] > 0 else graph.shortage
            costs[state] += carried * layouts.unit_cost[entry] + off * misfit
    return total + _choose(layouts.owner, costs, chosen)


@compiled
def _cheapest_sources(graph: Graph, is_open: Bools, toll: Floats) -> tuple[Floats, Ints]:
    """By need and policy: the price with tolls, and the item; or that of shortage, and NONE."""
    price, source = np.full(graph.needs * graph.bits, graph.shortage), np.full(graph.needs * graph.bits, NONE)
    for item in graph.order:
        if is_open[graph.owner[item]]:
            cost = graph.unit_cost[item] + toll[graph.node[item]] * graph.use[item]
            for entry in range(graph.input_start[item], graph.input_start[item + 1]):
                cost += graph.input_quantity[entry] * price[graph.input_need[entry] * graph.bits]
            own = slice(graph.arc_start[item], graph.arc_start[item + 1])
            ends, costs = graph.arc_end[own], graph.arc_cost[own]
            for arc in range(len(ends)):
                end, offer = ends[arc], cost + costs[arc]
                old, holder = price[end], source[end]
                price[end], source[end] = min(old, offer), item if offer < old else holder
    return price.reshape(-1, graph.bits), source.reshape(-1, graph.bits)


@compiled
def _choose(owners: Ints, costs: Floats, chosen: Ints) -> float:
    """The cheapest state of each owner. Returns the sum of their costs."""
    total = 0.0
    for owner in range(len(chosen)):
        chosen[owner] = NONE
    for state, owner in enumerate(owners):
        if chosen[owner] == NONE or costs[state] < costs[chosen[owner]]:
            chosen[owner] = state
    for state in chosen:
        total += 0.0 if state == NONE else costs[state]
    return total
