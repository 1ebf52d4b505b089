"""Recognises a column for each month or product."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from cat.problems.tables import cells, periods
from cat.problems.tables.account import quoted
from cat.problems.tables.mapping.spec import Matrix
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.headers import ITEM_KEYS, TIME_KEYS
from cat.problems.tables.recognition.labels import Label, label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.recognition.matrices import lane_measure
from cat.problems.tables.recognition.vocabulary import LOOSE, OWN, PERIODS, PRODUCTS, mentions
from cat.problems.tables.schema import Content

_NO_PRODUCT = "total, sum, average, population, revenue, price, rank, id, cost, share, growth, distance, priority"
_ATTRIBUTES = {"number", "no", "code", "order", "line", "weight", "value", "phone", "year", "note", "comment", "y"}
_ATTRIBUTES |= {"index", "row", "sale", "customer", "account", "store", "gross", "net", "sqft", "employee", "visit"}
"""A header of these words alone is no product."""
_VERSIONS = "actual, plan, budget, forecast, target, low, base, high, min, max, peak, current, future, last, next, ly, "
_VERSIONS += "py, ytd, optimistic, pessimistic, best, worst, scenario, old, today"


def widened(draft: Draft, called: list[str], context: Context, lacks_demand: bool) -> Iterator[Draft]:
    """Further drafts for the block. `draft` itself gives up the columns that they read."""
    vocabulary = context.vocabulary
    table = "demand" if draft.table == "customers" else draft.table
    keys = [key for key in vocabulary.tables[table].keys if key not in draft.places]
    time_key, item_key = (next((key for key in keys if key in kinds), "") for kinds in (TIME_KEYS, ITEM_KEYS))
    sure = {
        place
        for name, place in draft.places.items()
        if _rank(draft, name, context) < LOOSE or name not in _numbers(table, context)
    }
    spare = [place for place in draft.block.headers if place not in sure and draft.found.holds_numbers(place)]
    groups = defaultdict[tuple[str, str], dict[int, str]](dict)
    for place in spare:
        column, name = _split(draft.block.headers[place], table, context)
        if item_key and cells.skeleton(name) in context.products:
            groups[column, item_key][place] = name
        elif time_key and (periods.moment(name) or re.fullmatch(r"\d{1,3}", name)):
            groups[column, time_key][place] = name
        elif periods.moment(name):
            continue
        elif item_key and table == "demand" and column in ("", "demand") and name and draft.found.cells_at(place):
            label = label_of(draft.block.headers[place])
            is_attribute = bool(label.words) and {*label.words} <= _ATTRIBUTES and not _is_plural(name, label)
            is_share = label.percent and not re.search(r"\d ?%", name)
            if not (mentions(name, _NO_PRODUCT) or is_attribute or is_share or label.money):
                groups[column, "?"][place] = name
    for column, key in list(groups):
        if key == "?" and (column, item_key) in groups:  # a product that its table lacks is then named in an error
            groups[column, item_key] |= groups.pop((column, key))
    for (column, key), names in groups.items():
        measure = column or _measure(draft, table, called, context)
        is_guess, names = key == "?", _without_subtotals(draft.found, names) if key == time_key else names
        if not measure or (
            is_guess and not column and any(len(one) > 1 for one in groups.values() if one is not names)
        ):
            continue
        names = _without_sum(draft.found, names) if is_guess else names
        if measure in draft.places and draft.places[measure] not in names:
            if (draft.is_own and _rank(draft, measure, context) == OWN) or not draft.found.is_sum(
                draft.places[measure], [*names]
            ):
                continue
        elif is_guess and draft.table == "customers" and not lacks_demand and measure not in draft.places:
            continue
        if len(names) == 1 and key != item_key:
            if any(len(one) > 1 for one in groups.values()):  # their sum, or a remark
                continue
            if measure not in draft.places and measure in vocabulary.columns(draft.table):
                draft.read(measure, next(iter(names)))
                context.account.warn(
                    f"{draft.block.sheet.source}: column {quoted(names.values())} is read as {measure}."
                )
            continue
        if measure in draft.places:
            draft.drop(measure)
        draft.questions = [one for one in draft.questions if one.column not in map(draft.block.header, names)]
        key = _key_of_letters(draft, names, (key, item_key), called, context) if key == time_key else key
        if not is_guess or _are_products(draft, names, context):
            yield from _matrices(draft, table, item_key if is_guess else key, measure, names, context)


def _is_plural(name: str, label: Label) -> bool:
    """ "Phones" are goods, where "Phone" is a number to call."""
    return label.words == ("phone",) and name.lower().endswith("s")


def _without_sum(found: Found, names: dict[int, str]) -> dict[int, str]:
    sums = [place for place in (min(names), max(names)) if found.is_sum(place, [*names.keys() - {place}])]
    return {place: name for place, name in names.items() if place not in sums[-1:]}


def _key_of_letters(
    draft: Draft, names: dict[int, str], keys: tuple[str, str], called: list[str], context: Context
) -> str:
    """P1 and P2 may be periods or products."""
    if not all(re.fullmatch(r"[PTHM] ?\d{1,2}", name, re.IGNORECASE) for name in names.values()) or not keys[1]:
        return keys[0]
    if any(context.drafts_of("periods")) or any(mentions(text, PERIODS) for text in called) or len(names) >= 12:
        return keys[0]
    if any(mentions(text, PRODUCTS) for text in called):
        return keys[1]
    cause = f"{quoted(names.values())} are read as periods. If they are products, list them in a table of products."
    context.account.warn(f"{draft.block.sheet.source}: {cause}")
    return keys[0]


def _are_products(draft: Draft, names: dict[int, str], context: Context) -> bool:
    """Columns that no table lists as products may be versions of one demand, which must not be added up."""
    headers, labels = quoted(map(draft.block.header, names)), [label_of(name) for name in names.values()]
    is_dated = any(periods.moment(word) for label in labels for word in label.words)
    if is_dated or any(mentions(name, _VERSIONS) for name in names.values()) or not any(one.words for one in labels):
        cause = f"{headers} may be products, periods, or versions of one demand."
        draft.read("demand", max(names))
        one = line("columns", {"demand": draft.block.header(max(names))})
        draft.ask(cause, f'{one} for one, or matrix = {{ columns = "product", cells = "demand" }} for all.', min(names))
        return False
    if not any(mentions(text, "total") for text in draft.block.headers.values()):
        context.account.warn(f"{draft.block.sheet.source}: {headers} are read as products, each with its own demand.")
    return True


def _numbers(table: str, context: Context) -> set[str]:
    return {name for name, column in context.vocabulary.columns(table).items() if column.content is Content.NUMBER}


def _rank(draft: Draft, name: str, context: Context) -> int:
    header = draft.block.headers.get(draft.places[name], "")
    return context.vocabulary.meanings(header, draft.table).get(name, LOOSE)


def _split(header: str, table: str, context: Context) -> tuple[str, str]:
    """The column and the name in a header such as "Demand 2027" or "Bolts (000s)"."""
    if cells.skeleton(header) in context.products or periods.moment(header):
        return "", header
    bare = re.sub(r"\s*[(\[][^)\]]*[)\]]", lambda one: one[0] * bool(label_of(one[0]).remark), header)
    pieces = re.split(r"([\s_:]+|(?<=[^\W\d])-(?=\w{3}))", bare)
    cuts = [(pieces[:at], pieces[at + 1 :]) for at in (3, 1) if at < len(pieces)]
    cuts += [(pieces[-at:], pieces[: -at - 1]) for at in (3, 1) if at < len(pieces)]
    for phrase, rest in cuts:
        meant = context.vocabulary.meanings("".join(phrase), table)
        if meant := {name: rank for name, rank in meant.items() if rank < LOOSE and name in _numbers(table, context)}:
            return min(meant, key=meant.__getitem__), "".join(rest).strip(" -")
    return "", bare


def _measure(draft: Draft, table: str, called: list[str], context: Context) -> str:
    """What the cells are, where the headers do not say."""
    if table == "lanes":
        return lane_measure(draft, called, context)[0]
    for text in called:
        own = label_of(text).words
        for phrase in (" ".join(own[at : at + size]) for size in (2, 1) for at in range(len(own))):
            meant = [name for name, rank in context.vocabulary.meanings(phrase, table).items() if rank < LOOSE]
            if len(meant) == 1 and meant[0] in _numbers(table, context):
                return meant[0]
    return "demand" if table == "demand" else ""


def _without_subtotals(found: Found, names: dict[int, str]) -> dict[int, str]:
    """Among months, a quarter or a year that is the sum of some before it."""
    steps = {place: getattr(periods.moment(name), "step", "") for place, name in names.items()}
    finest = next((step for step in ("week", "month", "quarter") if step in steps.values()), "")
    fine = [place for place in names if steps[place] == finest]

    def is_subtotal(place: int) -> bool:
        before = [one for one in fine if one < place]
        return any(found.is_sum(place, parts) for parts in (fine, *(before[at:] for at in range(len(before)))))

    return {place: name for place, name in names.items() if place in fine or not fine or not is_subtotal(place)}


def _matrices(
    draft: Draft, table: str, key: str, measure: str, names: dict[int, str], context: Context
) -> Iterator[Draft]:
    """One for each unit that the headers give."""
    by_units, block = defaultdict[Label, list[int]](list), draft.block
    for place, name in sorted(names.items()):
        units = label_of(block.headers[place].replace(name, " name "))
        by_units[replace(units, words=(), remark=())].append(place)
    shared = {name: place for name, place in draft.places.items() if name in context.vocabulary.tables[table].keys}
    for label, places in by_units.items():
        wide = Draft.of(draft.found, table, shared, is_own=draft.is_own and table == draft.table)
        wide.feed.where, wide.feed.fill_down, wide.feed.sum = (
            dict(draft.feed.where),
            draft.feed.fill_down,
            draft.feed.sum,
        )
        wide.feed.constants = {name: one for name, one in draft.feed.constants.items() if name in shared}
        wide.feed.matrix = Matrix(key, measure, headers=[block.header(place) for place in places])
        if renamed := {block.headers[place]: names[place] for place in places if names[place] != block.headers[place]}:
            wide.feed.rename[key] = {**renamed}
        wide.labels[measure] = label
        yield wide
