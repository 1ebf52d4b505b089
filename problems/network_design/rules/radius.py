"""How far away a customer's source may be."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Bools, Floats, Ints, at_most, group_min
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.arcs import ARRIVING, refuse_unmeasured
from cat.problems.network_design.audit import is_some
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.standing import Standing, names_of
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Limit, optional


@dataclass(frozen=True)
class Radius(Rule):
    """No lane longer than a customer's `max_distance` serves it. One of exactly that length may."""

    shares_its_rows = True
    columns = MappingProxyType(
        {"customers": {"max_distance": (Limit | None, optional("No longer lane serves it. Default: unlimited."))}}
    )
    remedies = MappingProxyType(
        {
            "Serve from further away": [
                MovableLimit(
                    "radius",
                    "upper",
                    "{amount} units of the demand{place} must come from beyond its max_distance.",
                    ("product",),
                )
            ]
        }
    )

    radius: Floats
    """For each cell of demand, in km."""
    nearest: Floats
    """For each cell, the length of its shortest lane."""
    rows: Ints
    """For each cell, the row of `customers` that gives its radius."""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if not catalogue.tables["customers"].given("max_distance").any():
            return None
        cells, arcs = network.demand.cells, network.arcs
        radius = catalogue["customers"].value(cells, "max_distance", np.inf) * network.settings.km_in_unit
        refuse_unmeasured(catalogue, arcs, np.isfinite(cells.at(arcs, radius, np.inf, **ARRIVING)), "max_distance")
        nearest = group_min(cells.locate(arcs, **ARRIVING), np.nan_to_num(arcs["distance"]), len(cells))
        return cls(radius, nearest, catalogue["customers"].row_for(cells, "max_distance"))

    def doubts(self, catalogue: Catalogue) -> Iterator[object]:
        unit, cut_off = catalogue.settings.km_in_unit, ~at_most(self.nearest, self.radius) & np.isfinite(self.nearest)
        rows, first = np.unique(self.rows[cut_off], return_index=True)
        for row, cell in zip(rows[:10].tolist(), np.flatnonzero(cut_off)[first].tolist(), strict=False):
            lack = (self.nearest[cell] - self.radius[cell]) / unit
            cause = f"no lane to this customer is that short. For the shortest, max_distance must rise by {lack:,.6g}."
            yield catalogue.tables["customers"].fault(row, "max_distance", cause)

    def amend(self, network: Network) -> Network:
        """A lane that is too long stays, with no capacity, so that a remedy can use it."""
        arcs = network.arcs
        return replace(network, arcs=arcs.having(capacity=np.where(self._is_far(network), 0.0, arcs["capacity"])))

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        model.add("radius", (variables.flow * self._is_far(network)).sum_by(network.demand.cells, **ARRIVING) <= 0.0)

    def standings(self, plan: Plan) -> Iterator[Standing]:
        network, cells, moves = plan.network, plan.network.demand.cells, plan.moves
        sales = moves.where((moves["customer"] != NONE) & is_some(network, moves, moves["quantity"]))
        longest = cells.largest(sales, np.nan_to_num(sales["distance"]), **ARRIVING)
        shown, unit = np.isfinite(self.radius) & (cells.count(sales, **ARRIVING) > 0), network.settings.km_in_unit
        names = names_of(network.labels, cells.where(shown), "customer", "product")
        yield Standing(
            "max_distance",
            names,
            cells["period"][shown],
            longest[shown] / unit,
            most=self.radius[shown] / unit,
            unit=1e-6,
        )

    def _is_far(self, network: Network) -> Bools:
        radius = network.demand.cells.at(network.arcs, self.radius, np.inf, **ARRIVING)
        return ~at_most(np.nan_to_num(network.arcs["distance"]), radius)
