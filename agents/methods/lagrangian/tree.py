"""Searches some nodes of the tree on one core: best first, with plunges."""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from cat.agents.agent import Budget
from cat.agents.methods.lagrangian.branching import Gains
from cat.agents.methods.lagrangian.decomposition import Decomposition
from cat.agents.methods.lagrangian.planner import NODE, SCREEN, Planner
from cat.problems.modelling.arrays import Array, Bools, Floats
from cat.problems.protocols.solvable import Solvable

PLUNGE = 0.15
"""A child goes next unless its bound is above the lowest by this share of the gap."""
PROBE_SHARE, MOST_PROBES = 0.3, 6
PLAN_SHARE, LEAST_PLAN_SHARE, DIVE_SHARE = 0.2, 0.04, 0.6
"""The shares of the steps that go into probes and into plans, and the dives' share of the latter. Empirical."""


@dataclass(order=True, slots=True)
class Node:
    bound: float
    alive: bytes = field(compare=False)
    """A bit for each state."""
    duals: Floats | None = field(compare=False, default=None)
    branch: tuple[int, int, float] | None = field(compare=False, default=None)
    """The binary that it has just fixed, the value, and the parent's opening."""
    tries: int = field(compare=False, default=0)
    """To settle the operations of its design."""


def packed(alive: Bools) -> bytes:
    return np.packbits(alive).tobytes()


class Searcher:
    def __init__(self, problem: Solvable, decomposition: Decomposition) -> None:
        self.planner, self.choosers = Planner(problem, decomposition), decomposition.choosers
        self.dual, self.root_duals, binaries = self.planner.dual, decomposition.first_duals, decomposition.binaries
        self.gains = Gains(problem.model.cost[binaries], np.isin(binaries, problem.structure.carriers))
        self._may_branch = self.planner.is_design | (problem.model.cost[binaries] > 0)
        self.closed = np.inf
        """The lowest bound of all that it has left behind."""
        self.nodes = self._dive_effort = self._probe_steps = self._misses = 0

    def search(self, nodes: list[Node], budget: Budget) -> None:
        """`nodes` is a heap, and is left with the open ones."""
        ahead: Node | None = None
        while (nodes or ahead) and budget.allows():
            children, ahead = self._expand(ahead or heapq.heappop(nodes)), None
            lowest = min(nodes[0].bound if nodes else np.inf, self.planner.cutoff, 1e300)
            if len(children) == 2 and children[0].bound <= lowest + PLUNGE * (self.planner.cutoff - lowest):
                ahead = children.pop(0)
            for child in children:
                heapq.heappush(nodes, child)
        if ahead:
            heapq.heappush(nodes, ahead)

    def _expand(self, node: Node) -> list[Node]:
        planner, dual = self.planner, self.dual
        if node.bound >= planner.cutoff:
            return self._close(node.bound)
        alive = np.unpackbits(np.frombuffer(node.alive, np.uint8), count=len(self.choosers.chooser)) > 0
        if not dual.tighten(alive):
            return []
        self.nodes += 1
        own = planner.bound(alive, self.root_duals if node.duals is None else node.duals, NODE)
        if node.branch is not None:
            self._learn(*node.branch, node.bound, own)
        if (bound := max(own, node.bound)) >= planner.cutoff:
            return self._close(bound)
        if own > -np.inf and (hopeless := alive & (dual.regret >= planner.cutoff - own)).any():
            alive &= ~hopeless
            self._close(planner.cutoff)
            if not dual.tighten(alive):
                return []
        is_free, openings = planner.undecided(alive), dual.openings.copy()
        duals: Array = dual.duals.astype(np.float32)
        if not (is_free & planner.is_design).any():
            return self._settle(Node(bound, packed(alive), duals, None, node.tries), alive)
        self._look_for_a_plan(alive, duals, openings)
        is_free &= self._may_branch
        binary, bounds = self._branching(alive, duals, is_free, openings, bound)
        opening, children = float(openings[binary]), []
        for value in (1, 0) if opening > 0.5 else (0, 1):
            states, branch = packed(alive & self.choosers.setting(binary, value == 1)), (binary, value, opening)
            children.append(Node(bounds[value], states, duals, branch if bounds[value] == bound else None))
        return children

    def _learn(self, binary: int, value: int, opening: float, before: float, after: float) -> None:
        most = self.planner.aim.most
        if before > -np.inf:
            self.gains.learn(
                binary, value, opening, min(after, self.planner.cutoff + most, before + 30 * most) - before
            )

    def _branching(
        self, alive: Bools, duals: Floats, is_free: Bools, openings: Floats, bound: float
    ) -> tuple[int, list[float]]:
        """With the bounds of its children. Promising binaries that lack a record are tried first, as time allows."""
        scores, found = self.gains.scores(is_free, openings), dict[int, list[float]]()
        if self._probe_steps <= PROBE_SHARE * self.dual.steps:
            before, budget = self.dual.steps, self.planner.side_budget()
            for binary in self.gains.untried(scores, MOST_PROBES).tolist():
                found[binary] = [bound, bound]
                for value in (0, 1):
                    states = alive & self.choosers.setting(binary, value == 1)
                    own = self.planner.bound(states, duals, NODE) if self.dual.tighten(states) else np.inf
                    self._learn(binary, value, float(openings[binary]), bound, own)
                    found[binary][value] = max(bound, own)
                if max(found[binary]) >= self.planner.cutoff:
                    is_free = np.arange(len(is_free)) == binary
                    break
                if not budget.allows():
                    break
            self._probe_steps += self.dual.steps - before
        binary = int(np.argmax(self.gains.scores(is_free, openings) if found else scores))
        return binary, found.get(binary, [bound, bound])

    def _look_for_a_plan(self, alive: Bools, duals: Floats, openings: Floats) -> None:
        """For a share of the time, which shrinks while it finds nothing."""
        planner = self.planner
        if planner.effort > max(LEAST_PLAN_SHARE, PLAN_SHARE / (1 + self._misses / 10)) * self.dual.steps:
            return
        cost, effort, choice = planner.cost, planner.effort, self.dual.choice.copy()
        if self._dive_effort <= DIVE_SHARE * effort:
            planner.dive(alive, duals, openings, choice)
            self._dive_effort += planner.effort - effort
        else:
            planner.try_design(choice, duals)
        self._misses = 0 if planner.cost < cost else self._misses + (planner.effort > effort)

    def _close(self, bound: float) -> list[Node]:
        self.closed = min(self.closed, bound)
        return []

    def _settle(self, node: Node, alive: Bools) -> list[Node]:
        """Its design is fixed. It stays open, for a longer try, if its operations are too hard for this one."""
        planner = self.planner
        assert node.duals is not None
        if (bound := max(node.bound, planner.bound(alive, node.duals, SCREEN))) >= planner.cutoff:
            return self._close(bound)
        found = planner.price(alive, 2.0**node.tries, planner.gap / 2)
        if (bound := max(bound, found.bound)) >= planner.cutoff or found.is_final:
            return self._close(bound)
        return [replace(node, bound=bound, tries=min(30, node.tries + 1))]
