"""A plan's expenses by category, each laid on the goods that cause it."""

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Floats, Ints, group_sum, pick
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.answer_schemas import CATEGORIES
from cat.problems.network_design.arcs import ARRIVING, LEAVING, site_throughput
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.lane_limits import LANE

CODE = {name: code for code, name in enumerate(CATEGORIES)}
_GROUPS = {
    "procurement": "purchasing",
    "contracts": "purchasing",
    "duties": "duty",
    "holding": "stock",
    "inbound": "inbound_freight",
    "outbound": "outbound_freight",
    "lanes": "transfer_freight",
    "processing": "handling",
    "steps": "handling",
}
_FREIGHT = ("inbound", "outbound", "lanes")


class Charges:
    """Each array has a column for each category, and is not discounted. Together they hold every expense once."""

    def __init__(self, plan: Plan) -> None:
        self.plan, network, moves = plan, plan.network, plan.moves
        self.of_moves, self.of_stock, self.of_cells, self.of_nobody = (
            np.zeros((len(frame), len(CATEGORIES)))
            for frame in (moves, network.facilities.outputs, network.demand.cells, network.periods)
        )
        self._freight = np.select(
            [moves["vendor"] != NONE, moves["customer"] != NONE],
            [CODE["inbound_freight"], CODE["outbound_freight"]],
            CODE["transfer_freight"],
        )
        self._is_made = network.facilities.outputs.at(moves, "kind", NONE, **LEAVING) == Kind.FABRICATION
        for column, frame, amounts in (expense for rule in network.rules for expense in rule.expenses(plan)):
            if column != "transfers" and amounts.any():  # what the firm pays itself sums to nothing
                self._lay(column, frame, amounts)

    def discounted(self) -> Floats:
        """By category."""
        network = self.plan.network
        parts = [
            (self.plan.moves, self.of_moves),
            (network.facilities.outputs, self.of_stock),
            (network.demand.cells, self.of_cells),
            (network.periods, self.of_nobody),
        ]
        return np.asarray(sum(network.periods["discount"][frame["period"]] @ money for frame, money in parts))

    def _lay(self, column: str, frame: Frame, amounts: Floats) -> None:
        plan, network, moves = self.plan, self.plan.network, self.plan.moves
        own, cells = CODE.get(_GROUPS.get(column, column), CODE["fixed"]), network.demand.cells
        category: Array | int = self._freight if column in _FREIGHT else own
        if column in ("processing", "steps"):
            category = np.where(self._is_made, CODE["making"], own)
        if column in ("revenue", "shortage"):
            self.of_cells[:, own] += cells.total(frame, amounts) * (-1 if column == "revenue" else 1)
            return
        weights = moves["quantity"]
        if frame.keys == moves.keys:
            owner = frame.locate(moves)
        elif column in ("processing", "holding"):
            owner = frame.locate(moves, **LEAVING)
            if column == "holding":
                carried = pick(network.facilities.processes["holding_cost"], plan.process) * plan.stock
                self.of_stock[:, own] += carried
                amounts = amounts - carried
        elif column == "lanes":
            self._lay_on_lanes(frame, amounts)
            return
        elif "site" in frame.columns:
            frame, amounts = _summed(frame, amounts, "site")
            owner = np.where(
                site_throughput(network.labels, moves) | _passes_on(plan), frame.locate(moves, site="origin"), NONE
            )
            amounts = self._lay_on_stock(frame, amounts, group_sum(owner, weights, len(frame)) <= 0, own)
        elif column == "policies":
            frame, amounts = _summed(frame, amounts, "market")
            owner = frame.locate(moves.having(market=cells.at(moves, "market", NONE, **ARRIVING)), **ARRIVING)
            self._lay_on_arrival(frame, amounts, owner, own)
            return
        elif key := next((key for key in ("vendor", "mean") if key in frame.columns), None):
            frame, amounts = _summed(frame, amounts, key)
            owner, weights = frame.locate(moves), weights * (moves["usage"] if key == "mean" else 1.0)
        else:
            owner = np.full(len(moves), NONE)
        self.of_moves[np.arange(len(moves)), category] += self._shared(frame, amounts, owner, weights, own)

    def _shared(self, frame: Frame, amounts: Floats, owner: Ints, weights: Floats, category: int) -> Floats:
        """Each amount among the entries that it owns, by weight. One that owns none goes to nobody."""
        totals = group_sum(owner, weights, len(frame))
        self.of_nobody[:, category] += group_sum(frame["period"], amounts * (totals <= 0), len(self.of_nobody))
        return np.asarray(weights * pick(amounts / np.where(totals > 0, totals, np.inf), owner))

    def _lay_on_arrival(self, frame: Frame, amounts: Floats, owner: Ints, category: int) -> None:
        moves, cells = self.plan.moves, self.plan.network.demand.cells
        shares = self._shared(frame, amounts, owner, moves["quantity"], category)
        self.of_cells[:, category] += cells.total(moves, shares, **ARRIVING)

    def _lay_on_stock(self, sites: Frame, amounts: Floats, ships_nothing: Array, category: int) -> Floats:
        """A site that only keeps stock in a period works for those who get it later. Returns what is left."""
        outputs, stock = self.plan.network.facilities.outputs, self.plan.stock
        held = sites.total(outputs, stock)
        laid = np.where(ships_nothing & (held > 0), amounts, 0.0)
        self.of_stock[:, category] += stock * sites.at(outputs, laid / np.where(held > 0, held, 1.0))
        return amounts - laid

    def _lay_on_lanes(self, lanes: Frame, amounts: Floats) -> None:
        moves, ends = self.plan.moves, ("origin", "destination", "period")
        pairs = lanes.only(*ends).having(lane=np.arange(len(lanes))).where(amounts != 0)
        pairs = pairs.join(moves.only(*ends).having(move=np.arange(len(moves))).where(moves["mean"] != NONE), *ends)
        for key in LANE[2:]:
            named = lanes[key][pairs["lane"]]
            pairs = pairs.where((named == NONE) | (named == moves[key][pairs["move"]]))
        move = pairs["move"]
        shares = self._shared(lanes, amounts, pairs["lane"], moves["quantity"][move], CODE["transfer_freight"])
        np.add.at(self.of_moves, (move, self._freight[move]), shares)


def _summed(frame: Frame, amounts: Floats, key: str) -> tuple[Frame, Floats]:
    owners = frame.distinct(key, "period")
    return owners, owners.total(frame, amounts)


def _passes_on(plan: Plan) -> Array:
    """The moves that leave a site, even if they count for nothing in its throughput."""
    return np.asarray((plan.moves["vendor"] == NONE) & (plan.moves["mean"] != NONE))
