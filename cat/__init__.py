"""CAT, the Collaborative Agent Team: supply chain optimisation with a proven gap.

Only the names in `__all__` are public. They load on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cat.agents.agent import Agent
    from cat.api import resume, solve, to_pyomo
    from cat.inputs.reading import read
    from cat.problems.errors import InputError, InputWarning, RunError
    from cat.problems.generic.scenario import Scenario
    from cat.problems.modelling.solution import Solution
    from cat.result import Result
    from cat.studies.greenfield.study import greenfield
    from cat.studies.rolling import roll
    from cat.studies.sweep.study import sweep
    from cat.studies.what_if import cases, compare

__version__ = "0.1.0"
__all__ = [
    "Agent",
    "InputError",
    "InputWarning",
    "Result",
    "RunError",
    "Scenario",
    "Solution",
    "cases",
    "compare",
    "greenfield",
    "read",
    "resume",
    "roll",
    "solve",
    "sweep",
    "to_pyomo",
]

_HOMES = {
    "Agent": "cat.agents.agent",
    "cases": "cat.studies.what_if",
    "compare": "cat.studies.what_if",
    "greenfield": "cat.studies.greenfield.study",
    "InputError": "cat.problems.errors",
    "InputWarning": "cat.problems.errors",
    "Result": "cat.result",
    "Scenario": "cat.problems.generic.scenario",
    "roll": "cat.studies.rolling",
    "Solution": "cat.problems.modelling.solution",
    "read": "cat.inputs.reading",
    "resume": "cat.api",
    "RunError": "cat.problems.errors",
    "solve": "cat.api",
    "sweep": "cat.studies.sweep.study",
    "to_pyomo": "cat.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cat' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
