"""Chooses the sheets of an input that are worth a look, and lays each out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

from cat.problems.errors import InputError
from cat.problems.tables import cells
from cat.problems.tables.account import Account
from cat.problems.tables.recognition import assumptions
from cat.problems.tables.recognition.headers import is_namesake
from cat.problems.tables.recognition.layout import Found, Line, layout, whole
from cat.problems.tables.recognition.own import WRITTEN_FOR_PEOPLE, not_a_table, own_header_row
from cat.problems.tables.recognition.vocabulary import Vocabulary, mentions
from cat.problems.tables.sources.grid import Sheet
from cat.problems.tables.sources.inputs import CSV_SUFFIXES, Input

_OUTDATED = "old, backup, bak, copy, archive, archived, obsolete, previous, superseded, unused, ignore"
_WITH_ANY_ROWS = ("settings", "cases", "adjustments", "scenarios", "uncertainty")
"""Their rows may look like the labels and headers of other tables."""
_OF_RESULTS = "result, output, solution, report, dashboard, readme, read me, instruction, changelog"


@dataclass(frozen=True, eq=False)
class Page:
    sheet: Sheet
    tables: list[Found]
    loose: list[Line]
    is_namesake: bool = False
    """It has the name of one of our tables, and is something else."""

    @property
    def name(self) -> str:
        return "" if self.is_namesake else cells.heading(self.sheet.title)


def titles_of(source: Input) -> list[str]:
    """The names that tables have if they are in our own shape."""
    stems = [PurePosixPath(file).stem for file in source.files]
    return [cells.heading(title) for title in (*stems, *(sheet.title for sheet in source.sheets))]


def pages_of(source: Input, vocabularies: Sequence[Vocabulary], account: Account, with_hidden: bool) -> Iterator[Page]:
    """The first vocabulary is the likeliest. Beside a whole input in our own shape, little else is looked at."""
    likeliest, titles = vocabularies[0], titles_of(source)
    is_whole = {*likeliest.needed} <= {*titles}

    def is_own(title: str) -> bool:
        return any(cells.heading(title) in one.tables for one in vocabularies)

    def is_titled(title: str) -> bool:
        return is_own(title) or mentions(title, assumptions.TITLES) or any(one.titled(title) for one in vocabularies)

    def leave_out(name: str, title: str, why: str = "") -> None:
        account.left_out.append(f"{name} ({why})" if why else name)
        if not why:
            account.warn(not_a_table(name, cells.heading(title), likeliest.tables))

    sheets, texts = (
        list(source.sheets),
        {cells.heading(PurePosixPath(one).stem) for one in source.files if one.lower().endswith(CSV_SUFFIXES)},
    )
    for file in source.files:
        stem, is_csv = PurePosixPath(file).stem, file.lower().endswith(CSV_SUFFIXES)
        if not is_csv and cells.heading(stem) in texts:
            leave_out(file, stem, "a CSV file has its name")
        elif not is_csv and not is_titled(stem) and (is_whole or file.lower().endswith(".txt")):
            account.left_out.append(file)
        else:
            try:
                sheets += source.sheets_in(file)
            except InputError as error:
                if is_own(stem) or not is_whole:
                    raise
                account.warn(error)
    for sheet in sheets:
        if cells.heading(sheet.title) in WRITTEN_FOR_PEOPLE and len(sheets) > 1:
            continue
        if sheet.hidden and not (with_hidden and is_own(sheet.title)):
            leave_out(sheet.source, sheet.title, "hidden")
        elif (not is_own(sheet.title) and len(sheets) > 1 and mentions(sheet.title, f"{_OUTDATED}, {_OF_RESULTS}")) or (
            is_whole and "lanes" in titles and "demand" in titles and not is_titled(sheet.title)
        ):
            leave_out(sheet.source, sheet.title)
        else:
            try:
                yield _page(sheet, vocabularies)
            except InputError as error:
                if is_own(sheet.title) or (is_titled(sheet.title) and not is_whole):
                    raise
                account.left_out.append(sheet.source)
                account.warn(f"{error} It is not read.")


def _page(sheet: Sheet, vocabularies: Sequence[Vocabulary]) -> Page:
    name = cells.heading(sheet.title)
    page = _laid_out(sheet, name, vocabularies)
    owners = [one for one in vocabularies if name in one.tables]
    if not len(sheet.grid) or not owners or not all(name in one.common_titles for one in owners):
        return page
    if all(is_namesake(found, name, one) for one in owners for found in page.tables):
        return replace(_laid_out(sheet, "", vocabularies), is_namesake=True)
    return page


def _laid_out(sheet: Sheet, name: str, vocabularies: Sequence[Vocabulary]) -> Page:
    """A sheet with the name and the headers of one of our tables is that table, whatever else it looks like."""
    columns = {column for one in vocabularies if name in one.tables for column in one.columns(name)}
    top = own_header_row(sheet, columns) if columns else None
    if top is not None:
        found = whole(sheet, top)
        is_plain = top == sheet.grid.rows[0] and sheet.grid.rows[-1] - top == len(sheet.grid) - 1
        if (is_plain or name in _WITH_ANY_ROWS) and all(
            cells.heading(text) in columns for text in found.block.headers.values()
        ):
            return Page(sheet, [found], [])

    def is_header(text: str) -> bool:
        return cells.heading(text) in columns or any(one.is_header(text) for one in vocabularies)

    tables, loose = layout(sheet, is_header, lambda row: assumptions.is_setting(row, vocabularies[0]))
    if top is not None:
        own = [cells.heading(text) for text in found.block.headers.values() if cells.heading(text) in columns]
        alike = [
            one
            for one in tables
            if one.block.top == top
            and (one.block.header_rows > 1 or columns & {*map(cells.heading, one.block.headers.values())})
        ]
        is_one = len(alike) > 1 and len(set(own)) == len(own)
        if is_one or (not alike and (len(own) > 1 or len(own) == len(found.block.headers))):
            return Page(sheet, [found], found.titles)
    return Page(sheet, tables, loose)
