"""The mapping for tables in our own shape, with no guess in it."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches

from cat.problems.errors import Fault, InputError, raise_any, suggestion
from cat.problems.tables import cells
from cat.problems.tables.account import Account
from cat.problems.tables.mapping.blocks import Block, no_header
from cat.problems.tables.mapping.spec import Feed, TableMapping
from cat.problems.tables.sources.grid import Sheet

HEADER_SEARCH_ROWS = 20
WRITTEN_FOR_PEOPLE = ("guide", "summary", "alternatives")
"""Sheets of our own workbooks."""


def own_mapping(
    sheets: Iterable[Sheet], tables: Mapping[str, Collection[str]], account: Account, ignored: Collection[str] = ()
) -> TableMapping:
    """`tables` has the columns of each. Any other sheet or column gets a warning, since it may be a typo."""
    feeds, sources, faults = [], dict[str, str](), list[Fault]()
    for sheet in sheets:
        if (name := cells.heading(sheet.title)) in (*ignored, *WRITTEN_FOR_PEOPLE):
            continue
        if name not in tables:
            account.warn(not_a_table(sheet.source, name, tables))
        elif sources.setdefault(name, sheet.source) != sheet.source:
            faults.append(Fault(f"{sources[name]} holds the same table. Keep one of them.", sheet.source))
        else:
            try:
                feeds.append(own_feed(sheet, name, tables[name], account))
            except InputError as error:
                faults += error.faults
    raise_any(faults)
    return TableMapping(feeds, literal=True)


def own_feed(sheet: Sheet, table: str, columns: Collection[str], account: Account) -> Feed:
    feed = Feed(table, sheet.name)
    if not len(sheet.grid):
        return feed
    if (top := own_header_row(sheet, columns)) is None:
        raise no_header(sheet, columns)
    feed.range = f"A{top}"
    for header in Block(sheet, top).headers.values():
        if (name := cells.heading(header)) in feed.columns:
            raise InputError(Fault("this column is there twice.", sheet.source, column=name))
        if name in columns:
            feed.columns[name] = header
        else:
            account.warn(not_a_column(sheet.source, header, columns))
    return feed


def own_header_row(sheet: Sheet, columns: Collection[str]) -> int | None:
    """The row with the most of these columns. Anything above it is a title."""
    rows = sheet.grid.between(0, HEADER_SEARCH_ROWS, list(sheet.grid.columns)[:500])
    known = [len({cells.heading(cell) for cell in row.values() if type(cell) is str} & {*columns}) for row in rows]
    best = max(range(len(rows)), key=lambda at: (known[at], len(rows[at])), default=0)
    return int(sheet.grid.rows[best]) if any(known) else None


def not_a_table(source: str, name: str, tables: Iterable[str]) -> str:
    advice = " If the plan depends on it, name it in a mapping: `cateam map` writes one."
    return (
        f"{source} is not a table that we read.{suggestion(name, get_close_matches(name, [*tables], 1, 0.7)) or advice}"
    )


def not_a_column(source: str, header: str, columns: Iterable[str]) -> str:
    if (name := cells.heading(header)) in (columns := [*columns]):
        return f'{source}: column "{header}" is not used, since it has none of the values that {name} takes.'
    return f'{source}: column "{header}" is not used.{suggestion(name, columns)}'
