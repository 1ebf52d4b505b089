"""What is worked out once the team has stopped: why there is no plan, or which other designs come close."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from cat.blackboard.saving import Saved, solution_of
from cat.options import RunOptions
from cat.problems import alternatives
from cat.problems.problem import Problem
from cat.problems.remedies import explain
from cat.problems.solution import Solution
from cat.result import Result
from cat.team.errand import gathered

LEAST_SECONDS, EXPLAINING_SECONDS, START_SECONDS = 2.5, 120.0, 1.0


def completed(result: Result, records: Sequence[Saved], options: RunOptions, time_left: Callable[[], float]) -> Result:
    """`time_left` gives minus infinity once the user has asked to stop."""
    problem, best = result._problem, result._solution
    portable = problem if problem.input_tables else problem.bare()

    def errand(work: Callable[..., Iterator[Any]], seconds: float, *arguments: Any) -> list[Any]:
        deadline, arguments = time.monotonic() + seconds, (portable, *arguments, seconds - START_SECONDS)
        return gathered(work, arguments, lambda: time_left() > -inf and time.monotonic() < deadline)

    if result.status == "infeasible" or (best is not None and problem.has_hopeless_portions(best)):
        seconds = min(EXPLAINING_SECONDS, max(LEAST_SECONDS, time_left()))
        result = replace(result, details=result.details | {"remedies": errand(_remedies, seconds, best)})
    if best is None or not len(problem.telling_columns):
        return result
    first = alternatives.option_of(problem, best)
    others = [alternatives.option_of(problem, solution_of(one)) for one in records if one["type"] == "plan"]
    if "estimate" in result.details:
        others = []
    elif options.alternatives and time_left() > START_SECONDS:
        others += errand(alternatives.next_best, time_left(), first, options.alternatives)
    count = options.alternatives or alternatives.USUAL_COUNT
    return replace(result, _alternatives=alternatives.table_of(problem, first, others, count))


def _remedies(problem: Problem, best: Solution | None, seconds: float) -> Iterator[str]:
    return explain(problem.remedies(best), seconds)
