"""Bounds for integer recourse where the integer cut is not valid."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from cat.agents.agent import Budget, Kind
from cat.agents.methods.two_stage.bundle import UndecidedError
from cat.agents.methods.two_stage.evaluator import Evaluator
from cat.agents.methods.two_stage.subproblems import with_foresight
from cat.agents.two_stage_agent import TwoStageAgent
from cat.blackboard.postings import Bound, Posting
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import Floats
from cat.problems.two_stage.program import Program

BATCH_COLUMNS = 500
LAST_PACE = 1e-4


class ScenarioBounds(TwoStageAgent):
    """Dual decomposition (Caroe and Schultz 1999). Each scenario chooses its own first stage, and prices that sum
    to zero push them to agree. Any such prices give a bound. One scenario's choice is also tried for all.
    """

    name = "scenario-bounds"
    kind = Kind.BOUNDING
    exclusive = True

    def suits(self, program: Program) -> bool:
        return program.integer_recourse and not program.binary_linking

    def ready(self, board: BoardView) -> bool:
        return board.records[self.name].memory.get("pace", 1.0) > LAST_PACE

    def step(self, board: BoardView, budget: Budget, rng: Generator) -> Iterator[Posting]:
        evaluator, memory = Evaluator.of(board), board.memory
        program, first = evaluator.program, evaluator.program.first_stage
        probability = program.scenarios.probability
        prices = np.array(memory.get("prices", np.zeros((len(probability), first.width))))
        seconds = np.inf if budget.counted else max(0.1, 0.2 * board.time_left / len(probability))
        slack = board.goal.gap / 4 * (abs(board.cost) if board.members else 1.0)
        runs = program.ranges(BATCH_COLUMNS)
        done = board.map(
            with_foresight, [(run, prices[run] + first.cost / probability.sum(), seconds, slack) for run in runs]
        )
        least, designs = (np.concatenate(part) for part in zip(*done, strict=True))
        if not (np.isfinite(least).all() and np.isfinite(designs).all()):
            memory["pace"] = memory.get("pace", 1.0) / 10
            yield Bound(np.inf if (least == np.inf).any() else -np.inf)
            return
        bound = first.offset + float(probability @ least)
        yield Bound(bound)
        apart = designs - probability @ designs / probability.sum()
        self._try(evaluator, designs[rng.integers(len(designs))], board.cost)
        stalled = bound <= memory.get("best", -np.inf)
        memory["best"], memory["pace"] = (
            max(bound, memory.get("best", bound)),
            memory.get("pace", 1.0) * (1 - 0.3 * stalled),
        )
        spread = np.maximum(np.ptp(designs, axis=0), 1e-9) ** 2
        room = board.cost - bound if board.members else 0.05 * abs(bound)
        length = memory["pace"] * room / max(1e-12, float(probability @ (apart**2 / spread).sum(axis=1)))
        memory["prices"] = (prices + min(length, 1e9) * apart / spread * (spread > 1e-12)).tolist()

    def _try(self, evaluator: Evaluator, design: Floats, cutoff: float) -> None:
        first = evaluator.program.first_stage
        try:
            if not first.violation(design := first.settle(design)):
                evaluator.examine(design, cutoff)
        except UndecidedError:
            return
