"""Passes each charge down the flows, to the customers that get the goods.

Goods mix wherever they meet, so the money at a node leaves it in proportion to the quantities. That is one linear
system, which also holds where goods go round in a ring.
"""

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_sum, pick
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.answer_schemas import CATEGORIES
from cat.problems.network_design.answers.charges import CODE, Charges
from cat.problems.network_design.arcs import ARRIVING, ENTERING, LEAVING
from cat.problems.network_design.plan import Plan

LONGEST_PATH = 200
"""Money that is still on its way after this many steps is in a ring."""


def cost_to_serve(charges: Charges) -> Frame:
    """period, customer, product: quantity, cost, unit_cost and the categories. NONE stands for no customer."""
    plan, network = charges.plan, charges.plan.network
    cells, periods, edges = network.demand.cells, network.periods.only("period"), _edges(plan)
    ends = len(cells) + len(periods)
    size = ends + len(network.facilities.outputs) + len(network.facilities.intakes)
    tail, quantity = edges["tail"], np.maximum(edges["quantity"], 0.0)
    is_live = (tail != NONE) & (quantity > 0)
    leads_to_sale = _reaching(tail[is_live], edges["head"][is_live], np.arange(size) < len(cells))
    head = np.where(pick(leads_to_sale, edges["head"]), edges["head"], len(cells) + edges["period"])
    money, laid = np.zeros((size, len(CATEGORIES))), np.vstack([charges.of_moves, charges.of_stock])
    np.add.at(money, head[: len(laid)], laid)
    money[:ends] += np.vstack([charges.of_cells, charges.of_nobody])
    tail, head, quantity = tail[is_live], head[is_live], quantity[is_live]
    shares = sparse.csr_array((quantity / group_sum(tail, quantity, size)[tail], (head, tail)), shape=(size, size))
    money = _passed_on(shares, money)[:ends]

    sold = cells.total(plan.moves, plan.moves["quantity"], **ARRIVING)
    rows = Frame.stack(
        [
            cells.only("period", "customer", "product").having(quantity=sold),
            periods.having(customer=NONE, product=NONE, quantity=0.0),
        ]
    )
    cost = np.delete(money, CODE["revenue"], axis=1).sum(axis=1)
    shown = {name: money[:, code] for name, code in CODE.items() if name != "revenue" or network.demand.for_profit}
    rows = rows.having(cost=cost, unit_cost=cost / np.where(rows["quantity"] > 0, rows["quantity"], np.nan), **shown)
    sizes = np.abs(money).sum(axis=1)
    return rows.where((rows["quantity"] > 0) | (sizes > 1e-13 * sizes.sum()))


def _edges(plan: Plan) -> Frame:
    """tail, head, period, quantity: first the moves, then each output's stock, then what goes on within a node.

    Nodes are numbered: cells of demand, periods (for nobody), outputs, intakes. The head NONE is a dead end.
    """
    facilities, cells, moves = plan.network.facilities, plan.network.demand.cells, plan.moves
    outputs, intakes = facilities.outputs, facilities.intakes
    first = len(cells) + len(plan.network.periods)
    output, intake = first + np.arange(len(outputs)), first + len(outputs) + np.arange(len(intakes))
    arrives = np.where(
        moves["customer"] == NONE, intakes.at(moves, intake, NONE, **ENTERING), cells.locate(moves, **ARRIVING)
    )
    uses = outputs.only(*outputs.keys).having(made=plan.throughput, node=output)
    uses = uses.where((plan.throughput > 0) & (outputs["kind"] == Kind.FABRICATION))
    uses = uses.join(facilities.recipes, "activity", "product")
    used, is_used_up = uses["made"] * uses["quantity"], intakes["kind"] == Kind.FABRICATION
    spare = plan.received - intakes.total(uses, used, product="component")
    parts = [
        (moves, outputs.at(moves, output, NONE, **LEAVING), arrives, moves["quantity"]),
        (outputs, output, outputs.at(outputs.having(period=outputs["period"] + 1), output, NONE), plan.stock),
        (uses, intakes.at(uses, intake, NONE, product="component"), uses["node"], used),
        (
            intakes,
            intake,
            np.where(is_used_up, NONE, outputs.at(intakes, output, NONE)),
            np.where(spare > 1e-9 * plan.received, spare, 0.0),
        ),
    ]
    return Frame.stack(
        [
            Frame.of(tail=tail, head=head, period=frame["period"]).having(quantity=quantity)
            for frame, tail, head, quantity in parts
        ]
    )


def _reaching(tail: Ints, head: Ints, reached: Bools) -> Bools:
    """The nodes from which some path leads to one of those."""
    while len(new := tail[pick(reached, head) & ~reached[tail]]):
        reached[new] = True
    return reached


def _passed_on(shares: sparse.csr_array, money: Floats) -> Floats:
    """All that ever passes each node."""
    total, moving = money.copy(), money
    for _ in range(LONGEST_PATH):
        if not (moving := shares @ moving).any():
            return total
        total += moving
    from scipy.sparse.linalg import splu

    return np.asarray(splu(sparse.csc_array(sparse.eye_array(len(money)) - shares)).solve(money))
