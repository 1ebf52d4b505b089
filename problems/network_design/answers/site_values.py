"""What it costs to decide one site the other way, with all other sites, contracts, options and policies held."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cat.problems.modelling.focus import Focus
from cat.problems.modelling.highs import Outcome, Search, Simplex, Status
from cat.problems.modelling.model import Model
from cat.problems.modelling.slicing import Box, cut_out, follow_links
from cat.problems.modelling.solution import Solution
from cat.problems.modelling.verdicts import solve_proved
from cat.problems.network_design.answer_schemas import SiteValue
from cat.problems.network_design.plan import Plan
from cat.problems.network_design.variables import Variables
from cat.problems.protocols.solvable import Solvable
from cat.problems.tables.table import Table

LEAST_SECONDS = 0.2
"""For a site that needs a MIP."""


def site_values(problem: Solvable, variables: Variables, plan: Plan, best: Solution, seconds: float) -> Iterator[Table]:
    """The table again and again, with one more site. Open ones come first."""
    deadline, facilities = time.monotonic() + seconds, plan.network.facilities
    scaled = problem.scaled(Focus())
    assert scaled.origin is not None
    model, scale, values = scaled.model, scaled.origin.scale, best.values
    choices = (variables.use, variables.site_column, variables.contract, variables.option, variables.policy)
    held = np.concatenate([choice.column for choice in choices])
    is_open = facilities.sites.total(facilities.platform_cycles, plan.use) > 0
    flows, rows, cycles = Flows(model), list[tuple[str, str, float, bool]](), variables.site_open.index
    for place in np.argsort(~is_open, kind="stable").tolist():
        if (left := deadline - time.monotonic()) <= 0:
            return
        site = facilities.sites["site"][place]
        own = np.concatenate([one.where(one.index["site"] == site).column for one in choices[:2]])
        box = Box.of(model).fixing(np.setdiff1d(held, own), values)
        switches = variables.site_open.where(cycles["site"] == site).column
        box = box.fixing(own, 0.0) if is_open[place] else box.fixing(switches, 1.0)
        outcome = flows.within(box, left, max(LEAST_SECONDS, left / (len(is_open) - len(rows))))
        otherwise, is_exact = np.nan, outcome.status in (Status.OPTIMAL, Status.INFEASIBLE)
        if outcome.values is not None:
            found = Solution.of(problem.model, outcome.values * scale.columns, problem.units)
            if model.curves is not None and problem.model.violation(found.values, problem.units):
                continue
            otherwise, is_exact = found.cost - best.cost, is_exact and model.curves is None
        elif not is_exact:
            continue
        rows.append((plan.network.labels["site"][site], "open" if is_open[place] else "closed", otherwise, is_exact))
        yield Table.of(SiteValue, **dict(zip(SiteValue.model_fields, zip(*rows, strict=True), strict=True)))


class Flows:
    """The best flows for one design after another: by a warm LP, unless whole numbers are left to choose."""

    def __init__(self, model: Model) -> None:
        self._model, self._box = model, Box.of(model)
        self._lp: Simplex | None = None

    def within(self, box: Box, seconds: float, share: float) -> Outcome:
        model, lower, upper = self._model, box.lower.copy(), box.upper.copy()
        follow_links(model, lower, upper)
        if (lower > upper).any():
            return Outcome(Status.INFEASIBLE)
        if (model.integer & (lower < upper)).any():
            part = cut_out(model, box)
            outcome = solve_proved(part.model, Search(min(seconds, share)))
            return outcome if outcome.values is None else replace(outcome, values=part.lift(outcome.values))
        if self._lp is None:
            self._lp = Simplex.of(model)
        changed = np.flatnonzero((lower != self._box.lower) | (upper != self._box.upper))
        self._lp.set_limits(changed, lower[changed], upper[changed])
        self._box = Box(lower, upper)
        status = self._lp.run(seconds)
        return Outcome(status, self._lp.values if status is Status.OPTIMAL else None)
