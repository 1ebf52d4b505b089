"""What agents ask of the blackboard's view before they call a method."""

from cat.agents.methods.toolkit import Toolkit
from cat.blackboard.view import BoardView

WORTH_COMPILING = 5000
"""Columns. HiGHS often proves a smaller model in the time that numba takes to load."""


def toolkit_of(board: BoardView) -> Toolkit:
    if Toolkit not in board.kept:
        board.kept[Toolkit] = Toolkit(board.problem, lambda: board.relaxation)
    return board.kept[Toolkit]


def worth_compiling(board: BoardView) -> float:
    """A factor of up to 1 on the share of an agent that needs numba."""
    return min(1.0, board.model.width / WORTH_COMPILING) ** 3


def has_guidance(board: BoardView) -> bool:
    """Whether the relaxation is near enough to its optimum to steer by."""
    return board.relaxation is not None and board.relaxation.error < 0.3
