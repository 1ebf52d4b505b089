"""Weighted medians on the globe. Points are unit vectors, so the date line and the poles are like any other place."""

import time
from dataclasses import dataclass

import numpy as np

from cat.problems.modelling.arrays import Floats, Ints

STRIDE = 1.8
"""Weiszfeld's step still descends when it is stretched by less than 2."""
MOST_STEPS, MOST_CELLS = 1000, 2_000_000
TINY = 1e-14


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Floats
    """3 x n"""
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)


@dataclass(frozen=True, eq=False)
class Layout:
    sites: Floats
    """3 x k. Those that may not move come first."""
    cost: float
    """Weight x radians."""


def vectors(latitude: Floats, longitude: Floats) -> Floats:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def degrees(points: Floats) -> tuple[Floats, Floats]:
    x, y, z = points
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def lengths(columns: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", columns, columns)))


def angles(points: Floats, others: Floats) -> Floats:
    """From the chord, which stays exact for points that are close."""
    return np.asarray(2 * np.arcsin(np.minimum(lengths(points - others) / 2, 1.0)))


def nearest(points: Floats, sites: Floats) -> Ints:
    size = max(1, MOST_CELLS // sites.shape[1])
    return np.concatenate([(points[:, at : at + size].T @ sites).argmax(1) for at in range(0, points.shape[1], size)])


def served(cloud: Cloud, sites: Floats) -> tuple[Ints, Floats]:
    """Each point's site, and the angle to it."""
    own = nearest(cloud.points, sites)
    return own, angles(cloud.points, sites.take(own, axis=1))


def descended(cloud: Cloud, sites: Floats, held: int, tolerance: float, deadline: float) -> Layout:
    """Cooper's alternation: each point goes to its nearest site, and each site takes a step towards its median."""
    best = Layout(sites, np.inf)
    for _ in range(MOST_STEPS):
        own, angle = served(cloud, sites)
        gain = best.cost - (cost := float(cloud.weights @ angle))
        best = Layout(sites, cost) if gain > 0 else best
        if gain <= tolerance * cost or time.monotonic() > deadline:
            break
        sites = np.hstack([sites[:, :held], _stepped(cloud, sites, own, angle)[:, held:]])
    return best


def _stepped(cloud: Cloud, sites: Floats, own: Ints, angle: Floats) -> Floats:
    """Weiszfeld's step in each site's tangent plane, with the distance of the point that pulls hardest kept exact.

    So a site lands on a customer that outweighs the rest, where the plain step would only creep towards it.
    """
    count, points, angle = sites.shape[1], cloud.points, np.maximum(angle, TINY)
    pull, hardest = cloud.weights / angle, np.zeros(count)
    np.maximum.at(hardest, own, pull)
    leaders, leader = np.flatnonzero(pull == hardest[own]), np.full(count, -1)
    leader[own[leaders]] = leaders
    is_idle, along = leader < 0, cloud.weights / np.maximum(np.sin(angle), TINY)
    pull[leader[~is_idle]] = along[leader[~is_idle]] = 0.0

    def tangent(columns: Floats) -> Floats:
        return columns - sites * np.einsum("ij,ij->j", columns, sites)

    stiffness = np.maximum(np.bincount(own, pull, count) / STRIDE, 1e-100)
    wanted = tangent(np.array([np.bincount(own, along * axis, count) for axis in points])) / stiffness
    anchor = tangent(points[:, leader])
    anchor *= angle[leader] / np.maximum(lengths(anchor), TINY)
    share = 1 - cloud.weights[leader] / np.maximum(stiffness * lengths(wanted - anchor), 1e-100)
    step = anchor + (wanted - anchor) * np.maximum(share, 0.0)
    moved = sites * np.cos(lengths(step)) + step * np.sinc(lengths(step) / np.pi)
    moved = np.where(share > 0, moved / lengths(moved), points[:, leader])
    if is_idle.any():
        moved[:, is_idle] = points[:, np.resize(np.argsort(-cloud.weights * angle), is_idle.sum())]
    return moved


def bound_for_one(cloud: Cloud, layout: Layout) -> float | None:
    """Within 45 degrees of the site the cost is convex, so it falls no faster than its slope there."""
    angle = angles(cloud.points, layout.sites)
    if angle.max() >= np.pi / 4:
        return None
    is_far = angle > 1e-11
    towards = cloud.points[:, is_far] - layout.sites * np.cos(angle[is_far])
    slope = np.linalg.norm(towards @ (cloud.weights[is_far] / lengths(towards))) - cloud.weights[~is_far].sum()
    return max(0.0, float(cloud.weights[is_far] @ angle[is_far] - max(0.0, float(slope)) * angle.max()))
