"""From an input to the mapping that most likely reads it, with what is left open."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from cat.problems.errors import Fault
from cat.problems.tables import cells
from cat.problems.tables.account import Account
from cat.problems.tables.mapping.spec import Feed, TableMapping
from cat.problems.tables.recognition import assumptions
from cat.problems.tables.recognition.choosing import chosen
from cat.problems.tables.recognition.contents import by_contents, with_needed_tables
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.headers import best_table, names_of, options_for, own_table
from cat.problems.tables.recognition.layout import Found, sampled
from cat.problems.tables.recognition.leftovers import ask_of_the_rest, stub, tell_of_the_rest
from cat.problems.tables.recognition.lists import drafts_of
from cat.problems.tables.recognition.matrices import customers_across, is_matrix, lane_measure, matrix_drafts
from cat.problems.tables.recognition.pages import Page, pages_of
from cat.problems.tables.recognition.units import scale_all
from cat.problems.tables.recognition.vocabulary import Vocabulary, mentions
from cat.problems.tables.recognition.wide import widened
from cat.problems.tables.recognition.years import by_year
from cat.problems.tables.sources.grid import Sheet
from cat.problems.tables.sources.inputs import Input


@dataclass(frozen=True)
class Guess:
    vocabulary: Vocabulary
    mapping: TableMapping
    questions: list[Fault]
    """Where two readings would give different plans. The mapping has one of them."""
    hidden: list[Sheet]
    """Hidden sheets with the name of a table that no other sheet gives. They are not in the mapping."""


def guessed(
    source: Input,
    vocabularies: Sequence[Vocabulary],
    settings: Collection[str],
    account: Account,
    with_hidden: bool = False,
) -> Guess:
    """The first vocabulary is the likeliest. `settings` are the keys of those that are given apart."""
    source.headers = {header for one in vocabularies for header in one.own_headers}
    pages = list(pages_of(source, vocabularies, account, with_hidden))
    vocabulary = max(vocabularies, key=lambda one: _fit(pages, one)) if len(vocabularies) > 1 else vocabularies[0]
    context = Context(vocabulary, account, set(map(cells.heading, settings)))
    blocks = [
        (found, names_of(found, len(page.tables) == 1))
        for page in pages
        if not _is_for_settings(page, vocabulary)
        for found in page.tables
    ]
    tables = {found: best[1] for found, called in blocks if (best := best_table(found, called, vocabulary))}
    tables = with_needed_tables(tables, [page.name for page in pages], vocabulary)
    listed = {found: drafts_of(found, tables[found], called, context) for found, called in blocks if found in tables}

    def knowing_lists() -> Context:
        plain = [draft for found, own in listed.items() for draft in own if not _may_be_matrix(found, own, context)]
        return replace(context, lists=plain)

    titles = dict(blocks)
    for _ in range(2 * ("lanes" in vocabulary.tables)):
        unknown = [one for one in titles if one not in listed and not own_table(one, titles[one][:1], vocabulary)]
        for found, table in list(by_contents([*titles], unknown, knowing_lists())) if unknown else ():
            listed[found] = drafts_of(found, table, titles[found], context)
    drafts = list(_settings(pages, listed, context))
    context = knowing_lists()
    matrices = {
        found
        for found, called in blocks
        if not _is_surely_list(listed.get(found, [])) and is_matrix(found, called, context)
    }
    context = replace(context, lists=[draft for found in listed if found not in matrices for draft in listed[found]])
    lacks_demand = not any(draft.table == "demand" or "demand" in draft.places for draft in context.lists)
    for found, called in blocks:
        if found in matrices:
            drafts += matrix_drafts(found, called, context)
        elif not _is_surely_list(listed.get(found, [])) and (transposed := customers_across(found, called, context)):
            drafts.append(transposed)
        elif found in listed:
            drafts += _completed(listed[found], called, context, lacks_demand)
    unread = [page for page in pages if not any(draft.block.sheet is page.sheet for draft in drafts)]
    drafts = [one for draft in chosen(drafts, context) for one in by_year(draft)]
    scale_all(drafts, context)
    tell_of_the_rest(pages, unread, drafts, context)
    passed_over = [found for page in unread for found in page.tables if found not in listed and found not in matrices]
    questions = [one for draft in drafts for one in draft.questions]
    if not any(draft.is_own for draft in drafts):
        questions += ask_of_the_rest(passed_over, context)

    empty = [
        Feed(page.name, page.sheet.name)
        for page in unread
        if page.name in vocabulary.tables and not len(page.sheet.grid)
    ]
    mapping = TableMapping([*(draft.feed for draft in drafts), *empty])
    mapping.comments = {at: [f"CHECK: {one}" for one in draft.questions] for at, draft in enumerate(drafts)}
    mapping.comments[len(mapping.feeds)] = [text for found in passed_over for text in stub(found)]
    given = {draft.table for draft in drafts} | {"demand" for draft in drafts if "demand" in draft.feed.ours}
    sheets = [*source.sheets, *(sheet for file in source.files for sheet in source.opened.get(file, []))]
    hidden = [one for one in sheets if one.hidden and cells.heading(one.title) in vocabulary.tables.keys() - given]
    return Guess(vocabulary, mapping, questions, [] if with_hidden else hidden)


def _fit(pages: Sequence[Page], vocabulary: Vocabulary) -> tuple[bool, float]:
    """Whether the pages have the tables that a kind of problem needs, and how well they fit it."""
    best = [
        best_table(found, names_of(found, len(page.tables) == 1), vocabulary) for page in pages for found in page.tables
    ]
    tables = {table for _, table in filter(None, best)}
    tables |= {"customers", "demand"} if tables & {"customers", "demand"} else set()
    return {*vocabulary.needed} <= tables, sum(merit for merit, _ in filter(None, best))


def _is_for_settings(page: Page, vocabulary: Vocabulary) -> bool:
    """A sheet of assumptions, other than our own table of keys and values."""
    if page.name == "settings":
        options = (options_for(found, "settings", vocabulary) for found in page.tables)
        return not any({"key", "value"} <= one.keys() for one in options) and bool(len(page.sheet.grid))
    if page.name in vocabulary.tables or not mentions(page.sheet.title, assumptions.TITLES):
        return False
    is_table = any(
        len(options_for(found, table, vocabulary)) > 1
        for found in page.tables
        for table in ("sites", "customers", "lanes")
        if table in vocabulary.tables
    )
    is_wide = any(
        len(found.block.places) > 2 and sum(map(found.holds_numbers, found.block.headers)) > 1 for found in page.tables
    )
    return not is_table and not is_wide


def _settings(pages: Sequence[Page], listed: dict[Found, list[Draft]], context: Context) -> Iterator[Draft]:
    """Those that stand loose. A table of settings comes before them."""
    for draft in (draft for own in listed.values() for draft in own if draft.table == "settings"):
        assumptions.with_usual_keys(draft, context.vocabulary)
        renamed = draft.feed.rename.get("key", {})
        context.settings |= {cells.heading(str(renamed.get(key, key))) for key in draft.names("key")}
    drafts: list[Draft] = []
    for page in pages:
        is_for_settings = _is_for_settings(page, context.vocabulary)
        narrow = [found.block for found in page.tables if found not in listed and len(found.block.places) <= 4]
        inside = [
            (number, {at: one for at, one in row.items() if at in block.places})
            for block in narrow
            for number, row in sampled(page.sheet)
            if block.top <= number <= (block.bottom or number)
        ]
        lines = sampled(page.sheet) if is_for_settings else [*page.loose, *inside]
        is_listing = is_for_settings or any(
            mentions(text, assumptions.TITLES) for block in narrow for text in block.headers.values()
        )
        drafts += assumptions.assumption_drafts(page.sheet, lines, is_listing, context)
    context.settings |= {key for draft in drafts if draft.table == "settings" for key in draft.feed.cells}
    return iter(drafts)


def _is_surely_list(drafts: list[Draft]) -> bool:
    if drafts and drafts[0].has_our_headers and drafts[0].table not in ("sites", "customers", "lanes"):
        return True
    return bool(drafts) and len(drafts[0].places) == len(drafts[0].block.headers)


def _may_be_matrix(found: Found, drafts: list[Draft], context: Context) -> bool:
    """Such a block teaches no names, unless it is called a list of customers or sites."""
    is_bare = len(drafts[0].places) < min(2, len(found.block.headers))
    return is_bare and any("lanes" in context.vocabulary.titled(text) for text in names_of(found, True))


def _completed(drafts: list[Draft], called: list[str], context: Context, lacks_demand: bool) -> Iterator[Draft]:
    """With the columns for months and products. A draft that is left with keys alone is of no use."""
    vocabulary = context.vocabulary
    for draft in drafts:
        wide = (
            []
            if draft.is_companion or draft.table == "settings"
            else list(widened(draft, called, context, lacks_demand))
        )
        spare = [
            place
            for place in draft.block.headers
            if place not in draft.places.values() and draft.found.holds_numbers(place)
        ]
        if draft.table == "lanes" and not wide and len(spare) == 1 and not draft.is_own and len(draft.places) == 2:
            measure, label = lane_measure(draft, called, context)
            if measure and mentions(draft.block.headers[spare[0]], "value, amount"):
                draft.read(measure, spare[0])
                draft.labels[measure] = label
        has_values = bool(draft.places.keys() - {*vocabulary.tables[draft.table].keys})
        if not wide or has_values or draft.table in ("sites", "customers"):
            yield draft
        yield from wide
