"""Lists and ranges of values, as a user types them: `4,6,9`, `1..8` and `0.5..2:0.25`."""

import re
from collections.abc import Iterable
from decimal import Decimal
from math import isfinite
from typing import Any

from cat.problems.errors import Fault, InputError
from cat.problems.tables.settings import as_text

MOST_VALUES = 1000
_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.(?!\.){_NUMBER}(?::{_NUMBER})?")


def values_of(given: Any, place: str) -> list[str]:
    """Each once, in the order given. `given` is such a text, one value, or several."""
    if isinstance(given, str):
        values = [value for part in given.split(",") for value in _spelled_out(part.strip(), place)]
    else:
        values = [as_text(one) for one in (given if isinstance(given, Iterable) else [given])]
    if not values or "" in values:
        raise InputError(Fault("a value is missing. Write them as 4,6,9 or as 1..8.", place))
    if len(values) > MOST_VALUES:
        raise InputError(Fault(f"these are more than {MOST_VALUES:,} values.", place))
    return list(dict.fromkeys(values))


def number_in(value: str) -> float | None:
    try:
        return number if isfinite(number := float(value)) else None
    except ValueError:
        return None


def _spelled_out(part: str, place: str) -> list[str]:
    if ".." not in part:
        return [part]
    if (found := _RANGE.fullmatch(part)) is None:
        raise InputError(Fault(f'"{part}" is no range. Write FIRST..LAST, or FIRST..LAST:STEP.', place))
    first, last, step = (Decimal(text or 1) for text in found.groups())
    if step <= 0 or (found[3] is None and last - first != int(last - first)):
        raise InputError(Fault(f'"{part}" needs a step above 0, as in 0.5..2:0.25.', place))
    if first > last:
        raise InputError(Fault(f'"{part}" runs backwards. Put the lower value first.', place))
    if (count := int((last - first) / step) + 1) > MOST_VALUES:
        raise InputError(Fault(f'"{part}" has {count:,} values. Give a larger step, as in 100..900:200.', place))
    return [f"{(first + at * step).normalize():f}" for at in range(count)]
