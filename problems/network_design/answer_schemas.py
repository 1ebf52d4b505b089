"""The plan tables that answer questions. They follow from a plan, and are never read as part of one."""

from typing import Literal

from cat.problems.tables.schema import Amount, Number, Row, optional, required


class CostGroup(Row):
    """Discounted costs as a planner groups them. They sum to the cost, or to minus the profit."""

    table = "cost_groups"
    keys = ("category",)

    category: str = required("One of the categories of `cost_to_serve`.")
    plan: Number = required("What the plan pays. Revenue is negative.")
    baseline: Number | None = optional("What `current_flows` pay.")


class CostToServe(Row):
    """What each delivery costs along its whole path. A row with no customer holds what belongs to none."""

    table = "cost_to_serve"
    keys = ("period", "customer", "product")

    period: str = required("Of arrival.")
    customer: str | None = optional("The customer.")
    product: str | None = optional("The product.")
    quantity: Amount = required("Units delivered.")
    cost: Number = required("All categories but revenue. It sums to the plan's cost before discounting.")
    unit_cost: Number | None = optional("For each unit delivered.")
    purchasing: Number | None = optional("Prices, and the fixed costs and minimums of vendor contracts.")
    making: Number | None = optional("Unit costs of fabrication, and the step costs of sites that fabricate.")
    inbound_freight: Number | None = optional("Lanes from vendors, with their receiving and fixed costs.")
    transfer_freight: Number | None = optional("Likewise between sites, as from a plant to a warehouse.")
    outbound_freight: Number | None = optional("Likewise to customers.")
    handling: Number | None = optional("Unit and step costs of other activities, and moves within a site.")
    fixed: Number | None = optional("Of sites, with opening and closing; of transport options; and of policies.")
    stock: Number | None = optional("Holding costs.")
    shortage: Number | None = optional("For demand that is not met.")
    penalties: Number | None = optional("For flows beyond their limits.")
    carbon: Number | None = optional("The price of emissions.")
    duty: Number | None = optional("Paid at borders.")
    tax: Number | None = optional("On profit.")
    revenue: Number | None = optional("Negative, and no part of `cost`. Only if the objective is profit.")


class Service(Row):
    """The share of demand that is delivered from within each distance, by its last lane."""

    table = "service"
    keys = ("period", "distance")

    period: str = required("Of arrival.")
    distance: Amount = required("In `distance_unit`.")
    share: Amount = required("Cumulative, from 0 to 1.")


class BaselineService(Service):
    """As `service`, for `current_flows`."""

    table = "baseline_service"


class BaselineSite(Row):
    """The sites that `current_flows` use."""

    table = "baseline_sites"
    keys = ("site", "period")

    site: str = required("The site.")
    period: str = required("The period.")
    throughput: Amount = required("Units that leave it.")


class SourceChange(Row):
    """What a customer gets from another site than in `current_flows`."""

    table = "source_changes"
    keys = ("period", "customer", "product", "today", "plan")

    period: str = required("Of arrival.")
    customer: str = required("The customer.")
    product: str = required("The product.")
    today: str = required("The site that ships it today.")
    plan: str = required("The site that ships it in the plan.")
    quantity: Amount = required("Units.")


class BindingLimit(Row):
    """Each limit that the plan reaches, and what one more unit of it is worth with the design held."""

    table = "limits"
    keys = ("limit", "name", "period")

    limit: str = required("Its kind, such as `capacity`, `offer` or `service level`.")
    name: str = required("What it is about. For a site's capacity, the site.")
    period: str = required("The period, or the first of a cycle.")
    used: Number = required("What the plan comes to.")
    available: Number = required("The most that is allowed, or for a minimum the least.")
    marginal_value: Number | None = optional(
        "The discounted gain for each unit by which it is eased. Blank if there was no time to work it out."
    )


class SiteValue(Row):
    """What it would cost to decide one site the other way."""

    table = "site_values"
    keys = ("site",)

    site: str = required("The site.")
    decision: Literal["open", "closed"] = required("`open` if the plan uses it in any cycle.")
    otherwise: Number | None = optional(
        "How much worse the objective is if it is never, or always, open, and the flows follow. Blank: no plan."
    )
    is_exact: bool = required("If not, the best flows may cost less than those that were found.")


CATEGORIES = tuple(CostToServe.model_fields)[6:]
ANSWER_SCHEMAS: tuple[type[Row], ...] = (
    *(CostGroup, CostToServe, Service, BaselineService, BaselineSite, SourceChange, BindingLimit, SiteValue),
)
