"""The price at which one of the firm's countries sells to another."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Self

import numpy as np

from cat.problems.modelling.arrays import NONE, Floats, at_most, pick, ratio
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.borders import CROSSING, values_of
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.checks import refuse
from cat.problems.network_design.core_tables import ALL, PERIOD
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.standing import Standing, names_of
from cat.problems.network_design.variables import Variables
from cat.problems.tables.lookup import Lookup
from cat.problems.tables.schema import Amount, Number, Row, optional, required


class TransferPrice(Row):
    """The range of the price of a flow between two of the firm's sites. The row that names most wins."""

    table = "transfer_prices"
    keys = CROSSING
    has_own_keys = True

    from_country: str | None = optional(ALL)
    to_country: str | None = optional(ALL)
    product: str | None = optional(ALL)
    period: str | None = optional(PERIOD)
    min: Amount | None = optional("For each unit. Default: the product's `value`.")
    max: Amount | None = optional("Likewise.")


class Transfer(Row):
    """What the firm's countries sell each other, where that has a price."""

    table = "transfers"
    keys = ("period", "from_country", "to_country", "product")

    period: str = required("The period of shipping.")
    from_country: str = required("The seller.")
    to_country: str = required("The buyer.")
    product: str = required("The product.")
    quantity: Amount | None = optional("Units.")
    price: Number = required("For each unit, as the plan sets it.")


@dataclass(frozen=True)
class TransferPrices(Rule):
    """For each two countries, product and period, the plan sets the price of what the firm's sites ship to each other,
    within its range. The site that receives pays it. That moves profit between the countries, and replaces `value` for
    the duty. Without taxes, it is the lowest allowed.
    """

    tables = (TransferPrice,)
    plan_tables = (Transfer,)
    columns = MappingProxyType(
        {"products": {"value": (Amount | None, optional("Of a unit, for duties and as the usual transfer price."))}}
    )
    can_rule_out = False

    crossings: Frame
    """CROSSING: least, most. Both are NaN where no price is known."""
    is_free: bool

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if network.borders is None:
            return None
        rules = network.borders.lookup(catalogue, "transfer_prices")
        crossings = network.arcs.where(network.arcs["transfer"]).distinct(*CROSSING)
        rows, value = rules.winners(crossings, "min", "max"), values_of(catalogue, crossings)
        least, most = (
            np.where(np.isnan(given := pick(rules.table[side], rows, np.nan)), value, given) for side in ("min", "max")
        )
        refuse(
            crossings,
            (rows != NONE) & np.isnan(least + most),
            "a blank limit is the product's value, and it has none.",
            (rules, None),
        )
        refuse(
            crossings,
            (rows != NONE) & ~at_most(least, most),
            "min is above max. A blank one is the product's value.",
            (rules, None),
        )
        return cls(crossings.having(least=least, most=np.maximum(least, most)), len(catalogue.tables["taxes"]) > 0)

    def amend(self, network: Network) -> Network:
        arcs = network.arcs
        prices = {
            f"{side}_price": np.where(arcs["transfer"], self.crossings.at(arcs, side), 0.0)
            for side in ("least", "most")
        }
        return replace(network, arcs=arcs.having(**prices))

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        """A price times a quantity is not linear, but the sum paid is: it lies between the two limits times that."""
        crossings, least = self.crossings, np.nan_to_num(self.crossings["least"])
        shipped = variables.own["transferred"] = (variables.flow * network.arcs["transfer"]).sum_by(crossings)
        room = shipped * (np.nan_to_num(crossings["most"] - least) * self.is_free)
        markup = variables.columns("markup", crossings, model.most(room))
        model.add("transfer_price", markup <= room)
        paid = variables.own["transfer_value"] = shipped * least + markup
        model.book(paid, "to_country")
        model.book(paid * -1.0, "from_country")

    def decided(self, variables: Variables, values: Floats) -> Mapping[str, Floats]:
        paid, shipped = (variables.own[name].value(values) for name in ("transfer_value", "transferred"))
        least, most = (np.nan_to_num(self.crossings[side]) for side in ("least", "most"))
        return {"transfer_price": np.clip(np.where(shipped > 0, ratio(paid, shipped), least), least, most)}

    def written(self, plan: Plan) -> Iterator[tuple[type[Row], Frame]]:
        shipped = self._shipped(plan)
        transfers = self.crossings.having(quantity=shipped, price=plan.own["transfer_price"])
        yield Transfer, transfers.where((shipped > 0) & ~np.isnan(transfers["least"]))

    def read_back(self, tables: Mapping[str, Lookup]) -> Mapping[str, Floats]:
        """A transfer that is not listed has the lowest price."""
        return {
            "transfer_price": tables["transfers"].value(self.crossings, "price", np.nan_to_num(self.crossings["least"]))
        }

    def standings(self, plan: Plan) -> Iterator[Standing]:
        shown = (self._shipped(plan) > 0) & ~np.isnan(self.crossings["least"])
        crossings, price = self.crossings.where(shown), plan.own["transfer_price"][shown]
        names, unit = names_of(plan.network.labels, crossings, *CROSSING[:3]), 1e-3 * price.max(initial=0.0)
        yield Standing(
            "transfer price", names, crossings["period"], price, crossings["least"], crossings["most"], unit=unit
        )

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        if self.is_free:
            moves = plan.moves.where(plan.moves["transfer"])
            paid = moves["quantity"] * self.crossings.at(moves, plan.own["transfer_price"])
            yield Expense("transfers", moves.having(site=moves["destination"]), paid)
            yield Expense("transfers", moves.having(site=moves["origin"]), -paid)

    def _shipped(self, plan: Plan) -> Floats:
        return self.crossings.total(plan.moves, plan.moves["quantity"] * plan.moves["transfer"])
