"""A run folder as its journal tells it. Reading needs no lock, and changes nothing."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from cat.blackboard import format_1
from cat.blackboard.board import Blackboard
from cat.blackboard.journal import Contents, read_journal
from cat.blackboard.messages import Goal
from cat.blackboard.saving import Saved, solution_of
from cat.blackboard.statistics import Record
from cat.blackboard.stored_plans import StoredPlans, numbered_plan
from cat.options import RunOptions
from cat.problems.errors import Fault, InputError
from cat.problems.modelling.solution import Solution
from cat.problems.problem import Problem
from cat.runs.log import Log
from cat.runs.origin import Origin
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

    def records(self, problem: Problem, only_best: bool = False) -> list[Saved]:
        """As a blackboard takes them: with the columns of today's model."""
        contents, records = self.contents, self.contents.records
        if only_best:
            plans = [one for one in records if one["type"] == "plan"][-1:]
            kept = [*(one for one in records if one["type"] in ("team", "agent", "progress")), *plans]
            contents = replace(contents, records=kept)
        contents = _in_todays_format(contents, problem)
        return StoredPlans(problem).numbered(contents.records, contents.header["layout"])

    def starts(self, problem: Problem) -> list[Solution]:
        """The designs that the run was to start from."""
        starts, naming = (
            _in_todays_format(replace(self.contents, records=[]), problem).header["starts"],
            problem.design_naming(),
        )
        return [solution_of(numbered_plan(start, naming)) for start in starts]

    def board(self, problem: Problem | None = None, only_best: bool = False) -> Blackboard:
        """`problem` spares reading the input again, and `only_best` verifying the other plans."""
        problem = problem or self.problem
        records = self.records(problem, only_best)
        agents = [Record(one["agent"], one["kind"]) for one in records if one["type"] == "agent"]
        board = Blackboard.new(problem.bare(), agents, Goal())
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


def _in_todays_format(contents: Contents, problem: Problem) -> Contents:
    return format_1.migrated(contents, problem) if contents.header["format"] == 1 else contents
