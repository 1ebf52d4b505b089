"""Drafts the feeds for a block that is a list."""

import re
from collections.abc import Iterator

from cat.problems.errors import Fault
from cat.problems.tables import cells, periods
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition.columns import drafted
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.headers import ADDRESS, ITEM_KEYS, TIME_KEYS, options_for
from cat.problems.tables.recognition.labels import label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.recognition.order_lines import are_order_lines, sum_order_lines
from cat.problems.tables.recognition.site_lists import by_type, read_statuses
from cat.problems.tables.recognition.vocabulary import Vocabulary, mentions
from cat.problems.tables.sources.grid import is_filled

_PLACES = ("site", "origin", "destination")
_CITY_AND_STATE = re.compile(r"[^\d,]+, ?[A-Z]{2}( \d{5})?")


def drafts_of(found: Found, table: str, called: list[str], context: Context) -> list[Draft]:
    """One for the table, and those that its other columns and its kinds of rows call for."""
    vocabulary, is_own = context.vocabulary, cells.heading(found.block.sheet.title) == table
    draft = drafted(found, table, vocabulary, is_own)
    if table in ("customers", "demand") and "demand" in draft.places and are_order_lines(draft, called, vocabulary):
        draft = drafted(found, "demand", vocabulary, is_own and table == "demand")
        sum_order_lines(draft)
    _drop_idle_keys(draft, vocabulary)
    _doubt_price(draft, context)
    _doubt_lane_cost(draft)
    _read_location(draft, vocabulary)
    _fill_down(draft, vocabulary)
    if draft.table == "sites" and vocabulary.type_column:
        read_statuses(draft, context)
        drafts = list(by_type(draft, called, context))
    else:
        drafts = [draft]
    return [*drafts, *(one for draft in drafts for one in companions_of(draft, vocabulary))]


def companions_of(draft: Draft, vocabulary: Vocabulary) -> Iterator[Draft]:
    for name, place in draft.added:
        own = {key: at for key, at in draft.places.items() if key in vocabulary.tables[draft.table].keys}
        part = Draft.of(draft.found, draft.table, own | {name: place}, is_companion=True)
        part.feed.where, part.feed.fill_down, part.feed.add = dict(draft.feed.where), draft.feed.fill_down, True
        yield part
    if "mean" in draft.places and draft.table == "lanes":
        yield Draft.of(draft.found, "means", {"mean": draft.places["mean"]}, is_companion=True)
    if (table := vocabulary.companions.get(draft.table)) is None:
        return
    keys = vocabulary.tables[table].keys
    shared = {key: draft.places[key] for key in keys[:1] if key in draft.places}
    others = {place for name, place in draft.places.items() if name not in shared}
    options = options_for(draft.found, table, vocabulary, taken=others)
    places = {name: found[0][1] for name, found in options.items() if name not in keys or table != "customers"}
    places = {name: place for name, place in places.items() if name not in vocabulary.columns(draft.table)}
    if shared and (table == "customers" or places.keys() - {*keys}):
        companion = Draft.of(draft.found, table, shared | places, is_companion=True)
        companion.feed.where, companion.feed.fill_down = dict(draft.feed.where), draft.feed.fill_down
        companion.feed.sum = table == "customers" and bool(draft.feed.sum and places.keys() <= {*ADDRESS, "region"})
        yield companion


def _doubt_price(draft: Draft, context: Context) -> None:
    """A price turns the run to profit. Beside our own headers, only our own header does that."""
    header = draft.block.headers.get(draft.places.get("price", -1), "price")
    if (
        draft.table not in ("customers", "demand")
        or cells.heading(header) == "price"
        or "objective" in context.settings
    ):
        return
    if draft.has_our_headers:
        draft.drop("price")
    else:
        cause = (
            "this is read as price, so the plan is for profit. To meet all demand at least cost, set objective to cost."
        )
        context.account.warn(Fault(cause, draft.block.sheet.source, column=header))


