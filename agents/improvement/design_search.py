"""Local search on the first stage of a two-stage problem."""

from collections.abc import Iterator

from numpy.random import Generator

from cat.agents.agent import Budget
from cat.agents.methods.mip.sub_mip import Reach
from cat.agents.methods.two_stage.evaluator import Evaluator
from cat.agents.two_stage_agent import TwoStageAgent, explore, has_spare_time, within
from cat.blackboard.postings import Posting
from cat.blackboard.view import BoardView
from cat.problems.two_stage.program import Program


class DesignSearch(TwoStageAgent):
    """Local branching (Fischetti and Lodi 2003): the best design by the cuts within a few changes of a good plan.

    It rests once the best plan's neighbourhood has been searched to the end.
    """

    exclusive = True
    patience = 2.0

    def __init__(self, name: str = "design-search") -> None:
        self.name = name

    def suits(self, program: Program) -> bool:
        return bool(program.binary.any())

    def ready(self, board: BoardView) -> bool:
        is_new = bool(board.members) and board.records[self.name].memory.get("searched") != board.cost
        return is_new and has_spare_time(board, self.name)

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        evaluator = Evaluator.of(board)
        plan, binary = board.best, evaluator.program.binary
        reach = Reach(board.memory, "changes", first=2, most=min(4, binary.sum()))
        near = within(evaluator.program.first_stage, binary, evaluator.problem.first_stage(plan), reach.size)
        reach.learn(finished := explore(evaluator, near, budget))
        if finished:
            board.memory["searched"] = plan.cost
        yield from ()
