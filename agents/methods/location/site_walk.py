"""Tabu search on the sites of a facility location problem.

A move is one swap or two: where capacity is tight, few single swaps keep enough of it. Moves are ranked by the duals
of the present flow, corrected by how far off they have been, and only the best few get a flow of their own.
All constants are empirical.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget
from cat.agents.methods.location.facility_location import Sites
from cat.agents.methods.location.flow import LocationFlow
from cat.agents.methods.location.site_moves import SLOTS, add_openings, pick_moves, pick_swaps
from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, group_sum
from cat.problems.modelling.solution import improves

SINGLES, PAIRABLE, PER_SITE = 40, 700, 30
MOST_TRIALS, TRIALS_AFTER_A_GAIN, DOUBT = 20, 3, 0.7
PATIENCE, RETURN = 16, 4
"""Steps without a gain, after which a walk ends, and after which it goes back to its best design."""
TENURE = (3, 2)
"""The most steps for which a site stays closed, and open."""
SWAP_LEARNING, SITE_LEARNING, FADING = 0.35, 0.03, 0.995
BREAKING = 0.5
"""A rule's slack gets the worth at which this share of the pairable swaps would break it."""


class SiteWalk:
    """Arrays by site have one more at their end, which stands for nobody and is open."""

    def __init__(self, flow: LocationFlow, sites: Sites, rng: Generator) -> None:
        self.flow, self.sites, self._count = flow, sites, len(sites.cost) + 1
        self._fixed, self._free = np.append(sites.cost, 0.0), np.append(sites.free, True)
        self._function, self._rules = np.append(sites.function, 0), np.vstack([sites.rules, 0 * sites.least])
        self._dearest = float(np.abs(sites.cost).max()) + 1e-3
        self._worth = np.full(len(sites.least), np.abs(sites.cost).mean() / 2 / max(1, len(sites.least)) + 1e-9)
        self._marks, self._visited = np.append(rng.integers(1, 2**62, len(sites.cost)), 0), np.zeros(SLOTS, np.int64)
        self._site_errors, self._swap_errors, self._usual_error = np.zeros((2, self._count)), np.zeros(SLOTS), 0.0
        self._tabu_until, self.steps = np.zeros(self._count, dtype=np.int64), 0

    def descend(self, start: Bools, budget: Budget, rng: Generator) -> Iterator[tuple[float, Bools]]:
        """Walk until it finds nothing better. Yields each better design that the next step does not beat at once,
        with its cost and with the flow solved for it.
        """
        self._visited[:] = 0
        self.go_to(start)
        least, best, idle, is_told = self.cost, start, 0, False
        while idle < PATIENCE and (self.steps % RETURN or budget.allows()):
            self.step(rng)
            idle += 1
            if improves(self.cost, least) or least == np.inf:
                least, best, idle, is_told = self.cost, self.is_open, idle * (self.cost == np.inf), False
            elif not is_told:
                here, is_told = self.is_open, True
                self.go_to(best)
                yield least, best
                self.go_to(here)
            elif not idle % RETURN:
                self.go_to(best)
        if not is_told and least < np.inf:
            self.go_to(best)
            yield least, best

    def go_to(self, is_open: Bools) -> None:
        self.is_open, self._flow_cost = is_open, self.flow.solve(is_open)
        self._slack = is_open @ self._rules - self.sites.least
        fixed = float(self._fixed @ is_open) + self.flow.network.problem.model.offset
        self.cost = self._flow_cost + fixed if (self._slack >= 0).all() else np.inf

    def step(self, rng: Generator) -> None:
        self.steps += 1
        here = np.bitwise_xor.reduce(self._marks[self.is_open])
        self._visited[here % SLOTS], floor = here, -np.maximum(self._slack, 0.0)
        swaps, changes = self._swaps(floor)
        marks, moves = self._marks[swaps[:, 0]] ^ self._marks[swaps[:, 1]], _sorted_list(MOST_TRIALS)
        effects = self._rules[swaps[:, 1]] - self._rules[swaps[:, 0]]
        pick_moves(swaps, changes, effects, floor, np.append(marks[:-1], here), self._visited, moves)
        pairs = np.column_stack(np.divmod(moves[1][moves[1] != NONE], len(swaps)))
        is_open = self._best_of(swaps[pairs], moves[0])
        for site in np.flatnonzero(is_open != self.is_open):
            self._tabu_until[site] = self.steps + 1 + rng.integers(TENURE[int(is_open[site])])
        self._site_errors *= FADING
        if not self.steps % 20:
            self._swap_errors *= FADING**20
        self.go_to(is_open)

    def _swaps(self, floor: Floats) -> tuple[Ints, Floats]:
        """Those worth making alone or in pairs, each as its closed and its opened site; and their expected changes."""
        (alone, shared, rank), is_open, nobody = self._estimates(), self.is_open, self._count - 1
        movable = self._free & (self._tabu_until <= self.steps)
        leavers, comers = np.flatnonzero(movable & is_open), np.append(np.flatnonzero(movable & ~is_open), nobody)
        singles, pairable = _sorted_list(SINGLES), _sorted_list(PAIRABLE)
        changes, rules = (alone, shared, rank, self._swap_errors), (self._rules, floor, self._rules @ self._worth)
        pick_swaps(leavers, comers, self._function, changes, rules, singles, pairable, PER_SITE)

        leaving, coming = np.divmod(pairable[1][pairable[1] != NONE], self._count)
        breaking = (self._rules[coming] - self._rules[leaving] < floor / 2).sum(axis=0) / max(1, len(leaving))
        self._worth *= np.exp(0.2 * (breaking - BREAKING))
        self._worth = self._worth.clip(1e-3 * self._worth.max(initial=0.0) + 1e-9, 1e3 * self._dearest)

        numbers = np.unique(np.concatenate([singles[1], pairable[1], [NONE]]))[1:]
        leaving, coming = np.divmod(numbers, self._count)
        expected = alone[leaving] + alone[coming] - shared[rank[leaving], coming] + self._swap_errors[numbers % SLOTS]
        order = np.argsort(expected, kind="stable")
        return np.vstack([np.column_stack([leaving, coming])[order], [nobody, nobody]]), np.append(expected[order], 0.0)

    def _estimates(self) -> tuple[Floats, Floats, Ints]:
        """The change in cost if one site alone turns; and what an opened one saves of a closed one's, by its rank."""
        facilities, survey, is_open, count = self.flow.facilities, self.flow.survey, self.is_open, self._count
        alone = np.where(is_open, self._site_errors[0] - self._fixed, self._site_errors[1] + self._fixed)
        alone += group_sum(survey.supplier, survey.through * (survey.second - survey.best[:-1]), count)
        alone += group_sum(facilities.site, survey.rent * facilities.capacity, count)
        rank, shared = np.cumsum(is_open) - 1, np.zeros((int(is_open.sum()), count))
        add_openings(facilities, self.flow.basis.head, survey, is_open, rank, alone, shared)
        alone[-1] = shared[-1] = 0.0
        return alone, shared, rank

    def _best_of(self, moves: Ints, expected: Floats) -> Bools:
        """The design after the best move that gets a trial. The flow is left as that trial left it."""
        start = ending = self.flow.saved()
        least, best, tried = np.inf, self.is_open, set[bytes]()
        for move, guess in zip(moves, expected.tolist(), strict=False):
            if guess >= least + DOUBT * self._usual_error or (least < 0 and len(tried) >= TRIALS_AFTER_A_GAIN):
                break
            is_open = self.is_open.copy()
            is_open[move[:, 0]], is_open[move[:, 1]], is_open[-1] = False, True, True
            if is_open.tobytes() not in tried:
                tried.add(is_open.tobytes())
                base = self._flow_cost + float(self._fixed @ self.is_open - self._fixed @ is_open)
                change = self.flow.trial(is_open, base + least) - base
                if change < least:
                    least, best, ending = change, is_open, self.flow.saved()
                self.flow.restore(start)
                self._learn([swap for swap in move.tolist() if swap[0] != swap[1]], change - guess)
        self.flow.restore(ending)
        return best

    def _learn(self, swaps: list[list[int]], error: float) -> None:
        error = min(max(error, -self._dearest), self._dearest)
        self._usual_error += 0.02 * (abs(error) - self._usual_error)
        for closed, opened in swaps:
            self._swap_errors[(closed * self._count + opened) % SLOTS] += SWAP_LEARNING * error / len(swaps)
            self._site_errors[0, closed] += SITE_LEARNING * error / len(swaps)
            self._site_errors[1, opened] += SITE_LEARNING * error / len(swaps)


def _sorted_list(size: int) -> tuple[Floats, Ints]:
    return np.full(size, np.inf), np.full(size, NONE)
