"""Which owners lie near each other: those that compete for the same needs, or else share rows."""

import numpy as np
from numpy.random import Generator
from scipy import sparse

from cat.agents.methods.lp.ranking import Ranking
from cat.problems.modelling.arrays import NONE, Floats, Ints, group_min, sum_before
from cat.problems.protocols.solvable import Solvable

RIVALS = 8.0


class Territory:
    """A graph whose first nodes are the owners. It needs no coordinates."""

    def __init__(self, problem: Solvable) -> None:
        self.owners = problem.structure.owners
        start, end, length = _rivalry(problem) if problem.structure.pools else _shared_rows(problem)
        size = max(self.owners, int(max(start.max(initial=0), end.max(initial=0))) + 1)
        edges, edge = np.unique(start * size + end, return_inverse=True)
        ends = (edges // size).astype(np.int32), (edges % size).astype(np.int32)
        self._graph = sparse.csr_array((group_min(edge, length, len(edges)), ends), shape=(size, size))

    def distances(self, seeds: Ints, rng: Generator) -> Floats:
        """From each owner to the nearest seed, blurred so that no two territories are quite the same."""
        graph = self._graph.copy()
        graph.data *= rng.uniform(0.5, 1.5, graph.nnz)
        from scipy.sparse.csgraph import dijkstra  # it loads all of scipy.linalg

        distances = dijkstra(graph, directed=False, indices=seeds, min_only=True)[: self.owners]
        return np.where(np.isfinite(distances), distances, 1e6 * (1 + rng.random(self.owners)))


def _rivalry(problem: Solvable) -> tuple[Ints, Ints, Floats]:
    """Owners joined to the pools in which they are among the cheapest; the cheaper, the nearer."""
    model, structure = problem.model, problem.structure
    ranking = Ranking(structure, model.cost)
    order = ranking.order[ranking.best(np.ones(model.width), RIVALS)[ranking.order]]
    pool, owner = structure.pool[order].astype(np.int64), structure.served_by[order].astype(np.int64)
    length = 1 + sum_before(pool, structure.share[order])
    return owner[owner != NONE], structure.owners + pool[owner != NONE], length[owner != NONE]


def _shared_rows(problem: Solvable) -> tuple[Ints, Ints, Floats]:
    """Columns joined to their rows and switches. A long row says little about who is near."""
    model, structure = problem.model, problem.structure
    node = np.where(structure.owner == NONE, structure.owners + np.arange(model.width), structure.owner)
    counts = np.diff(model.matrix.indptr)
    rows = structure.owners + model.width + np.repeat(np.arange(model.height), counts)
    return (
        np.append(node[model.matrix.indices], node[model.linked]),
        np.append(rows, node[model.switch[model.linked]]),
        np.append(np.repeat(np.sqrt(counts), counts), np.ones(len(model.linked))),
    )
