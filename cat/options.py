"""How a run is to go, checked before anything starts."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from math import inf, isnan
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from cat.machine.resources import available_cores
from cat.problems.errors import Fault, InputError, raise_any, unknown_choice

if TYPE_CHECKING:
    from cat.agents.agent import Agent
    from cat.problems.problem import Problem

METHODS = ("team", "mip", "l-shaped", "fix-and-relax", "saa", "bis")


@dataclass(frozen=True)
class RunOptions:
    method: str = "team"
    time_limit: float = 60.0
    gap: float = 1e-4
    target: float | None = None
    workers: int | None = None
    """None for all cores: those of this machine, or of the cluster."""
    seed: int = 0
    steps: int | None = None
    agents: Sequence["str | Agent"] | None = None
    stall: float | None = None
    address: str | None = None
    worker_memory: float | None = None
    hang_limit: float = 60.0
    alternatives: int = 0

    def __post_init__(self) -> None:
        rules = [
            (
                "time-limit",
                _is(self.time_limit, Real, 0) and self.time_limit > 0,
                "a number of seconds above 0, or inf",
            ),
            ("gap", _is(self.gap, Real, 0) and self.gap < inf, "a number of 0 or more"),
            (
                "target",
                self.target is None or (_is(self.target, Real, -inf) and abs(self.target) < inf),
                "a finite number",
            ),
            ("workers", self.workers is None or _is(self.workers, Integral, 1), "a whole number of 1 or more"),
            ("stall", self.stall is None or _is(self.stall, Real, 1e-9), "a number of seconds above 0"),
            ("hang-limit", _is(self.hang_limit, Real, 3), "a number of seconds of 3 or more"),
            ("worker-memory", self.worker_memory is None or _is(self.worker_memory, Real, 0.1), "0.1 GB or more"),
            ("alternatives", _is(self.alternatives, Integral, 0), "a whole number of 0 or more"),
            ("address", self.address is None or isinstance(self.address, str), "text"),
            ("seed", _is(self.seed, Integral, 0), "a whole number of 0 or more"),
            ("steps", self.steps is None or _is(self.steps, Integral, 1), "a whole number of 1 or more"),
            ("agents", self.agents is None or self.method == "team", "left out unless the method is team"),
        ]
        faults = [Fault(f"this must be {wanted}.", f"--{name}") for name, holds, wanted in rules if not holds]
        if self.method not in METHODS:
            faults.append(Fault(unknown_choice("method", self.method, METHODS), "--method"))
        raise_any(faults)

    @property
    def cores(self) -> int:
        return self.workers or available_cores()

    def seats(self, problem: "Problem | None" = None) -> int | None:
        """HiGHS on a whole model takes all cores from one seat. None stands for all cores of a cluster."""
        if self.method == "mip" and (problem is None or problem.family.name != "CATALOGUE"):
            return 1
        return self.workers if self.address else self.cores

    def plain(self) -> dict[str, Any]:
        """For the journal. An agent of the user's own cannot be stored, and leaves only its name."""
        plain = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.agents is not None and not isinstance(self.agents, str):
            plain["agents"] = [one if isinstance(one, str) else one.name for one in self.agents]
        return plain

    def roster(self, problem: "Problem") -> list["Agent"]:
        """The agents that were asked for and apply to the problem. The name "all" stands for the standard team."""
        from cat.agents.agent import Agent, Kind
        from cat.agents.roster import on_request, rosters

        by_method = rosters(problem.family, self.cores)
        if self.method not in by_method:
            cause = f"{self.method} does not solve {problem.family}. These do: {', '.join(by_method)}."
            raise InputError(Fault(cause, "--method"))
        standard = {agent.name: agent for agent in by_method[problem.method_for(self.method)]}
        named = standard | {agent.name: agent for agent in on_request(problem.family) if self.method == "team"}
        wanted = (
            ["all"] if self.agents is None else self.agents.split(",") if isinstance(self.agents, str) else self.agents
        )
        chosen: dict[str, Agent] = {}
        for entry in (one.strip() if isinstance(one, str) else one for one in wanted):
            if entry == "all":
                chosen = standard | chosen
            elif isinstance(entry, str) and entry in named:
                chosen.setdefault(entry, named[entry])
            elif isinstance(entry, str):
                raise InputError(Fault(unknown_choice("agent", entry, [*named, "all"]), "--agents"))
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


def _is(value: object, kind: type, least: float) -> bool:
    return isinstance(value, kind) and isinstance(value, Real) and not isnan(value) and float(value) >= least
