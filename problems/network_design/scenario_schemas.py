"""The tables and settings that give a network scenarios."""

from typing import Annotated, Literal

from pydantic import Field

from cat.problems.tables.schema import Amount, Count, Row, Share, optional, required
from cat.problems.two_stage.settings import StochasticSettings

USUAL_DRAWS = 50


class ScenarioSettings(StochasticSettings):
    scenarios: Annotated[int, Field(ge=1, le=10**5)] | None = optional(
        f"How many are drawn from the table `uncertainty`. Default: {USUAL_DRAWS}."
    )
    scenario_seed: Count | None = optional("Another one gives other draws. Default: 0.")


class ScenarioEdit(Row):
    """The futures that one design must serve. Each row is one edit of the other tables, as in `cases`."""

    table = "scenarios"
    keys = ("scenario", "sheet", "where", "column")

    scenario: str = required("Its name. Give a scenario several rows for several edits.")
    probability: Share | None = optional(
        "On any or all of a scenario's rows. They must sum to 1, within 0.1%. Default: equal."
    )
    action: Literal["set", "increase", "multiply", "add", "remove"] | None = optional(
        "As in `cases`. Blank: the row changes nothing."
    )
    sheet: str | None = optional("The table to edit. Blank means every table that has the column.")
    where: str | None = optional("Which rows, such as `site=Dallas` or `region=East`. Blank means all.")
    column: str | None = optional("The column to edit, or the name of a setting.")
    value: str | None = optional("A number or a word.")


class Uncertainty(Row):
    """The numbers that are not known. Each scenario multiplies them by factors that are drawn."""

    table = "uncertainty"
    keys = ("sheet", "where", "column")

    sheet: str | None = optional("The table. It may be blank if only one has the column, or for a setting.")
    where: str | None = optional("Which rows, such as `product=A`. Blank means all.")
    column: str = required("The column, or the name of a setting.")
    distribution: Literal["normal", "lognormal", "uniform", "triangular", "outage"] = required(
        "`normal`, `lognormal`, `uniform` or `triangular`, around the number as it is given; or `outage`.",
        normal="gaussian gauss",
        lognormal="log_normal",
        outage="bernoulli failure disruption",
    )
    spread: Amount | None = optional(
        "As a share of the number: the standard deviation; for `uniform` and `triangular`, the most that it moves "
        "either way; for `outage`, what is lost, by default all."
    )
    probability: Share | None = optional("That it happens at all. An `outage` needs one. Default: 1.")
    together: str | None = optional(
        "`yes` for one draw for all of these rows, or a column such as `region` for one for each of its names. "
        "Default: each row has its own."
    )
