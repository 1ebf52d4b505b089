"""How a modeller hands over one scenario."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Scenario:
    """A Pyomo model of both stages in this scenario. `first_stage` lists its first-stage variables, or their names."""

    model: Any
    first_stage: Any
    probability: float
    name: str | None = None
