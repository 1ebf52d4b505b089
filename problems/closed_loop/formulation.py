"""The closed-loop model of one scenario, one function to a family of constraints; and the program of them all."""

from dataclasses import dataclass, replace

import numpy as np

from cat.problems import size_limits
from cat.problems.closed_loop.futures import Future, Futures
from cat.problems.closed_loop.loop import Echelon, Loop
from cat.problems.closed_loop.variables import SORTING, Sets, Variables
from cat.problems.modelling.arrays import NONE, Floats, Ints
from cat.problems.modelling.builder import ModelBuilder
from cat.problems.modelling.frame import Frame
from cat.problems.modelling.linear import Linear
from cat.problems.modelling.model import Model
from cat.problems.two_stage.program import Program


@dataclass(frozen=True)
class Scene:
    model: ModelBuilder
    loop: Loop
    sets: Sets
    future: Future
    variables: Variables


def formulate(loop: Loop, sets: Sets, futures: Futures) -> tuple[Program, Variables]:
    scene, _ = _scenario(loop, sets, futures[0])
    first = (scene.variables.first_columns, len(scene.model.families["first_step"][0]))
    size_limits.refuse_beyond(
        scene.model.width * len(futures), size_limits.SCENARIO_COLUMNS, "The scenarios have {} columns"
    )
    models = (_scenario(loop, sets, futures[number])[1] for number in range(len(futures)))
    program = Program.from_models(models, loop.labels["scenario"], futures.probability.tolist(), first)
    classes = _row_classes(scene.model, loop)[first[1] :] if len(loop.periods) > len(loop.macros) else None
    return replace(program, row_class=classes), scene.variables


def _scenario(loop: Loop, sets: Sets, future: Future) -> tuple[Scene, Model]:
    builder = ModelBuilder(loop.labels, all_rows=True)
    scene = Scene(builder, loop, sets, future, Variables(builder, loop, sets, future))
    for add_family in (invest, balance_goods, serve_customers, grade_returns, limit_sites, limit_lanes, count_money):
        add_family(scene)
    return scene, builder.build(maximise=loop.for_profit)


def invest(scene: Scene) -> None:
    """An open plant takes at most one step at a time, a site opens once, and amortisation keeps to the budget."""
    model, variables, sites = scene.model, scene.variables, scene.loop.sites
    plants = scene.loop.steps.distinct("site")
    model.add("first_step", variables.step.sum_by(plants) <= variables.open.at(plants))
    chances = scene.sets.late_steps.distinct("site", "macro_period")
    model.add("later_step", variables.step_later.sum_by(chances) <= variables.open.at(chances))
    late = scene.sets.late_sites.distinct("site")
    model.add("open_once", variables.open.at(late) + variables.open_later.sum_by(late) <= 1.0)
    invested = variables.is_open * sites["opening_cost"][variables.site_macros["site"]] + _steps_so_far(scene, "cost")
    if scene.loop.rules["macro_periods"].table.given("budget").any():
        budgets = scene.future.budgets
        model.add("budget", (invested.sum_by(budgets) * budgets["amortisation"]).between(-np.inf, budgets["budget"]))


def balance_goods(scene: Scene) -> None:
    """A site's stock of a product changes by what arrives and is put out, less what leaves and is used up."""
    variables, stocks, conversions = scene.variables, scene.sets.stocks, scene.loop.conversions
    does = variables.operations
    gained = variables.flow.sum_by(stocks, site="destination", period="arrival") - variables.flow.sum_by(
        stocks, site="origin"
    )
    for name, operation in does.items():
        gained += operation.at(stocks) * (-1.0 if name in SORTING else 1.0)
    for name, own, other, sign in [
        ("make", "output", "input", -1.0),
        ("pack", "output", "input", -1.0),
        ("remanufacture", "input", "output", 1.0),
    ]:
        uses = does[name].index.join(conversions.having(product=conversions[own]), "product")
        gained += (does[name].at(uses) * (sign * uses["ratio"])).sum_by(stocks, product=other)
    before = variables.stock.at(stocks.having(period=stocks["period"] - 1))
    scene.model.add("balance", variables.stock.equals(before + gained))


def serve_customers(scene: Scene) -> None:
    """A served customer's demand is delivered or lost. What is delivered comes back by its rate."""
    variables, cells, rates = scene.variables, scene.future.demand, scene.future.returns
    delivered = variables.serve.at(cells) * cells["demand"] - variables.lost
    arriving = variables.flow.sum_by(cells, customer="destination", macro_period="arrival_macro")
    scene.model.add("demand", arriving.equals(delivered))
    collections = scene.sets.collections
    returned = (delivered.at(rates) * rates["rate"]).sum_by(collections, product="returned_product")
    collected = variables.flow.sum_by(collections, customer="origin")
    scene.model.add("returns", (collected + variables.uncollected).equals(returned))


def grade_returns(scene: Scene) -> None:
    """Only a share of what is sorted can be sold again, and another share must be disposed of."""
    resold, remade, disposed = (scene.variables.operations[name] for name in SORTING)
    recovery, total = scene.future.recovery, resold + remade + disposed
    scene.model.add("resale_share", resold <= total * recovery.at(total.index, "resale_share"))
    scene.model.add("disposal_share", disposed >= total * recovery.at(total.index, "disposal_share"))


