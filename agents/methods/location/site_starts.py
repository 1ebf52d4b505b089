"""Mends a choice of sites, for a walk to start from."""

import numpy as np
from numpy.random import Generator

from cat.agents.methods.location.facility_location import Sites
from cat.problems.modelling.arrays import Bools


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
