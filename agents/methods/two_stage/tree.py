"""Branch and Benders cut: one search tree over a warm master LP. It can pause after any node."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, takewhile

import numpy as np

from cat.agents.methods.two_stage.evaluator import Depth, Evaluator
from cat.agents.methods.two_stage.master import Master, Proposal
from cat.problems.modelling.arrays import Bools, Floats
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box
from cat.problems.modelling.solution import allowance

NODES_PER_CUT, NETWORK_NODES_PER_CUT = 150, 3000
"""After that many nodes without an evaluation, a fractional point gets one. A network's are dearer. Empirical."""
WHOLE = 1e-7
STEP, REACH = 0.3, 0.1
"""A steadied point is at most that share of the way to the master's, and moves that share of what is open."""


@dataclass(order=True)
class Node:
    bound: float
    number: int
    box: Box = field(compare=False)
    branch: tuple[int, int, float] | None = field(compare=False, default=None)
    """The column, the side and the distance that led here, until the pseudo-costs have learned from it."""


class Tree:
    """Searches the first stages that `first` allows, best bound first, for one that beats the team's best plan.

    With `relaxed` the recourse is its cheapest LP, and only the columns that are integer in `first` must be
    whole. Such a search finds no plans, and keeps its own best point, whose value may be `rough`.
    The `bound` holds either way.
    """

    def __init__(
        self, evaluator: Evaluator, first: Model, gap: float, relaxed: bool = False, rough: bool = False
    ) -> None:
        self.evaluator, self.first, self.gap, self.relaxed = evaluator, first, max(gap, 1e-10), relaxed
        self.best: Floats | None = None
        self.value = np.inf
        """Of `best`, as far as the LPs tell."""
        self.evaluations = 0
        self._master, self._numbers = Master(first, evaluator.pool), count(1)
        self._open, self._closed = [Node(-np.inf, 0, Box.of(first))], np.inf
        self._gains, self._tries = np.zeros((2, first.width)), np.zeros((2, first.width))
        self._estimated: set[bytes] = set()
        self._quiet = self._stalls = 0
        self._patience = NODES_PER_CUT if evaluator.program.tied is None else NETWORK_NODES_PER_CUT
        self._scouting, self._rough = False, rough

    @property
    def bound(self) -> float:
        """No first stage in this search costs less."""
        return min(self._closed, self._open[0].bound if self._open else np.inf)

    def search(self) -> Iterator[None]:
        """Yields after each evaluation, and now and then between them."""
        for visited in count(1):
            if not self._open:
                return
            before = self.evaluations
            self._visit(heapq.heappop(self._open))
            if self.evaluations > before or not visited % 100:
                yield None

    def scout(self, rounds: int) -> Iterator[None]:
        """Search by LPs alone, for at most that many rounds of them. The bound then means nothing."""
        self._scouting, last = True, self.evaluator.rounds + rounds
        return takewhile(lambda _: self.evaluator.rounds < last, self.search())

    def consider(self, point: Floats) -> None:
        """Evaluate a point that keeps to the rows and integer columns of `first`."""
        self.evaluations, self._quiet = self.evaluations + 1, 0
        if self.relaxed:
            self._estimated.add(point.tobytes())
            value = self.evaluator.estimate(point, self._rough)
        else:
            value = self.evaluator.deepen(point, self._cutoff).least
        if value < self.value:
            self.best, self.value = point, value

    @property
    def _cutoff(self) -> float:
        upper = min(self.evaluator.board.cost, self.value if self.relaxed else np.inf)
        return upper - allowance(upper, self.gap) if upper < np.inf else np.inf

    def _visit(self, node: Node) -> None:
        cutoff = self._cutoff
        proposal = (
            Proposal(node.box.lower, node.bound) if node.bound >= cutoff else self._master.solve(node.box, cutoff)
        )
        if proposal is None:
            return
        self._learn(node, proposal.bound)
        node.bound, self._quiet = max(node.bound, proposal.bound), self._quiet + 1
        design, integer = proposal.design, self.first.integer
        fractional = integer & (np.abs(design - np.round(design)) > WHOLE)
        if node.bound >= cutoff:
            self._closed = min(self._closed, node.bound)
        elif fractional.any() and self._quiet < self._patience:
            self._branch(node, design, fractional)
        elif self._open and node.bound > self._open[0].bound:  # an evaluation is dear, so it goes to the best node
            self._push(node.bound, node.box)
        elif fractional.any():
            self.evaluations, self._quiet = self.evaluations + 1, 0
            self.evaluator.estimate(design, roughly=True)
            self._push(node.bound, node.box)
        else:
            self._try(node, np.where(integer, np.round(design), design) + 0.0)

    def _try(self, node: Node, design: Floats) -> None:
        known = self.evaluator.known(design)
        if design.tobytes() in self._estimated if self.relaxed else known.final or known.least >= self._cutoff:
            self._pass_over(node, design, -np.inf if self.relaxed else known.least)
        elif self._scouting and known.depth and self.evaluator.next_depth(design) > Depth.LP:
            self.best, self.value, self._open = design, known.least, []
        else:
            self.consider(self._steadied(design) if self.relaxed or not known.depth else design)
            self._push(node.bound, node.box)

    def _steadied(self, design: Floats) -> Floats:
        """In-out stabilisation (Ben-Ameur and Neto 2007): cut between the master's point and the best one.

        Every fifth cut is at the master's own point, which is how the search ends.
        """
        integer, exact = self.first.integer, self.relaxed or not self.evaluator.program.integer_recourse
        if self.best is None or not exact or (design[integer] != self.best[integer]).any():
            return design
        self._stalls += 1
        if not self._stalls % 5 or np.allclose(design, self.best, rtol=1e-9, atol=1e-9):
            return design
        step = STEP
        if self.evaluator.program.tied is not None:  # a far point takes many pivots in each of a network's scenarios
            step = min(STEP, REACH * max(10.0, self.best.sum()) / np.abs(design - self.best).sum())
        return np.where(integer, design, self.best + step * (design - self.best))

    def _pass_over(self, node: Node, design: Floats, least: float) -> None:
        """The cuts cannot lift this design any further, so part it from the rest of its node, if that can be done."""
        free = node.box.free & self.evaluator.program.linking
        columns = np.flatnonzero(free & self.first.integer)
        if self.relaxed or not len(columns) or (free & ~self.first.integer).any():
            self._closed = min(self._closed, node.bound if free.any() else max(node.bound, least))
            return
        column, value = int(columns[0]), design[columns[0]]
        for lower, upper in ((-np.inf, value - 1), (value + 1, np.inf), (value, value)):
            self._push(node.bound, _narrowed(node.box, column, lower, upper))

    def _branch(self, node: Node, design: Floats, fractional: Bools) -> None:
        """On the column whose two children are expected to raise the bound most."""
        columns = np.flatnonzero(fractional)
        usual = (self._gains.sum() + 1e-9) / (self._tries.sum() + 1e-9)
        rates = (self._gains[:, columns] + 0.5 * usual) / (self._tries[:, columns] + 0.5)
        down = design[columns] - np.floor(design[columns])
        place = int(np.argmax((rates[0] * down + 1e-12) * (rates[1] * (1 - down) + 1e-12)))
        column, value = int(columns[place]), np.floor(design[columns[place]])
        self._push(node.bound, _narrowed(node.box, column, -np.inf, value), (column, 0, down[place]))
        self._push(node.bound, _narrowed(node.box, column, value + 1, np.inf), (column, 1, 1 - down[place]))

    def _learn(self, node: Node, bound: float) -> None:
        if node.branch is not None and np.isfinite(bound) and np.isfinite(node.bound):
            column, side, distance = node.branch
            self._gains[side, column] += max(0.0, bound - node.bound) / max(distance, 0.01)
            self._tries[side, column] += 1

    def _push(self, bound: float, box: Box, branch: tuple[int, int, float] | None = None) -> None:
        if (box.lower <= box.upper).all():
            heapq.heappush(self._open, Node(bound, -next(self._numbers), box, branch))


def _narrowed(box: Box, column: int, lower: float, upper: float) -> Box:
    narrow = Box(box.lower.copy(), box.upper.copy())
    narrow.lower[column], narrow.upper[column] = max(box.lower[column], lower), min(box.upper[column], upper)
    return narrow
