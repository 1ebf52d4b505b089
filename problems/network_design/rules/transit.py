"""Goods that arrive in a later period than they leave."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import group_sum
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.standing import Standing
from cat.problems.tables.schema import Count, optional
from cat.problems.tables.table import Table


class Transit(Rule):
    """What leaves in one period arrives `transit_periods` later, within the horizon. It pays no holding cost on the
    way. The origin is open when it leaves, and the destination when it arrives. Demand, its revenue and its source,
    service and the docks that receive count on arrival, and all else on shipping.
    """

    shares_its_rows = True
    columns = MappingProxyType(
        {"lanes": {"transit_periods": (Count | None, optional("Periods from shipping to arrival. Default: 0."))}}
    )

    @staticmethod
    def arrivals(catalogue: Catalogue, arcs: Frame) -> Frame:
        if not catalogue.tables["lanes"].given("transit_periods").any():
            return arcs
        arrival = arcs["period"] + catalogue["lanes"].value(arcs, "transit_periods", 0.0)
        is_in_time = arrival < len(catalogue.labels["period"])
        return arcs.having(arrival=np.where(is_in_time, arrival, 0).astype(np.int64)).where(is_in_time)

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        return cls() if (catalogue.tables["lanes"]["transit_periods"] > 0).any() else None

    def doubts(self, catalogue: Catalogue) -> Iterator[object]:
        lanes, periods = catalogue.tables["lanes"], len(catalogue.labels["period"])
        for row in np.flatnonzero(lanes["transit_periods"] >= periods)[:1]:
            cause = f"nothing on this lane arrives within the horizon of {periods}, so it is not used. Is this in days?"
            yield lanes.fault(row, "transit_periods", cause)

    def relaxations(self, tables: Mapping[str, Table]) -> Iterator[tuple[str, Mapping[str, Table]]]:
        lanes = tables["lanes"]
        for less in range(1, int(min(np.nanmax(lanes["transit_periods"]), 12)) + 1):
            shorter = replace(
                lanes, columns={**lanes.columns, "transit_periods": (lanes["transit_periods"] - less).clip(0)}
            )
            yield f"Shorten transit_periods by {less}", {**tables, "lanes": shorter}

    def standings(self, plan: Plan) -> Iterator[Standing]:
        moves, periods = plan.moves, plan.network.periods["period"]
        left, came = (group_sum(moves[key], moves["quantity"], len(periods)) for key in ("period", "arrival"))
        under_way = np.cumsum(left - came)
        yield Standing(
            "in transit", ["at the end"] * len(periods), periods, under_way * (under_way > 1e-9 * left.sum())
        )
