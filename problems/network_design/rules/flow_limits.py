"""Limits and shares on any group of flows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.errors import raise_any
from cat.problems.modelling.arrays import NONE, Floats, Ints, at_most, group_max, group_min, group_sum
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.audit import unit_of_sums
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.core_tables import ALL, PERIOD
from cat.problems.network_design.network import Network
from cat.problems.network_design.place_sets import PlaceSets
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.standing import Standing, distinct_names
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import Incentive
from cat.problems.tables.schema import Amount, Limit, Row, Share, optional
from cat.problems.tables.table import Table

SIDES = {"min": -1.0, "max": 1.0, "min_share": -1.0, "max_share": 1.0}
MOST_ECHELONS = 6


class FlowLimit(Row):
    """Limits on the sum, in each period, of the flows that a row covers. Every row is a limit of its own."""

    table = "flow_limits"
    keys = ("origin", "destination", "product", "mean", "period")
    repeats = True

    origin: str | None = optional(f"A site, a vendor, a `group`, a `region` or a `type`. {ALL}")
    destination: str | None = optional(f"A site, a customer, a `group`, a `region` or a `type`. {ALL}")
    product: str | None = optional(f"{ALL} They are pooled.")
    mean: str | None = optional(f"{ALL} They are pooled.")
    period: str | None = optional(f"{PERIOD} Each period has the limit for itself.")
    min: Amount | None = optional("The fewest units, even if the origin is closed.")
    max: Limit | None = optional("The most units.")
    min_share: Share | None = optional("Of all that those destinations get of those products, from 0 to 1.")
    max_share: Share | None = optional("Likewise.")
    penalty: Amount | None = optional("For each unit beyond a limit. Blank: none is allowed.")


@dataclass(frozen=True)
class FlowLimits(Rule):
    """The flows between places that a row of `flow_limits` covers keep to its limits in each period of shipping. A
    share's total counts every origin and mean. With a `penalty`, each unit beyond a limit costs that instead.
    """

    shares_its_rows = True
    tables = (FlowLimit,)
    remedies = MappingProxyType(
        {
            "Move a flow limit": [
                MovableLimit(
                    f"flow_{side}",
                    "upper",
                    f"The {side} of the flow limit{{place}} must {'rise' if sign > 0 else 'fall'} by {{amount}} units.",
                )
                for side, sign in SIDES.items()
            ]
        }
    )

    limits: Frame
    """rule, period: the four SIDES and the penalty, each NaN if it is not given"""
    names: list[str]
    covered: Frame
    totalled: Frame
    """limit, arc: positions in `limits` and in the network's arcs. The second is for the rows that have a share."""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if not len(table := catalogue.tables["flow_limits"]):
            return None
        _refuse_senseless(table)
        codes, places, arcs = (
            catalogue.encoded(table, "product", "mean", "period"),
            PlaceSets(catalogue, network),
            network.arcs,
        )
        numbers = {name: np.where(np.isinf(table[name]), np.nan, table[name]) for name in (*SIDES, "penalty")}
        limits = (
            Frame.of(rule=np.arange(len(table)))
            .having(only=codes["period"], **numbers)
            .cross(network.periods.only("period"))
        )
        limits = limits.where((limits["only"] == NONE) | (limits["only"] == limits["period"]))
        covered, totalled = list[Frame](), list[Frame]()
        for row in range(len(table)):
            product, mean, period = ((codes[key][row] == NONE) | (arcs[key] == codes[key][row]) for key in codes)
            received = places.named(table, row, "destination").holds(arcs) & product & period & (arcs["mean"] != NONE)
            own = received & mean & places.named(table, row, "origin").holds(arcs)
            if not own.any():
                catalogue.account.warn(table.fault(row, "origin", "this row covers no lane."))
            has_share = table.given("min_share")[row] or table.given("max_share")[row]
            for found, chosen in ((covered, np.flatnonzero(own)), (totalled, np.flatnonzero(received & has_share))):
                timed = Frame.of(rule=np.full(len(chosen), row), period=arcs["period"][chosen])
                found.append(Frame.of(limit=limits.locate(timed), arc=chosen))
        names = [
            ", ".join(
                filter(
                    None,
                    [
                        f"{row.get('origin', 'all')} to {row.get('destination', 'all')}",
                        row.get("product"),
                        row.get("mean"),
                    ],
                )
            )
            for row in table.rows()
        ]
        return cls(limits, distinct_names(names), Frame.stack(covered), Frame.stack(totalled))

    def incentive(self, network: Network) -> Incentive:
        """A site may take in more than it needs, to reach a minimum or to mend a share. So may the next one."""
        arcs, limits, places = network.arcs, self.limits, len(network.labels["place"])
        inner = self.covered.where(arcs["customer"][self.covered["arc"]] == NONE)
        kinds = Frame.of(limit=inner["limit"], product=arcs["product"][inner["arc"]]).distinct("limit", "product")
        units = group_sum(
            kinds["product"], np.nan_to_num(limits["min"])[kinds["limit"]], len(network.labels["product"])
        )
        shares = np.nan_to_num(limits["max_share"]), np.nan_to_num(1 - limits["min_share"])
        logarithms = np.sum([np.log(np.where(one > 0, one, 1.0)) for one in shares], axis=0)
        factor = group_max(limits["rule"], -logarithms, len(self.names))
        inner = self.totalled.where(arcs["customer"][self.totalled["arc"]] == NONE)
        ends = Frame.of(rule=limits["rule"][inner["limit"]], site=arcs["destination"][inner["arc"]]).distinct(
            "rule", "site"
        )
        own = group_sum(ends["site"], factor[ends["rule"]], places)
        legs, growth = (
            arcs.where((arcs["customer"] == NONE) & (arcs["vendor"] == NONE)).distinct("origin", "destination"),
            own,
        )
        for _ in range(MOST_ECHELONS if own.any() else 0):
            growth = own + group_max(
                legs["destination"], growth[legs["origin"]] * (legs["origin"] != legs["destination"]), places
            )
        hard = np.where(np.isnan(limits["penalty"]) & ~np.isnan(limits["max"]), limits["max"], np.inf)
        most = group_min(self.covered["arc"], hard[self.covered["limit"]], len(arcs))
        return Incentive(units, float(np.exp(min(growth.max(initial=0.0), 14.0))), most=most)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        limits = self.limits
        flow, total = (
            variables.flow.picked(one["arc"], one).gathered(one["limit"], limits)
            for one in (self.covered, self.totalled)
        )
        model.name("rule", self.names)
        for side, sign in SIDES.items():
            limit = (
                total * np.nan_to_num(limits[side])
                if side.endswith("share")
                else Linear.fixed(limits, np.nan_to_num(limits[side]))
            )
            excess = ((flow - limit) * sign).where(~np.isnan(limits[side]))
            most = np.maximum(model.most(excess), 0.0) * ~np.isnan(excess.index["penalty"])
            beyond = variables.columns(f"beyond_{side}", excess.index, most)
            model.follows(beyond, model.add(f"flow_{side}", excess <= beyond))
            model.spend(beyond * np.nan_to_num(excess.index["penalty"]))

    def standings(self, plan: Plan) -> Iterator[Standing]:
        limits, (flow, least, most, cost) = self.limits, self._amounts(plan)
        names = [self.names[rule] for rule in limits["rule"].tolist()]
        terms = Frame.stack([self.covered, self.totalled])
        arcs, is_hard = plan.network.arcs.only("product").where(terms["arc"]), np.isnan(limits["penalty"])
        unit = unit_of_sums(plan.network, arcs, terms["limit"], len(limits), plan.flow[terms["arc"]])
        yield Standing("flow limit", names, limits["period"], flow, least, most, cost, is_hard, unit)

    def remark(self, network: Network, block: str, labels: Mapping[str, str], flow: Floats) -> str:
        """The share that this plan has, rounded so that it is enough."""
        if not (side := block.removeprefix("flow_")).endswith("share"):
            return ""
        rule = self.names.index(labels["rule"]) if "rule" in labels else 0
        period = network.labels["period"].index(labels["period"]) if "period" in labels else 0
        (limit,) = np.flatnonzero((self.limits["rule"] == rule) & (self.limits["period"] == period))
        own, total = (flow[one["arc"][one["limit"] == limit]].sum() for one in (self.covered, self.totalled))
        share = SIDES[side] * np.ceil(SIDES[side] * 1e4 * own / total - 1e-6) / 1e4
        return f" That is from {self.limits[side][limit]:g} to {abs(share):g}."

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        if not np.isnan(self.limits["penalty"]).all():
            yield Expense("penalties", self.limits, self._amounts(plan)[3])

    def _amounts(self, plan: Plan) -> tuple[Floats, Floats, Floats, Floats]:
        """For each limit: its flow, the least and the most that it may be, and the penalty paid."""
        limits = self.limits
        flow, total = (
            group_sum(one["limit"], plan.flow[one["arc"]], len(limits)) for one in (self.covered, self.totalled)
        )
        ends = {side: limits[side] * (total if side.endswith("share") else 1.0) for side in SIDES}
        beyond = [np.nan_to_num((flow - ends[side]) * sign) for side, sign in SIDES.items()]
        cost = np.sum([one * (one > 1e-9 * flow) for one in beyond], axis=0) * np.nan_to_num(limits["penalty"])
        least, most = np.fmax(ends["min"], ends["min_share"]), np.fmin(ends["max"], ends["max_share"])
        return flow, np.nan_to_num(least, nan=-np.inf), np.nan_to_num(most, nan=np.inf), cost


def _refuse_senseless(table: Table) -> None:
    is_blank = ~np.any([table.given(side) for side in SIDES], axis=0)
    faults = [table.fault(row, "max", "give a min, max, min_share or max_share.") for row in np.flatnonzero(is_blank)]
    for least, most in (("min", "max"), ("min_share", "max_share")):
        rows: Ints = np.flatnonzero(table.given(least) & table.given(most) & ~at_most(table[least], table[most]))
        faults += [table.fault(row, least, f"this is above {most}.") for row in rows]
    raise_any(faults)
