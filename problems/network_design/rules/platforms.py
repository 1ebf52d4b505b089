"""The states of each site's platforms over the cycles."""

from collections.abc import Iterator
from types import MappingProxyType

from cat.problems.modelling.arrays import NONE
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.builder import NetworkBuilder
from cat.problems.network_design.core_tables import PERIOD, STATUS, Status
from cat.problems.network_design.network import Network
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.rules.rule import Expense, Rule
from cat.problems.network_design.variables import Variables
from cat.problems.tables.schema import STATUSES, Limit, Number, Row, optional, required


class Platform(Row):
    """The alternative configurations of a site, of which it uses one at a time. Blanks fall back on `sites`."""

    table = "platforms"
    keys = ("site", "platform", "period")
    falls_back = MappingProxyType(dict.fromkeys(("fixed_cost", "opening_cost", "closing_cost"), "sites"))

    site: str | None = optional("Blank means that every site has this platform.")
    platform: str = required("Its name at this site.")
    period: str | None = optional(PERIOD)
    upgrade_of: str | None = optional("The platform that must be in use in the cycle before this one opens.")
    in_place: bool | None = optional("In use at the start. Default: no.")
    capacity: Limit | None = optional("Throughput in a period, for each activity.")
    fixed_cost: Number | None = optional("Paid in each period of use.")
    opening_cost: Number | None = optional("Paid in the first period of the cycle in which it opens.")
    closing_cost: Number | None = optional("Paid likewise if the site closes.")
    status: Status | None = optional(STATUS, **STATUSES)


class Platforms(Rule):
    """A site uses one platform at a time (1), and opens (2) and closes (3) at most once, unless it may reopen. A
    platform in use may be upgraded or closed (4); otherwise it stays in use (5). It pays its fixed, opening and
    closing costs.
    """

    shares_its_rows = True
    tables = (Platform,)

    def constrain(self, model: NetworkBuilder, network: Network, variables: Variables) -> None:
        sites, cycles, choices = network.facilities.sites, network.facilities.site_cycles, variables.use.index
        in_use = variables.use.sum_by(cycles)
        model.add("one_platform", in_use.equals(variables.site_open))
        model.add("site_status", variables.site_open.between(1.0 * cycles["forced"], 1.0 * ~cycles["barred"]))
        once = sites.where(~sites["may_reopen"])
        model.add("open_once", (variables.opened * (choices["parent"] == NONE)).sum_by(once) <= 1.0)
        model.add("close_once", variables.closed.sum_by(once) <= 1.0)

        left = variables.opened.sum_by(variables.use.index, platform="parent") + variables.closed
        model.add("leave_platform", left <= variables.used_before)
        model.add("platform_state", variables.use.equals(variables.used_before + variables.opened - left))

        costs = network.facilities.platform_periods
        states = {"fixed_cost": variables.use, "opening_cost": variables.opened, "closing_cost": variables.closed}
        model.spend(*(costs[cost] * state.at(costs) for cost, state in states.items()))

    def check(self, audit: Audit) -> Iterator[str]:
        plan, sites, choices = audit.plan, audit.facilities.sites, audit.facilities.platform_cycles
        yield from audit.flag(audit.facilities.site_cycles, audit.open > 1, "it uses more than one platform")
        is_upgrade = choices["parent"] != NONE
        starts = plan.opened & ~is_upgrade | choices["in_place"] & (choices["cycle"] == 0)
        yield from audit.flag(
            sites, (sites.total(choices, starts) > 1) & ~sites["may_reopen"], "it opens again after it has been open"
        )
        from_parent = choices.at(choices, plan.used_before & ~plan.use, platform="parent")
        cause = "an upgrade must replace its parent platform, in use in the cycle before"
        yield from audit.flag(choices, plan.opened & is_upgrade & ~from_parent, cause)

    def expenses(self, plan: Plan) -> Iterator[Expense]:
        costs, choices = plan.network.facilities.platform_periods, plan.network.facilities.platform_cycles
        for cost, state in {"fixed_cost": plan.use, "opening_cost": plan.opened, "closing_cost": plan.closed}.items():
            yield Expense("platforms", costs, costs[cost] * choices.at(costs, state))
