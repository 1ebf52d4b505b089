"""Where a walk over the sites of a gated network starts. The chances and the noise are empirical."""

import numpy as np
from numpy.random import Generator

from cat.agents.shared.gates import Sites
from cat.blackboard.view import BoardView
from cat.problems.arrays import Bools

NOISE = 0.1


def next_start(board: BoardView, sites: Sites, rng: Generator) -> Bools:
    """First from nothing; then the team's best plan if it is new, and otherwise a good plan with fewer sites."""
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


def completed(sites: Sites, kept: Bools, noise: float, rng: Generator) -> Bools:
    """With the sites added that mend the rules most cheaply, for as long as any helps. Nobody is appended."""
    chosen, cost = kept.copy(), np.maximum(sites.cost, 1e-9) * rng.lognormal(0, noise, len(kept))
    while ((lack := sites.least - chosen @ sites.rules) > 0).any():
        mends = (lack.clip(0) - (lack - sites.rules).clip(0)).sum(axis=1) * (sites.free & ~chosen)
        if mends.max() <= 0:
            break
        chosen[np.argmax(mends / cost)] = True
    return np.append(chosen, True)


def squeezed(sites: Sites, chosen: Bools, noise: float, rng: Generator) -> Bools:
    """With one site fewer, and others exchanged for larger ones until the rules hold, if they can."""
    chosen, cost = chosen.copy(), np.maximum(sites.cost, 1e-9) * rng.lognormal(0, noise, len(chosen))
    alike = sites.free & (sites.function == rng.choice(sites.function))
    chosen[rng.permutation(np.flatnonzero(alike & chosen))[:1]] = False
    while ((lack := sites.least - chosen @ sites.rules) > 0).any():
        leaving, coming = rng.permutation(np.flatnonzero(alike & chosen))[:50], np.flatnonzero(alike & ~chosen)
        mends = lack.clip(0).sum() - (lack + sites.rules[leaving, None] - sites.rules[coming]).clip(0).sum(axis=2)
        if mends.max(initial=0.0) <= 1e-9:
            break
        merit = mends / (np.maximum(cost[coming] - cost[leaving, None], 0.0) + 0.05 * cost[coming])
        row, column = np.unravel_index(merit.argmax(), merit.shape)
        chosen[leaving[row]], chosen[coming[column]] = False, True
    return chosen
