"""A result in plain words, for the terminal, the report and the workbook."""

from collections.abc import Sequence

from cat.result import Result

NO_PLAN = {
    "infeasible": "No plan can meet all limits.",
    "unbounded": "The objective can be improved without end, so some limit is missing.",
    "no_solution": "No plan was found, though there may be one.",
}
STOPS = {
    "gap": "the gap is closed",
    "target": "the target is reached",
    "steps": "the steps are taken",
    "time_limit": "time is up",
    "stalled": "the plan stopped improving",
    "interrupted": "interrupted",
    "stopped": "stopped from the web page",
    "agents_finished": "the agents have nothing left to try",
    "agents_failed": "agents failed",
    "cluster_unreachable": "the cluster could not be joined",
}


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"


def amount(value: float) -> str:
    """As it is said in a sentence."""
    for size, word in [(1e9, "billion"), (1e6, "million")]:
        if abs(value) >= size:
            return f"{value / size:,.2f} {word}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def listed(names: Sequence[str], most: int = 10) -> str:
    """Of many, only the first few."""
    if not names:
        return "none"
    *first, last = names if len(names) <= most + 1 else [*names[: min(most, 5)], f"{len(names) - min(most, 5):,} more"]
    return f"{'; '.join(first) if any(',' in one for one in first) else ', '.join(first)} and {last}" if first else last


def plans_of(result: Result) -> str:
    """Those that the bound is about."""
    return "plan with this design" if result._problem.is_held else "plan"


def verdict(result: Result) -> list[str]:
    """What the plan comes to, and how far it can be trusted."""
    reservations = [result.details[name] for name in ("reason", "caution") if name in result.details]
    if result.objective is None:
        return [NO_PLAN[result.status], *reservations, *remedies(result)]
    noun, better = objective_noun(result), "more" if result.sense == "max" else "less"
    lines = [f"The plan's {noun} is {number(result.objective)}."]
    if estimate := result.details.get("estimate"):
        lines.append(f"This is an estimate from samples of {estimate['sample_size']:,} scenarios. Nothing is proved.")
    elif result.bound is None or result.gap is None:
        lines.append("It keeps to all limits, but nothing is proved about how much better a plan could be.")
    elif result.gap <= 1e-9:
        lines.append(f"It is proved that no {plans_of(result)} is better.")
    else:
        distance, share = number(abs(result.objective - result.bound)), f"{100 * result.gap:.3g}%"
        lines.append(
            f"It is proved that no plan's {noun} is {better} than {number(result.bound)}. So the best possible plan "
            f"is at most {distance} better than this one, which is {share}."
        )
        lines += ["More time may find a better plan, or prove that this one is closer."] * (result.status != "optimal")
    lines += ["The design was given, and no other was tried."] * result._problem.is_held
    if left_out := result.details.get("left_out"):
        lines.append(f"{len(left_out):,} parts have no plan, and are not counted. The first: {left_out[0]}")
    return lines + reservations + remedies(result)


def remedies(result: Result) -> list[str]:
    found = result.details.get("remedies")
    if found is None:
        return []
    if not found:
        return ["In the time that was left, no change of limits was found that gives a plan."]
    return ["Any one of these would give a plan:" if len(found) > 1 else "This would give a plan:", *found]


def objective_noun(result: Result) -> str:
    if not result._problem.input_tables:
        return "objective"
    return "expected " * ("scenario_results" in result._plan_tables) + ("profit" if result.sense == "max" else "cost")
