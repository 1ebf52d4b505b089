"""Recognises a block that is a list: which table it is, and which header is which column."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

from pydantic import ValidationError

from cat.problems.errors import Fault
from cat.problems.tables import cells, periods
from cat.problems.tables.account import quoted
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition import vocabulary as words
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.labels import label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.recognition.vocabulary import LOOSE, OWN, USUAL, WEAK, Vocabulary, mentions
from cat.problems.tables.schema import Column, Content
from cat.problems.tables.sources.grid import is_filled
from cat.problems.tables.table import clean_text

Options = dict[str, list[tuple[int, int]]]
"""For each of our columns: how surely, and where, the headers mean it, the surest first."""

ADDRESS = ("latitude", "longitude", "city", "state", "zip", "country")
TIME_KEYS, ITEM_KEYS = ("period", "macro_period", "bucket"), ("product", "part")
_PLACES = ("site", "origin", "destination")
_ADDED = ("fixed_cost", "unit_cost")
"""Planners may give these in parts, such as rent and labour."""
_CITY_AND_STATE = re.compile(r"[^\d,]+, ?[A-Z]{2}( \d{5})?")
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
_STATUS = {word: meaning for meaning, listed in _STATUSES.items() for word in listed.split()}
"""The status that each word gives a site, and whether that is in place."""


def names_of(found: Found, is_alone: bool) -> list[str]:
    """What the block is called, the most telling first."""
    sheet, titles = found.block.sheet, [text for _, text in found.title_cells]
    return (
        [sheet.title, sheet.subtitle, *titles] if is_alone else [*titles[:1], sheet.title, sheet.subtitle, *titles[1:]]
    )


def best_table(found: Found, called: list[str], vocabulary: Vocabulary) -> tuple[float, str] | None:
    """The table that fits best, and how well. One that has the sheet's name wins if it fits at all."""
    own = next((name for name in map(cells.heading, called[:2]) if name in vocabulary.tables), None)
    headers = {*map(cells.heading, found.block.headers.values())}
    if own and headers and _required(own, vocabulary) <= headers <= vocabulary.columns(own).keys():
        return _OWN_TITLE + _WEIGHTS[OWN] * len(headers), own
    merits = {}
    for table in dict.fromkeys([*filter(None, [own]), *vocabulary.titles]):
        ranks = [(rank, at) for at, text in enumerate(called) if (rank := vocabulary.titled(text).get(table))]
        titled = _OWN_TITLE if table == own else max(((4 - rank) / (1 + (at > 0)) for rank, at in ranks), default=0.0)
        options = options_for(found, table, vocabulary, by_position=titled >= 1.5)
        if table == "customers" != own and "demand" not in options and _has_costs_of_a_site(found, vocabulary):
            continue
        given = {*options, *[vocabulary.type_column] * (table == "sites")}
        needs = _required(table, vocabulary)
        needs |= {"customer"} if table == "demand" and table != own and "customers" in vocabulary.tables else set()
        is_telling = table in _BY_HEADERS_ALONE and len(options) > len(needs)
        is_telling &= all(options[key][0][0] <= USUAL or table == "lanes" for key in needs & {*options})
        if needs <= given and options and (titled or is_telling):
            merits[table] = titled + sum(_WEIGHTS[found[0][0]] for found in options.values())
    return max(((merit, table) for table, merit in merits.items()), key=lambda pair: pair[0], default=None)


def _has_costs_of_a_site(found: Found, vocabulary: Vocabulary) -> bool:
    """As "Cold stores" have."""
    return {"capacity", "fixed_cost"} <= options_for(found, "sites", vocabulary).keys()


def _required(table: str, vocabulary: Vocabulary) -> set[str]:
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
    if table in ("lanes", "routes"):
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


def drafts_of(found: Found, table: str, called: list[str], context: Context) -> list[Draft]:
    """One for the table, and those that its other columns and its kinds of rows call for."""
    vocabulary, is_own = context.vocabulary, cells.heading(found.block.sheet.title) == table
    draft = _drafted(found, table, vocabulary, is_own)
    if table in ("customers", "demand") and "demand" in draft.places and _are_order_lines(draft, called, vocabulary):
        draft = _drafted(found, "demand", vocabulary, is_own and table == "demand")
        _sum_order_lines(draft)
    _drop_idle_keys(draft, vocabulary)
    _doubt_price(draft, context)
    _doubt_lane_cost(draft)
    _read_location(draft, vocabulary)
    _fill_down(draft, vocabulary)
    if draft.table == "sites" and vocabulary.type_column:
        _read_existing(draft, context)
        drafts = list(_by_type(draft, called, context))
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


