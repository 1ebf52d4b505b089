"""The machinery that all agents on one worker share, with its warm LP and its caches."""

from functools import cached_property

from cat.agents.shared.flows import Flows
from cat.agents.shared.guide import Guide
from cat.agents.shared.sub_mip import SubMip
from cat.agents.shared.territory import Territory
from cat.agents.shared.working_lp import WorkingLp
from cat.blackboard.view import BoardView

WORTH_COMPILING = 5000
"""Columns. HiGHS often proves a smaller model in the time that numba takes to load."""


class Toolkit:
    def __init__(self, board: BoardView) -> None:
        self._board = board
        self._guide = Guide(board.problem, board.relaxation)
        self.costs: dict[bytes, float] = {}
        """For each design that local search has tried, what it is known to cost at least."""

    @staticmethod
    def of(board: BoardView) -> "Toolkit":
        if Toolkit not in board.kept:
            board.kept[Toolkit] = Toolkit(board)
        return board.kept[Toolkit]

    @property
    def guide(self) -> Guide:
        if self._guide.relaxation is not self._board.relaxation:
            self._guide = Guide(self._board.problem, self._board.relaxation)
        return self._guide

    @cached_property
    def lp(self) -> WorkingLp:
        return WorkingLp(self._board.model, lazy=self._board.structure.pools > 0)

    @cached_property
    def territory(self) -> Territory:
        return Territory(self._board.problem)

    @property
    def flows(self) -> Flows:
        return Flows(self.lp, self.guide)

    @property
    def sub_mip(self) -> SubMip:
        return SubMip(self.flows)


def worth_compiling(board: BoardView) -> float:
    """A factor of up to 1 on the share of an agent that needs numba."""
    return min(1.0, board.model.width / WORTH_COMPILING) ** 3


def has_guidance(board: BoardView) -> bool:
    """Whether the relaxation is near enough to its optimum to steer by."""
    return board.relaxation is not None and board.relaxation.error < 0.3
