"""A run folder as its journal tells it. Reading needs no lock, and changes nothing."""

from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from cat.blackboard.board import Blackboard
from cat.blackboard.journal import Contents, read_journal
from cat.blackboard.messages import Goal
from cat.blackboard.statistics import Record
from cat.runs.log import Log
from cat.options import RunOptions
from cat.runs.origin import Origin
from cat.problems.errors import Fault, InputError
from cat.problems.problem import Problem
from cat.problems.modelling.solution import Solution
from cat.runs.run_folder import INPUT, journal_of, read_progress


@dataclass(frozen=True)
class StoredRun:
    path: Path
    contents: Contents

    @classmethod
    def at(cls, path: Path) -> Self:
        contents = read_journal(journal_of(path))
        if not all(isinstance(contents.header.get(key), dict) for key in ("input", "options")):
            raise InputError(Fault("its header is not that of a run.", str(journal_of(path))))
        return cls(path, contents)

    @cached_property
    def problem(self) -> Problem:
        return Origin.of_copy(self.path / INPUT, self.contents.header["input"]).read()

    @property
    def options(self) -> dict[str, Any]:
        stored = self.contents.header["options"]
        return {field.name: stored[field.name] for field in fields(RunOptions) if field.name in stored}

    def board(self, problem: Problem | None = None, only_best: bool = False) -> Blackboard:
        """`problem` spares reading the input again, and `only_best` verifying the other plans."""
        records = self.contents.records
        if only_best:
            plans = [one for one in records if one["type"] == "plan"][-1:]
            records = [*(one for one in records if one["type"] in ("team", "agent", "progress")), *plans]
        agents = [Record(one["agent"], one["kind"]) for one in records if one["type"] == "agent"]
        board = Blackboard.new((problem or self.problem).bare(), agents, Goal())
        board.restore(records)
        return board

    def plans(self, problem: Problem, most: int) -> list[Solution]:
        """Verified, and the best first."""
        board = self.board(problem)
        plans = [member.solution for member in board.state.population.members]
        return (plans or [best for best in [board.news().best] if best is not None])[:most]

    def log(self, problem: Problem | None = None, only_best: bool = False) -> Log:
        log, board = Log(problem or self.problem, read_progress(self.path)), self.board(problem, only_best)
        log.take(board.news(), 0.0)
        log.bound, log.faults = board.state.bound, [*self.contents.damage, *board.state.faults]
        return log
