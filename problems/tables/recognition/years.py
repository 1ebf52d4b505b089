"""Months, quarters or weeks whose year stands in a column of its own."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

from cat.problems.tables import periods
from cat.problems.tables.recognition.drafts import Draft
from cat.problems.tables.recognition.headers import TIME_KEYS
from cat.problems.tables.recognition.labels import label_of
from cat.problems.tables.recognition.lists import years_beside

_STEPS = {"month": "{year}-{name:0>2}", "quarter": "Q{name} {year}", "week": "W{name} {year}"}


def by_year(draft: Draft) -> Iterator[Draft]:
    """One draft for each year, which it adds to the names of the periods. Otherwise two Januaries would be one."""
    block, matrix = draft.block, draft.feed.matrix
    is_across = matrix is not None and matrix.columns in TIME_KEYS
    key = matrix.columns if matrix and is_across else next((key for key in TIME_KEYS if key in draft.places), "")
    place, years = years_beside(draft)
    if not key or len(years) < 2:
        yield draft
        return
    names = [str(one) for one in matrix.headers or ()] if matrix and is_across else draft.names(key)
    step = next((word for word in label_of(str(draft.feed.columns.get(key, ""))).words if word in _STEPS), "")
    renamed = draft.feed.rename.get(key, {})

    def dated(name: str, year: str) -> str | None:
        number, found = getattr(periods.moment(year), "year", year), periods.moment(name)
        if name.isdecimal() and len(name) <= 2:
            return _STEPS.get(step, "P{name} {year}").format(name=int(name), year=number)
        return f"{name} {number}" if found and not found.year and found.step != "day" else None

    if not any(dated(str(renamed.get(name, name)), years[0]) for name in names):
        yield draft
        return
    for year in years:
        feed = deepcopy(draft.feed)
        feed.where[block.header(place)] = [year]
        feed.rename[key] = {name: new for name in names if (new := dated(str(renamed.get(name, name)), year))}
        yield replace(
            draft, feed=feed, places=dict(draft.places), labels=dict(draft.labels), questions=[*draft.questions]
        )
