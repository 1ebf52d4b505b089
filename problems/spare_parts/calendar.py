"""The buckets of the horizon, whether they are named by numbers or by dates."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import Self

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.spare_parts.schema import Settings
from cat.problems.tables import dates
from cat.problems.tables.lookup import Axis
from cat.problems.tables.table import Table

MOST_BUCKETS = 20_000
_COLUMNS = ("bucket", "departure", "first_departure", "arrival")
_SETTINGS = ("first_bucket", "last_bucket", "schedule_start", "count_stock_from")
_WHOLE = re.compile(r"-?\d{1,9}(?:\.0+)?|\d(?:\.\d+)?E\+0\d")


@dataclass(frozen=True)
class Calendar:
    """A bucket's *position* counts from 0. Positions outside the horizon are negative, or `size` or more."""

    first: int
    """The first bucket's number, or the ordinal of its date."""
    size: int
    days: int | None
    """In a bucket. None if the buckets are numbers."""
    order: dates.Order | None

    @classmethod
    def of(cls, tables: Mapping[str, Table], settings: Settings) -> Self:
        """Raises an InputError for every bucket in the tables that is none of this calendar."""
        places = _places(tables, settings)
        numbered = [text for text in places if _WHOLE.fullmatch(text)]
        readings = {text: found for text in places if not _WHOLE.fullmatch(text) and (found := dates.readings(text))}
        days = settings.bucket_days if len(readings) > len(numbered) else None
        loose = cls(0, 0, days and 1, settings.date_order or dates.proven_order(readings.values()))
        loose._refuse_strays(places)
        named = [loose.position(text) for text in (tables["demand"].names("bucket") if "demand" in tables else [])]
        if not named and not (settings.last_bucket and (settings.first_bucket or not days)):
            raise InputError(Fault("no demand names a bucket, so set first_bucket and last_bucket.", "settings"))
        usual = min(named, default=1) if days else min([1, *named])
        first = loose.position(settings.first_bucket) if settings.first_bucket else usual
        last = loose.position(settings.last_bucket) if settings.last_bucket else max(named)
        calendar = cls(first, (last - first) // (days or 1) + 1, days, loose.order)
        if not 0 < calendar.size <= MOST_BUCKETS:
            span = f"from {loose.label(first)} to {loose.label(last)}"
            cause = "is empty" if calendar.size <= 0 else f"has more than {MOST_BUCKETS:,} buckets"
            raise InputError(Fault(f"the horizon {span} {cause}. Set first_bucket and last_bucket.", "settings"))
        calendar._refuse_strays({text: places[text] for text in places if text != settings.last_bucket})
        return calendar

    @cached_property
    def labels(self) -> list[str]:
        return [self.label(position) for position in range(self.size)]

    def label(self, position: int) -> str:
        if self.days is None:
            return str(self.first + position)
        return date.fromordinal(self.first + position * self.days).isoformat()

    def position(self, text: str) -> int:
        """Raises ValueError, whose text is the cause."""
        if self.days is None:
            if not _WHOLE.fullmatch(text) or not float(text).is_integer():
                raise ValueError(f'"{text}" is not a whole number, as the other buckets are.')
            return int(float(text)) - self.first
        found = dates.readings(text)
        meanings = {day for order, day in found.items() if self.order in (None, order)}
        if not meanings:
            order = f" with the {self.order.replace('_', ' ')}" if found and self.order else ""
            raise ValueError(f'"{text}" is not a date{order}, as the other buckets are.')
        if len(meanings) > 1:
            raise ValueError(f'"{text}" may have the day or the month first. Set date_order, or write YYYY-MM-DD.')
        position, days_in = divmod(meanings.pop().toordinal() - self.first, self.days)
        if days_in:
            raise ValueError(f'"{text}" is not the first day of its bucket, which is {self.label(position)}.')
        return position

    def axis(self, table: Table, column: str) -> Axis:
        """The buckets as this column spells them. Those outside the horizon have codes of `size` or more."""
        positions = {text: self.position(text) for text in table.names(column)}
        beyond = max([self.size, *positions.values()])
        return Axis("bucket", {text: at if at >= 0 else beyond - at for text, at in positions.items()})

    def known(self, texts: Iterable[str]) -> dict[str, int]:
        """The position of each of the texts that names a bucket of the horizon."""
        positions = {}
        for text in texts:
            with suppress(ValueError):
                positions[text] = self.position(text)
        return {text: position for text, position in positions.items() if 0 <= position < self.size}

    def _refuse_strays(self, places: Mapping[str, Callable[[str], list[Fault]]]) -> None:
        faults = []
        for text, faults_at in places.items():
            try:
                self.position(text)
            except ValueError as error:
                faults += faults_at(str(error))
        raise_any(faults)


def _places(tables: Mapping[str, Table], settings: Settings) -> dict[str, Callable[[str], list[Fault]]]:
    """Each spelling of a bucket, and a function that puts a cause in all places that have it."""
    columns = [(table, column) for table in tables.values() for column in _COLUMNS if column in table.columns]
    in_settings = {key: text for key in _SETTINGS if (text := getattr(settings, key))}

    def faults_at(text: str, cause: str) -> list[Fault]:
        cells = [(table, row, column) for table, column in columns for row in np.flatnonzero(table[column] == text)]
        keys = [key for key in in_settings if in_settings[key] == text]
        return [table.fault(row, column, cause) for table, row, column in cells] + [
            Fault(cause, f"the setting {key}") for key in keys
        ]

    texts = [*in_settings.values(), *(text for table, column in columns for text in table.names(column))]
    return {text: partial(faults_at, text) for text in texts}
