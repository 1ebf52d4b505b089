"""Periods that are named as a calendar names them: Jan-25, Q3, FY26, Week 7, 2027-01."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from cat.problems.tables import dates

_MONTHS = [
    "january jan januar janvier janv enero ene",
    "february feb februar fevrier février févr febrero",
    "march mar märz mär mrz mars marzo",
    "april apr avril avr abril abr",
    "may mai mayo",
    "june jun juni juin junio",
    "july jul juli juillet juil julio",
    "august aug août aout agosto ago",
    "september sep sept septembre septiembre",
    "october oct oktober okt octobre octubre",
    "november nov novembre noviembre",
    "december dec dezember dez décembre déc diciembre dic",
]
_MONTH = {word: number for number, words in enumerate(_MONTHS, 1) for word in words.split()}
_STEPS = {
    "quarter": "q qtr quarter quartal",
    "half": "h half",
    "week": "w wk week kw cw",
    "month": "m month",
    "year": "y yr year fy cy",
    "period": "p t period",
    "day": "day",
}
_STEP = {word: step for step, words in _STEPS.items() for word in words.split()}
IN_A_YEAR = {"year": 1, "half": 2, "quarter": 4, "month": 12, "week": 52}


class Moment(NamedTuple):
    step: str
    year: int
    """0 if it is not given."""
    number: int
    is_named: bool = False
    """By a month's name, with no year. Such months may start at any time of year."""


@lru_cache(maxsize=4096)
def moment(text: str) -> Moment | None:
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    if len(words) > 2:
        words = [word for word in words if word not in ("fy", "cy", "y", "year")]
    names, numbers = [word for word in words if not word.isdecimal()], [word for word in words if word.isdecimal()]
    if joined := re.fullmatch(r"(20\d\d)(0[1-9]|1[0-2])", text):
        return Moment("month", int(joined[1]), int(joined[2]))
    if len(text) > 40 or any(len(number) > 4 for number in numbers):
        return None
    if len(names) == 1 and names[0] in _MONTH and len(numbers) < 2:
        return Moment("month", _year(numbers[0]) if numbers else 0, _MONTH[names[0]], not numbers)
    if len(names) == 1 and (step := _STEP.get(names[0])) and numbers:
        if len(names[0]) == 1 and len(numbers) == 1 and len(numbers[0]) == 3 and step != "period":
            return None  # a product such as M100
        return _numbered(step, words, numbers, is_calendar_year=names[0] in ("fy", "cy"))
    if not names and len(numbers) == 1 and text.isdecimal():
        return Moment("year", int(text), 1) if 1950 <= int(text) <= 2150 else None
    if not names and sorted(map(len, numbers)) in ([1, 4], [2, 4]) and "." not in text[4:]:
        month, year = sorted(map(int, numbers))
        return Moment("month", year, month) if 1 <= month <= 12 and 1950 <= year <= 2150 else None
    days = set(dates.readings(text).values()) if len(numbers) >= 2 else set()
    firsts = [day for day in days if day.day == 1]
    if firsts and len(days) == 1:
        return Moment("month", firsts[0].year, firsts[0].month)
    return Moment("day", 0, days.pop().toordinal()) if len(days) == 1 else None


def in_order(names: Sequence[str]) -> list[str] | None:
    """None unless all are different moments of one calendar."""
    steps = positions(names)
    return None if steps is None else sorted(names, key=steps.__getitem__)


def positions(names: Sequence[str]) -> dict[str, int] | None:
    """How many steps after the first each one is."""
    moments = [found for name in names if (found := moment(name))]
    kinds = {(one.step, bool(one.year), one.is_named) for one in moments}
    if len(moments) < len(names) or len(kinds) != 1:
        counts = _days(names)
    elif moments[0].year:
        long_years = moments[0].step == "week" and any(one.number == 53 for one in moments)
        counts = [one.year * (IN_A_YEAR.get(one.step, 400) + long_years) + one.number for one in moments]
    elif moments[0].is_named or (moments[0].step == "quarter" and max(one.number for one in moments) <= 4):
        counts = _round_the_year([one.number for one in moments], IN_A_YEAR[moments[0].step])
    else:
        counts = [one.number for one in moments]
    if not counts or len(set(counts)) < len(names):
        return None
    return {name: count - min(counts) for name, count in zip(names, counts, strict=True)}


def _numbered(step: str, words: list[str], numbers: list[str], is_calendar_year: bool) -> Moment | None:
    if len(numbers) == 1:
        is_year = step == "year" and (is_calendar_year or len(numbers[0]) == 4)
        return Moment(step, _year(numbers[0]), 1) if is_year else Moment(step, 0, int(numbers[0]))
    if len(numbers) != 2:
        return None
    # Q1 25 and 1Q25 have the year last; 2025 Q1 and 25Q1 have it first.
    year_first = words[0].isdecimal() and len(numbers[0]) > 1 and len(numbers[1]) < 4
    year, number = numbers if year_first else numbers[::-1]
    return Moment(step, _year(year), int(number))


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) < 3)


def _round_the_year(numbers: list[int], size: int) -> list[int]:
    """A year starts where the names run on from, as in Oct, Nov, Dec, Jan; or after the only gap in them."""
    starts = [number for number in numbers if (number - 2) % size + 1 not in numbers]
    onward = [(number - numbers[0]) % size for number in numbers]
    is_in_order = len(starts) != 1 and len(numbers) > 2 and size > 4 and onward == sorted(onward)
    if onward == list(range(len(numbers))) or is_in_order:
        return onward
    return [(number - starts[0]) % size for number in numbers] if len(starts) == 1 else numbers


def _days(names: Sequence[str]) -> list[int]:
    """Empty unless all are dates whose order is the same however they are read."""
    readings = [dates.readings(name) for name in names]
    ways = [
        [found[way].toordinal() for found in readings] for way in dates.ORDERS if all(way in one for one in readings)
    ]
    orders = {tuple(sorted(range(len(days)), key=days.__getitem__)) for days in ways}
    return ways[0] if len(orders) == 1 else []
