"""What agents ask of the blackboard's view before they call a method."""

from cat.agents.methods.heuristics.dive import suits_simplex
from cat.agents.methods.kernels.readiness import is_ready
from cat.agents.methods.kernels.sets import Kernels
from cat.agents.methods.toolkit import Toolkit
from cat.blackboard.view import BoardView
from cat.problems.modelling.slicing import Box

WORTH_COMPILING = 5000
"""Columns. HiGHS often proves a smaller model in the time that numba takes to load."""
NOTHING_ELSE = "nothing else can run"
"""A key of `board.kept`, while a worker asks its agents again."""


def toolkit_of(board: BoardView) -> Toolkit:
    if Toolkit not in board.kept:
        board.kept[Toolkit] = Toolkit(board.problem, lambda: board.relaxation, lambda: board.ruled_out)
    return board.kept[Toolkit]


def worth_compiling(board: BoardView) -> float:
    """A factor of up to 1 on the share of an agent that needs numba."""
    return min(1.0, board.model.width / WORTH_COMPILING) ** 3


def has_kernels(board: BoardView, *needed: Kernels) -> bool:
    """For `ready`: whether an agent may go ahead that calls these. Those that are missing are asked for."""
    missing = [kernels for kernels in needed if not is_ready(kernels)]
    return not missing or NOTHING_ELSE in board.kept


def can_relax(board: BoardView) -> bool:
    """For `ready`: whether the whole relaxation suits simplex, or the first-order method is at hand."""
    if can_relax not in board.kept:
        board.kept[can_relax] = suits_simplex(board.model, board.structure, Box.of(board.model))
    return board.kept[can_relax] or has_kernels(board, Kernels.FIRST_ORDER)


def has_guidance(board: BoardView) -> bool:
    """Whether the relaxation is near enough to its optimum to steer by."""
    return board.relaxation is not None and board.relaxation.error < 0.3