def _drafted(found: Found, table: str, vocabulary: Vocabulary, is_own: bool) -> Draft:
    options, draft = options_for(found, table, vocabulary, True), Draft.of(found, table, {}, is_own=is_own)
    columns, headers = vocabulary.columns(table), found.block.headers
    ours = {name for name, found in options.items() if found[0][0] == OWN}
    is_ours = is_own and bool(ours) and _required(table, vocabulary) <= ours
    options = _beside_our_headers(options, draft, vocabulary) if is_ours else options
    for name in sorted(options, key=lambda name: (options[name][0][0], [*columns].index(name))):
        taken = () if columns[name].required else draft.places.values()  # a city may be the name too
        if not (free := [(rank, place) for rank, place in options[name] if place not in taken]):
            continue
        rank, place = free[0]
        rivals = [other for own, other in free if own == rank]
        others = [
            one
            for one in options
            if one != name and (rank, place) in options[one] and columns[one].content is Content.NUMBER
        ]
        if name in _ADDED and not is_ours and not others:
            rivals += [other for own, other in free if own == LOOSE != rank and other not in found.by_contents.values()]
            place, rivals = _the_total(found, rivals) or (place, rivals)
        if rank == OWN and sum(own == OWN for own, _ in free) > 1:
            draft.ask("this column is there twice.", line("columns", {name: found.block.header(place)}), place)
        elif columns[name].content is Content.NUMBER and (len(rivals) > 1 or others):
            if is_ours:
                continue
            settling = line("columns", {name: found.block.header(place)})
            if others:
                cause = f"this may be {name} or {others[0]}. Say in the header what it is for: a year, or a unit."
            else:
                cause = f"{quoted(headers[one] for one in rivals)} may each be {name}."
            if name in _ADDED and not others:
                draft.added += [(name, one) for one in rivals if one != place]
                settling += " for one alone. The guessed mapping adds them up, by a [[table]] with add = true for each."
            draft.ask(cause, settling, place)
        elif len(rivals) > 1:
            place = min(rivals, key=lambda one: (found.holds_numbers(one), draft.repeats([one])))
        draft.read(name, place)
    draft.feed.columns = dict(sorted(draft.feed.columns.items(), key=lambda item: draft.places[item[0]]))
    return draft


def _beside_our_headers(options: Options, draft: Draft, vocabulary: Vocabulary) -> Options:
    """Our header means our column alone. A vague one, such as "Remarks", is a key only if the rows need another."""
    ours = {name: found[0][1] for name, found in options.items() if found[0][0] == OWN}
    keys = vocabulary.tables[draft.table].keys
    vague = [key for key in keys if key in options and options[key][0][0] > USUAL]
    first = min(draft.block.headers, default=0)
    if vague and not draft.repeats([ours[key] for key in keys if key in ours]):
        options = {name: one for name, one in options.items() if name not in vague or one[0][1] == first}
    free = {
        name: [(rank, place) for rank, place in found if name in ours or place not in ours.values()]
        for name, found in options.items()
    }
    return {name: found for name, found in free.items() if found}


def _the_total(found: Found, places: list[int]) -> tuple[int, list[int]] | None:
    """The column that is the sum of the others, as its header says."""
    for place in (place for place in places if len(places) > 1 and mentions(found.block.headers[place], "total")):
        rest = [one for one in found.block.headers if one != place and label_of(found.block.headers[one]).is_cost]
        if any(found.is_sum(place, parts) for parts in ([one for one in places if one != place], rest)):
            return place, [place]
    return None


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
    if column.name == "status" and any(cells.heading(cells.name(cell)) in _STATUS for cell in filled):
        return True
    verdicts = [_is_valid(cell, column) for cell in dict.fromkeys(filled)]
    return 2 * sum(verdicts) >= len(verdicts) if filled else rank == OWN


def _is_valid(cell: object, column: Column) -> bool:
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


