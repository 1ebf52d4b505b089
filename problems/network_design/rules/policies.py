"""The offer under which each market is served."""

from collections.abc import Iterator

from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.core_tables import ALL, FIXED_COST, PERIOD, STATUS, Status
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import STATUSES, Amount, Limit, Row, optional, required


class Market(Row):
    """The market that each customer and product is in. Demand in no market needs no policy."""

    table = "markets"
    keys = ("customer", "product")

    market: str = required("Its name.")
    customer: str | None = optional(ALL)
    product: str | None = optional(ALL)


class Policy(Row):
    """The offers that a market can be served under, one in each cycle. For profit, it may have none."""

    table = "policies"
    keys = ("market", "policy", "period")

    market: str = required("A market.")
    policy: str = required("Its name in this market.")
    period: str | None = optional(PERIOD)
    fixed_cost: Amount | None = optional(FIXED_COST)
    max_lead_time: Limit | None = optional("Lanes with a longer lead time are not admitted.")
    status: Status | None = optional(STATUS, **STATUSES)


class Price(Row):
    """Sales prices by policy."""

    table = "prices"
    keys = ("market", "policy", "product", "period")

    market: str | None = optional(ALL)
    policy: str | None = optional(ALL)
    product: str | None = optional(ALL)
    period: str | None = optional(PERIOD)
    price: Amount = required("Revenue for each unit.")


class Policies(Rule):
    """A market has at most one policy in a cycle (6), and pays its fixed cost. When demand must be met, it has one."""

    shares_its_rows = True
    tables = (Market, Policy, Price)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        markets = network.demand.policy_cycles.distinct("market", "cycle")
        fewest = 0.0 if network.demand.for_profit else 1.0 * (markets.count(network.demand.cells) > 0)
        model.add("one_policy", variables.policy.sum_by(markets).between(fewest, 1.0))
        policies = network.demand.policy_periods
        model.spend(policies["fixed_cost"] * variables.policy.at(policies))

    def check(self, audit: Audit) -> Iterator[str]:
        plan, demand = audit.plan, audit.network.demand
        markets = demand.policy_cycles.distinct("market", "cycle")
        fewest = (not demand.for_profit) * (markets.count(demand.cells) > 0)
        count = markets.total(demand.policy_cycles, plan.policy)
        yield from audit.within(markets, "the number of policies", count, fewest, 1.0, unit=1.0)

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        policies, choices = plan.network.demand.policy_periods, plan.network.demand.policy_cycles
        yield Expense("policies", policies, policies["fixed_cost"] * choices.at(policies, plan.policy))
