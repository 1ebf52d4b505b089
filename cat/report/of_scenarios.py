"""The views of a network's plan under scenarios."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cat.problems.modelling.arrays import Floats
from cat.problems.network_design.scenarios.futures import Future
from cat.problems.network_design.scenarios.problem import ScenarioNetworkProblem
from cat.problems.tables.table import Table
from cat.report import decision, of_network, sections, wording
from cat.report.key_figures import key_figures_of, probabilities
from cat.report.maps import FlowMap, flow_map
from cat.report.sections import MOST_BARS, Section, bars, section, spread
from cat.report.sums import looked_up
from cat.report.wording import amount, listed
from cat.result import Result

Plan = Mapping[str, Table]
WORST, MOST_EDITS = 10, 4
VERBS = {"set": "is", "multiply": "times", "increase": "changes by", "add": "changes by", "remove": "removed"}


def decision_of(result: Result) -> tuple[list[str], list[list[str]]]:
    """The sentences, and the key numbers with their names."""
    problem, plan, noun = _problem(result), result._plan_tables, wording.objective_noun(result)
    network, results, used = problem.base.network, plan["scenario_results"], decision.sites_in_use(plan)
    choices, count, worst = network.facilities.site_cycles, len(network.facilities.sites), _worst_first(result)[0]
    required = {network.labels["site"][site] for site in choices["site"][choices["forced"]].tolist()}
    steps = " ".join(decision.site_steps(plan, network.labels["cycle"], required))
    opening = "The design that was given uses" if problem.chosen else "Use"
    met, chance = _met(results), results["probability"]
    money = (
        f"Over {len(results):,} scenarios, its {noun} is {amount(result.objective or 0.0)}. In the worst, "
        f'"{results["scenario"][worst]}", it is {amount(results["objective"][worst])}.'
    )
    if problem.settings.risk_weight:
        money += f" The first figure gives the worst {1 - problem.settings.risk_level:.0%} extra weight."
    service = "All demand is met in every scenario."
    if met.min() < 1 - 1e-6:
        service = (
            f"Some demand goes unmet with a probability of {chance[met < 1 - 1e-6].sum():.0%}. "
            f"At worst, {min(met.min(), 0.999):.1%} is met."
        )
    lines = [
        f"{opening} {len(used):,} of the {count:,} sites. {steps}",
        money,
        service,
        " ".join(_against_forecast(result)),
    ]
    figures = [
        [noun.capitalize(), amount(result.objective or 0.0)],
        ["In the worst scenario", amount(results["objective"][worst])],
        ["Sites in use", f"{len(used):,} of {count:,}"],
        ["Proven gap", "none" if result.gap is None else f"{result.gap:.2%}"],
    ]
    return [*filter(None, [*lines, "" if problem.chosen else decision.certainty(result)])], figures


def views(result: Result) -> Iterator[Section]:
    problem, plan = _problem(result), result._plan_tables
    results, noun = plan["scenario_results"], "profit" if result.sense == "max" else "cost"
    yield flow_map(map_of(problem, plan), "Flows are expected values over the scenarios.")
    yield sections.spread_of_objective(results, noun) | _sampling(problem, results, noun)
    met = 100 * _met(results)
    text = f"Between {met.min():.1f}% and {met.max():.1f}% of demand is met, depending on the scenario."
    yield section("Spread of service", text, [spread(results, met, "Demand met, %")] * bool(np.ptp(met) > 1e-4))
    futures = problem.scenario_set.futures
    rows = [
        [
            results["scenario"][at],
            100 * results["probability"][at],
            results["objective"][at],
            met[at],
            _story(futures[at]),
        ]
        for at in _worst_first(result)[:WORST]
    ]
    columns = ["Scenario", "Probability, %", noun.capitalize(), "Demand met, %", "What happens"]
    yield section("The worst futures", "The worst first. plan/scenario_results.csv has all.", (), columns, rows)
    if losses := plan.get("site_losses"):
        yield _losses(losses, len(decision.sites_in_use(plan)))
    yield from _designs(result, noun)
    yield sections.costs(key_figures_of(plan, problem.model.maximise), "Expected values, over the whole horizon.")


def map_of(problem: ScenarioNetworkProblem, plan: Plan) -> FlowMap:
    flows = plan["flows"]
    names, places = flows.coded("scenario")
    expected = flows["quantity"] * looked_up(probabilities(plan), names)[places]
    weighted = replace(flows, columns={**flows.columns, "quantity": expected})
    return of_network.map_of(problem.base, {"decisions": plan["decisions"], "flows": weighted})


def _problem(result: Result) -> ScenarioNetworkProblem:
    assert isinstance(result._problem, ScenarioNetworkProblem)
    return result._problem


def _worst_first(result: Result) -> list[int]:
    objective = result._plan_tables["scenario_results"]["objective"]
    return list(np.argsort(objective if result.sense == "max" else -objective, kind="stable").tolist())


def _met(results: Table) -> Floats:
    return np.divide(results["delivered"], results["demand"], out=np.ones(len(results)), where=results["demand"] > 0)


def _in_forecast(result: Result) -> float | None:
    table = result._plan_tables.get("forecast_result")
    return float(table["objective"][0]) if table and table.given("objective")[0] else None


def _against_forecast(result: Result) -> Iterator[str]:
    if not (other := result.details.get("forecast_design")):
        return
    saves, own = other["plan_saves"], _in_forecast(result)
    if saves is not None and abs(saves) <= 1e-9 * abs(result.objective or 0.0):
        is_settled = result.status == "optimal"
        yield f"The design for the forecast alone does as well{' as any found so far' * (not is_settled)}."
        return
    if other["is_feasible"] is False:
        yield "The design for the forecast alone has no plan in some scenario."
    elif saves is not None:
        how = f"{amount(abs(saves))} {'better' if saves > 0 else 'worse'}"
        yield f"Over the scenarios, it does {how} than the design for the forecast alone."
    if own is not None and (price := (own - other["objective"]) * (-1 if result.sense == "max" else 1)) > 0:
        yield f"If the forecast comes true, it does {amount(price)} worse than that one."


def _designs(result: Result, noun: str) -> Iterator[Section]:
    if not (other := result.details.get("forecast_design")):
        return
    used = decision.sites_in_use(result._plan_tables)
    rows: list[list[Any]] = [
        [
            "This one",
            result.objective,
            _in_forecast(result),
            listed([one for one in used if one not in other["sites"]], 30),
        ],
        [
            "For the forecast",
            other["in_scenarios"],
            other["objective"],
            listed([one for one in other["sites"] if one not in used], 30),
        ],
    ]
    columns = [
        "Design",
        f"{noun.capitalize()} over the scenarios",
        "If the forecast comes true",
        "Sites that only it uses",
    ]
    text = "The forecast is the tables as they are given. A blank is no plan, or no time to find one."
    yield section("Against the design for the forecast", text, (), columns, rows)


def _losses(losses: Table, sites: int) -> Section:
    rows = sorted(losses.rows(blanks=True), key=lambda row: -np.inf if row["cost"] is None else -row["cost"])
    costs = {row["site"]: row["cost"] for row in rows[:MOST_BARS] if row["cost"] is not None}
    vital = [row["site"] for row in rows if row["cost"] is None]
    text = "Each is lost alone, with the forecast's demand. Its fixed cost is still paid."
    text += f" There was time for the {len(rows):,} of {sites:,} that ship most." * (len(rows) < sites)
    text += f" Without {listed(vital)}, there is no plan." * bool(vital)
    charts = [bars({"": costs}, "Worse by")] if costs else []
    columns = ["Site", "Worse by", "Units not delivered"]
    return section("The sites whose loss hurts most", text, charts, columns, [[*row.values()] for row in rows])


def _sampling(problem: ScenarioNetworkProblem, results: Table, noun: str) -> Section:
    """More for the text, if the scenarios are a sample."""
    if not problem.tables.get("uncertainty") or len(results) < 2:
        return {}
    from scipy.special import stdtrit

    level, objective = problem.settings.confidence, results["objective"]
    half = stdtrit(len(results) - 1, (1 + level) / 2) * objective.std(ddof=1) / np.sqrt(len(results))
    text = (
        f" The scenarios are a sample: with {level:.0%} confidence, the mean of all that could be drawn is within "
        f"{amount(half)} of that. Another scenario_seed with --design tests the design on futures that it has not seen."
    )
    return {"text": sections.spread_of_objective(results, noun)["text"] + text}


def _story(future: Future) -> str:
    """Cells that are set come first, since those are the outages."""
    edits, texts = future.edits.where(future.edits["column"] != "min_demand"), []
    for row in sorted(edits.rows(), key=lambda row: row["action"] == "multiply")[:MOST_EDITS]:
        value = row.get("value", "")
        value = f"{float(value):.3f}".rstrip("0").rstrip(".") if re.fullmatch(r"\d+\.\d{4,}", value) else value
        texts.append(" ".join(filter(None, [row.get("column") or row.get("sheet"), VERBS[row["action"]], value])))
        texts[-1] += f" ({row['where']})" if "where" in row else ""
    texts += [f"{len(edits) - MOST_EDITS:,} more changes"] * (len(edits) > MOST_EDITS)
    return "; ".join([*texts, *(f"{column} drawn for each row" for column in sorted(future.drawn))])