def _are_order_lines(draft: Draft, called: list[str], vocabulary: Vocabulary) -> bool:
    if any(mentions(text, words.ORDERS) for text in called[:2]):
        return True
    others = [text for place, text in draft.block.headers.items() if place not in draft.places.values()]
    keys = [place for name, place in draft.places.items() if name in vocabulary.tables[draft.table].keys]
    if not any(mentions(text, f"{words.ORDERS}, date, po, so, line, document") for text in others) or not draft.repeats(
        keys
    ):
        return False
    time_key = next((key for key in TIME_KEYS if key in vocabulary.columns(draft.table)), "")
    if time_key in draft.places or any(mentions(text, words.ORDERS) for text in others):
        return True
    for place in (place for place, text in draft.block.headers.items() if mentions(text, "date")):
        moments = [periods.moment(cells.name(cell)) for cell in draft.found.cells_at(place)]
        if all(one and one.step == "month" for one in moments) and not draft.repeats([*keys, place]):
            draft.read(time_key, place)  # a forecast by the first day of each month
            return False
    return True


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


def _sum_order_lines(draft: Draft) -> None:
    draft.feed.sum = True
    if "price" in draft.places:  # what was once paid does not make it a study of profit
        draft.drop("price")
    for place, text in draft.block.headers.items():
        if mentions(text, "status, cancelled, canceled") and place not in draft.places.values():
            states = [cells.name(cell) for cell in draft.block.column(place).used().values]
            if void := [state for state in states if re.match("cancel|void|reject|delet", state, re.IGNORECASE)]:
                cause = f'lines that are "{void[0]}" may not count as demand.'
                draft.ask(cause, line("where", {draft.block.header(place): {"not": void}}), place)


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


def _read_existing(draft: Draft, context: Context) -> None:
    if (
        "status" not in draft.places
        or "in_place" in draft.places
        or "in_place" not in context.vocabulary.columns("sites")
    ):
        return
    place, column = draft.places["status"], context.vocabulary.columns("sites")["status"]
    meanings = {state: _STATUS.get(cells.heading(state)) for state in draft.names("status")}
    known = {state: meaning for state, meaning in meanings.items() if meaning}
    if all(_is_valid(state, column) for state in known):
        return
    draft.read("in_place", place)
    draft.feed.rename["status"] = {state: status for state, (status, _) in known.items()}
    draft.feed.rename["in_place"] = {state: bool(meaning and meaning[1]) for state, meaning in meanings.items()}
    if existing := [state for state, meaning in known.items() if meaning == ("optional", True)]:
        cause = f'a site that is "{existing[0]}" is in place, and may close. To keep it open, write in the mapping: '
        cause += line("rename", {"status": draft.feed.rename["status"] | dict.fromkeys(existing, "open")})
        context.account.warn(f"{draft.block.sheet.source}: {cause}")


def _by_type(draft: Draft, called: list[str], context: Context) -> Iterator[Draft]:
    """The type of site comes from a column, or from a title. One list may hold the customers and vendors too."""
    vocabulary, kind = context.vocabulary, context.vocabulary.type_column
    if kind not in draft.places:
        for text in [*called, draft.block.headers.get(draft.places.get("site", -1), "")]:
            if found := _types_in(text, vocabulary.columns("sites")[kind]):
                draft.feed.constants |= {kind: found.pop()} if len(found) == 1 and not _is_ours(draft) else {}
                break
        yield draft
        return
    header, texts = draft.block.header(draft.places[kind]), draft.names(kind)
    outsiders: list[str] = []
    for table, listed in [("customers", f"{words.CUSTOMERS}, market, demand"), ("vendors", words.VENDORS)]:
        own = [
            text for text in texts if mentions(text, listed) and not _types_in(text, vocabulary.columns("sites")[kind])
        ]
        if own and table in vocabulary.tables and not _is_ours(draft, with_demand=False):
            other = _drafted(draft.found, table, vocabulary, False)
            other.read(vocabulary.tables[table].keys[0], draft.places["site"])
            other.feed.where[header] = [*own]
            outsiders += own
            yield other
    if outsiders:
        draft.feed.where[header] = [text for text in texts if text not in outsiders]
    yield draft


def _is_ours(draft: Draft, with_demand: bool = True) -> bool:
    """A table in our own shape says all that it means in its columns."""
    return with_demand and draft.is_own and cells.heading(str(draft.feed.columns.get("site"))) == "site"


def _types_in(text: str, column: Column) -> set[str]:
    found = {"plant"} if mentions(text, words.PLANTS) else set()
    found |= {"warehouse"} if mentions(text, words.WAREHOUSES) else set()
    meant = {column.choice(word) for word in label_of(text).words if "disassembly" in column.synonyms.values()}
    return found | (meant & {"disassembly"})
