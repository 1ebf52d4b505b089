"""What two plans are compared by: costs, sites and service, from their plan tables alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cat.problems.network_design.plan import NETWORK_EXPENSES, SITE_EXPENSES
from cat.problems.tables.table import Table
from cat.report.sums import by, looked_up

COST_NAMES = {
    "procurement": "Purchases",
    "inbound": "Inbound transport and receiving",
    "platforms": "Sites: fixed, opening and closing",
    "holding": "Holding stock",
    "outbound": "Outbound transport",
    "transport_options": "Fleets and carriers",
    "policies": "Marketing policies",
    "contracts": "Vendor contracts",
    "lanes": "Lanes: fixed",
    "steps": "Step costs and discounts",
    "carbon": "Price of emissions",
    "transfers": "Transfer payments",
    "shortage": "Unmet demand",
    "penalties": "Flows beyond their limits",
}
GROUP_NAMES = {
    "revenue": "Revenue",
    "purchasing": "Purchasing",
    "making": "Making",
    "inbound_freight": "Inbound freight",
    "transfer_freight": "Transfer freight",
    "outbound_freight": "Outbound freight",
    "handling": "Handling",
    "fixed": "Fixed costs",
    "stock": "Stock",
    "shortage": "Shortage",
    "penalties": "Penalties",
    "carbon": "Carbon",
    "duty": "Duty",
    "tax": "Tax",
}


@dataclass(frozen=True)
class KeyFigures:
    costs: dict[str, float] = field(default_factory=dict)
    """Discounted, weighted or expected, as in the objective. Income is negative."""
    sites: dict[str, str] = field(default_factory=dict)
    """Those in use, each with how."""
    service: dict[str, float] = field(default_factory=dict)


def key_figures_of(plan: Mapping[str, Table], maximise: bool) -> KeyFigures:
    if "statement" in plan:
        return _of_network(plan)
    if "service" in plan:
        return _of_closed_loop(plan, -1.0 if maximise else 1.0)
    return _of_spare_parts(plan) if "actions" in plan else KeyFigures()


def cost_name(component: str) -> str:
    return COST_NAMES.get(component, component.replace("_", " ").capitalize())


def group_name(category: str) -> str:
    return GROUP_NAMES.get(category) or cost_name(category)


def grouped_costs(plan: Mapping[str, Table]) -> dict[str, float]:
    """As a planner groups them. Empty for a plan without that table."""
    costs = by(plan["cost_groups"], "category", "plan") if "cost_groups" in plan else {}
    return {group_name(category): cost for category, cost in costs.items() if cost}


def probabilities(plan: Mapping[str, Table]) -> dict[str, float]:
    return by(plan["scenario_results"], "scenario", "probability")


def _of_network(plan: Mapping[str, Table]) -> KeyFigures:
    books, decisions = plan["statement"], plan["decisions"]
    plain, discounted = (by(books, "period", np.abs(books[column])) for column in ("total", "discounted"))
    factor = looked_up({period: discounted[period] / (plain[period] or 1.0) for period in plain}, books["period"])
    factor *= looked_up(probabilities(plan), books["scenario"]) if "scenario_results" in plan else 1.0
    costs = {"Revenue": -float(books["revenue"] @ factor)}
    names = (name for name in (*SITE_EXPENSES, *NETWORK_EXPENSES) if name != "transfers")  # those cancel out
    costs |= {cost_name(name): float(np.nan_to_num(books[name]) @ factor) for name in names}
    spans: dict[str, dict[str, list[str]]] = {}
    for row in decisions.where((decisions["kind"] == "site") & (decisions["action"] != "close")).rows():
        spans.setdefault(row["name"], {}).setdefault(row.get("choice", ""), []).append(row["cycle"])
    cycles, sites = len(decisions.names("cycle")), {}
    for site, platforms in spans.items():
        parts = [
            ("open" if platform == "standard" else platform) + f" in {', '.join(used)}" * (len(used) < cycles)
            for platform, used in platforms.items()
        ]
        sites[site] = "; ".join(parts)
    service = _expected_service(plan["scenario_results"]) if "scenario_results" in plan else _service(plan)
    return KeyFigures({name: cost for name, cost in costs.items() if cost}, sites, service)


def _service(plan: Mapping[str, Table]) -> dict[str, float]:
    sales = plan["sales"]
    offered = "Demand met in the markets served, %" if sales.given("policy").any() else "Demand met, %"
    service = {
        "Units delivered": float(sales["quantity"].sum()),
        offered: _percent(sales["quantity"].sum(), np.nansum(sales["demand"])),
        "Customers served": float(len(sales.where(sales["quantity"] > 0).names("customer"))),
    }
    if "rules" in plan and len(emitted := plan["rules"].matching("rule", "emissions").matching("name", "total")):
        service["Emissions"] = float(emitted["amount"].sum())
    return service


def _expected_service(results: Table) -> dict[str, float]:
    delivered, demand = (float(results[name] @ results["probability"]) for name in ("delivered", "demand"))
    return {"Units delivered, expected": delivered, "Demand met, %": _percent(delivered, demand)}


def _of_closed_loop(plan: Mapping[str, Table], sign: float) -> KeyFigures:
    chance, money, served, decisions = probabilities(plan), plan["costs"], plan["service"], plan["decisions"]
    costs = by(money, "component", sign * money["amount"] * looked_up(chance, money["scenario"]))
    sites: dict[str, str] = {}
    for row in decisions.where(decisions["action"] != "serve").rows():
        if row["action"] == "open":
            sites.setdefault(row["name"], "opens later in some scenarios" if "scenario" in row else "open")
        elif "scenario" not in row:
            sites[row["name"]] = f"open, with step {row['step']}"
    weight = looked_up(chance, served["scenario"])
    service = {
        "Units delivered, expected": float(served["delivered"] @ weight),
        "Demand met, %": _percent(float(served["delivered"] @ weight), float(served["demand"] @ weight)),
        "Customers served": float(np.sum(decisions["action"] == "serve")),
    }
    return KeyFigures({cost_name(name): cost for name, cost in costs.items() if abs(cost) > 1e-6}, sites, service)


def _of_spare_parts(plan: Mapping[str, Table]) -> KeyFigures:
    waiting, done = by(plan["stocks"], "bucket", "backorders"), by(plan["actions"], "kind", "quantity")
    service = {
        "Buckets that orders wait, in all": sum(waiting.values()),
        "Most orders open at once": max(waiting.values(), default=0.0),
        "Items supplied": done.get("supply", 0.0),
        "Items repaired": done.get("repair", 0.0),
    }
    costs = by(plan["costs"], "component", "weighted")
    return KeyFigures({cost_name(name): cost for name, cost in costs.items() if cost}, service=service)


def _percent(part: float, whole: float) -> float:
    return float(100 * part / whole) if whole else 100.0
