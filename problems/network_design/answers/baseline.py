"""Today's flows as a plan, with the sites, contracts and stock that they imply. It need keep to no limit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cat.problems.errors import Fault
from cat.problems.modelling.arrays import NONE, Bools, Floats, group_min
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.activities import Kind
from cat.problems.network_design.answers.current_flows import shipped_today
from cat.problems.network_design.arcs import ARRIVING, ENTERING, LEAVING, unit_costs
from cat.problems.network_design.audit import unit_of
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules import RULES
from cat.problems.network_design.rules.rule import Rule
from cat.problems.network_design.rules.transfer_prices import TransferPrices

MOST_STEPS_WITHIN = 6
NOTICEABLE = 0.01


def read_baseline(catalogue: Catalogue, network: Network) -> tuple[Plan | None, list[str]]:
    """With the doubts about it. `network` has no rules yet. Raises InputError."""
    if not (catalogue.tables["current_flows"]["quantity"] > 0).any():
        return None, []
    known = len(catalogue.account.doubts)
    shipped = shipped_today(catalogue, network, RULES)
    doubts = list(catalogue.account.doubts[known:])
    if not len(shipped):
        return None, doubts
    arcs = _with_moves_within(network, shipped)
    facilities, demand = network.facilities, network.demand
    served = np.isin(demand.terms["period"], arcs["arrival"][arcs["customer"] != NONE])
    network = replace(
        network,
        arcs=arcs.without("quantity"),
        facilities=replace(facilities, platform_periods=facilities.platform_periods.having(closing_cost=0.0)),
        demand=replace(demand, terms=demand.terms.where(served)),
    )
    own = {}
    for kind in (kind for kind in RULES if kind.expenses is not Rule.expenses):
        if (rule := kind.read(catalogue, network)) is not None:
            network = rule.amend(replace(network, rules=[*network.rules, rule]))
        if isinstance(rule, TransferPrices):
            own["transfer_price"] = np.nan_to_num(rule.crossings["least"])
    choices = (_platforms(network, arcs), network.supply.vendor_cycles.count(arcs) > 0, _options(network, arcs))
    plan = Plan(network, *choices, _policies(network, arcs), arcs["quantity"], _balances(network, arcs)[0], own)
    return plan, [*doubts, *map(str, _gaps(catalogue, plan, shipped))]


def _balances(network: Network, arcs: Frame) -> tuple[Floats, Floats]:
    """For each output its stock, and for each intake what it lacks. A site that never ships has no known stock."""
    facilities, periods = network.facilities, len(network.periods)
    outputs, intakes = facilities.outputs, facilities.intakes
    sent, got = outputs.total(arcs, arcs["quantity"], **LEAVING), intakes.total(arcs, arcs["quantity"], **ENTERING)
    change = (intakes.at(outputs, got) + outputs["initial_stock"] - sent).reshape(-1, periods)
    stock, lack, level = np.zeros_like(change), np.zeros_like(change), np.zeros(len(change))
    for period in range(periods):
        level = level + change[:, period]
        lack[:, period] = np.maximum(-level, 0.0)
        stock[:, period] = level = np.maximum(level, 0.0) * (outputs["kind"][::periods] == Kind.STORAGE)
    uses = outputs.only(*outputs.keys).having(made=sent).join(facilities.recipes, "activity", "product")
    needed = intakes.total(uses, uses["made"] * uses["quantity"], product="component")
    lacking = np.where(intakes["kind"] == Kind.FABRICATION, needed - got, outputs.at(intakes, lack.ravel()))
    is_known = np.isin(outputs["site"], arcs["origin"]) & np.isin(outputs["period"], [arcs["period"], arcs["arrival"]])
    return stock.ravel() * is_known, np.where(lacking > 1e-9 * np.maximum(got, unit_of(network, intakes)), lacking, 0.0)


def _with_moves_within(network: Network, shipped: Frame) -> Frame:
    """What an activity lacks comes from another of its site, where that makes it or has it in store."""
    facilities, within = network.facilities, network.arcs.where(network.arcs["mean"] == NONE)
    within = within.having(quantity=0.0)
    for _ in range(MOST_STEPS_WITHIN):
        arcs = Frame.stack([within, shipped])
        stores = facilities.outputs.distinct("site", "activity", "product")
        is_stored = stores.at(within, stores.count(shipped, **ENTERING) > 0, **LEAVING)
        is_made = facilities.outputs.at(within, "kind", **LEAVING) == Kind.FABRICATION
        end, lacking = facilities.intakes.locate(within, **ENTERING), _balances(network, arcs)[1]
        order = np.lexsort([unit_costs(within), ~is_stored])
        order = order[((is_made | is_stored) & (lacking[end] > 0))[order]]
        if not len(best := order[np.unique(end[order], return_index=True)[1]]):
            break
        within = within.having(quantity=within["quantity"] + np.bincount(best, lacking[end[best]], len(within)))
    return Frame.stack([within.where(within["quantity"] > 0), shipped])


def _platforms(network: Network, arcs: Frame) -> Bools:
    """From a site's first use to its last: the platform in place, or else the cheapest that is large enough."""
    facilities, cycle = network.facilities, network.periods["cycle"]
    sites, platforms, capacities, choices = (
        facilities.sites,
        facilities.platforms,
        facilities.capacities,
        facilities.platform_cycles,
    )
    visits = Frame.stack(
        [
            arcs.where(arcs["vendor"] == NONE).only("period", site="origin"),
            arcs.where(arcs["customer"] == NONE).only(period="arrival", site="destination"),
        ]
    )
    site, when = sites.locate(visits), cycle[visits["period"]]
    first, last = group_min(site, when, len(sites)), -group_min(site, -when, len(sites))
    outputs, nodes = facilities.outputs, capacities.distinct("site", "activity", "period")
    load = nodes.total(outputs, outputs["capacity_use"] * outputs.total(arcs, arcs["quantity"], **LEAVING))
    held = platforms.total(capacities, np.minimum(nodes.at(capacities, load), capacities["capacity"] * (1 + 1e-9)))
    costs = facilities.platform_periods
    cost = platforms.total(costs, costs["fixed_cost"] + costs["opening_cost"] * (costs["period"] == 0))
    order = np.lexsort([cost, -held, platforms["parent"] != NONE, ~platforms["in_place"]])
    is_best = np.isin(np.arange(len(platforms)), order[np.unique(platforms["site"][order], return_index=True)[1]])
    has_begun = choices["in_place"] | (choices["cycle"] >= sites.at(choices, first))
    return np.asarray(platforms.at(choices, is_best) & has_begun & (choices["cycle"] <= sites.at(choices, last)))