def limit_sites(scene: Scene) -> None:
    """An open site works between its minimum and its capacity, and keeps stock within its space."""
    model, variables, most = scene.model, scene.variables, scene.sets.most
    sites = scene.loop.sites.cross(scene.loop.periods)
    is_open, load = variables.is_open.at(sites), Linear.fixed(sites)
    for operation in _work(variables):
        load += operation.sum_by(sites)
    capacity = is_open * np.minimum(sites["capacity"], most) + _steps_so_far(scene, "capacity").at(sites)
    model.add("capacity", load <= capacity)
    model.add("min_throughput", (load - is_open * sites["min_throughput"]).where(sites["min_throughput"] > 0) >= 0.0)
    model.add("space", variables.stock.sum_by(sites) <= is_open * np.minimum(sites["space"], most))


def limit_lanes(scene: Scene) -> None:
    """A lane keeps to its maximum, and to its minimum while both ends are open.

    The rows for a customer's lanes follow from the capacities in any plan. Without them, the relaxation would
    serve a customer from a site that is only just open.
    """
    model, variables, arcs, lanes = scene.model, scene.variables, scene.loop.arcs, scene.future.lanes
    ends, limited, forced = ("origin", "destination"), scene.sets.limited_lanes, scene.sets.forced_lanes
    model.add("max_flow", variables.flow.sum_by(limited).between(-np.inf, lanes.at(limited, "max_flow")))
    both = variables.in_loop(forced, "origin") + variables.in_loop(forced, "destination") - 1.0
    model.add("min_flow", variables.flow.sum_by(forced) >= both * lanes.at(forced, "min_flow"))

    cells, rates = scene.future.demand, scene.future.returns
    out = arcs.where(arcs["echelon"] == Echelon.WAREHOUSE).distinct(*ends, macro_period="arrival_macro")
    most = _by_customer(cells, cells["demand"], out, "destination")
    delivered = variables.flow.sum_by(out, macro_period="arrival_macro")
    model.add("deliver_if_open", delivered <= variables.in_loop(out, "origin") * most)
    back = arcs.where(arcs["echelon"] == Echelon.CUSTOMER).distinct(*ends, "macro_period")
    back = back.having(last=back.largest(arcs, arcs["arrival_macro"]).astype(np.int64))
    most = _by_customer(rates, rates["rate"] * cells.at(rates, "demand"), back, "origin")
    model.add("collect_if_open", variables.flow.sum_by(back) <= variables.in_loop(back, "destination", "last") * most)


def count_money(scene: Scene) -> None:
    """Discounted expenses less revenues."""
    loop, future, variables, does = scene.loop, scene.future, scene.variables, scene.variables.operations
    sites, arcs, discount = loop.sites, loop.arcs, loop.macros["discount"]

    def of_site(column: str, columns: Linear) -> Linear:
        return columns * sites[column][columns.index["site"]]

    def graded(column: str, columns: Linear) -> Linear:
        return columns * future.recovery.at(columns.index, column)

    price = future.demand.at(arcs, "price", customer="destination", macro_period="arrival_macro")
    penalty = _finite(loop.customers["penalty"])
    scene.model.pay(of_site("opening_cost", variables.open))
    scene.model.pay(variables.step * loop.steps["cost"])
    scene.model.pay(variables.serve * -penalty + penalty)
    scene.model.pay(variables.flow * (-price * discount[arcs["arrival_macro"]]))
    for money in (
        of_site("opening_cost", variables.open_later),
        variables.step_later * scene.sets.late_steps["cost"],
        of_site("fixed_cost", variables.is_open) * loop.macros["periods"][variables.site_macros["macro_period"]],
        variables.flow * future.transport.at(arcs, "unit_cost"),
        of_site("holding_cost", variables.stock),
        *(of_site("unit_cost", operation) for operation in _work(variables)),
        does["buy"] * loop.products["purchase_cost"][does["buy"].index["product"]],
        graded("disposal_cost", does["dispose"]) - graded("resale_price", does["resell"]),
        variables.lost * _finite(future.demand["lost_cost"]),
        variables.uncollected * _finite(variables.uncollected.index["cost"]),
    ):
        scene.model.pay(money * discount[money.index["macro_period"]])


def _work(variables: Variables) -> list[Linear]:
    return [operation for name, operation in variables.operations.items() if name != "buy"]


def _steps_so_far(scene: Scene, column: str) -> Linear:
    variables = scene.variables
    return variables.so_far(
        variables.step * scene.loop.steps[column], variables.step_later * scene.sets.late_steps[column]
    )


def _by_customer(frame: Frame, amounts: Floats, lanes: Frame, end: str) -> Floats:
    groups = frame.distinct("customer", "macro_period")
    return groups.at(lanes, groups.total(frame, amounts), customer=end)


def _finite(costs: Floats) -> Floats:
    return np.where(np.isinf(costs), 0.0, costs)


def _row_classes(model: ModelBuilder, loop: Loop) -> Ints:
    """Rows that differ only in the period within a macro period are of one class."""
    classes = np.full(model.height, NONE)
    for index, rows in model.families.values():
        if "period" in index.keys:
            index = index.having(period=loop.periods["macro_period"][index["period"]])
        classes[rows] = rows[index.first_alike()]
    return classes
