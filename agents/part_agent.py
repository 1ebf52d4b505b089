"""What the agents for one spare part share."""

from typing import TYPE_CHECKING

from cat.agents.agent import Agent
from cat.blackboard.view import BoardView
from cat.problems.protocols.solvable import Solvable
from cat.problems.spare_parts.problem import PartProblem

if TYPE_CHECKING:
    from cat.agents.methods.spare_parts.sequences import Sequences


class PartAgent(Agent):
    def applies(self, problem: Solvable) -> bool:
        return isinstance(problem, PartProblem)


def part_problem(board: BoardView) -> PartProblem:
    assert isinstance(board.problem, PartProblem)
    return board.problem


def sequences_of(board: BoardView) -> "Sequences":
    from cat.agents.methods.spare_parts.sequences import Sequences  # numba takes a while to load

    if Sequences not in board.kept:
        board.kept[Sequences] = Sequences(part_problem(board).part)
    return board.kept[Sequences]
