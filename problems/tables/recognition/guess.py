"""From an input to the mapping that most likely reads it, with what is left open."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from problems.errors import Fault, InputError
from problems.tables import cells
from problems.tables.account import Account
from problems.tables.mapping.blocks import no_header
from problems.tables.mapping.spec import Feed, TableMapping
from problems.tables.mapping.toml_file import line
from problems.tables.recognition import assumptions, lists
from problems.tables.recognition.choosing import chosen
from problems.tables.recognition.drafts import Context, Draft
from problems.tables.recognition.labels import label_of
from problems.tables.recognition.layout import Found, sampled
from problems.tables.recognition.matrices import is_matrix, lane_measure, matrix_drafts
from problems.tables.recognition.own import not_a_column, not_a_table
from problems.tables.recognition.pages import Page, pages_of
from problems.tables.recognition.units import scale_all
from problems.tables.recognition.vocabulary import Vocabulary, mentions
from problems.tables.recognition.wide import widened
from problems.tables.schema import Content
from problems.tables.sources.grid import Sheet, letters
from problems.tables.sources.inputs import Input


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
        (found, lists.names_of(found, len(page.tables) == 1))
        for page in pages
        if not _is_for_settings(page, vocabulary)
        for found in page.tables
    ]
    tables = {found: best[1] for found, called in blocks if (best := lists.best_table(found, called, vocabulary))}
    listed = {
        found: lists.drafts_of(found, tables[found], called, context) for found, called in blocks if found in tables
    }

    drafts = list(_settings(pages, listed, context))
    context.lists = [draft for found, own in listed.items() for draft in own if not _may_be_matrix(found, own, context)]
    matrices = {
        found
        for found, called in blocks
        if not _is_surely_list(listed.get(found, [])) and is_matrix(found, called, context)
    }
    context = Context(
        vocabulary,
        account,
        context.settings,
        [draft for found in listed if found not in matrices for draft in listed[found]],
    )
    lacks_demand = not any(draft.table == "demand" or "demand" in draft.places for draft in context.lists)
    for found, called in blocks:
        if found in matrices:
            drafts += matrix_drafts(found, called, context)
        elif found in listed:
            drafts += _completed(listed[found], called, context, lacks_demand)
    unread = [page for page in pages if not any(draft.block.sheet is page.sheet for draft in drafts)]
    drafts = chosen(drafts, context)
    scale_all(drafts, context)
    _tell_of_the_rest(pages, unread, drafts, context)

    empty = [
        Feed(page.name, page.sheet.name)
        for page in unread
        if page.name in vocabulary.tables and not len(page.sheet.grid)
    ]
    mapping = TableMapping([*(draft.feed for draft in drafts), *empty])
    mapping.comments = {at: [f"CHECK: {one}" for one in draft.questions] for at, draft in enumerate(drafts)}
    given = {draft.table for draft in drafts} | {"demand" for draft in drafts if "demand" in draft.feed.ours}
    sheets = [*source.sheets, *(sheet for file in source.files for sheet in source.opened.get(file, []))]
    hidden = [one for one in sheets if one.hidden and cells.heading(one.title) in vocabulary.tables.keys() - given]
    return Guess(
        vocabulary, mapping, [one for draft in drafts for one in draft.questions], [] if with_hidden else hidden
    )


def _fit(pages: Sequence[Page], vocabulary: Vocabulary) -> tuple[bool, float]:
    """Whether the pages have the tables that a kind of problem needs, and how well they fit it."""
    best = [
        lists.best_table(found, lists.names_of(found, len(page.tables) == 1), vocabulary)
        for page in pages
        for found in page.tables
    ]
    tables = {table for _, table in filter(None, best)}
    tables |= {"customers", "demand"} if tables & {"customers", "demand"} else set()
    return {*vocabulary.needed} <= tables, sum(merit for merit, _ in filter(None, best))


def _is_for_settings(page: Page, vocabulary: Vocabulary) -> bool:
    """A sheet of assumptions, other than our own table of keys and values."""
    headers = [
        found for found in page.tables if {"key", "value"} <= lists.options_for(found, "settings", vocabulary).keys()
    ]
    if page.name == "settings":
        return not headers and bool(len(page.sheet.grid))
    is_table = any(
        len(lists.options_for(found, table, vocabulary)) > 1
        for found in page.tables
        for table in ("sites", "customers", "lanes")
        if table in vocabulary.tables
    )
    is_wide = any(
        len(found.block.headers) > 2 and sum(map(found.holds_numbers, found.block.headers)) > 1 for found in page.tables
    )
    return (
        mentions(page.sheet.title, assumptions.TITLES)
        and page.name not in vocabulary.tables
        and not is_table
        and not is_wide
    )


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
    return bool(drafts) and len(drafts[0].places) == len(drafts[0].block.headers)


def _may_be_matrix(found: Found, drafts: list[Draft], context: Context) -> bool:
    """Such a block teaches no names, unless it is called a list of customers or sites."""
    is_bare = len(drafts[0].places) < min(2, len(found.block.headers))
    return is_bare and any("lanes" in context.vocabulary.titled(text) for text in lists.names_of(found, True))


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


def _tell_of_the_rest(pages: Sequence[Page], unread: Sequence[Page], drafts: Sequence[Draft], context: Context) -> None:
    vocabulary, account = context.vocabulary, context.account
    for page in pages:
        source = page.sheet.source
        if page in unread and len(page.sheet.grid):
            if page.name in vocabulary.tables:
                raise _unreadable(page, vocabulary)
            if not any(one.startswith(source) for one in account.left_out):
                account.left_out.append(source)
                account.warn(not_a_table(source, page.name, vocabulary.tables))
        own = [draft for draft in drafts if draft.block.sheet is page.sheet and not draft.feed.cells]
        for found in page.tables if own else ():
            if alike := [draft for draft in own if draft.found is found]:
                _tell_of_columns(alike, context)
            elif len(found.sample) > 1 and not any(
                draft.feed.cells for draft in drafts if draft.block.sheet is page.sheet
            ):
                context.left_out(f"{source}, the table at {found.range}", "it is none that we know")


def _unreadable(page: Page, vocabulary: Vocabulary) -> InputError:
    """For a sheet that has the name of one of our tables."""
    columns = vocabulary.columns(page.name)
    given = lists.options_for(page.tables[0], page.name, vocabulary) if page.tables else {}
    if not given:
        return no_header(page.sheet, columns)
    advice = "If it has another header, name that in the mapping: "
    missing = [name for name, column in columns.items() if column.required and name not in given]
    return InputError(
        *(
            Fault(
                f"this column is missing. {advice}{line('columns', {name: 'HEADER'})}", page.sheet.source, column=name
            )
            for name in missing
        )
    )


def _tell_of_columns(drafts: Sequence[Draft], context: Context) -> None:
    """A column that is left out gets a warning if it may matter, and a question if it is the only cost or limit."""
    draft, block = drafts[0], drafts[0].block
    columns, ours = context.vocabulary.columns(draft.table), {name for one in drafts for name in one.feed.ours}
    used = {place for one in drafts for place in (*one.places.values(), *map(block.find, one.feed.where))}
    for matrix in filter(None, (one.feed.matrix for one in drafts)):
        used |= {*map(block.find, matrix.headers)} if matrix.headers else {*block.headers}
        used |= {block.first_place} if matrix.rows else set()
    is_ours = draft.is_own and any(cells.heading(str(header)) == name for name, header in draft.feed.columns.items())
    for place in (place for place in block.places if place not in used):
        header, has_numbers = (
            block.headers.get(place),
            draft.found.holds_numbers(place) and bool(draft.found.cells_at(place)),
        )
        if header is None:
            if len(rows := block.rows[block.column(place).test(cells.name)]):
                context.account.warn(
                    f"{block.sheet.source}: cell {letters(place)}{rows[0]} has no header above it, and is not used."
                )
            continue
        label = label_of(header)
        wanted = ["fixed_cost", "unit_cost"] * label.is_cost + ["capacity"] * (
            "capacity" in label.words and not label.is_cost
        )
        wanted = [name for name in wanted if name in columns and columns[name].content is Content.NUMBER]
        if (
            has_numbers
            and wanted
            and not ours & {*wanted, "distance", "rate_per_km"}
            and not is_ours
            and not label.percent
        ):
            draft.ask(
                f"this may be {' or '.join(wanted)}, or of no account.", line("columns", {wanted[0]: header}), place
            )
        elif is_ours or (has_numbers and not mentions(header, "total, id, number, no, order, line, invoice")):
            context.account.warn(not_a_column(block.sheet.source, header, columns))
