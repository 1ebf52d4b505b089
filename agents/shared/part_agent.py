"""What the agents for one spare part share."""

from typing import TYPE_CHECKING

from agents.agent import Agent
from blackboard.view import BoardView
from problems.problem import Problem
from problems.spare_parts.problem import PartProblem

if TYPE_CHECKING:
    from agents.shared.sequences import Sequences


class PartAgent(Agent):
    def applies(self, problem: Problem) -> bool:
        return isinstance(problem, PartProblem)


def part_problem(board: BoardView) -> PartProblem:
    assert isinstance(board.problem, PartProblem)
    return board.problem


def sequences_of(board: BoardView) -> "Sequences":
    from agents.shared.sequences import Sequences  # numba takes a while to load

    if Sequences not in board.kept:
        board.kept[Sequences] = Sequences(part_problem(board).part)
    return board.kept[Sequences]
