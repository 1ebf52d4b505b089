"""Tariffs by bands of distance."""

from typing import Self

import numpy as np

from cat.problems.errors import raise_any
from cat.problems.modelling.arrays import NONE, Floats, at_most
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.tables.schema import Amount, Row, optional


class FreightRate(Row):
    """What a load costs on a lane that has no `unit_cost`, by its distance."""

    table = "freight_rates"
    keys = ("mean",)
    repeats = True

    mean: str | None = optional("Blank means all. A mean's own row comes first, from the same distance.")
    from_distance: Amount | None = optional("The row holds from this distance up to that of the next. Default: 0.")
    load_cost: Amount | None = optional("For each load. Default: 0.")
    rate: Amount | None = optional("For each load and unit of `distance_unit`, over the whole distance. Default: 0.")
    min_charge: Amount | None = optional("The least that a load costs. Default: 0.")


class FreightRates(Rule):
    """A lane with no `unit_cost` takes the row of `freight_rates` with the largest `from_distance` not above its
    distance, in place of its mean's `load_cost` and any `rate_per_km`. A load costs the larger of `min_charge` and
    `load_cost` + `rate` x distance. A unit pays its `load` times that: loads are not rounded. A tariff with one
    band and no `rate` needs no distance.
    """

    shares_its_rows = True
    tables = (FreightRate,)

    @staticmethod
    def load_costs(catalogue: Catalogue, arcs: Frame, usual: Floats) -> Floats:
        if not len(table := catalogue.tables["freight_rates"]):
            return usual
        mean = catalogue.encoded(table, "mean")["mean"]
        start, base, rate, least = (
            np.nan_to_num(table[name]) for name in ("from_distance", "load_cost", "rate", "min_charge")
        )
        twin = Frame.of(mean=mean, band=np.unique(start, return_inverse=True)[1]).first_alike()
        is_blank = ~(table.given("load_cost") | table.given("rate") | table.given("min_charge"))
        cause = "{} has the same mean and from_distance, so the two overlap."
        raise_any(
            [
                *(
                    table.fault(row, "from_distance", cause.format(table.row_name(twin[row], row, "from_distance")))
                    for row in np.flatnonzero(twin != np.arange(len(table)))
                ),
                *(
                    table.fault(row, "rate", "give a load_cost, a rate or a min_charge.")
                    for row in np.flatnonzero(is_blank)
                ),
            ]
        )
        distance, costs = arcs["distance"] / catalogue.settings.km_in_unit, np.array(usual)
        is_unpriced = np.isnan(catalogue["lanes"].value(arcs, "unit_cost", np.nan))
        for row in np.lexsort([mean, start]).tolist():
            is_meant = (mean[row] == NONE) | (arcs["mean"] == mean[row])
            is_flat = rate[row] == 0 and start[row] == 0
            cost = np.maximum(least[row], base[row] + (0.0 if is_flat else rate[row] * distance))
            costs = np.where(is_meant & (at_most(start[row], distance) | np.isnan(distance) & is_unpriced), cost, costs)
        return costs

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        """Its costs are the lanes' own from here on."""
        return None
