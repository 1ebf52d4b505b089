"""What a network's plan says to do, what that saves, what happens to service, and how sure it is."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cat.problems.tables.table import Table
from cat.report import wording
from cat.report.reach import curve_of, mean_distance, share_within, telling_distance, unit_of
from cat.report.wording import amount, listed, plans_of
from cat.result import Result

Plan = Mapping[str, Table]


def decision_of(result: Result) -> tuple[list[str], list[list[str]]]:
    """The sentences, and the key numbers with their names."""
    problem: Any = result._problem
    plan, network, noun = result._plan_tables, problem.network, wording.objective_noun(result)
    choices, unit = network.facilities.site_cycles, unit_of(network.settings.distance_unit)
    required = {network.labels["site"][site] for site in choices["site"][choices["forced"]].tolist()}
    used, count = sites_in_use(plan), len(network.facilities.sites)
    periods = len(network.periods)
    span = f" over {periods} periods" * (periods > 1) + ", discounted" * bool(network.settings.discount_rate)
    money = f"The plan's {noun} is {amount(result.objective or 0.0)}{span}."
    figures = [[noun.capitalize(), amount(result.objective or 0.0)]]
    if (gain := gain_on_today(plan)) is not None:
        today = abs(float(np.nansum(plan["cost_groups"]["baseline"])))
        size = amount(abs(gain)) + (f" ({abs(gain) / today:.1%})" if today else "")
        verb = "earns" if result.sense == "max" else "saves" if gain > 0 else "costs"
        than = "against" if verb == "saves" else "less than" if verb == "earns" and gain < 0 else "more than"
        if abs(gain) <= 1e-9 * today:
            money += " That is the same as today."
        else:
            money += f" It {verb} {size} {than} today."
            money += " Today's flows are priced as they are, even if they break a limit or miss demand." * (gain < 0)
            figures.append(["Better than today by" if gain > 0 else "Worse than today by", size])
    figures.append(["Sites in use", f"{len(used):,} of {count:,}"])
    if (mean := mean_distance(plan["flows"])) is not None:
        figures.append(["Average delivery", f"{amount(mean)} {unit}"])
    figures.append(["Proven gap", "none" if result.gap is None else f"{result.gap:.2%}"])
    is_changing = any(len(sites_in_use(plan, cycle)) < len(used) for cycle in network.labels["cycle"])
    sites = " ".join(site_steps(plan, network.labels["cycle"], required))
    lines = [
        f"Use {len(used):,} of the {count:,} sites{' in all' * is_changing}. {sites}" if count > 1 else sites,
        money,
    ]
    return [*filter(None, [*lines, " ".join(_service(plan, unit)), certainty(result)])], figures


def sites_in_use(plan: Plan, cycle: str | None = None) -> list[str]:
    rows = plan["decisions"].matching("kind", "site")
    rows = rows if cycle is None else rows.matching("cycle", cycle)
    return rows.where(rows["action"] != "close").names("name")


def sites_today(plan: Plan, first_cycle: str) -> list[str]:
    """Those that are in place, and those that today's flows use."""
    rows = plan["decisions"].matching("kind", "site").matching("cycle", first_cycle)
    in_place = rows.where(rows["action"] != "open").names("name")
    return [*dict.fromkeys([*in_place, *(plan["baseline_sites"].names("site") if "baseline_sites" in plan else ())])]


def gain_on_today(plan: Plan) -> float | None:
    if "cost_groups" not in plan or not (groups := plan["cost_groups"]).given("baseline").any():
        return None
    return float(np.nansum(groups["baseline"]) - np.nansum(groups["plan"]))


def site_steps(plan: Plan, cycles: Any, required: set[str]) -> Iterator[str]:
    before, upgrades = sites_today(plan, cycles[0]), plan["decisions"].matching("action", "upgrade")
    for cycle in cycles:
        now, is_first = sites_in_use(plan, cycle), cycle == cycles[0]
        given = [site for site in now if site in required and site not in before and is_first]
        steps = {
            "open": [site for site in now if site not in before and site not in given],
            "close": [site for site in before if site not in now],
            "upgrade": upgrades.matching("cycle", cycle).names("name"),
            "keep": [site for site in now if site in before and is_first],
        }
        for verb, sites in steps.items():
            opening = verb.capitalize() if is_first else f"In {'cycle ' * cycle.isdigit()}{cycle}, {verb}"
            yield from [f"{opening} {listed(sites)}."] * bool(sites)
        yield from [f"{listed(given, 3)} had to be open."] * bool(given)
        before = now


def _service(plan: Plan, unit: str) -> Iterator[str]:
    wanted, delivered = float(np.nansum(plan["sales"]["demand"])), float(plan["sales"]["quantity"].sum())
    met = delivered / wanted if wanted else 1.0
    where = " in the markets served" * bool(plan["sales"].given("policy").any())
    yield f"All demand{where} is met." if met > 1 - 1e-6 else f"{min(met, 0.999):.1%} of demand{where} is met."
    curve, today = curve_of(plan), curve_of(plan, "baseline_service")
    if (distance := telling_distance(curve)) is not None:
        against = f", against {share_within(today, distance):.0%} today" * bool(today)
        share = share_within(curve, distance)
        yield f"{share:.0%} of demand is delivered from within {amount(distance)} {unit}{against}."
    if today and curve and abs((reached := max(today.values())) - max(curve.values())) > 0.005:
        yield f"Today's flows meet {reached:.0%} of demand, so the two costs are not for the same volume."
    if changes := plan.get("source_changes"):
        count = len(changes.names("customer"))
        yield f"{count:,} customers change source." if count > 1 else "One customer changes source."


def certainty(result: Result) -> str:
    if result.gap is None or result.bound is None or result.objective is None:
        return "The plan keeps to all limits, but it is not known how much better another could be."
    if result.gap <= 1e-9:
        return f"For these data, no {plans_of(result)} is better: that is proved."
    share = f"{100 * result.gap:.2g}%" if 1e-4 <= result.gap < 0.1 else f"{result.gap:.0%}"
    room = f"{amount(abs(result.objective - result.bound))} ({share if result.gap >= 1e-4 else 'under 0.01%'})"
    more = " A longer run may choose other sites." * (result.status != "optimal" and not result._problem.is_held)
    return f"For these data, it is proved that no {plans_of(result)} is better by more than {room}.{more}"
