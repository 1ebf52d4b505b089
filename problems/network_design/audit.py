"""Verifies a plan against a network's tables, rule by rule, without the model."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cat.problems.modelling.arrays import NONE, Array, Bools
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.plan import Plan

SLACK = 1e-5
RELATIVE_SLACK = 1e-7


def violations(plan: Plan) -> list[str]:
    """Every rule that the plan breaks, in the user's names."""
    audit = Audit(plan)
    return [violation for rule in plan.network.rules for violation in rule.check(audit)]


def exceeds(amount: Array | float, limit: Array | float) -> Bools:
    return np.asarray(amount - SLACK - RELATIVE_SLACK * np.abs(amount) > limit)


class Audit:
    """A plan, and the two ways to say what is wrong with it."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.network, self.moves = plan, plan.network, plan.moves
        self.facilities = facilities = plan.network.facilities
        self.open = facilities.site_cycles.total(facilities.platform_cycles, plan.use)
        """For each site and cycle, the platforms in use."""

    @cached_property
    def sales(self) -> Frame:
        """The moves that deliver anything."""
        return self.moves.where((self.moves["customer"] != NONE) & exceeds(self.moves["quantity"], 0.0))

    def flag(self, frame: Frame, wrong: Bools, cause: str) -> Iterator[str]:
        return (f"{self.network.describe(frame, entry)}: {cause}." for entry in np.flatnonzero(wrong).tolist())

    def within(
        self, frame: Frame, what: str, amount: Array, least: Array | float, most: Array | float
    ) -> Iterator[str]:
        for wrong, limit, side in [
            (exceeds(least, amount), least, "least"),
            (exceeds(amount, most), most, "most"),
        ]:
            for entry in np.flatnonzero(wrong).tolist():
                bound = np.broadcast_to(limit, len(frame))[entry]
                place = self.network.describe(frame, entry)
                yield f"{place}: {what} is {amount[entry]:,.10g}, but must be at {side} {bound:,.10g}."
