"""What goods pay at a border."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.borders import CROSSING, refuse_without_value, values_of
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.core_tables import ALL, PERIOD
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.standing import Standing, names_of
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import Amount, Row, optional, required


class Duty(Row):
    """Rates on goods that go from one `country` to another. The row that names most wins. With no row there is none."""

    table = "duties"
    keys = CROSSING
    has_own_keys = True

    from_country: str | None = optional(ALL)
    to_country: str | None = optional(ALL)
    product: str | None = optional(ALL)
    period: str | None = optional(PERIOD)
    rate: Amount = required("A share of the product's `value`: 0.05 is 5%.")


@dataclass(frozen=True)
class Duties(Rule):
    """Every flow between two countries, deliveries included, pays its rate times the product's `value`, or times the
    transfer price between two of the firm's sites. The site that receives pays, and on a sale the one that ships.
    """

    shares_its_rows = True
    tables = (Duty,)
    can_rule_out = False

    crossings: Frame
    """CROSSING: rate, value"""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if network.borders is None or not len(table := catalogue.tables["duties"]):
            return None
        rules, arcs = network.borders.lookup(catalogue, "duties"), network.arcs
        crossings = arcs.where(arcs["crosses"]).distinct(*CROSSING)
        crossings = crossings.having(rate=rules.value(crossings, "rate", 0.0), value=values_of(catalogue, crossings))
        base = np.where(arcs["transfer"], arcs["least_price"], crossings.at(arcs, "value"))
        refuse_without_value(
            catalogue, arcs.where(np.isnan(base) & (crossings.at(arcs, "rate") > 0)), "on which its duty is paid."
        )
        cause = "with no country, no duty is paid on what it ships or gets."
        doubts = [*network.borders.unplaced(catalogue, cause, "site", "vendor", "customer")]
        doubts += [
            table.fault(row, "rate", "this is over 100%. For 5%, write 0.05.")
            for row in np.flatnonzero(table["rate"] > 1)[:1]
        ]
        for doubt in doubts:
            catalogue.account.warn(doubt)
        return cls(crossings.having(value=np.nan_to_num(crossings["value"])))

    def amend(self, network: Network) -> Network:
        arcs = network.arcs
        least = self._outside(arcs) + self.crossings.at(arcs, "rate") * np.nan_to_num(arcs["least_price"])
        return replace(network, arcs=arcs.having(surcharge=arcs["surcharge"] + least))

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        arcs, transfers = network.arcs, variables.own["transfer_value"]
        model.spend((variables.flow * self._outside(arcs)).reindexed(_with_payers(arcs)))
        model.spend(duty := transfers * self.crossings.at(transfers.index, "rate"))
        model.book(duty, "to_country")

    def standings(self, plan: Plan) -> Iterator[Standing]:
        moves, paid = plan.moves, self._paid(plan)
        crossings = moves.where(paid > 0).distinct(*CROSSING)
        names, shipped = (
            names_of(plan.network.labels, crossings, *CROSSING[:3]),
            crossings.total(moves, moves["quantity"]),
        )
        yield Standing("duty", names, crossings["period"], shipped, cost=crossings.total(moves, paid))

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        yield Expense("duties", _with_payers(plan.moves), self._paid(plan))

    def _outside(self, arcs: Frame) -> Floats:
        """For a unit on each arc that is no transfer."""
        return np.asarray(self.crossings.at(arcs, self.crossings["rate"] * self.crossings["value"]) * ~arcs["transfer"])

    def _paid(self, plan: Plan) -> Floats:
        moves, arcs = plan.moves, plan.network.arcs
        prices = (
            arcs.where(arcs["transfer"]).distinct(*CROSSING).at(moves, plan.own["transfer_price"]) * moves["transfer"]
        )
        return np.asarray(moves["quantity"] * (self._outside(moves) + self.crossings.at(moves, "rate") * prices))


def _with_payers(arcs: Frame) -> Frame:
    return arcs.having(site=np.where(arcs["customer"] == NONE, arcs["destination"], arcs["origin"]))
