"""Searches some nodes of the tree on one core, best first with plunges."""

import heapq
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cat.agents.agent import Budget
from cat.agents.methods.lagrangian.decomposition import Decomposition
from cat.agents.methods.lagrangian.designs import operations
from cat.agents.methods.lagrangian.dual import Dual
from cat.agents.methods.lagrangian.volume import Effort
from cat.problems.modelling.arrays import Bools, Floats
from cat.problems.modelling.solution import Solution, allowance
from cat.problems.protocols.solvable import Solvable

import os, json
T = dict(rounds=4, steps=15, enough=0.15, pace=0.1, slowest=0.05, fastest=0.3, grow=1.1, shrink=0.66, patience=4, listed=2.0, radius=2.0, reach=0.3, share=0.15, rule=0, plunge=0.3, rpace=0.1, rslow=0.02, rfast=0.1, rpat=10)
T.update(json.loads(os.environ.get("T", "{}")))


def efforts():
    global ROOT, NODE, SCREEN
    ROOT = Effort(4, 25, 0.0, T["rpace"], T["rslow"], T["rfast"], 1.1, 0.66, T["rpat"], T["listed"], T["radius"])
    NODE = Effort(*(T[k] for k in Effort._fields))
    SCREEN = NODE._replace(rounds=8, steps=20)
efforts()


@dataclass(order=True)
class Node:
    bound: float
    alive: bytes = field(compare=False)
    """A bit for each state."""
    duals: Floats | None = field(compare=False, default=None)
    branch: tuple[int, int, float] | None = field(compare=False, default=None)
    """The binary that it has just fixed, the value, and how far that moved it."""
    tries: int = field(compare=False, default=0)
    """Of a design whose operations are not settled yet."""


