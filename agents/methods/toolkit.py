"""The machinery that all agents on one worker share, with its warm LP and its caches."""

from collections.abc import Callable
from functools import cached_property

from cat.agents.methods.lp.flows import Flows
from cat.agents.methods.lp.guide import Guide
from cat.agents.methods.lp.working_lp import WorkingLp
from cat.agents.methods.mip.sub_mip import SubMip
from cat.agents.methods.mip.territory import Territory
from cat.blackboard.postings import Relaxation
from cat.problems.modelling.arrays import Ints
from cat.problems.protocols.solvable import Solvable


class Toolkit:
    def __init__(
        self, problem: Solvable, relaxation: Callable[[], Relaxation | None], ruled_out: Callable[[], Ints]
    ) -> None:
        """The two functions give the team's latest."""
        self._problem, self._relaxation, self._ruled_out = problem, relaxation, ruled_out
        self._guide = Guide(problem, relaxation())
        self.costs: dict[bytes, float] = {}
        """For each design that local search has tried, what it is known to cost at least."""

    @property
    def guide(self) -> Guide:
        if self._guide.relaxation is not self._relaxation():
            self._guide = Guide(self._problem, self._relaxation())
        return self._guide

    @cached_property
    def lp(self) -> WorkingLp:
        return WorkingLp(self._problem.model, lazy=self._problem.structure.pools > 0)

    @cached_property
    def territory(self) -> Territory:
        return Territory(self._problem)

    @property
    def flows(self) -> Flows:
        return Flows(self.lp, self.guide)

    @property
    def sub_mip(self) -> SubMip:
        return SubMip(self.flows, self._ruled_out())
