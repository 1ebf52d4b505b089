"""Searches the sites of a network whose operations are one min-cost flow, with no LP solver in the loop."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.agents.shared.gates import GatedNetwork, gated
from cat.agents.shared.site_starts import next_start
from cat.agents.shared.toolkit import Toolkit, worth_compiling
from cat.blackboard.view import BoardView
from cat.problems.arrays import Bools, Floats
from cat.problems.problem import Problem
from cat.problems.solution import Solution, improves

if TYPE_CHECKING:
    from cat.agents.shared.site_walk import SiteWalk

WORTH_KEEPING = 0.005
"""A plan this near to the best is of use to the others."""
OPENING_STEPS = 4


class SiteSearch(Agent):
    """Tabu search with warm network flows. Each walk starts from a changed plan of the team's, or from nothing."""

    name = "site-search"
    share = 12.0

    def applies(self, problem: Problem) -> bool:
        return not problem.has_integer_operations and gated(problem) is not None

    def ready(self, board: BoardView) -> bool:
        return bool(board.members) or not board.records[self.name].tried

    def priority(self, board: BoardView) -> float:
        """It goes first, and for a while holds one core if there are others. It fades while it finds nothing."""
        record = board.records[self.name]
        is_left_out = not record.running and any(other.running for other in board.records.values())
        opening = 1 + 200 * (record.steps < (OPENING_STEPS if is_left_out else 1))
        return worth_compiling(board) * self.share * opening / (1 + record.memory.get("idle", 0) / 10)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        before = board.cost
        yield from self.search(board, budget, rng)
        board.refresh()
        board.memory["idle"] = 0 if improves(board.cost, before) else min(100, board.memory.get("idle", 0) + 1)

    def search(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        if self.name not in board.kept:
            board.kept[self.name] = new_walk(network_of(board), 1.0, rng)
        walk: SiteWalk = board.kept[self.name]
        while budget.allows():
            last: Floats | None = None
            for cost, is_open in walk.descend(next_start(board, walk.sites, rng), budget, rng):
                last = walk.flow.values(is_open) if cost < board.cost + WORTH_KEEPING * abs(board.cost) else None
                if last is not None and improves(cost, board.cost):
                    yield from checked(board, last)
                    last = None
            yield from checked(board, last)
            board.refresh()


class AssignmentSearch(SiteSearch):
    """For single sourcing. It searches sites as if demand could be split, with some capacity held back, and then
    assigns the customers: by annealing where there is one echelon, and otherwise by a MIP.
    """

    name = "assignment-search"

    def applies(self, problem: Problem) -> bool:
        return problem.has_integer_operations and gated(problem) is not None

    def search(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        network, spent = network_of(board), set[bytes]()
        crowd = len(network.demand) / max(
            1.0, board.members[0].design.sum() if board.members else len(network.site) / 5
        )
        walk = new_walk(network, 1 - min(0.2, 0.15 * rng.random() / crowd), rng)
        while budget.allows():
            if is_new := not board.members or rng.random() < 0.7:
                found = [is_open for _, is_open in walk.descend(next_start(board, walk.sites, rng), budget, rng)]
            else:
                found = [np.append(board.members[min(rng.geometric(0.4), len(board.members)) - 1].design > 0.5, True)]
            if found and found[-1].tobytes() not in spent:
                spent.add(found[-1].tobytes())
                yield from self._assigned(board, found[-1], 3 if is_new else 12, budget, rng)
            board.refresh()

    def _assigned(
        self, board: BoardView, is_open: Bools, rounds: int, budget: Budget, rng: Generator
    ) -> Iterator[Solution]:
        from cat.agents.shared.annealing import annealed
        from cat.agents.shared.gate_flow import GateFlow

        network = network_of(board)
        if GateFlow not in board.kept:
            board.kept[GateFlow] = GateFlow(network)
        flow: GateFlow = board.kept[GateFlow]
        if flow.solve(is_open) + network.sites.cost @ is_open[:-1] + board.model.offset >= board.cost:
            return
        if network.only_assigns:
            grace = budget if budget.counted else Budget(budget.seconds + budget.total / 2)
            yield from checked(board, annealed(flow, is_open, rounds, grace.allows, rng))
        elif priced := Toolkit.of(board).sub_mip.price(flow.values(is_open), budget, rng):
            yield priced.solution


def network_of(board: BoardView) -> GatedNetwork:
    if GatedNetwork not in board.kept:
        board.kept[GatedNetwork] = gated(board.problem)
    return board.kept[GatedNetwork]


def new_walk(network: GatedNetwork, fill: float, rng: Generator) -> SiteWalk:
    """For gates that pass only that share of their capacity."""
    from cat.agents.shared.gate_flow import GateFlow  # numba takes a while to load
    from cat.agents.shared.site_walk import SiteWalk

    return SiteWalk(GateFlow(replace(network, capacity=network.capacity * fill)), network.sites_at(fill), rng)


def checked(board: BoardView, values: Floats | None) -> Iterator[Solution]:
    """A flow with a shortage is no plan."""
    if values is not None and not board.model.violation((plan := Solution.of(board.model, values)).values):
        yield plan
