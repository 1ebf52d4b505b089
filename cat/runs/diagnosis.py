"""Works out, once the team has stopped, why there is no plan."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from cat.problems.modelling.solution import Solution
from cat.problems.protocols.diagnosable import Diagnosable
from cat.result import Result
from cat.team.child import Child
from cat.team.subtask import timed

LEAST_SECONDS, MOST_SECONDS = 2.5, 120.0


def diagnosed(result: Result, time_left: Callable[[], float], child: Child | None = None) -> Result:
    """With `remedies` among its details, if it or a portion of it has no plan."""
    problem, best = result._problem, result._solution
    if result.status != "infeasible" and (best is None or not problem.has_hopeless_portions(best)):
        return result
    seconds = min(MOST_SECONDS, max(LEAST_SECONDS, time_left()))
    remedies = timed(_remedies, (problem.portable(), best), seconds, time_left, child)
    return replace(result, details=result.details | {"remedies": remedies})


def _remedies(problem: Diagnosable, best: Solution | None, seconds: float) -> Iterator[str]:
    return problem.explanations(best, seconds)
