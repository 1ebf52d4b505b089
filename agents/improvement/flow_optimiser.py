"""Flow re-optimisation (the paper's FlowOpt)."""

from collections.abc import Iterator

from numpy.random import Generator

from cat.agents.agent import Agent, Budget
from cat.agents.board_tools import toolkit_of
from cat.blackboard.population import Member
from cat.blackboard.view import BoardView
from cat.problems.modelling.solution import Solution
from cat.problems.protocols.solvable import Solvable


class FlowOptimiser(Agent):
    """Keeps a good plan's integer decisions, and solves its operations over all lanes. Then it fits the transport.

    Sub-MIPs see only the promising lanes, and concave stock only as straight lines, so their plans often
    leave something to gain here.
    """

    name = "flow-optimiser"
    share = 8.0
    exclusive = True

    def applies(self, problem: Solvable) -> bool:
        return not problem.model.integer.all()

    def ready(self, board: BoardView) -> bool:
        return self._next(board, board.records[self.name].memory.get("seen", [])) is not None

    def priority(self, board: BoardView) -> float:
        """A sub-MIP of a bare model has seen all of its continuous columns already."""
        return self.share if board.structure.pools else 0.05

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Solution]:
        seen = board.memory.get("seen", [])
        if member := self._next(board, seen):
            board.memory["seen"] = [*seen[-20:], member.number]
            plan = toolkit_of(board).sub_mip.with_best_operations(member.solution, budget, rng)
            if plan is not member.solution:
                yield plan

    def _next(self, board: BoardView, seen: list[int]) -> Member | None:
        return next((one for one in board.members[:2] if one.number not in seen and one.agent != self.name), None)
