"""Tells one of our tables from a planner's sheet that only has its name, as "Taxes" or "Freight rates" may."""

from collections.abc import Collection
from difflib import get_close_matches

from cat.problems.tables import cells
from cat.problems.tables.recognition.labels import label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.recognition.vocabulary import USUAL, Vocabulary


def has_columns_of(found: Found, table: str, vocabulary: Vocabulary) -> bool:
    """Whether it has one of the table's numbers, however misspelt, and its rows are not about something else."""
    columns, headers = vocabulary.columns(table), list(found.block.headers.items())[:200]
    meant = {
        place: names
        for place, text in headers
        if (names := {name for name, rank in vocabulary.meanings(text, table).items() if rank <= USUAL})
        or (names := _spelt_like(text, columns))
    }
    if len(meant) == len(headers):
        return bool(meant)
    numbers = [place for place, names in meant.items() if names - {*vocabulary.tables[table].keys}]
    if len(meant) != 1:
        return bool(numbers)
    return numbers == [found.block.first_place] and found.holds_numbers(numbers[0])


def why_not_read(table: str, vocabulary: Vocabulary) -> str:
    return (
        f"it has the name of our table {table}, but other columns than {', '.join(vocabulary.columns(table))}. "
        "If it is meant as that table, use those headers, or name yours in a mapping"
    )


def _spelt_like(header: str, columns: Collection[str]) -> set[str]:
    label = label_of(header)
    name = "_".join(label.words) if label.percent else cells.heading(header)
    return {*get_close_matches(name, columns, 1, 0.8), *(one for one in columns if sorted(one) == sorted(name))}
