"""The LP optimum of a network's mean scenario. Cuts reach it far sooner than a solver does with all links as rows."""

import numpy as np

from cat.agents.methods.two_stage.cut_pool import CutPool
from cat.agents.methods.two_stage.master import Master
from cat.agents.methods.two_stage.scenario_lp import ScenarioLp
from cat.blackboard.postings import Cuts
from cat.problems.modelling.arrays import NONE, Floats
from cat.problems.modelling.slicing import Box
from cat.problems.two_stage.program import Program

MOST_ROUNDS, GAP, STEP = 150, 3e-3, 0.2


def mean_point_by_cuts(program: Program) -> Floats | None:
    """Each cut is between the master's point and the best so far. None if no point was feasible."""
    first, lp, pool = program.first_stage, ScenarioLp(program.on_average()), CutPool(program.first_columns, 1)
    master, point, best, least = Master(first, pool), first.upper, None, np.inf
    for _ in range(MOST_ROUNDS):
        found = lp.tangent(0, point)
        scale = 1.0 if found.feasible else max(1e-9, np.abs(found.slopes).max())
        group = np.array([0 if found.feasible else NONE])
        pool.add(Cuts(group, (found.heights - found.slopes @ point) / scale, found.slopes / scale))
        missed = np.maximum(first.row_lower - first.matrix @ point, first.matrix @ point - first.row_upper)
        if (
            found.feasible
            and missed.max(initial=0.0) <= 1e-7
            and (cost := first.price(point) + found.heights[0]) < least
        ):
            best, least = point, cost
        if (proposal := master.solve(Box.of(first))) is None or least - proposal.bound <= GAP * abs(least) < np.inf:
            break
        point = proposal.design if best is None else best + STEP * (proposal.design - best)
    return best
