"""Recognises a matrix of costs or distances, and which way its goods go."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from cat.problems.tables import cells, periods
from cat.problems.tables.mapping.spec import Matrix
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.headers import ITEM_KEYS, TIME_KEYS, options_for
from cat.problems.tables.recognition.labels import Label, label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.recognition.vocabulary import LOOSE, USUAL, mentions
from cat.problems.tables.schema import Content
from cat.problems.tables.settings import TWINS

Key = TypeVar("Key")

VENDOR, PLANT, WAREHOUSE, CUSTOMER = range(4)
LEVELS = {"vendor": VENDOR, "plant": PLANT, "warehouse": WAREHOUSE, "site": WAREHOUSE, "customer": CUSTOMER}
_OTHER_MEASURES = "time, day, hour, duration, flow, shipped, quantity, emission, co2, assignment"


def is_matrix(found: Found, called: list[str], context: Context) -> bool:
    """By headers that are known places; or, with a title that says so, by numbers under other headers than ours."""
    if "lanes" not in context.vocabulary.tables or customers_across(found, called, context):
        return False
    options = options_for(found, "lanes", context.vocabulary)
    if {"origin", "destination"} <= options.keys() and options["origin"][0][1] != options["destination"][0][1]:
        return False
    headers = [text for place, text in found.block.headers.items() if place != found.block.first_place]
    headers = [
        text
        for text in headers[:300]
        if cells.skeleton(text) in context.roles or not context.vocabulary.is_header(text)
    ]
    known = sum(cells.skeleton(text) in context.roles for text in headers)
    if known and 2 * known >= len(headers) and not all(map(str.isdecimal, headers)):
        return True
    is_titled = any(context.vocabulary.titled(text).get("lanes") == 1 for text in called)
    has_rim = any(mentions(cells.name(cell), "demand") for cell in found.cells_at(found.block.first_place)[-3:])
    numbers = [place for place in list(found.block.headers)[:300] if found.holds_numbers(place)]
    is_titled &= cells.heading(called[0]) not in ("sites", "customers")
    return (is_titled or has_rim) and bool(headers) and len(numbers) >= len(headers)


def customers_across(found: Found, called: list[str], context: Context) -> Draft | None:
    """For a sheet of demand whose headers are customers, or the ends of lanes."""
    if "lanes" not in context.vocabulary.tables or context.vocabulary.titled(called[0]) != {"demand": USUAL}:
        return None
    known = {name for name, roles in context.roles.items() if "customer" in roles}
    known |= {cells.skeleton(name) for draft in context.drafts_of("lanes") for name in draft.names("destination")}
    across = [place for place, text in found.block.headers.items() if cells.skeleton(text) in known]
    if len(across) < 2 or not all(map(found.holds_numbers, across)):
        return None
    options = options_for(found, "demand", context.vocabulary, taken=across)
    places = {key: options[key][0][1] for key in (*ITEM_KEYS, *TIME_KEYS) if key in options}
    if not places and len(found.sample) > 1:
        names = map(cells.name, found.cells_at(first := found.block.first_place)[:2])
        keys = TIME_KEYS if all(map(periods.moment, names)) else ITEM_KEYS
        places = {next(key for key in keys if key in context.vocabulary.columns("demand")): first}
    draft = Draft.of(found, "demand", places)
    draft.feed.matrix = Matrix("customer", "demand", headers=[*map(found.block.header, across)])
    draft.labels["demand"] = Label()
    return draft


def matrix_drafts(found: Found, called: list[str], context: Context) -> Iterator[Draft]:
    block, vocabulary = found.block, context.vocabulary
    texts = [place for place in block.places[:5] if not found.holds_numbers(place)] or [block.first_place]
    first = max(
        texts, key=lambda place: sum(cells.skeleton(cells.name(one)) in context.roles for one in found.cells_at(place))
    )
    options = options_for(found, "lanes", vocabulary, taken=[first])
    keys: dict[str, int] = {
        key: options[key][0][1] for key in ("product", "period", "macro_period", "mean") if key in options
    }
    strange = [place for place, text in block.headers.items() if cells.skeleton(text) not in context.roles]
    rim = options_for(
        found, "sites", vocabulary, taken=[place for place in block.headers if place not in strange or place == first]
    )
    rim_places = {
        name: one[0][1]
        for name, one in rim.items()
        if vocabulary.columns("sites")[name].content is Content.NUMBER
        and (one[0][0] < LOOSE or label_of(block.headers[one[0][1]]).is_cost)
    }
    volumes = options_for(found, "customers", vocabulary, taken=[*{*block.headers} - {*strange}, first])
    wanted = [place for rank, place in volumes.get("demand", [])[:1] if rank <= USUAL and not rim_places]
    taken = {first, *keys.values(), *rim_places.values(), *wanted}
    across = [
        place for place in block.headers if place not in taken and (place not in strange or found.holds_numbers(place))
    ]
    down = [name for name in dict.fromkeys(map(cells.name, block.column(first).used().values)) if name]
    demands = [
        name
        for name in down
        if cells.skeleton(name) not in context.roles and "demand" in vocabulary.meanings(name, "demand")
    ]
    down = [name for name in down if name not in demands]

    def draft_of(table: str, places: dict[str, int], rows: Sequence[str]) -> Draft:
        draft = Draft.of(found, table, places, is_own=cells.heading(block.sheet.title) == table)
        if others := [name for name in (*down, *demands) if name not in set(rows)]:
            draft.feed.where[block.header(first)] = {"not": [*others]} if len(others) <= len(rows) else [*rows]
        return draft

    probe = Draft.of(found, "lanes", {})
    measure, label = lane_measure(
        probe, [block.headers.get(first, ""), *called, *(text for _, text in found.note_cells)], context
    )
    if not measure:
        context.left_out(block.sheet.source, "its cells are neither costs nor distances")
        return
    ways = _directions(down, {place: block.headers[place] for place in across}, block.headers.get(first, ""), context)
    if wanted:  # the rows are the customers
        ways = {(False, tuple(down)): across}
        yield draft_of("customers", {"customer": first, "demand": wanted[0]}, down)
    for (is_forward, rows), places in ways.items():
        ends = ("origin", "destination") if is_forward else ("destination", "origin")
        is_plain = first == block.first_place
        draft = draft_of("lanes", keys if is_plain else {ends[0]: first} | keys, rows)
        is_all = len(places) + len({first, *keys.values()} & {*block.headers}) == len(block.headers)
        draft.feed.matrix = Matrix(
            ends[1], measure, ends[0] if is_plain else None, None if is_all else [*map(block.header, places)]
        )
        draft.labels[measure], draft.questions, probe.questions = label, probe.questions, []
        yield draft
    if rim_places or not (wanted or any(context.drafts_of("sites"))):
        yield draft_of("sites", {"site": first} | rim_places, down)
    if demands:
        draft = draft_of("demand", {}, demands[:1])
        draft.feed.matrix = Matrix("customer", "demand", headers=[*map(block.header, across)])
        draft.labels["demand"] = label_of(demands[0])
        yield draft


def lane_measure(draft: Draft, called: list[str], context: Context) -> tuple[str, Label]:
    """What a matrix holds, with its units. A sentence that gives a rate says nothing of the cells."""
    clauses = [one for text in called for one in re.split(r"[;.]\s", text)]
    labels = [label_of(one) for one in clauses]
    labels = [
        Label(distance=one.distance) if one.per_distance and re.search(r"\d", text) else one
        for one, text in zip(labels, clauses, strict=True)
    ]
    settle = (
        line("matrix", {"rows": "origin", "columns": "destination", "cells": "distance"}) + ', or cells = "unit_cost".'
    )
    by_units = {"distance": [one for one in labels if one.distance]}
    by_units["rate_per_km"] = [one for one in labels if one.per_distance and not by_units["distance"]]
    by_units["unit_cost"] = [one for one in labels if (one.money or one.per) and not one.per_distance]
    by_words = {"distance": [one for one in labels if "distance" in one.words]}
    by_words["unit_cost"] = [one for one in labels if one.is_cost or "price" in one.words]
    for evidence in (by_units, by_words):
        meant = {
            name: found[0] for name, found in evidence.items() if found and name in context.vocabulary.columns("lanes")
        }
        if len(meant) > 1:
            draft.ask("the titles of this matrix speak both of costs and of distances.", settle)
        if meant:
            name, label = next(iter(meant.items()))
            if name == "distance":
                return name, Label(distance=label.distance)
            return name, replace(
                label, words=(), remark=(), time="", unit="", per=label.per, scale=min(label.scale, 1.0)
            )
    if any(mentions(text, _OTHER_MEASURES) for text in called):
        return "", Label()
    if context.settings & TWINS.keys():
        draft.ask("nothing says whether this matrix holds costs or distances.", settle)
        return "distance", Label()
    return "unit_cost", Label()


def _directions(
    down: list[str], across: dict[int, str], corner: str, context: Context
) -> dict[tuple[bool, tuple[str, ...]], list[int]]:
    """The columns that have the same rows for origins (forward) or for destinations.

    Goods go downstream. Where a chart has a pair both ways, they go from the row to the column.
    """
    rows, columns = _roles({name: name for name in down}, context), _roles(across, context)
    only_customers = [{CUSTOMER} in one.values() for one in (rows, columns)]
    says_back = re.match(r"\W*(to|dest\w*)\b", corner, re.IGNORECASE)
    is_turned = only_customers == [True, False] or (bool(says_back) and only_customers[0] == only_customers[1])
    if "disassembly" in context.vocabulary.columns("sites")[context.vocabulary.type_column].synonyms.values():
        return {(not says_back, tuple(down)): list(across)}  # in a loop, no place is upstream of another
    row_levels = {name: (max if is_turned else min)(levels) for name, levels in rows.items()}
    column_levels = {place: (min if is_turned else max)(levels) for place, levels in columns.items()}
    on_rows, on_columns = {*row_levels.values()}, {*column_levels.values()}

    def direction(row: int, column: int) -> bool | None:
        if row == column:
            return None if row in (VENDOR, CUSTOMER) else not is_turned
        is_twice = column in on_rows and row in on_columns
        return (
            None if {row, column} == {VENDOR, CUSTOMER} or (is_twice and (row < column) == is_turned) else row < column
        )

    found = defaultdict[tuple[bool, tuple[str, ...]], list[int]](list)
    for level in sorted(on_columns):
        for way in (True, False):
            if names := tuple(name for name in down if direction(row_levels[name], level) is way):
                found[way, names] += [place for place in across if column_levels[place] == level]
    return {key: sorted(places) for key, places in found.items()} or {(True, tuple(down)): list(across)}


def _roles(names: dict[Key, str], context: Context) -> dict[Key, set[int]]:
    """A name with two roles takes that of its neighbours, and so does an unknown name, which is refused later."""
    levels = {
        key: {LEVELS.get(role, WAREHOUSE) for role in context.roles.get(cells.skeleton(name), ())}
        for key, name in names.items()
    }
    sure = Counter(min(one) for one in levels.values() if len(one) == 1)
    usual = {level for level, _ in sure.most_common(1)} or {level for one in levels.values() for level in one}
    return {key: (one & sure.keys()) or one or usual or {WAREHOUSE} for key, one in levels.items()}
