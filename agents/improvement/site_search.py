"""Searches the sites of a network whose operations are one min-cost flow, with no LP solver in the loop."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.agents.board_tools import has_kernels, toolkit_of, worth_compiling
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.location.facility_location import FacilityLocation, Sites, as_facility_location
from cat.agents.methods.location.site_starts import completed, squeezed
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Bools, Floats
from cat.problems.modelling.solution import Solution, improves
from cat.problems.protocols.solvable import Solvable

if TYPE_CHECKING:
    from cat.agents.methods.location.site_walk import SiteWalk

WORTH_KEEPING = 0.005
"""A plan this near to the best is of use to the others."""
OPENING_STEPS = 4

NOISE = 0.1


class SiteSearch(Agent):
    """Tabu search with warm network flows. Each walk starts from a changed plan of the team's, or from nothing."""

    name = "site-search"
    share = 12.0
    kernels: tuple[Kernels, ...] = (Kernels.SITES,)

    def applies(self, problem: Solvable) -> bool:
        return not problem.has_integer_operations and as_facility_location(problem) is not None

    def ready(self, board: BoardView) -> bool:
        return has_kernels(board, *self.kernels) and (bool(board.members) or not board.records[self.name].tried)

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
    kernels = (Kernels.SITES, Kernels.ASSIGNMENT)

    def applies(self, problem: Solvable) -> bool:
        return problem.has_integer_operations and as_facility_location(problem) is not None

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
        from cat.agents.methods.location.annealing import annealed
        from cat.agents.methods.location.flow import LocationFlow

        network = network_of(board)
        if LocationFlow not in board.kept:
            board.kept[LocationFlow] = LocationFlow(network)
        flow: LocationFlow = board.kept[LocationFlow]
        if flow.solve(is_open) + network.sites.cost @ is_open[:-1] + board.model.offset >= board.cost:
            return
        if network.only_assigns:
            grace = budget if budget.counted else Budget(budget.seconds + budget.total / 2)
            yield from checked(board, annealed(flow, is_open, rounds, grace.allows, rng))
        elif priced := toolkit_of(board).sub_mip.price(flow.values(is_open), budget, rng):
            yield priced.solution


def network_of(board: BoardView) -> FacilityLocation:
    if FacilityLocation not in board.kept:
        board.kept[FacilityLocation] = as_facility_location(board.problem)
    return board.kept[FacilityLocation]


def new_walk(network: FacilityLocation, fill: float, rng: Generator) -> SiteWalk:
    """For facilities that pass only that share of their capacity."""
    from cat.agents.methods.location.flow import LocationFlow  # numba takes a while to load
    from cat.agents.methods.location.site_walk import SiteWalk

    return SiteWalk(LocationFlow(replace(network, capacity=network.capacity * fill)), network.sites_at(fill), rng)


def checked(board: BoardView, values: Floats | None) -> Iterator[Solution]:
    """A flow with a shortage is no plan."""
    if values is not None and not board.model.violation((plan := Solution.of(board.model, values)).values):
        yield plan


def next_start(board: BoardView, sites: Sites, rng: Generator) -> Bools:
    """First from nothing; then the team's best plan if it is new, and otherwise a good plan with fewer sites.

    The chances and the noise are empirical.
    """
    forced, chance = board.model.lower[board.structure.decisions] > 0, rng.random()
    is_first, board.kept[next_start] = next_start not in board.kept, board.kept.get(next_start, np.inf)
    if is_first or not board.members or chance < 0.1:
        return completed(sites, forced, NOISE / (3 if is_first else 1), rng)
    if board.cost < board.kept[next_start]:
        board.kept[next_start] = board.cost
        return completed(sites, board.members[0].design > 0.5, NOISE, rng)
    design = board.members[min(rng.geometric(0.6), len(board.members)) - 1].design > 0.5
    if chance < 0.45:
        kept = squeezed(sites, design, NOISE, rng)
    elif chance < 0.6:
        kept = design & (board.members[rng.integers(min(10, len(board.members)))].design > 0.5)
    else:
        kept = design & (rng.random(len(design)) > rng.uniform(0.05, 0.25))
    return completed(sites, kept | forced, NOISE, rng)
