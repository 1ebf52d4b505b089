"""What the relaxation suggests: the columns worth a look, and the states that each owner might well take."""

from functools import cached_property

import numpy as np
from numpy.random import Generator

from cat.agents.methods.lp.ranking import Ranking, order_within
from cat.blackboard.postings import Relaxation
from cat.problems.modelling.arrays import NONE, Bools, Floats, group_min, group_sum, sum_before
from cat.problems.protocols.solvable import Solvable


class Guide:
    """Before there is a relaxation it goes by the first guess at the duals, so nothing has to wait for one."""

    def __init__(self, problem: Solvable, relaxation: Relaxation | None) -> None:
        self.model, self.structure, self.relaxation = problem.model, problem.structure, relaxation
        self.problem = problem
        self.values = np.zeros(self.model.width) if relaxation is None else relaxation.values
        self.duals = self.structure.first_duals if relaxation is None else relaxation.duals
        self.reduced = self.model.reduced_costs(self.duals)

    @cached_property
    def ranking(self) -> Ranking:
        return Ranking(self.structure, self.reduced)

    @cached_property
    def slopes(self) -> Floats:
        """What it costs the Lagrangian bound to raise each column by one."""
        return self.model.switch_costs(self.reduced)

    @cached_property
    def regret(self) -> Floats:
        """For each state, how much worse the duals find it than its owner's best."""
        structure = self.structure
        costs = structure.states @ self.slopes
        return np.asarray(costs - group_min(structure.state_owner, costs, structure.owners)[structure.state_owner])

    def distances(self, values: Floats) -> Floats:
        """For each state, how far its owner's columns in `values` are from it."""
        structure = self.structure
        held = group_sum(structure.owner[structure.design], values[structure.design], structure.owners)
        return np.asarray(structure.states @ (1 - 2 * values) + held[structure.state_owner])

    def firmness(self, values: Floats) -> Floats:
        """For each owner, the rank from 0 to 1 of how sure the relaxation is that `values` has it right."""
        structure, design = self.structure, self.structure.design
        other = self.distances(values) > 0.5
        regret = group_min(structure.state_owner[other], self.regret[other], structure.owners)
        disagreement = group_sum(structure.owner[design], np.abs(values - self.values)[design], structure.owners)
        order = np.argsort(np.where(disagreement > 0.02, -disagreement, regret), kind="stable")
        return np.argsort(order) / structure.owners

    def plausible(self, owners: Bools, values: Floats, count: int, rng: Generator) -> Bools:
        """The columns of these owners that `values` or one of their `count` likeliest states set.

        An owner with no more states than that gets all of its columns.
        """
        structure = self.structure
        states = np.flatnonzero(owners[structure.state_owner])
        owner, regret = structure.state_owner[states], self.regret[states]
        usual = (group_sum(owner, regret, structure.owners) / np.bincount(owner, minlength=structure.owners).clip(1))[
            owner
        ]
        nearness = np.minimum(self.distances(values), self.distances(self.values))[states]
        order = order_within(
            owner, (regret / (usual + 1e-9) + 0.1 * nearness + 0.05) * rng.lognormal(0, 0.7, len(states))
        )
        chosen = states[order[sum_before(owner[order], np.ones(len(order))) < count]]
        columns = structure.columns_of(owners & (np.bincount(owner, minlength=structure.owners) <= count))
        columns[structure.states[chosen].indices] = True
        return columns | structure.columns_of(owners) & (values != 0)

    def availability(self, lower: Floats, upper: Floats) -> Floats:
        """How likely each column is to be usable in a plan within these limits."""
        switch = self.model.switch
        if_free = np.clip(self.values[switch], 0.2, 0.7)
        return np.where((switch == NONE) | (lower[switch] > 0), 1.0, if_free) * (upper > 0)