def _doubt_lane_cost(draft: Draft) -> None:
    """A bare "Rate" beside a distance may be for a mile, and a "Total cost" beside a quantity is for all of it."""
    place = draft.places.get("unit_cost", -1)
    if draft.table != "lanes" or not (label := draft.labels.get("unit_cost")) or label.per or not label.words:
        return
    quantities = [text for text in draft.block.headers.values() if mentions(text, "shipped, quantity, qty, volume")]
    if label.words == ("rate",) and "distance" in draft.places:
        cause, other = "this may be for a unit, or for a unit and a km or mile.", "rate_per_km"
    elif "total" in label.words and quantities:
        cause, other = f'this may be for a unit, or for all of "{quantities[0]}".', ""
    else:
        return
    if draft.has_our_headers:
        draft.drop("unit_cost")
    else:
        ways = [line("columns", {name: draft.block.header(place)}) for name in ("unit_cost", other) if name]
        draft.ask(cause, ", or ".join(ways), place)


def _read_location(draft: Draft, vocabulary: Vocabulary) -> None:
    """A column with cells such as "Denver, CO" is the city, whatever its header."""
    if "city" in vocabulary.columns(draft.table) and not {"city", "zip", "latitude"} & {*draft.places}:
        for place in (place for place in draft.block.headers if place not in draft.places.values()):
            texts = list(map(cells.name, draft.found.cells_at(place)[:40]))
            if 2 * sum(bool(_CITY_AND_STATE.fullmatch(text)) for text in texts) > len(texts):
                return draft.read("city", place)
    return None


def _drop_idle_keys(draft: Draft, vocabulary: Vocabulary) -> None:
    """A "Year" or "Mode" that tells no rows apart only describes them."""
    keys = [key for key in vocabulary.tables[draft.table].keys if key in draft.places]
    for key in keys[1:]:
        is_ours = cells.heading(draft.block.headers.get(draft.places[key], "")) == key
        if vocabulary.columns(draft.table)[key].required or (is_ours and draft.is_own) or key in _PLACES:
            continue
        others = [draft.places[one] for one in keys if one != key and one in draft.places]
        is_telling = (key in ITEM_KEYS and not draft.is_own) or (draft.table == "demand" and len(draft.names(key)) > 1)
        is_telling &= not draft.has_our_headers
        is_telling |= key == "bucket" or (key in ITEM_KEYS and draft.feed.sum)
        is_constant = key in TIME_KEYS and len(draft.names(key)) == 1 and key != "bucket"
        is_constant &= len(years_beside(draft)[1]) < 2
        if is_constant or not (is_telling or is_ours or draft.repeats(others)):
            draft.drop(key)


def years_beside(draft: Draft) -> tuple[int, list[str]]:
    """The place and the years of a column of years that is not read."""
    for place, text in draft.block.headers.items():
        if label_of(text).words in (("year",), ("fy",), ("yr",)) and place not in draft.places.values():
            names = dict.fromkeys(map(cells.name, draft.block.column(place).used().values))
            return place, [one for one in names if (found := periods.moment(one)) and found.step == "year"]
    return -1, []


def _fill_down(draft: Draft, vocabulary: Vocabulary) -> None:
    """A pivot table names a group on its first row alone. Elsewhere a blank key means all."""
    keys = sorted(
        (key for key in vocabulary.tables[draft.table].keys if key in draft.places), key=draft.places.__getitem__
    )
    if len(keys) < 2 or all(draft.places[keys[0]] in row for row in draft.found.sample):
        return
    outer, inner = (draft.block.column(draft.places[key]) for key in (keys[0], keys[-1]))
    named, detailed = outer.test(is_filled), inner.test(is_filled)
    heads = outer.take(named & detailed).distinct()
    is_pivot = named[0] and (~named & detailed).any() and len(heads.values) == len(heads)
    rest = [draft.block.column(draft.places[key]).take(~named & detailed) for key in keys[1:]]
    would_repeat = len(set(zip(*rest, strict=True))) < len(rest[0])
    if is_pivot and (vocabulary.columns(draft.table)[keys[0]].required or would_repeat):
        draft.feed.fill_down = [draft.block.header(draft.places[keys[0]])]
