"""Partial plans from the bare network (the paper's BasicNet)."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import sparse

from cat.agents.agent import Agent, Budget, Kind
from cat.agents.methods.lp.ranking import order_within
from cat.agents.methods.sketch.siting import UNREACHABLE, Siting
from cat.blackboard.postings import Partial
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import NONE, Bools, Floats, group_sum, sum_before
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.highs import Simplex
from cat.problems.modelling.structure import Function
from cat.problems.protocols.solvable import Solvable

ARCS_PER_NEED = 16
MOST_ROUNDS = 12


class BareNetwork(Agent):
    """Locates facilities by min-cost flows, and posts which sites stay closed. Others decide the rest.

    Each flow prices a site at its fixed cost over its load in the flow before (dynamic slope scaling, Kim
    and Pardalos 1999), so lightly used sites grow dearer until they are empty.
    """

    name = "bare-network"
    kind = Kind.CONSTRUCTION
    share = 0.2

    def applies(self, problem: Solvable) -> bool:
        return problem.structure.sketch is not None

    def ready(self, board: BoardView) -> bool:
        return not board.partials

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Partial]:
        structure = board.structure
        assert structure.sketch is not None
        siting = Siting(structure.sketch, structure.owners, rng, noise=0.1, margin=1.05)
        busy = _locate(siting, budget)
        if busy is not None:
            is_site = np.isin(structure.function, (Function.PLANT, Function.DISTRIBUTION))
            closed = is_site & ~busy & (siting.idle_state != NONE)
            values = np.zeros(board.model.width)
            values[structure.states[siting.idle_state[closed]].indices] = 1.0
            columns = np.flatnonzero(structure.columns_of(closed))
            yield Partial(columns, values[columns])


def _locate(siting: Siting, budget: Budget) -> Bools | None:
    items, arcs = siting.sketch.items, siting.admitted_arcs()
    slope = np.minimum(siting.fixed / np.maximum(siting.size, 1e-9), UNREACHABLE)
    owner, use = items["owner"][arcs["item"]], items["capacity_use"][arcs["item"]]
    delivered = (
        arcs["cost"] + siting.unit_costs(np.ones(siting.owners, dtype=bool))[0][arcs["item"]] + slope[owner] * use
    )
    order = order_within(arcs["need"], delivered)
    order = order[(sum_before(arcs["need"][order], np.ones(len(order))) < ARCS_PER_NEED) & (delivered[order] < 1e12)]
    if not len(order):
        return None
    arcs, owner, use = arcs.where(order), owner[order], use[order]
    lp, busy = _flow_problem(siting, arcs), None
    shortage = np.full(len(siting.demand), 10 * delivered[order].max() + 1)
    for _ in range(MOST_ROUNDS):
        lp.set_costs(np.append(arcs["cost"] + items["unit_cost"][arcs["item"]] + slope[owner] * use, shortage))
        flows = lp.solve(budget.seconds, budget.iterations).values
        if flows is None:
            break
        load: Floats = group_sum(owner, flows[: len(arcs)] * use, siting.owners)
        busy = load > 1e-9
        slope = np.where(busy, (slope + siting.fixed / np.maximum(load, siting.size / 50 + 1e-9)) / 2, slope)
    return busy


def _flow_problem(siting: Siting, arcs: Frame) -> Simplex:
    """A column for each arc, then one for the shortage of each need."""
    items, needs, count = siting.sketch.items, len(siting.demand), len(arcs)
    numbered = arcs.having(column=np.arange(count))
    uses = numbered.only("item", "column").join(siting.sketch.recipes, "item")
    rows = np.concatenate([arcs["need"], uses["need"], needs + items["node"][arcs["item"]], np.arange(needs)])
    columns = np.concatenate([numbered["column"], uses["column"], numbered["column"], count + np.arange(needs)])
    factors = np.concatenate([np.ones(count), -uses["quantity"], items["capacity_use"][arcs["item"]], np.ones(needs)])
    entries = sparse.csr_array((factors, (rows, columns)), shape=(needs + siting.nodes, count + needs))
    lp, width = Simplex(), count + needs
    lp.add_columns(
        np.zeros(width),
        np.zeros(width),
        np.append(np.full(count, np.inf), siting.demand),
        sparse.csc_array((0, width)),
    )
    lp.add_rows(np.append(siting.demand, np.zeros(siting.nodes)), np.append(siting.demand, siting.capacity), entries)
    return lp
