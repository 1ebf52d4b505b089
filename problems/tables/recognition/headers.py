"""Which table a block is, and which of our columns its headers may mean."""

import re
from collections.abc import Collection
from contextlib import suppress

from pydantic import ValidationError

from cat.problems.tables import cells, periods
from cat.problems.tables.recognition import vocabulary as words
from cat.problems.tables.recognition.labels import label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.recognition.namesakes import has_columns_of
from cat.problems.tables.recognition.vocabulary import LOOSE, OWN, USUAL, WEAK, Vocabulary, mentions
from cat.problems.tables.schema import Column, Content
from cat.problems.tables.table import clean_text

Options = dict[str, list[tuple[int, int]]]
"""For each of our columns: how surely, and where, the headers mean it, the surest first."""
ADDRESS = ("latitude", "longitude", "city", "state", "zip", "country")
TIME_KEYS, ITEM_KEYS = ("period", "macro_period", "bucket"), ("product", "part")
_OWN_TITLE = 9.0
_WEIGHTS = {OWN: 1.2, USUAL: 1.0, WEAK: 0.6, LOOSE: 0.4}
_BY_HEADERS_ALONE = ("sites", "customers", "demand", "lanes", "vendors", "routes", "stock")
_UPSTREAM_FIRST = (words.VENDORS, words.PLANTS, f"{words.WAREHOUSES}, site, facility", f"{words.CUSTOMERS}, market")
_STATUSES = {
    ("optional", True): "existing current in_use active operating operational",
    ("optional", False): "candidate potential new proposed planned possible option optional",
    ("open", True): "must_keep keep must_stay_open keep_open stays_open",
    ("open", False): "open must_open mandatory required fixed forced",
    ("closed", False): "closed excluded exclude",
}
STATUS_WORDS = {word: meaning for meaning, listed in _STATUSES.items() for word in listed.split()}
"""The status that each word gives a site, and whether that is in place."""


def names_of(found: Found, is_alone: bool) -> list[str]:
    """What the block is called, the most telling first."""
    sheet, titles = found.block.sheet, [text for _, text in found.title_cells]
    return (
        [sheet.title, sheet.subtitle, *titles] if is_alone else [*titles[:1], sheet.title, sheet.subtitle, *titles[1:]]
    )


def is_namesake(found: Found, name: str, vocabulary: Vocabulary) -> bool:
    """Whether the block only shares this name with one of our tables. Freight rates between places are lanes."""
    if name not in vocabulary.common_titles:
        return False
    if vocabulary.titled(name).get("lanes") == USUAL and {"origin", "destination"} <= {
        *options_for(found, "lanes", vocabulary)
    }:
        return True
    return not has_columns_of(found, name, vocabulary)


def own_table(found: Found, called: list[str], vocabulary: Vocabulary) -> str | None:
    """The table that has one of these names of the block."""
    names = (name for name in map(cells.heading, called) if name in vocabulary.tables)
    return next((name for name in names if not is_namesake(found, name, vocabulary)), None)


def best_table(found: Found, called: list[str], vocabulary: Vocabulary) -> tuple[float, str] | None:
    """The table that fits best, and how well. One that has the sheet's name wins if it fits at all."""
    own = own_table(found, called[:2], vocabulary)
    headers = {*map(cells.heading, found.block.headers.values())}
    if own and headers and required_of(own, vocabulary) <= headers <= vocabulary.columns(own).keys():
        return _OWN_TITLE + _WEIGHTS[OWN] * len(headers), own
    merits = {}
    others = () if own in vocabulary.common_titles else vocabulary.titles
    for table in dict.fromkeys([*filter(None, [own]), *others]):
        ranks = [(rank, at) for at, text in enumerate(called) if (rank := vocabulary.titled(text).get(table))]
        titled = _OWN_TITLE if table == own else max(((4 - rank) / (1 + (at > 0)) for rank, at in ranks), default=0.0)
        options = options_for(found, table, vocabulary, by_position=titled >= 1.5)
        if table == "customers" != own and "demand" not in options and _has_costs_of_a_site(found, vocabulary):
            continue
        given = {*options, *[vocabulary.type_column] * (table == "sites")}
        needs = required_of(table, vocabulary)
        needs |= {"customer"} if table == "demand" and table != own and "customers" in vocabulary.tables else set()
        is_telling = table in _BY_HEADERS_ALONE and len(options) > len(needs)
        is_telling &= all(options[key][0][0] <= USUAL or table == "lanes" for key in needs & {*options})
        if needs <= given and options and (titled or is_telling):
            merits[table] = titled + sum(_WEIGHTS[found[0][0]] for found in options.values())
    return max(((merit, table) for table, merit in merits.items()), key=lambda pair: pair[0], default=None)


