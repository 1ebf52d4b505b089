"""The search for the best places: widely on a coarse picture of demand, and then closely on demand itself.

Its effort is counted and not timed, so a seed gives the same sites again unless the deadline cuts it short.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np
from numpy.random import Generator

from cat.problems.modelling.arrays import Floats, Ints
from cat.studies.greenfield.medians import Cloud, Layout, angles, descended, lengths, served

LEAST_CELLS, CELLS_PER_SITE = 700, 20
STARTS, MOVES_PER_SITE, MOST_MOVES, CANDIDATES = 8, 3, 150, 24
FINALISTS, SHAKES = 10, 8
ROUGH, CLOSE, EXACT = 3e-5, 1e-6, 1e-13
"""A descent ends with the first step that gains less than this share."""


@dataclass(frozen=True)
class Search:
    cloud: Cloud
    held: Floats
    """The sites that stay."""
    rng: Generator
    deadline: float

    def best(self, count: int, fewer: Floats | None = None) -> Layout:
        """`count` sites in all: too few for every point to have its own. `fewer` is a layout to add to."""
        cloud, free = self.cloud, count - self.held.shape[1]
        coarse = coarsened(cloud, max(LEAST_CELLS, CELLS_PER_SITE * count))
        found = sorted(self._explored(coarse, count), key=lambda one: one.cost)
        starts = [one.sites for one in _different(found)[:FINALISTS]]
        starts += [] if fewer is None else [self._filled(cloud, fewer, count)]
        finalists = sorted((self._descended(cloud, one, 5 * CLOSE) for one in starts), key=lambda one: one.cost)
        best = min((self._descended(cloud, one.sites, CLOSE / 20) for one in finalists[:3]), key=lambda one: one.cost)
        for shake in range(SHAKES * (free > 0)):
            if time.monotonic() < self.deadline:
                start = self._shaken(best, 0.25 if shake % 2 else 0.08)
                best = min(best, self._descended(cloud, start, CLOSE / 5), key=lambda one: one.cost)
        return self._descended(cloud, best.sites, EXACT)

    def _explored(self, cloud: Cloud, count: int) -> Iterator[Layout]:
        """From each of several starts, one site at a time moves far, and the move stays if it pays."""
        free = count - self.held.shape[1]
        moves = min(MOST_MOVES, MOVES_PER_SITE * free + 2)
        for _ in range(STARTS if free <= 20 else 3):
            yield (best := self._descended(cloud, self._filled(cloud, self.held, count), ROUGH))
            for move in range(moves):
                if time.monotonic() > self.deadline:
                    return
                yield (tried := self._descended(cloud, self._swapped(cloud, best.sites, move % 3 == 2), ROUGH))
                best = tried if tried.cost < best.cost else best

    def _descended(self, cloud: Cloud, sites: Floats, tolerance: float) -> Layout:
        return descended(cloud, sites, self.held.shape[1], tolerance, self.deadline)

    def _drawn(self, chances: Floats, size: int) -> Ints:
        total = np.cumsum(chances)
        return np.minimum(np.searchsorted(total, self.rng.random(size) * total[-1], "right"), len(total) - 1)

    def _filled(self, cloud: Cloud, sites: Floats, count: int) -> Floats:
        """Each new site is on a point, which is drawn by what it costs so far."""
        angle = served(cloud, sites)[1] if sites.size else np.full(len(cloud), np.pi)
        while sites.shape[1] < count:
            point = cloud.points[:, self._drawn(cloud.weights * angle, 1)]
            sites, angle = np.hstack([sites, point]), np.minimum(angle, angles(cloud.points, point))
        return sites

    def _swapped(self, cloud: Cloud, sites: Floats, blindly: bool) -> Floats:
        """The best exchange of a site for one of a few points, by the sums of Whitaker's fast interchange."""
        held, count, sites = self.held.shape[1], sites.shape[1], sites.copy()
        own, first = served(cloud, sites)
        drawn = cloud.points[:, self._drawn(cloud.weights * first, CANDIDATES)]
        if blindly or count == 1:
            sites[:, self.rng.integers(held, count)] = drawn[:, 0]
            return sites
        closeness = cloud.points.T @ sites
        closeness[np.arange(len(cloud)), own] = -1.0
        second = np.arccos(np.clip(closeness.max(1), -1, 1))
        new = np.arccos(np.clip(drawn.T @ cloud.points, -1, 1))
        kept = np.minimum(new, first)
        losses = np.array([np.bincount(own, row, count) for row in (np.minimum(new, second) - kept) * cloud.weights])
        costs = (kept @ cloud.weights)[:, None] + losses[:, held:]
        point, site = divmod(int(costs.argmin()), count - held)
        sites[:, held + site] = drawn[:, point]
        return sites

    def _shaken(self, layout: Layout, share: float) -> Floats:
        """Each site moves by about this share of the mean distance to its own points."""
        (own, angle), count, weights = served(self.cloud, layout.sites), layout.sites.shape[1], self.cloud.weights
        reach = np.bincount(own, weights * angle, count) / np.maximum(np.bincount(own, weights, count), 1e-100)
        moved = layout.sites + share * reach * self.rng.standard_normal(layout.sites.shape)
        return np.hstack([self.held, (moved / lengths(moved))[:, self.held.shape[1] :]])


def coarsened(cloud: Cloud, cells: int) -> Cloud:
    """The cell with the most weight x spread is halved, until there are so many. Each becomes its centre."""
    if len(cloud) <= 1.5 * cells:
        return cloud
    heap: list[tuple[float, int, Floats, Ints, Ints]] = []

    def add(members: Ints) -> None:
        points, weights = cloud.points[:, members], cloud.weights[members]
        centre = points @ weights / weights.sum()
        spread = (points - centre[:, None]) ** 2 @ weights
        is_low = points[axis := spread.argmax()] <= centre[axis]
        size = float(np.sqrt(spread.sum() * weights.sum())) if 0 < is_low.sum() < len(members) else 0.0
        heappush(heap, (-size, int(members[0]), centre, members[is_low], members[~is_low]))

    add(np.arange(len(cloud)))
    while len(heap) < cells and heap[0][0] < 0:
        for half in heappop(heap)[3:]:
            add(half)
    centres = np.array([cell[2] for cell in heap]).T
    weights = np.array([cloud.weights[low].sum() + cloud.weights[high].sum() for *_, low, high in heap])
    return Cloud(np.ascontiguousarray(centres / lengths(centres)), weights)


def _different(layouts: list[Layout]) -> list[Layout]:
    """The best of each group whose sites are all close to each other's. They come best first."""
    kept = layouts[:1]
    between = np.arccos(np.clip(layouts[0].sites.T @ layouts[0].sites, -1, 1))
    near = 0.12 * float(np.median(np.sort(between)[:, 1])) if len(between) > 1 else 0.01
    for one in layouts[1:]:
        if len(kept) < FINALISTS and all((one.sites.T @ old.sites).max(1).min() < np.cos(near) for old in kept):
            kept.append(one)
    return kept
