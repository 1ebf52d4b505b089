"""Fix-and-relax, after Baptista, Gomes, Escudero, Medeiros and Cabrita."""

import time
from collections import abc
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.random import Generator
from scipy import sparse

from cat.agents.agent import Kind
from cat.agents.methods.two_stage.evaluator import Evaluator
from cat.agents.methods.two_stage.tree import Tree
from cat.agents.two_stage_agent import LongSearch, Work, bounding, cut_root, fixed, has_spare_time
from cat.blackboard.postings import Finding, Posting
from cat.blackboard.view import BoardView
from cat.problems.modelling.arrays import NONE, Floats
from cat.problems.modelling.model import Model
from cat.problems.two_stage.program import Program

PHASES = ("level_seconds", "scenario_seconds")


class FixAndRelax(LongSearch):
    """Makes one level of the first stage whole at a time, with all later ones and the recourse relaxed.

    Then the scenarios are solved, each on its own. The backward step does it all again with one plant fewer.
    Only the first level is a relaxation of the whole problem, so only it gives a bound.
    """

    name = "fix-and-relax"
    kind = Kind.CONSTRUCTION
    share = 3.0

    def __init__(self, alone: bool = False) -> None:
        self.alone = alone

    def suits(self, program: Program) -> bool:
        return self.alone or bool(program.first_stage.integer.any())

    def ready(self, board: BoardView) -> bool:
        return super().ready(board) and has_spare_time(board, self.name)

    def work(self, board: BoardView, rng: Generator) -> Work:
        evaluator = Evaluator.of(board)
        first, plants = evaluator.program.first_stage, evaluator.problem.plants
        if not evaluator.pool.size:
            yield from cut_root(evaluator)
        design = yield from self._forward(evaluator, first, True)
        if design is not None and design[plants].sum() > 0:
            row, fewer = np.isin(np.arange(first.width), plants) * 1.0, float(design[plants].sum()) - 1
            yield from self._forward(evaluator, first.with_rows(sparse.csr_array(row[None]), fewer, fewer), False)
        if self.alone:
            yield Finding("fix_and_relax", {name: round(board.memory.get(name, 0.0), 3) for name in PHASES})

    def _forward(
        self, evaluator: Evaluator, first: Model, covers_all: bool
    ) -> abc.Generator[Posting | None, None, Floats | None]:
        """A level with no solution is solved again together with the one before. Returns the design."""
        level, gap = evaluator.problem.level, evaluator.board.goal.gap / 2
        levels = np.unique(level[level != NONE]).tolist()
        design, start, turn = np.zeros(first.width), 0, 0
        while turn <= len(levels):
            model, is_last = fixed(first, np.isin(level, levels[:start]), design), turn == len(levels)
            tree = Tree(
                evaluator,
                model if is_last else replace(model, integer=np.isin(level, levels[: turn + 1])),
                gap,
                not is_last,
            )
            search = bounding(tree) if covers_all and not start else tree.search()
            yield from _timed(search, evaluator.board, PHASES[is_last])
            if tree.bound == np.inf and start:
                start -= 1
            elif tree.best is None or is_last:  # nothing here beats the best plan, or the pass is complete
                return design if is_last and tree.bound < np.inf else None
            else:
                design, turn = tree.best, turn + 1
                start = turn
        return design


def _timed(search: Work, board: BoardView, phase: str) -> Work:
    """The seconds go into the agent's memory as they pass, since another worker may take over at any pause."""
    started = time.monotonic()
    for posting in chain(search, [None]):
        board.memory[phase] = board.memory.get(phase, 0.0) + time.monotonic() - started
        yield posting
        started = time.monotonic()
