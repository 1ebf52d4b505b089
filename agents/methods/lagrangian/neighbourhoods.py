"""Small trees around a plan, which are searched for plans alone."""

import numpy as np
from numpy.random import Generator

from cat.agents.methods.lagrangian.planner import Planner
from cat.agents.methods.lagrangian.root import Root
from cat.agents.methods.lagrangian.tree import Node, packed
from cat.agents.methods.mip.territory import Territory
from cat.problems.modelling.arrays import Ints, group_sum
from cat.problems.modelling.solution import Solution


def around(
    plan: Solution, size: int, root: Root, planner: Planner, owner: Ints, territory: Territory, rng: Generator
) -> Node:
    """`size` owners are free: near one that the root doubts, and with a head start for those that it doubts too."""
    values, is_design = np.round(plan.values[planner.dual.decomposition.binaries]), planner.is_design
    doubt = group_sum(owner, np.abs(values - root.openings) * planner.is_whole, territory.owners).clip(0.0, 1.0)
    seeds = rng.choice(territory.owners, int(rng.integers(1, 3)), p=(doubt + 1e-3) / (doubt + 1e-3).sum())
    rank = np.argsort(np.argsort(territory.distances(seeds, rng), kind="stable"))
    is_free = np.zeros(territory.owners + 1, dtype=bool)
    is_free[np.argsort((1 + rank) / (0.1 + doubt), kind="stable")[:size]] = True
    return Node(-np.inf, packed(planner.choosers.agreeing(values, is_design & ~is_free[owner])))
