"""What a lane can carry, and what it asks for being used."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, at_most, group_max, group_min, group_sum
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.remedies import MovableLimit
from cat.problems.network_design.audit import exceeds, unit_of_sums
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.checks import refuse
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.standing import Standing, names_of
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import Incentive
from cat.problems.tables.schema import Amount, Limit, optional

LANE = ("origin", "destination", "product", "mean", "from_activity", "to_activity")
DEFAULTS = {"capacity": np.inf, "min_flow": 0.0, "fixed_cost": 0.0}


@dataclass(frozen=True)
class LaneLimits(Rule):
    """All that a row of `lanes` covers is at most its `capacity` in each period. In a period in which it carries
    anything, it carries at least `min_flow` and pays `fixed_cost`. Rows that differ only in their period override each
    other. Rows that differ in anything else are limits of their own, and all hold.
    """

    shares_its_rows = True
    columns = MappingProxyType(
        {
            "lanes": {
                "capacity": (
                    Limit | None,
                    optional("Units in a period, of all that the row covers. Default: unlimited."),
                ),
                "min_flow": (Amount | None, optional("The least of those, if there are any. Default: 0.")),
                "fixed_cost": (Amount | None, optional("For a period in which there are any. Default: 0.")),
            }
        }
    )
    remedies = MappingProxyType(
        {
            "Widen a lane": [
                MovableLimit("lane_capacity", "upper", "The capacity of the lane{place} must rise by {amount}.")
            ],
            "Lower a minimum": [
                MovableLimit("lane_minimum", "lower", "The min_flow of the lane{place} must fall by {amount}.")
            ],
        }
    )

    lanes: Frame
    """LANE, period: capacity, min_flow, fixed_cost, and the site that is the `payer`. A blank key is NONE."""
    members: Frame
    """lane, arc: positions in `lanes` and in the network's arcs"""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        rules, arcs = catalogue["lanes"], network.arcs
        rows = np.flatnonzero(np.any([rules.table.given(column) for column in DEFAULTS], axis=0))
        if not len(rows):
            return None
        lanes = rules.codes.where(rows).distinct(*LANE).cross(network.periods.only("period"))
        lanes = lanes.having(**{name: rules.exactly(lanes, name, one, "period") for name, one in DEFAULTS.items()})
        too_low = ~at_most(lanes["min_flow"], lanes["capacity"]) & (lanes["capacity"] > 0)
        refuse(lanes, too_low, "this is above the lane's capacity.", (rules, "min_flow"))
        lanes = lanes.where(np.isfinite(lanes["capacity"]) | (lanes["min_flow"] > 0) | (lanes["fixed_cost"] > 0))
        ends = ("origin", "destination", "period")
        pairs = lanes.only(*ends).having(lane=np.arange(len(lanes)))
        pairs = pairs.join(arcs.only(*ends).having(arc=np.arange(len(arcs))).where(arcs["mean"] != NONE), *ends)
        for key in LANE[2:]:
            named = lanes[key][pairs["lane"]]
            pairs = pairs.where((named == NONE) | (named == arcs[key][pairs["arc"]]))
        is_bought = group_sum(pairs["lane"], arcs["vendor"][pairs["arc"]] != NONE, len(lanes)) > 0
        return cls(
            lanes.having(payer=np.where(is_bought, lanes["destination"], lanes["origin"])), pairs.only("lane", "arc")
        )

    def amend(self, network: Network) -> Network:
        arcs, members = network.arcs, self.members
        most = group_min(members["arc"], self.lanes["capacity"][members["lane"]], len(arcs))
        return replace(network, arcs=arcs.having(capacity=np.minimum(arcs["capacity"], most)))

    def incentive(self, network: Network) -> Incentive:
        """A lane to a customer may need all of its minimum sold, which leaves nothing over."""
        arcs, members = network.arcs, self.members
        inner = members.where(arcs["customer"][members["arc"]] == NONE)
        kinds = Frame.of(lane=inner["lane"], product=arcs["product"][inner["arc"]]).distinct("lane", "product")
        return Incentive(
            group_sum(kinds["product"], self.lanes["min_flow"][kinds["lane"]], len(network.labels["product"]))
        )

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        lanes, lane, arc = self.lanes, self.members["lane"], self.members["arc"]
        flows = variables.flow.picked(arc, self.members)
        carried = flows.gathered(lane, lanes)
        any_arc = np.full(len(lanes), NONE)
        any_arc[lane] = arc
        most, is_open = model.most(carried), variables.sender.picked(any_arc, lanes)
        is_chosen = (most > 0) & ((lanes["min_flow"] > 0) | (lanes["fixed_cost"] > 0))
        used = variables.binaries("lane_used", lanes, is_chosen)
        model.add("lane_used_if_open", (used - is_open).where(is_chosen) <= 0.0)
        arrives = network.arcs.having(cycle=network.periods["cycle"][network.arcs["arrival"]])
        receiver = variables.site_open.at(arrives.where(any_arc), site="destination").reindexed(lanes)
        first, last = (part(lane, arrives["cycle"][arc], len(lanes)) for part in (group_min, group_max))
        may_be_shut = (arrives["customer"][any_arc] == NONE) & (first == last) & (model.most(receiver * -1.0) == 0)
        model.add("lane_used_if_received", (used - receiver).where(is_chosen & may_be_shut) <= 0.0)
        is_open = is_open * ~may_be_shut + receiver * may_be_shut
        model.add("lane_minimum", (carried - used * lanes["min_flow"]).where(is_chosen) >= 0.0)
        model.switch(
            "lane_in_use", flows.where(is_chosen[lane]), used.picked(lane, self.members).where(is_chosen[lane])
        )
        capacity = np.where(lanes["capacity"] < most, lanes["capacity"], 0.0)
        allowed = (used + is_open * ~is_chosen) * capacity
        model.add("lane_capacity", (carried - allowed).where(lanes["capacity"] < most) <= 0.0)
        model.spend(used * lanes["fixed_cost"], payer="payer")

    def standings(self, plan: Plan) -> Iterator[Standing]:
        carried, unit = self._carried(plan)
        lanes = self.lanes.where(used := exceeds(carried, 0.0, unit))
        names = names_of(plan.network.labels, lanes, *LANE)
        limits = (lanes["min_flow"], lanes["capacity"], lanes["fixed_cost"])
        yield Standing("lane", names, lanes["period"], carried[used], *limits, unit=unit[used])

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        if self.lanes["fixed_cost"].any():
            carried, unit = self._carried(plan)
            paid = self.lanes["fixed_cost"] * exceeds(carried, 0.0, unit)
            yield Expense("lanes", self.lanes.having(site=self.lanes["payer"]), paid)

    def _carried(self, plan: Plan) -> tuple[Floats, Floats]:
        """With the unit of its slack."""
        lane, arc, size = self.members["lane"], self.members["arc"], len(self.lanes)
        arcs, flow = plan.network.arcs.only("product").where(arc), plan.flow[arc]
        return group_sum(lane, flow, size), unit_of_sums(plan.network, arcs, lane, size, flow)
