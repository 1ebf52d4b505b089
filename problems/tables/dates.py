"""Dates in their usual spellings. Where day and month could be swapped, the other dates must tell, or the user."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from typing import Literal

Order = Literal["day_first", "month_first"]
ORDERS: tuple[Order, ...] = ("day_first", "month_first")

_MIDNIGHT = re.compile(r"[T ](?:0?0:00(?::00(?:\.0+)?)?(?:Z|\+00:00)?|12:00(?::00)? ?AM)$", re.IGNORECASE)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)
_PLAIN = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y", "%Y %b %d")
_BY_ORDER: dict[Order, tuple[str, ...]] = {
    "day_first": ("%d %m %Y", "%d %m %y"),
    "month_first": ("%m %d %Y", "%m %d %y"),
}


def readings(text: str) -> dict[Order, date]:
    """What the text means under each order in which it is a date at all."""
    text = _WEEKDAY.sub("", _MIDNIGHT.sub("", text))
    words = " ".join(re.split(r"[\s,./-]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text)))
    dotted = re.fullmatch(r"\d\d?\.\d\d?\.\d+", text)  # nobody who writes dots puts the month first
    found: dict[Order, date] = {}
    for order, patterns in _BY_ORDER.items():
        for pattern in (*_PLAIN, *(_BY_ORDER["day_first"] if dotted else patterns)):
            with suppress(ValueError):
                found.setdefault(order, datetime.strptime(words, pattern).date())
    return found


def proven_order(all_readings: Iterable[dict[Order, date]]) -> Order | None:
    """The order that some date proves, such as 13/01/2026, if none proves the other."""
    proofs = {order for found in all_readings if len(found) == 1 for order in found}
    return proofs.pop() if len(proofs) == 1 else None