def _has_costs_of_a_site(found: Found, vocabulary: Vocabulary) -> bool:
    """As "Cold stores" have."""
    return {"capacity", "fixed_cost"} <= options_for(found, "sites", vocabulary).keys()


def required_of(table: str, vocabulary: Vocabulary) -> set[str]:
    return {name for name, column in vocabulary.columns(table).items() if column.required}


def options_for(
    found: Found, table: str, vocabulary: Vocabulary, by_position: bool = False, taken: Collection[int] = ()
) -> Options:
    columns, options = vocabulary.columns(table), Options()
    headers = {place: text for place, text in list(found.block.headers.items())[:200] if place not in taken}
    for place, header in headers.items():
        for name, rank in vocabulary.meanings(header, table).items():
            if _fits(found, place, columns[name], rank):
                options.setdefault(name, []).append((rank, place))
    options |= {name: [(WEAK, place)] for name, place in found.by_contents.items() if name in columns}
    if table in ("lanes", "routes", "current_flows"):
        _add_ends(found, headers, options)
    key = "customer" if "customer" in columns and table == "demand" else vocabulary.tables[table].keys[0]
    if by_position and key in ("site", "customer", "vendor", *ITEM_KEYS) and key not in options:
        meant = {
            place for name in options if name not in ("city", "zip", "state", "region") for _, place in options[name]
        }
        texts = [place for place in found.block.places if place not in meant and not found.holds_numbers(place)]
        if texts := texts or [place for _, place in options.get("zip", [])]:
            options[key] = [(LOOSE, texts[0])]
    return {name: sorted(found) for name, found in options.items()}


def _fits(found: Found, place: int, column: Column, rank: int) -> bool:
    """Whether the cells are of the column's kind. Our own header is believed, but `type` was once any column."""
    filled = found.cells_at(place)
    if column.content is Content.NUMBER:
        is_degrees = column.name in ADDRESS and all(re.search(r"\d", str(cell)) for cell in filled[:5])
        return rank == OWN or is_degrees or found.holds_numbers(place)
    if column.name in TIME_KEYS and rank != OWN and (_has_periods_across(found) or _is_row_sum(found, place)):
        return False  # the year of those periods, or their sum
    if column.content is Content.NAME or (rank == OWN and column.name != "type"):
        return True
    if column.name == "status" and any(cells.heading(cells.name(cell)) in STATUS_WORDS for cell in filled):
        return True
    verdicts = [is_valid(cell, column) for cell in dict.fromkeys(filled)]
    return 2 * sum(verdicts) >= len(verdicts) if filled else rank == OWN


def is_valid(cell: object, column: Column) -> bool:
    with suppress(ValidationError):
        value = clean_text(column, cell) or None if column.is_text else cells.yes_no(cell)
        return column.validate([value])[0] is not None
    return False


def _is_row_sum(found: Found, place: int) -> bool:
    others = [one for one in list(found.block.headers)[:60] if one != place and found.holds_numbers(one)]
    return found.holds_numbers(place) and found.is_sum(place, others)


def _has_periods_across(found: Found) -> bool:
    headers = list(found.block.headers.items())[:60]
    return sum(bool(periods.moment(text)) and found.holds_numbers(place) for place, text in headers) > 1


def _add_ends(found: Found, headers: dict[int, str], options: Options) -> None:
    """Of two columns such as Plant and Warehouse, goods go from the one upstream."""
    taken = {found[0][1] for found in map(sorted, options.values())}
    levels: dict[int, int] = {}
    for place, text in headers.items():
        is_name = len(label_of(text).words) <= 3 and not label_of(text).is_cost and not found.holds_numbers(place)
        is_name |= len(label_of(text).words) == 1 or text.lower().endswith("id")
        for level, listed in enumerate(_UPSTREAM_FIRST):
            if place not in taken and is_name and mentions(text, listed):
                levels.setdefault(level, place)
    places = list(dict.fromkeys(levels[level] for level in sorted(levels)))
    missing = [end for end in ("origin", "destination") if end not in options]
    if len(places) == len(missing):
        options |= {end: [(WEAK, place)] for end, place in zip(missing, places, strict=True)}
