"""Recognises settings where planners keep them: a label with its value beside it, or a sentence above a table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cat.problems.errors import suggestion
from cat.problems.modelling.distances import KM_IN
from cat.problems.tables import cells
from cat.problems.tables.mapping.blocks import Block
from cat.problems.tables.mapping.parts import NUMBER_IN_TEXT
from cat.problems.tables.mapping.spec import Feed
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.labels import NOT_GOODS, Label, label_of
from cat.problems.tables.recognition.layout import Found, Line, is_number
from cat.problems.tables.recognition.vocabulary import PLANTS, WAREHOUSES, Vocabulary, holds, mentions, phrases
from cat.problems.tables.schema import Content, columns_of
from cat.problems.tables.settings import TWINS
from cat.problems.tables.sources.grid import Sheet, letters

TITLES = "setting, assumption, parameter, param, config, configuration, ?input, ?option, ?general, ?rate"
_INBOUND = "inbound, primary, linehaul, line haul, trunk, replenishment, plant to, factory to"


@dataclass(frozen=True)
class Assumption:
    key: str
    """Empty if it is none of our settings."""
    text: str
    row: int
    place: int
    """Of the value."""


def setting_in(text: str, vocabulary: Vocabulary) -> str:
    """The setting that a label names, or the empty text."""
    known, label = columns_of(vocabulary.settings), label_of(text)
    if (own := cells.heading(text.strip(": "))) in known:
        return own
    words = (*label.words, *label.remark)
    if label.per_distance and not mentions(text, "emission, co2, carbon, fuel, surcharge, speed"):
        key = f"{'inbound_' * mentions(text, _INBOUND)}rate_per_{label.per_distance}"
        return key if key in known and (label.is_cost or len(words) <= 3) else ""
    if (
        label.per == "load"
        and not label.is_cost
        and (label.unit or len(words) < 2)
        and not NOT_GOODS & {*words}
        and not (label.distance or label.time)
    ):
        return "units_per_load" if "units_per_load" in known else ""
    meant = [
        key for key, listed in vocabulary.setting_names.items() if any(holds(words, one) for _, one in phrases(listed))
    ]
    if not meant and label.unit and {"load"} & {label_of(one).unit for one in text.split()} and "capacity" in words:
        return "units_per_load" if "units_per_load" in known else ""
    return meant[0] if len(meant) == 1 else ""


def assumptions_in(lines: Sequence[Line], vocabulary: Vocabulary) -> Iterator[Assumption]:
    known = columns_of(vocabulary.settings)
    for number, row in lines:
        places, used = list(row), set[int]()
        for place, after, unit in zip(places, [*places[1:], -1], [*places[2:], -1, -1], strict=False):
            text = row[place]
            if place in used or not isinstance(text, str) or is_number(text):
                continue
            value, has_value = row.get(after), after in row and after - place <= 2
            numbers = NUMBER_IN_TEXT.findall(value) if isinstance(value, str) else []
            if has_value and isinstance(value, str) and len(numbers) == 1 and not is_number(value):
                text = f"{text} ({NUMBER_IN_TEXT.sub('', value)})"
            elif has_value and isinstance(row.get(unit), str) and not label_of(row[unit]).words:
                text = f"{text} ({row[unit].strip('()')})"
            key = setting_in(text, vocabulary) or setting_in(row[place], vocabulary)
            is_numeric = is_number(value) or len(numbers) == 1
            if has_value and (is_number(value) or key) and (is_numeric or known[key].content is not Content.NUMBER):
                used |= {after}
                yield Assumption(key, text, number, after)
            elif len(NUMBER_IN_TEXT.findall(row[place])) == 1:
                clause = next(one for one in re.split(r"[;.]\s", row[place]) if NUMBER_IN_TEXT.search(one))
                if (key := setting_in(text := NUMBER_IN_TEXT.sub("", clause), vocabulary)) in TWINS:
                    yield Assumption(key, text, number, place)


def is_setting(row: dict[int, Any], vocabulary: Vocabulary) -> bool:
    return len(row) <= 3 and any(one.key for one in assumptions_in([(0, row)], vocabulary))


def assumption_drafts(sheet: Sheet, lines: Sequence[Line], is_for_settings: bool, context: Context) -> Iterator[Draft]:
    """On a sheet that is not for settings, only what prices a lane is taken."""
    for one in assumptions_in(lines, context.vocabulary):
        key, label, cell = one.key, label_of(one.text), f"{letters(one.place)}{one.row}"
        if not key:
            if is_for_settings or label.is_cost:
                hint = suggestion(cells.heading(one.text), columns_of(context.vocabulary.settings))
                context.account.warn(f'{sheet.source}, row {one.row}: "{one.text}" is not used.{hint}')
            continue
        is_for_lanes = key in TWINS or key in ("road_factor", "units_per_load")
        if {key, TWINS.get(key)} & context.settings or not (is_for_settings or is_for_lanes):
            continue
        draft = Draft(Found(Block(sheet, one.row), [], []), Feed("settings", sheet.name, cells={key: cell}))
        if key in TWINS:
            draft.labels[key] = (
                replace(label, words=(), remark=(), time="") if cells.heading(one.text) != key else Label()
            )
        elif key == "max_distance_km" and cells.heading(one.text) != key:
            _limit_distance(draft, label, cell)
            if mentions(one.text, "delivery, service, customer, outbound, store"):
                yield Draft(
                    draft.found, Feed("settings", constants={"key": "max_distance_applies_to", "value": "deliveries"})
                )
        elif key in ("min_sites", "max_sites") and (kinds := _kinds_in(one.text)):
            draft.feed.to, draft.feed.constants = "site_limits", {"group": kinds[0]}
        yield draft


def with_usual_keys(draft: Draft, vocabulary: Vocabulary) -> None:
    """For a table of keys and values. A key that is not understood stays, to be refused by name."""
    for text in draft.names("key"):
        key, label = setting_in(text, vocabulary), label_of(text)
        is_plain = (
            label.scale == 1 and label.per_count == 1 and not (key == "max_distance_km" and label.distance != "km")
        )
        if key and key != cells.heading(text) and is_plain and not _kinds_in(text):
            draft.feed.rename.setdefault("key", {})[text] = key


def _kinds_in(text: str) -> list[str]:
    return [kind for kind, listed in [("plant", PLANTS), ("warehouse", WAREHOUSES)] if mentions(text, listed)]


def _limit_distance(draft: Draft, label: Label, cell: str) -> None:
    if not label.distance:
        draft.ask(f"{cell} may be in km or in miles.", "scale = { max_distance_km = 1 }, or 1.609344 for miles.")
    elif label.distance == "mile":
        draft.feed.scale["max_distance_km"] = KM_IN["mile"]
