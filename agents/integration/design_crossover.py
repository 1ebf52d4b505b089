"""Crossover of the first stages of two plans."""

from collections.abc import Iterator

from numpy.random import Generator

from cat.agents.agent import Budget, Kind
from cat.agents.methods.two_stage.evaluator import Evaluator
from cat.agents.two_stage_agent import TwoStageAgent, explore, fixed, has_spare_time
from cat.blackboard.postings import Posting
from cat.blackboard.view import BoardView
from cat.problems.two_stage.program import Program


class DesignCrossover(TwoStageAgent):
    """Keeps the choices on which the best plan and another agree, and searches the rest; once for each new plan."""

    name = "design-crossover"
    kind = Kind.INTEGRATION
    exclusive = True

    def suits(self, program: Program) -> bool:
        return bool(program.first_stage.integer.any())

    def ready(self, board: BoardView) -> bool:
        is_new = len(board.members) > 1 and _newest(board) != board.records[self.name].memory.get("newest")
        return is_new and has_spare_time(board, self.name)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        evaluator = Evaluator.of(board)
        board.memory["newest"], first = _newest(board), evaluator.program.first_stage
        one, other = (evaluator.problem.first_stage(plan) for plan in board.pick_diverse(2, rng))
        explore(evaluator, fixed(first, first.integer & (one == other), one), budget)
        yield from ()


def _newest(board: BoardView) -> int:
    return max(member.number for member in board.members)
