"""The settings that every two-stage problem has."""

from typing import Annotated, Literal

from pydantic import Field

from cat.problems.tables.schema import optional
from cat.problems.tables.settings import Options


class StochasticSettings(Options):
    risk_weight: Annotated[float, Field(ge=0, le=1)] = Field(
        0.0, description="The share of the objective that is the CVaR instead of the expectation. Default: 0."
    )
    risk_level: Annotated[float, Field(ge=0, lt=1)] = Field(
        0.9, description="The CVaR is the mean of the worst (1 - level) of outcomes. Default: 0.9."
    )
    value_of_information: bool = Field(
        False, description="Also find the value of the stochastic solution and of perfect information. Default: no."
    )
    cuts: Literal["single", "multi", "grouped"] = Field(
        "grouped", description="A `single` cut a round, one for each scenario (`multi`), or `grouped`, the default."
    )
    sample_size: Annotated[int, Field(ge=1, le=10**6)] | None = optional(
        "For `saa`: scenarios in a sample. Default: as many as the time allows, up to 1000."
    )
    replications: Annotated[int, Field(ge=2, le=10**4)] = Field(10, description="For `saa`: samples. Default: 10.")
    confidence: Annotated[float, Field(gt=0, lt=1)] = Field(
        0.95, description="For `saa`: of each interval. Default: 0.95."
    )
