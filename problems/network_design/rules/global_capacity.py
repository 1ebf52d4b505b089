"""Cuts on the capacity of a whole echelon."""

import numpy as np

from cat.problems.modelling.arrays import NONE
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.arcs import ENTERING
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.network import Network
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.variables import Variables


class GlobalCapacity(Rule):
    """An activity that some sales cannot avoid has room for them (Paquet et al. 2004). The other rows imply these, but
    a solver derives its knapsack cuts only from a row that it can see.
    """

    shares_its_rows = True
    can_rule_out = False

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        facilities, terms, periods = network.facilities, network.demand.terms, network.periods
        capacities = facilities.capacities
        echelons = capacities.distinct("activity", "period")
        unavoidable = _unavoidable(network).cross(periods.only("period"))
        required = variables.policy.at(terms) * terms["least"] + terms["least"] * (terms["market"] == NONE)
        required = required.sum_by(terms.distinct("product", "period")).at(unavoidable) * unavoidable["capacity_use"]
        required = required.sum_by(echelons)
        most = model.most(required)
        capacity = np.minimum(capacities["capacity"], echelons.at(capacities, most))
        rows = model.add("global_capacity", (capacity * variables.use.at(capacities)).sum_by(echelons) >= required)
        model.cuts = rows[rows != NONE]


def _unavoidable(network: Network) -> Frame:
    """activity, product: capacity_use. The activities that every unit sold passes in the period of its sale."""
    outputs, products = network.facilities.outputs, len(network.labels["product"])
    arcs, is_late = network.arcs, network.arcs["arrival"] != network.arcs["period"]
    moves = arcs.distinct("product", "from_activity", "to_activity", sold="customer")
    passed = []
    front = moves.where(moves["sold"] != NONE).distinct("product", activity="from_activity")
    front = front.where(~np.isin(front["product"], arcs["product"][is_late & (arcs["customer"] != NONE)]))
    holds_stock = len(network.periods) > 1 or outputs["initial_stock"].any()
    kinds = outputs.keyed("activity")
    for _ in network.labels["activity"]:
        front = front.where(np.bincount(front["product"], minlength=products)[front["product"]] == 1)
        passed.append(front)
        kind = kinds.at(front, "kind", Kind.FABRICATION)
        passes_on = (kind == Kind.CONSOLIDATION) | (kind == Kind.STORAGE) & (not holds_stock)
        passes_on &= ~np.isin(front["product"], arcs["product"][is_late])
        feeding = moves.where(front.where(passes_on).locate(moves, **ENTERING) != NONE)
        front = feeding.distinct("product", activity="from_activity")
    found = Frame.stack(passed).distinct("activity", "product")
    return found.having(capacity_use=outputs.keyed("activity", "product").at(found, "capacity_use"))
