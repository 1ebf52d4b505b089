"""How a run is to go, checked before anything starts."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, isnan
from numbers import Integral, Real
from typing import TYPE_CHECKING

from problems.errors import Fault, InputError, raise_any, unknown_choice

if TYPE_CHECKING:
    from agents.agent import Agent
    from problems.problem import Problem

METHODS = ("team", "mip", "l-shaped", "fix-and-relax", "saa", "bis")


@dataclass(frozen=True)
class RunOptions:
    method: str
    time_limit: float
    gap: float
    target: float | None
    workers: int
    seed: int
    steps: int | None
    agents: Sequence["str | Agent"] | None

    def __post_init__(self) -> None:
        rules = [
            (
                "time-limit",
                _is(self.time_limit, Real, 0) and self.time_limit > 0,
                "a number of seconds above 0",
            ),
            ("gap", _is(self.gap, Real, 0) and self.gap < inf, "a number of 0 or more"),
            (
                "target",
                self.target is None or (_is(self.target, Real, -inf) and abs(self.target) < inf),
                "a finite number",
            ),
            ("workers", _is(self.workers, Integral, 1), "a whole number of 1 or more"),
            ("seed", _is(self.seed, Integral, 0), "a whole number of 0 or more"),
            ("steps", self.steps is None or _is(self.steps, Integral, 1), "a whole number of 1 or more"),
            ("agents", self.agents is None or self.method == "team", "left out unless the method is team"),
        ]
        faults = [Fault(f"this must be {wanted}.", f"--{name}") for name, holds, wanted in rules if not holds]
        if self.method not in METHODS:
            faults.append(Fault(unknown_choice("method", self.method, METHODS), "--method"))
        raise_any(faults)

    def seats(self, problem: "Problem | None" = None) -> int:
        """HiGHS on a whole model takes all cores from one seat."""
        from problems.problem import Family

        return (
            1 if self.method == "mip" and (problem is None or problem.family is not Family.CATALOGUE) else self.workers
        )

    def roster(self, problem: "Problem") -> list["Agent"]:
        """The agents that were asked for and apply to the problem. The name "all" stands for the standard team."""
        from agents.agent import Agent, Kind
        from agents.roster import rosters

        by_method = rosters(problem.family, self.workers)
        if self.method not in by_method:
            cause = f"{self.method} does not solve {problem.family}. These do: {', '.join(by_method)}."
            raise InputError(Fault(cause, "--method"))
        standard = {agent.name: agent for agent in by_method[problem.method_for(self.method)]}
        wanted = (
            ["all"] if self.agents is None else self.agents.split(",") if isinstance(self.agents, str) else self.agents
        )
        chosen: dict[str, Agent] = {}
        for entry in (one.strip() if isinstance(one, str) else one for one in wanted):
            if entry == "all":
                chosen = standard | chosen
            elif isinstance(entry, str) and entry in standard:
                chosen.setdefault(entry, standard[entry])
            elif isinstance(entry, str):
                raise InputError(Fault(unknown_choice("agent", entry, [*standard, "all"]), "--agents"))
            elif (
                isinstance(entry, Agent) and isinstance(getattr(entry, "name", None), str) and entry.kind in tuple(Kind)
            ):
                chosen[entry.name] = entry
            else:
                raise InputError(
                    f"{entry!r} must be an instance of cat.Agent with a name, and a kind of: {', '.join(Kind)}."
                )
        if roster := [agent for agent in chosen.values() if agent.applies(problem)]:
            return roster
        raise InputError(Fault("none of these agents applies to this problem.", "--agents"))


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _is(value: object, kind: type, least: float) -> bool:
    return isinstance(value, kind) and isinstance(value, Real) and not isnan(value) and float(value) >= least
