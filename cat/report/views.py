"""All views of a result: those of its kind of problem, and those that every run has."""

import re
from collections.abc import Iterator
from typing import Any

from cat.problems.protocols.solvable import Family
from cat.report import wording
from cat.report.sections import BLUE, GREY, ORANGE, Section, bars, figure, section, spread_of_objective
from cat.result import Result

MOST_POINTS = 1500


def summary(result: Result) -> dict[str, Any]:
    noun, stop = wording.objective_noun(result), wording.STOPS.get(result.stop_reason)
    gap = "none" if result.gap is None else f"{result.gap:.2%}"
    figures = [[noun.capitalize(), wording.number(result.objective)], ["Proven gap", gap]] * (
        result.objective is not None
    )
    figures = [["Status", result.status.replace("_", " ")], *figures, ["Seconds", f"{result.seconds:,.0f}"]]
    decision: list[str] = []
    if _is_network_under_scenarios(result):
        from cat.report import of_scenarios

        decision, figures = of_scenarios.decision_of(result)
    elif "statement" in result._plan_tables:
        from cat.report.decision import decision_of

        decision, figures = decision_of(result)
    is_partial = "left_undone" in result.details
    return {
        "decision": decision,
        "figures": figures,
        "lines": [
            *wording.verdict(result),
            *(["Not all figures were worked out in time. `cateam report` spends longer on them."] * is_partial),
            *([f"The run ended: {stop}."] if stop and result.objective is not None else []),
        ],
        "problem": re.split(r"(?<=[a-z]): [\d,]+ columns|, in two stages", result._problem.describe())[0],
    }


def plan_views(result: Result) -> Iterator[Section]:
    problem, solution, plan = result._problem, result._solution, result._plan_tables
    if solution is None:
        return
    if _is_network_under_scenarios(result):
        from cat.report import of_scenarios

        yield from of_scenarios.views(result)
        return
    if not problem.input_tables:
        rows = [[*row.values()] for row in plan["variables"].rows()]
        yield section("Variables", "Those that are not zero.", (), ["Variable", "Value"], rows)
    else:
        yield from _of_its_kind(result)
    if "scenario_results" in plan:
        yield spread_of_objective(plan["scenario_results"], wording.objective_noun(result).removeprefix("expected "))


def run_views(result: Result) -> Iterator[Section]:
    if lines := result._problem.understood:
        doubts = result._problem.reading.doubts if result._problem.reading else result._problem.doubts
        rows: list[list[Any]] = [*([line] for line in lines), *([f"Warning: {doubt}"] for doubt in doubts)]
        yield section("How the input was read", columns=["What was understood"], rows=rows)
    if len(result.alternatives) > 1:
        text = "The best other designs that the run met, and what each gives up. --alternatives searches for them."
        columns = ["Rank", wording.objective_noun(result).capitalize(), "Gives up", "Adds", "Drops"]
        yield section("Other designs", text, (), columns, [[*row.values()] for row in result.alternatives])
    if result.progress:
        yield _convergence(result)
    busy = sorted((one for one in result.agents if one.steps), key=lambda one: (-one.improved, -one.seconds))
    rows = [[one.agent, one.kind, one.improved, one.posted, one.steps, one.seconds] for one in busy]
    improved = {one.agent: float(one.improved) for one in busy if one.improved}
    columns = ["Agent", "Kind", "New best plans", "Plans posted", "Steps", "Seconds"]
    charts = (
        [bars({"": improved}, "New best plans", tickformat="d", dtick=max(1, max(improved.values()) // 8))]
        if improved
        else []
    )
    yield section("Agents", "What each agent that had a turn contributed.", charts, columns, rows)
    if result.faults:
        yield section("Warnings", columns=["What went wrong on the way"], rows=[[fault] for fault in result.faults])


def _of_its_kind(result: Result) -> Iterator[Section]:
    """Each kind is imported only when it is needed."""
    problem: Any = result._problem
    if problem.family is Family.TWO_STAGE:
        from cat.report import of_closed_loop

        return of_closed_loop.views(problem, result._plan_tables)
    if problem.family is Family.MODEL and result._solution is not None:
        from cat.report import of_network

        return of_network.views(problem, result._solution, result._plan_tables)
    from cat.report import of_spare_parts

    return of_spare_parts.views(problem, result._plan_tables)


def _is_network_under_scenarios(result: Result) -> bool:
    return {"statement", "scenario_results"} <= result._plan_tables.keys()


def _convergence(result: Result) -> Section:
    rows = [*result.progress[:: 1 + len(result.progress) // MOST_POINTS], result.progress[-1]]
    seconds = [*(row.seconds for row in rows), max(result.seconds, rows[-1].seconds)]
    traces: list[dict[str, Any]] = []
    for name, key, colour in [("Best plan", "objective", BLUE), ("Bound: no plan is better", "bound", ORANGE)]:
        values = [getattr(row, key) for row in (*rows, rows[-1])]
        line = {"color": colour, "shape": "hv", "width": 2}
        marker = {"size": 5 if len(rows) < 60 else 0, "color": colour}
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": name,
                "x": seconds,
                "y": values,
                "line": line,
                "marker": marker,
            }
        )
    axis: dict[str, Any] = {"title": {"text": wording.objective_noun(result).capitalize()}, "zerolinecolor": GREY}
    if last := [one for one in (rows[-1].objective, rows[-1].bound) if one is not None]:
        room = max(max(last) - min(last), 0.25 * abs(last[0]), 1e-9)
        near = [
            one
            for trace in traces
            for one in trace["y"]
            if one is not None and min(last) - room <= one <= max(last) + room
        ]
        margin = 0.08 * (max(near) - min(near)) or room
        axis["range"] = [min(near) - margin, max(near) + margin]
    chart = figure(traces, "", height=340, xaxis={"title": {"text": "Seconds"}, "rangemode": "tozero"}, yaxis=axis)
    return section("Convergence", "The best possible plan lies between the two lines.", [chart])
