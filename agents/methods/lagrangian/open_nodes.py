"""The open nodes of the whole tree: dealt out to batches, kept within memory, and saved."""

import heapq
from typing import Any, Self

import numpy as np

from cat.agents.methods.lagrangian.tree import Node
from cat.blackboard.postings import Frontier

MOST_NODES, MOST_BYTES, SHARED_BYTES = 200_000, 2e8, 1e7
"""The last two are for duals: in the tree, and on the blackboard. A node that has none starts from the root's."""


class OpenNodes:
    def __init__(self, nodes: list[Node], closed: float = np.inf) -> None:
        self.nodes, self.closed = sorted(nodes), closed
        """`closed` is the lowest bound of all that was left behind."""
        self._added = 0

    @property
    def lowest(self) -> float:
        return self.nodes[0].bound if self.nodes else np.inf

    @property
    def bound(self) -> float:
        return min(self.closed, self.lowest)

    def deal(self, hands: int, most: int) -> list[list[Node]]:
        """The best nodes in turn, up to `most` for each hand. No hand is empty."""
        best = [heapq.heappop(self.nodes) for _ in range(min(len(self.nodes), hands * most))]
        return [best[hand::hands] for hand in range(min(hands, len(best)))]

    def add(self, nodes: list[Node], closed: float, rows: int) -> None:
        for node in nodes:
            heapq.heappush(self.nodes, node)
        self.closed, self._added, room = min(self.closed, closed), self._added + len(nodes), int(MOST_BYTES / 4 / rows)
        if len(self.nodes) > MOST_NODES or (len(self.nodes) > room and self._added > room // 4):
            self.nodes.sort()
            if len(self.nodes) > MOST_NODES:
                self.closed = min(self.closed, self.nodes[MOST_NODES // 2].bound)
                del self.nodes[MOST_NODES // 2 :]
            for node in self.nodes[room:]:
                node.duals = None
            self._added = 0

    def saved(self, layout: int, gap: float, root: tuple[Any, ...]) -> Frontier:
        bounds, alive = np.array([node.bound for node in self.nodes]), b"".join(node.alive for node in self.nodes)
        duals, size = [], 0
        for node in self.nodes:
            if node.duals is None or (size := size + node.duals.nbytes) > SHARED_BYTES:
                break
            duals.append(node.duals)
        return Frontier(layout, gap, self.closed, bounds, alive, tuple(duals), root)

    @classmethod
    def restored(cls, frontier: Frontier, states: int) -> Self:
        size, count = (states + 7) // 8, len(frontier.bounds)
        duals = [*frontier.duals, *[None] * (count - len(frontier.duals))]
        alive = (frontier.alive[size * place : size * (place + 1)] for place in range(count))
        return cls([*map(Node, frontier.bounds.tolist(), alive, duals)], frontier.closed)