class Searcher:
    def __init__(self, problem: Solvable, decomposition: Decomposition) -> None:
        self.problem, self.taken, self.choosers = problem, decomposition, decomposition.choosers
        self.dual, self.root_duals = Dual(decomposition), decomposition.first_duals
        self.cost, self.gap, self.closed, self.reach = np.inf, 1e-4, np.inf, 0.0
        self.plans: list[Solution] = []
        self.gains = np.zeros((2, 2, len(decomposition.binaries)))
        self.nodes = self.priced = self._tried_steps = 0
        self._seen: set[bytes] = set()
        self._is_design = problem.structure.owner[decomposition.binaries] >= 0
        self._is_whole = problem.model.integer[decomposition.binaries]

    @property
    def cutoff(self) -> float:
        return self.cost - 0.98 * allowance(self.cost, self.gap) if self.cost < np.inf else np.inf

    def root(self, alive: Bools, budget: Budget) -> Node:
        dual = self.dual
        first = dual.start(alive, self.root_duals, ROOT._replace(rounds=0), np.inf, 0.0)
        reach = 0.05 * abs(first)
        bound, effort = dual.start(alive, self.root_duals, ROOT, np.inf, reach), ROOT
        for _ in range(50):
            before = bound
            bound = dual.go_on(alive, effort._replace(pace=dual.pace), np.inf, reach)
            if T.get("v"): print("root", dual.steps, bound, dual.pace, dual._work.listed.start[-1])
            if bound - before < 1e-5 * abs(bound):
                break
        self.root_duals = dual.duals.copy()
        self.root_bound = bound
        return Node(bound, np.packbits(alive).tobytes(), self.root_duals)

    def search(self, nodes: list[Node], budget: Budget) -> None:
        """`nodes` is a heap, and is changed."""
        ahead: Node | None = None
        while (nodes or ahead) and budget.used < 1:
            node, ahead = ahead or heapq.heappop(nodes), None
            children = self._expand(node, budget)
            lowest = nodes[0].bound if nodes else np.inf
            if len(children) == 2 and children[0].bound <= lowest + T["plunge"] * max(0.0, self.cutoff - min(lowest, 1e300)):
                ahead = children.pop(0)
            for child in children:
                heapq.heappush(nodes, child)
        if ahead:
            heapq.heappush(nodes, ahead)

    def _expand(self, node: Node, budget: Budget) -> list[Node]:
        if node.bound >= self.cutoff:
            return self._close(node.bound)
        dual, alive = self.dual, np.unpackbits(np.frombuffer(node.alive, np.uint8), count=len(self.choosers.chooser)) > 0
        self.nodes += 1
        self.reach = T["reach"] * (self.cost - self.root_bound) if self.cost < np.inf else 0.01 * abs(self.root_bound)
        own = dual.start(alive, self.root_duals if node.duals is None else node.duals, NODE, self.cutoff, self.reach)
        bound = max(own, node.bound)
        if node.branch is not None:
            binary, value, moved = node.branch
            self.gains[:, value, binary] += (min(bound, self.cutoff + self.reach) - node.bound) / moved, 1.0
        if bound >= self.cutoff:
            return self._close(bound)
        if (hopeless := alive & (dual.regret >= self.cutoff - own)).any():
            alive &= ~hopeless
            self._close(self.cutoff)
        must, may = self.choosers.limits(alive)
        duals, openings, is_free = dual.duals.astype(np.float32), dual.openings.copy(), may & ~must & self._is_whole
        if not (is_free & self._is_design).any():
            return self._settle(replace(node, bound=bound, duals=duals, branch=None), alive, budget)
        regret = dual.regret.copy()
        if self._tried_steps <= T["share"] * dual.steps:
            self._try(dual.choice.copy(), alive, duals, budget)
        binary = self._branching(is_free, openings)
        children = []
        for value in (1, 0) if openings[binary] > 0.5 else (0, 1):
            states = alive & self.choosers.setting(binary, bool(value))
            moved = max(0.05, abs(value - openings[binary]))
            children.append(Node(bound, np.packbits(states).tobytes(), duals, (binary, value, moved)))
        return children

    def _branching(self, is_free: Bools, openings: Floats) -> int:
        total, count = self.gains
        size = np.abs(self.dual.parts.outer.cost[: len(openings)])
        size = size + 0.1 * size.mean() + 1e-300
        if T["rule"] == 0:
            score = np.minimum(openings, 1 - openings) * size
        elif T["rule"] == 1:
            score = np.minimum(openings, 1 - openings)
        else:
            usual = (total.sum(axis=1) + 1e-9 * size.mean()) / (count @ size + size.mean())
            rate = (total + usual[:, None] * size) / (count + 1)
            score = rate[0] * rate[1] * (openings + 1e-3) * (1.001 - openings)
        return int(np.argmax(np.where(is_free, score, -1.0)))

    def _close(self, bound: float) -> list[Node]:
        self.closed = min(self.closed, bound)
        return []

    def _settle(self, node: Node, alive: Bools, budget: Budget) -> list[Node]:
        if self.dual.start(alive, node.duals, SCREEN, self.cutoff, self.reach) >= self.cutoff:
            return self._close(self.dual.bound)
        bound = max(node.bound, self.dual.bound)
        found = operations(self.dual, alive, self.cutoff, Budget(2.0**node.tries, budget.counted), 2.0**node.tries, self.gap / 2)
        self._keep(found.values)
        bound = max(bound, found.bound)
        if found.is_final or bound >= self.cutoff:
            return self._close(bound)
        return [replace(node, bound=bound, alive=np.packbits(alive).tobytes(), tries=node.tries + 1)]

    def _try(self, choice: Floats, alive: Bools, duals: Floats, budget: Budget) -> None:
        if (key := np.packbits(choice[self._is_design] > 0).tobytes()) in self._seen:
            return
        self._seen.add(key)
        alive, before = self.choosers.agreeing(choice, self._is_design), self.dual.steps
        if self.dual.start(alive, duals, SCREEN, self.cutoff, self.reach) < self.cutoff:
            self._keep(operations(self.dual, alive, self.cutoff, Budget(5.0, budget.counted), 1.0, 1e-3).values)
            self._tried_steps += 500
        self._tried_steps += self.dual.steps - before

    def _keep(self, values: Floats | None) -> None:
        self.priced += 1
        if values is not None:
            plan = Solution.of(self.problem.model, values)
            if T.get("v"): print("  plan", plan.cost, "screen", self.dual.bound, self.problem.model.violation(plan.values))
            if plan.cost < self.cost and not self.problem.model.violation(plan.values):
                self.cost = plan.cost
                self.plans.append(plan)
