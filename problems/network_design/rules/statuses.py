"""Choices that the input forces."""

from collections.abc import Iterator
from types import MappingProxyType

from cat.problems.modelling.remedies import MovableLimit, Side
from cat.problems.network_design.audit import Audit
from cat.problems.network_design.rules.rule import COUNT_WEIGHT, Rule

_FORCED: dict[Side, str] = {"upper": "closed", "lower": "open"}
_NOUNS = {
    "site": "The site",
    "platform": "The platform",
    "vendor": "The contract",
    "option": "The transport option",
    "policy": "The policy",
}


class Statuses(Rule):
    """A `status` of `open` or `closed` holds for a whole cycle. It limits the choice's own column, and needs no row."""

    shares_its_rows = True
    remedies = MappingProxyType(
        {
            "Change a status": [
                MovableLimit(
                    f"{block}_status", side, f"{noun}{{place}} must not be forced {word}.", weight=COUNT_WEIGHT
                )
                for block, noun in _NOUNS.items()
                for side, word in _FORCED.items()
            ]
        }
    )

    def check(self, audit: Audit) -> Iterator[str]:
        plan, network = audit.plan, audit.network
        for choices, chosen in [
            (audit.facilities.site_cycles, audit.open > 0),
            (audit.facilities.platform_cycles, plan.use),
            (network.supply.vendor_cycles, plan.contract),
            (network.transport.option_cycles, plan.option),
            (network.demand.policy_cycles, plan.policy),
        ]:
            yield from audit.flag(choices, choices["forced"] & ~chosen, "it is forced open, but not chosen")
            yield from audit.flag(choices, choices["barred"] & chosen, "it is forced closed, but chosen")
