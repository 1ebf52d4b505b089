"""A network plan as the tables of a run's `plan/` folder, and back."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cat.problems.errors import Fault, raise_any
from cat.problems.modelling.arrays import NONE, Array, Bools, Floats
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.answer_schemas import ANSWER_SCHEMAS
from cat.problems.network_design.audit import exceeds, unit_of
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import NETWORK_EXPENSES, SITE_EXPENSES, Plan
from cat.problems.network_design.rules import RULES
from cat.problems.network_design.standing import Standing
from cat.problems.tables.csv_files import read_folder, table_names
from cat.problems.tables.lookup import Axis, Lookup
from cat.problems.tables.schema import Amount, Number, Row, columns_of, optional, required
from cat.problems.tables.table import Table


class Decision(Row):
    """What is chosen in each cycle. Anything that is not listed is not chosen."""

    table = "decisions"
    keys = ("kind", "name", "choice", "cycle")

    kind: Literal["site", "vendor", "market", "transport_option"] = required("What is decided on.")
    name: str = required("Its name.")
    choice: str | None = optional("The site's platform, or the market's policy.")
    cycle: str = required("The cycle.")
    action: Literal["open", "upgrade", "keep", "close", "select"] = required("All but `close` mean: in use.")


class Flow(Row):
    """Every flow above zero."""

    table = "flows"
    keys = ("period", "origin", "from_activity", "destination", "to_activity", "product", "mean")

    period: str = required("The period.")
    origin: str = required("A vendor or a site.")
    from_activity: str = required("Its activity, or `supply`.")
    destination: str = required("A site or a customer.")
    to_activity: str = required("Its activity, or `demand`.")
    product: str = required("The product.")
    mean: str | None = optional("Blank within a site.")
    quantity: Amount = required("Units. The period is that of shipping.")
    distance: Amount | None = optional("In `distance_unit`, where it is known.")
    unit_cost: Number | None = optional("Of transport, receiving or handling, for each unit.")
    cost: Number | None = optional("The same for all units, not discounted.")
    emissions: Amount | None = optional("Of all units, with those of the activity that they leave.")
    arrival: str | None = optional("The period of arrival, if any lane has `transit_periods`.")


class Stock(Row):
    """Stock at storage nodes."""

    table = "stocks"
    keys = ("period", "site", "activity", "product")

    period: str = required("The period.")
    site: str = required("The site.")
    activity: str = required("Its storage activity.")
    product: str = required("The product.")
    strategic_stock: Amount = required("Carried into the next period.")
    cycle_stock: Amount | None = optional("Average cycle and safety stock.")


class Throughput(Row):
    """What each activity makes or passes on."""

    table = "throughput"
    keys = ("period", "site", "activity", "product")

    period: str = required("The period.")
    site: str = required("The site.")
    activity: str = required("The activity.")
    product: str = required("The product.")
    quantity: Amount = required("Units.")


class Sale(Row):
    """What each customer gets."""

    table = "sales"
    keys = ("period", "customer", "product")

    period: str = required("The period.")
    customer: str = required("The customer.")
    product: str = required("The product.")
    policy: str | None = optional("The policy in force.")
    demand: Amount | None = optional("The most that could be sold under it.")
    quantity: Amount = required("Units delivered.")
    price: Amount | None = optional("For each unit.")


class Statement(Row):
    """Revenues and expenses of each site and period. A row with no site holds those of the whole network."""

    table = "statement"
    keys = ("period", "site")

    period: str = required("The period.")
    site: str | None = optional("The site.")
    revenue: Number = required("Sales shipped from the site.")
    procurement: Number = required("Purchases from vendors.")
    inbound: Number = required("Receiving, and transport from vendors.")
    platforms: Number = required("Fixed, opening and closing costs.")
    processing: Number = required("Variable costs of the activities.")
    handling: Number = required("Moves within the site.")
    holding: Number = required("Strategic, cycle and safety stock.")
    outbound: Number = required("Transport to other sites and to customers.")
    transport_options: Number = required("Fixed costs of fleets and transport contracts.")
    policies: Number = required("Fixed costs of marketing policies.")
    contracts: Number = required("Fixed costs of vendor contracts, and penalties.")
    total: Number = required("The profit; or the cost, if that is the objective.")
    discounted: Number = required("The total, discounted. This column sums to the objective.")
    lanes: Number | None = optional("Fixed costs of lanes. It and the next columns are there if their rule is in use.")
    steps: Number | None = optional("Step costs, less discounts.")
    carbon: Number | None = optional("The price of emissions.")
    duties: Number | None = optional("Paid at borders.")
    transfers: Number | None = optional("Paid to the firm's sites in other countries, less what they pay.")
    shortage: Number | None = optional("For demand that is not met.")
    penalties: Number | None = optional("For flows beyond their limits.")
    tax: Number | None = optional("On the profit of all countries.")


class RuleStanding(Row):
    """Where the plan stands under each business rule that the input uses."""

    table = "rules"
    keys = ("rule", "name", "period")

    rule: str = required("Its kind, such as `lane`, `service level` or `emissions`.")
    name: str = required("What it is about.")
    period: str = required("The period.")
    amount: Number = required("Units, or the share, distance, price or money that the rule is about.")
    least: Number | None = optional("The lowest that is allowed, or free of a penalty.")
    most: Number | None = optional("Likewise the highest.")
    cost: Number | None = optional("What the plan pays under it, not discounted.")


_NAMED_AS = {"arrival": "period", "today": "site", "plan": "site"}
OF_RULES = tuple(schema for rule in RULES for schema in rule.plan_tables)
OF_PLAN: tuple[type[Row], ...] = (Decision, Flow, Stock, Throughput, Sale, Statement, RuleStanding, *OF_RULES)
PLAN_SCHEMAS = (*OF_PLAN, *ANSWER_SCHEMAS)


def write_plan(plan: Plan) -> dict[str, Table]:
    network, statement = plan.network, plan.statement()
    outputs = network.facilities.outputs.having(
        strategic_stock=plan.stock, cycle_stock=plan.cycle_stock, quantity=plan.throughput
    )
    names = [name for name in ("revenue", *SITE_EXPENSES, *NETWORK_EXPENSES) if name in statement.columns]
    active = np.any([statement[name] != 0 for name in names], axis=0)
    frames: dict[type[Row], Frame] = {
        Flow: _flows(plan),
        Stock: outputs.where(plan.stock + plan.cycle_stock > 0),
        Throughput: outputs.where(plan.throughput > 0),
        Sale: plan.terms.having(demand=plan.terms["most"]),
        Statement: statement.where(active),
    }
    frames |= {schema: frame for rule in network.rules for schema, frame in rule.written(plan) if len(frame)}
    tables = {schema.table: table_of(network, schema, frame) for schema, frame in frames.items()}
    standings = [standing for rule in network.rules for standing in rule.standings(plan) if len(standing.names)]
    return {"decisions": _decisions(plan), **tables} | ({"rules": _standings(network, standings)} if standings else {})


def _flows(plan: Plan) -> Frame:
    moves = plan.moves
    unit_cost = moves["origin_cost"] + moves["destination_cost"] + moves["handling_cost"]
    moves = moves.having(
        distance=moves["distance"] / plan.network.settings.km_in_unit,
        unit_cost=unit_cost,
        cost=unit_cost * moves["quantity"],
        emissions=moves["emissions"] * moves["quantity"],
    )
    return moves if plan.network.has_transit else moves.without("arrival")


def _standings(network: Network, standings: Sequence[Standing]) -> Table:
    def joined(field: str) -> Array:
        return np.concatenate([np.broadcast_to(getattr(one, field), len(one.names)) for one in standings])

    limits = {side: np.where(np.isinf(joined(side)), np.nan, joined(side)) for side in ("least", "most")}
    return Table.of(
        RuleStanding,
        rule=joined("rule").tolist(),
        name=[name for one in standings for name in one.names],
        period=_names(network, "period", joined("period")),
        amount=joined("amount"),
        **limits,
        cost=joined("cost"),
    )


def read_plan(network: Network, folder: Path) -> tuple[Plan, list[str]]:
    return plan_in(network, read_folder(folder, OF_PLAN, ignored=ANSWER_SCHEMAS))


def plan_in(network: Network, tables: Mapping[str, Table]) -> tuple[Plan, list[str]]:
    """The plan in the decisions, flows and stocks; and the rows that it cannot have or that contradict it."""
    raise_any([Fault("this table is missing.", f"{name}.csv") for name in ("decisions", "flows") if name not in tables])
    axes = {key: Axis.of(key, names) for key, names in network.labels.items()}
    faults: list[Fault] = []
    own_tables = (schema for rule in network.rules for schema in rule.plan_tables)
    schemas: list[type[Row]] = [Flow, Stock, Throughput, Sale, *own_tables]
    rules = {schema: Lookup(tables.get(schema.table, Table.of(schema)), axes, faults) for schema in schemas}
    strays: list[Fault] = []
    use, contract, policy, option = _chosen(network, tables["decisions"], axes, faults, strays)
    raise_any(faults)

    def amounts(schema: type[Row], column: str, frame: Frame, cause: str) -> Floats:
        table, codes = rules[schema].table, rules[schema].codes
        rows = np.flatnonzero((frame.locate(codes) == NONE) & (table[column] > 0))
        strays.extend(table.fault(row, column, cause) for row in rows)
        return frame.total(codes, table[column])

    outputs = network.facilities.outputs
    flow = amounts(Flow, "quantity", network.arcs, "the input has no such lane, or no offer or demand for it.")
    stock = amounts(Stock, "strategic_stock", outputs, "this site has no such activity for this product.")
    by_name = {schema.table: lookup for schema, lookup in rules.items()}
    own = {name: one for rule in network.rules for name, one in rule.read_back(by_name).items()}
    plan = Plan(network, use, contract, option, policy, flow, stock, own)
    stated: list[tuple[type[Row], str, Frame, Floats]] = [
        (Stock, "cycle_stock", outputs, plan.cycle_stock),
        (Throughput, "quantity", outputs, plan.throughput),
        (Sale, "quantity", plan.terms, plan.terms["quantity"]),
    ]
    for schema, column, frame, derived in stated:
        table, actual = rules[schema].table, frame.at(rules[schema].codes, derived)
        unit = unit_of(network, rules[schema].codes)
        rows = np.flatnonzero(exceeds(table[column], actual, unit) | exceeds(actual, table[column], unit))
        strays += [table.fault(row, column, f"the flows give {actual[row]:,.10g}.") for row in rows]
    return plan, [str(stray) for stray in strays]


def read_design(network: Network, folder: Path) -> dict[str, Bools]:
    """By kind of decision. Without flows beside it, the table need not be whole: kinds that it lacks are left out."""
    tables, faults = read_folder(folder, [Decision], ignored=None), list[Fault]()
    raise_any([Fault("this table is missing.", "decisions.csv")] * ("decisions" not in tables))
    axes = {key: Axis.of(key, names) for key, names in network.labels.items()}
    strays: list[Fault] = []
    chosen = dict(zip(_kinds(network), _chosen(network, tables["decisions"], axes, faults, strays), strict=True))
    raise_any(faults or strays)
    is_whole = Flow.table in table_names(folder)
    return {kind: one for kind, one in chosen.items() if is_whole or kind in tables["decisions"].names("kind")}


def table_of(network: Network, schema: type[Row], frame: Frame) -> Table:
    frame = frame.where(np.lexsort([frame[key] for key in reversed(schema.keys)]))
    columns = {
        name: _names(network, _NAMED_AS.get(name, name), frame[name]) if column.is_text else frame[name]
        for name, column in columns_of(schema).items()
        if name in frame.columns
    }
    return Table.of(schema, **columns)


def _names(network: Network, key: str, codes: Array) -> Array:
    return np.array([*network.labels[key], ""], dtype=object)[codes]


def _kinds(network: Network) -> dict[str, Frame]:
    """The choices of each kind of decision. Their keys are the name, perhaps the choice, and the cycle."""
    return {
        "site": network.facilities.platform_cycles,
        "vendor": network.supply.vendor_cycles,
        "market": network.demand.policy_cycles,
        "transport_option": network.transport.option_cycles,
    }


def _decisions(plan: Plan) -> Table:
    network = plan.network
    upgrade = network.facilities.platform_cycles["parent"] != NONE
    of_sites = np.select(
        [plan.opened & upgrade, plan.opened, plan.use, plan.closed], ["upgrade", "open", "keep", "close"], ""
    )
    actions = [
        of_sites,
        *(np.where(chosen, "select", "") for chosen in (plan.contract, plan.policy, plan.option)),
    ]
    columns: dict[str, list[Any]] = {name: [] for name in columns_of(Decision)}
    for (kind, choices), action in zip(_kinds(network).items(), actions, strict=True):
        rows = np.flatnonzero(action != "")
        rows = rows[np.lexsort([choices["cycle"][rows], choices[choices.keys[0]][rows]])]
        name, *choice, cycle = (_names(network, key, choices[key][rows]).tolist() for key in choices.keys)
        parts = (
            [kind] * len(rows),
            name,
            choice[0] if choice else [""] * len(rows),
            cycle,
            action[rows].tolist(),
        )
        for column, part in zip(columns.values(), parts, strict=True):
            column += part
    return Table.of(Decision, **columns)


def _chosen(
    network: Network, table: Table, axes: Mapping[str, Axis], faults: list[Fault], strays: list[Fault]
) -> list[Bools]:
    chosen = []
    for kind, choices in _kinds(network).items():
        rows = table.where((table["kind"] == kind) & (table["action"] != "close"))
        columns = ("name", "choice", "cycle")[:: 1 if len(choices.keys) == 3 else 2]
        named = zip(choices.keys, columns, strict=True)
        codes = Frame.of(**{key: axes[key].encode(rows, column, faults) for key, column in named})
        absent = np.flatnonzero(choices.locate(codes) == NONE)
        strays += [rows.fault(row, "choice", "the input offers no such choice.") for row in absent]
        chosen.append(choices.count(codes) > 0)
    return chosen