def _options(network: Network, arcs: Frame) -> Bools:
    """Those that are forced, and the cheapest others until each mean has the capacity that it uses."""
    choices, timed = network.transport.option_cycles, network.transport.option_periods
    fleets, chosen = timed.distinct("mean", "period"), np.array(choices["forced"])
    usage, owner = fleets.total(arcs, arcs["quantity"] * arcs["usage"]), choices.locate(timed)
    for choice in np.lexsort([choices.total(timed, timed["fixed_cost"]), choices["barred"]]).tolist():
        is_short = usage > (1 + 1e-9) * fleets.total(timed, np.where(chosen[owner], timed["capacity"], 0.0))
        chosen[choice] |= fleets.at(timed, is_short)[owner == choice].any()
    return chosen


def _policies(network: Network, arcs: Frame) -> Bools:
    """For each market that is served: the forced policy, or else the one whose demand is nearest to what it gets."""
    choices, terms, cells = network.demand.policy_cycles, network.demand.terms, network.demand.cells
    sold, markets = (
        cells.at(terms, cells.total(arcs, arcs["quantity"], **ARRIVING)),
        choices.distinct("market", "cycle"),
    )
    order = np.lexsort([choices.total(terms, np.abs(terms["most"] - sold)), choices["barred"], ~choices["forced"]])
    best = order[np.unique(markets.locate(choices)[order], return_index=True)[1]]
    return np.isin(np.arange(len(choices)), best) & markets.at(choices, markets.total(terms, sold) > 0)


def _gaps(catalogue: Catalogue, plan: Plan, shipped: Frame) -> Iterator[Fault]:
    """Where today's flows do less or more than a plan must, so that the two costs are not alike."""
    network, table, moves = plan.network, catalogue.tables["current_flows"], plan.moves
    cells, intakes, labels = network.demand.cells, network.facilities.intakes, network.labels
    if len(blank := np.setdiff1d(network.periods["period"][cells["period"]], [moves["period"], moves["arrival"]])):
        cause = f'nothing is shipped in period "{labels["period"][blank[0]]}", so the baseline leaves it out.'
        yield Fault(f"{cause} The plan's cost does not.", table.source)
    sold, asked = (
        moves["quantity"][moves["customer"] != NONE].sum(),
        cells["most"][~np.isin(cells["period"], blank)].sum(),
    )
    is_owed = not network.demand.for_profit and (cells["market"] == NONE).all()
    if abs(sold - asked) > NOTICEABLE * asked and (sold > asked or is_owed):
        yield Fault(
            f"customers get {sold:,.6g} units, and demand is {asked:,.6g}. The baseline is for what they get.",
            table.source,
        )
    choices, policies = network.facilities.platform_cycles, network.demand.policy_cycles
    has_others = network.facilities.site_cycles.at(choices, network.facilities.site_cycles.count(choices) > 1)
    markets = policies.distinct("market", "cycle")
    for frame, is_assumed, advice in [
        (choices, plan.use & has_others & ~choices["in_place"], "Mark today's platform in_place."),
        (
            policies,
            plan.policy & ~policies["forced"] & markets.at(policies, markets.count(policies) > 1),
            "It fits best.",
        ),
    ]:
        for entry in np.flatnonzero(is_assumed)[:1].tolist():
            yield Fault(f"the baseline assumes {network.describe(frame, entry)}. {advice}", table.source)
    lacking = _balances(network, moves)[1]
    for entry in np.flatnonzero(lacking > NOTICEABLE * plan.received)[:1]:
        site, product = intakes["site"][entry], labels["product"][intakes["product"][entry]]
        cause = (
            f'"{labels["site"][site]}" gets {lacking[entry]:,.6g} less of "{product}" than it ships or uses. '
            "The baseline has no cost for bringing that in, and the plan has."
        )
        yield from (table.fault(row, "origin", cause) for row in shipped["row"][shipped["origin"] == site][:1])
