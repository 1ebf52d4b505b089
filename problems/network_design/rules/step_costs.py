"""Costs that start, or fall, above a volume."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from cat.problems.errors import raise_any
from cat.problems.modelling.arrays import NONE, Floats, group_max, group_sum, ratio, sum_before
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.arcs import site_throughput
from cat.problems.network_design.audit import exceeds, unit_of_totals
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.standing import Standing
from cat.problems.network_design.variables import Variables
from cat.problems.network_design.waste import Incentive, Routes, with_products
from cat.problems.tables.schema import Amount, Number, Row, optional, required


class StepCost(Row):
    """What a site also pays in a period in which its throughput is above a volume. Its steps add up."""

    table = "step_costs"
    keys = ("site", "period")
    repeats = True

    site: str | None = optional("Blank means that every site has this step.")
    period: str | None = optional("Blank means that every period has this step.")
    from_throughput: Amount = required("Units of all products in a period. Exactly this many pay nothing.")
    fixed_cost: Amount | None = optional("Once, if throughput is above that. Default: 0.")
    unit_cost: Number | None = optional("For each unit above it; negative for a discount. Default: 0.")


@dataclass(frozen=True)
class StepCosts(Rule):
    """Above each step's volume, a site pays its fixed cost, and its unit cost on the units above. Throughput is of all
    products, and goods that pass from one of the site's activities to another count once. The steps are filled in their
    order, which is the tightest formulation; those of a site whose costs only rise by the unit need no binary.
    """

    tables = (StepCost,)
    can_rule_out = False

    steps: Frame
    """site, period, step (from 0, by volume): from_throughput, fixed_cost, unit_cost"""

    @classmethod
    def read(cls, catalogue: Catalogue, network: Network) -> Self | None:
        if not len(table := catalogue.tables["step_costs"]):
            return None
        codes = catalogue.encoded(table, "site", "period")
        steps = network.facilities.sites.only("site").cross(network.periods.only("period"))
        steps = Frame.stack(
            [
                steps.having(row=row).where(
                    np.all([(codes[key][row] == NONE) | (steps[key] == codes[key][row]) for key in codes], axis=0)
                )
                for row in range(len(table))
            ]
        )
        steps = steps.having(
            **{
                name: np.nan_to_num(table[name])[steps["row"]]
                for name in ("from_throughput", "fixed_cost", "unit_cost")
            }
        )
        steps = steps.where(np.lexsort([steps[key] for key in ("row", "from_throughput", "period", "site")]))
        owner = steps.first_alike()
        twins = np.flatnonzero((np.diff(owner) == 0) & (np.diff(steps["from_throughput"]) == 0))
        cause = "{} has a step from the same throughput at the same site. Make one step of the two."
        pairs = sorted({*zip(steps["row"][twins + 1].tolist(), steps["row"][twins].tolist(), strict=True)})
        raise_any(
            [
                table.fault(row, "from_throughput", cause.format(table.row_name(other, row, "from_throughput")))
                for row, other in pairs
            ]
        )
        return cls(
            steps.having(step=sum_before(owner, np.ones(len(steps))).astype(np.int64)).keyed("site", "period", "step")
        )

    def incentive(self, network: Network) -> Incentive:
        """Only a site's last band has no end. Any other may be worth filling."""
        steps, arcs = self.steps, network.arcs
        sites = steps.distinct("site", "period")
        owner = sites.locate(steps)
        deepest = group_max(owner, -sum_before(owner, steps["unit_cost"]) - steps["unit_cost"], len(sites))
        last, counts = -sites.total(steps, steps["unit_cost"]), site_throughput(network.labels, arcs)
        relief, is_passing = sites.at(arcs, deepest, site="origin") * counts, deepest > last
        if not is_passing.any() or not Routes(network, relief).any_gain(only_unlimited=True):
            return Incentive(relief=relief)
        kinds = arcs.where(counts).distinct("period", "product", site="origin")
        bands = sites.at(kinds, sites.largest(steps, steps["from_throughput"]) * is_passing)
        units = with_products(network, group_sum(kinds["product"], bands, len(network.labels["product"])))
        return Incentive(units, relief=sites.at(arcs, last, site="origin") * counts)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        sites = self.steps.distinct("site", "period")
        throughput = (variables.flow * site_throughput(network.labels, network.arcs)).sum_by(sites, site="origin")
        steps = self.steps.having(
            most=sites.at(self.steps, np.minimum(self._most(network, variables, sites), model.most(throughput)))
        )
        steps = steps.where(steps["from_throughput"] < steps["most"])
        steps = steps.having(cycle=network.periods["cycle"][steps["period"]])
        model.number("step", int(steps["step"].max(initial=0)) + 1)
        start, is_open = steps["from_throughput"], variables.site_open.at(steps)
        is_bent = sites.at(steps, sites.total(steps, (steps["fixed_cost"] > 0) | (steps["unit_cost"] < 0)) > 0)
        reached = variables.binaries("step_reached", steps, is_bent)
        above = variables.columns("above_step", steps, steps["most"] - start, reached.single_columns())
        before, is_first = steps.having(step=steps["step"] - 1), steps["step"] == 0
        band = above.at(before) + throughput.at(steps) * is_first - above
        width = start - steps.at(before, start)
        model.add("step_entered", (band - (reached.at(before) + is_open * is_first) * width).where(is_bent) <= 0.0)
        model.add("step_filled", (band - reached * width).where(is_bent) >= 0.0)
        model.add("step_if_open", (reached - is_open).where(is_bent & is_first) <= 0.0)
        model.follows(reached)
        rising = (throughput.at(steps) - is_open * start - above).where(~is_bent)
        model.follows(above.where(~is_bent), model.add("step_excess", rising <= 0.0))
        model.spend(reached * steps["fixed_cost"], above * steps["unit_cost"])

    def standings(self, plan: Plan) -> Iterator[Standing]:
        above = self._above(plan)
        steps, sites = self.steps.where(above > 0), plan.network.labels["site"]
        names = [
            f"{sites[site]}, above {start:g}"
            for site, start in zip(steps["site"], steps["from_throughput"], strict=True)
        ]
        yield Standing("step", names, steps["period"], above[above > 0], cost=self._paid(above)[above > 0])

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        yield Expense("steps", self.steps, self._paid(self._above(plan)))

    def _above(self, plan: Plan) -> Floats:
        moves, sites, start = plan.moves, self.steps.distinct("site", "period"), self.steps["from_throughput"]
        counted = moves["quantity"] * site_throughput(plan.network.labels, moves)
        unit = sites.at(self.steps, unit_of_totals(plan.network, sites, moves, counted, site="origin"))
        throughput = sites.at(self.steps, sites.total(moves, counted, site="origin"))
        return np.where(exceeds(throughput, start, unit), throughput - start, 0.0)

    def _paid(self, above: Floats) -> Floats:
        return np.asarray(self.steps["fixed_cost"] * (above > 0) + self.steps["unit_cost"] * above)

    @staticmethod
    def _most(network: Network, variables: Variables, sites: Frame) -> Floats:
        """The most throughput, by the limits of the site's products and by its capacities."""
        outputs, processes = network.facilities.outputs, network.facilities.processes
        nodes = outputs.distinct("site", "activity", "period")
        by_capacity = nodes.largest(processes, ratio(processes["capacity"], processes["capacity_use"]))
        return sites.total(nodes, np.minimum(by_capacity, nodes.total(outputs, variables.limits.outputs)))
