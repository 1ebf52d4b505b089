"""Tells of the sheets, tables and columns that a guess does not read, and asks where a plan may depend on one."""

from collections.abc import Iterator, Sequence

from cat.problems.errors import Fault, InputError
from cat.problems.tables import cells
from cat.problems.tables.account import Account, quoted
from cat.problems.tables.mapping.blocks import no_header
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition.contents import may_matter
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.headers import options_for
from cat.problems.tables.recognition.labels import label_of
from cat.problems.tables.recognition.layout import Found, sampled
from cat.problems.tables.recognition.namesakes import why_not_read
from cat.problems.tables.recognition.own import not_a_column, not_a_table
from cat.problems.tables.recognition.pages import Page
from cat.problems.tables.recognition.vocabulary import Vocabulary, mentions
from cat.problems.tables.schema import Content
from cat.problems.tables.sources.grid import letters


def ask_of_the_rest(blocks: Sequence[Found], context: Context) -> Iterator[Fault]:
    for found in blocks:
        if (place := may_matter(found, context)) is not None:
            block, start = found.block, line("from", found.block.sheet.name)
            cause = "this gives a cost or a capacity of places, but the table is none that we know. To read it, "
            cause += f"add a [[table]] with {start} to the mapping. A mapping without one leaves it out."
            yield Fault(cause, block.sheet.source, block.top, block.header(place))


def stub(found: Found) -> list[str]:
    """The lines of a comment from which a feed for this block can be made."""
    where = [line("from", found.block.sheet.name), *[line("range", found.range)] * bool(found.range)]
    headers = quoted(found.block.headers.values(), 30)
    return [f"Not read. Its headers are {headers}.", "[[table]]", *where, 'to = ""', "columns = { }"]


def tell_of_the_rest(pages: Sequence[Page], unread: Sequence[Page], drafts: Sequence[Draft], context: Context) -> None:
    vocabulary, account = context.vocabulary, context.account
    for page in pages:
        source = page.sheet.source
        if page in unread and len(page.sheet.grid):
            if page.name in vocabulary.tables:
                raise _unreadable(page, vocabulary)
            _tell_of_units(page, account)
            if not any(one.startswith(source) for one in account.left_out):
                account.left_out.append(source)
                if page.is_namesake and (name := cells.heading(page.sheet.title)) in vocabulary.tables:
                    account.warn(f"{source} is not read: {why_not_read(name, vocabulary)}.")
                elif page.tables or not mentions(page.sheet.title, "note, cover, about, comment, content"):
                    account.warn(not_a_table(source, page.name, vocabulary.tables))
        own = [draft for draft in drafts if draft.block.sheet is page.sheet and not draft.feed.cells]
        for found in page.tables if own else ():
            if alike := [draft for draft in own if draft.found is found]:
                _tell_of_columns(alike, context)
                below = [number for number, _ in page.loose if number > (found.block.bottom or number)]
                if below and len(page.tables) == 1 and not any(draft.feed.cells for draft in drafts):
                    account.left_out.append(f"{source}, from row {below[0]} on (notes)")
            elif len(found.sample) > 1 and not any(
                draft.feed.cells for draft in drafts if draft.block.sheet is page.sheet
            ):
                context.left_out(f"{source}, the table at {found.range}", "it is none that we know")


def _tell_of_units(page: Page, account: Account) -> None:
    """A sheet of notes may say that the costs on another are in thousands."""
    for number, row in sampled(page.sheet)[:40]:
        for text in (text for text in row.values() if isinstance(text, str) and len(text.split()) > 3):
            label = label_of(text)
            if mentions(text, "cost, demand, volume, capacity, figure, distance") and (
                label.scale != 1 or label.distance == "mile"
            ):
                cause = f'"{text}" is not applied. Unless the headers say the same, give scale or units in a mapping.'
                account.warn(Fault(cause, page.sheet.source, number))


def _unreadable(page: Page, vocabulary: Vocabulary) -> InputError:
    """For a sheet that has the name of one of our tables."""
    columns = vocabulary.columns(page.name)
    given = options_for(page.tables[0], page.name, vocabulary) if page.tables else {}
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
            ("capacity" in label.words or label == label_of("size")) and not label.is_cost
        )
        wanted = [name for name in wanted if name in columns and columns[name].content is Content.NUMBER]
        wanted = [name for name in wanted if f"{draft.table}.{name}" not in context.vocabulary.strict]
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
        elif is_ours or (
            has_numbers and not mentions(header, "total, id, number, num, no, code, order, line, invoice")
        ):
            context.account.warn(not_a_column(block.sheet.source, header, columns))
