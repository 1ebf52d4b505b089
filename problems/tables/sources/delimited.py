"""Text files with a table: CSV and its kin, and columns parted by spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from cat.problems import size_limits
from cat.problems.errors import Fault, InputError
from cat.problems.tables import cells
from cat.problems.tables.sources.grid import Grid

DELIMITERS = ",;\t|"
SPACES = " "
SAMPLE_CHARACTERS, SAMPLE_ROWS = 40_000, 60
MOST_ALIGNED_ROWS = 200_000
FAST_FROM_CHARACTERS = 1_500_000
"""Below this, importing Arrow takes longer than it saves."""
END = "end of file"
"""Read as a last row. An open quote would swallow it, as it does all rows before."""

_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_WIDE_GAP = re.compile(r"\s{2,}|\t")


def delimited_grid(text: str, source: str, headers: Collection[str], spaced: bool = False) -> Grid:
    """`headers` are those to be expected, which help to tell the delimiter. A `spaced` file may have spaces for one."""
    size_limits.refuse_beyond(max(map(text.count, "\n\r")), size_limits.TABLE_ROWS, "this has {} rows", source)
    delimiter, sample = _delimiter(text[:SAMPLE_CHARACTERS], source, headers)
    if spaced and _has_spaced_columns(text[:SAMPLE_CHARACTERS], delimiter, [row for _, row in sample]):
        return _grid(list(enumerate(_spaced_rows(text), 1)), SPACES, source)
    if len(text) > FAST_FROM_CHARACTERS and (grid := fast_grid(text.encode(), source, headers)) is not None:
        return grid
    *records, last = _records(f"{text}\n{END}", delimiter, source)
    if last[1] != [END]:
        raise InputError(Fault("a closing quote is missing.", source, last[0]))
    return _grid(records, delimiter, source)


def is_large_and_plain(data: bytes) -> bool:
    """Such a file need not be decoded for `fast_grid`."""
    return len(data) > FAST_FROM_CHARACTERS and data.isascii() and b"\0" not in data and not data.endswith(b"\x1a")


def fast_grid(utf8: bytes, source: str, headers: Collection[str]) -> Grid | None:
    """By Arrow. None if that might split the text in another way than Python does."""
    from cat.problems.tables.sources.arrow import csv_grid

    def count(sign: bytes) -> int:
        characters, step = np.frombuffer(utf8, np.uint8), 1 << 18
        starts = range(0, len(utf8), step) if sign in utf8 else ()
        return sum(int(np.count_nonzero(characters[at : at + step] == sign[0])) for at in starts)

    size_limits.refuse_beyond(max(count(b"\n"), count(b"\r")), size_limits.TABLE_ROWS, "this has {} rows", source)
    delimiter, sample = _delimiter(utf8[:SAMPLE_CHARACTERS].decode(errors="ignore"), source, headers)
    # Arrow keeps a space before an opening quote, and cannot tell that a closing one is missing.
    if not sample or ((quotes := count(b'"')) and (quotes % 2 or f'{delimiter} "'.encode() in utf8)):
        return None
    return csv_grid(utf8, delimiter, Counter(len(row) for _, row in sample).most_common(1)[0][0], source)


def _grid(records: list[tuple[int, list[str]]], delimiter: str, source: str) -> Grid:
    grid = Grid.of(records, source, delimiter=delimiter)
    widths = {line: len(row) for line, row in records}
    return replace(grid, widths=np.array([widths[line] for line in grid.rows.tolist()], dtype=np.int64))


def _records(text: str, delimiter: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, with their numbers as a spreadsheet shows them."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for line, row in enumerate(reader, start=1):
            if "".join(row).strip():
                yield line, row
    except csv.Error as error:
        raise InputError(Fault(f"{error}. Is a closing quote missing?", source, line + 1)) from None


def _delimiter(start: str, source: str, headers: Collection[str]) -> tuple[str, list[tuple[int, list[str]]]]:
    """The one that gives the most known headers in a row, or else the most rows of one width; and the first rows."""
    samples = {mark: list(islice(_records(start, mark, source), SAMPLE_ROWS)) for mark in DELIMITERS}

    def merit(mark: str) -> tuple[int, int, int]:
        rows = [row for _, row in samples[mark]]
        known = max((len({cells.heading(cell) for cell in row[:200]} & {*headers}) for row in rows[:20]), default=0)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        alike, width = max(((count, width) for width, count in widths.items()), default=(0, 0))
        return (known if known > 1 else 0, *((alike, width) if 2 * alike > len(rows) else (0, 0)))

    best = max(DELIMITERS, key=merit)
    with suppress(IndexError):
        best = start[4] if start.startswith("sep=") and start[4] in DELIMITERS else best
    return best, samples[best]


def _is_even(rows: list[list[str]]) -> bool:
    """Whether the rows under a title, if there is one, all have the same number of cells, and several."""
    widths = [len(row) for row in rows]
    body = widths[next((at for at, width in enumerate(widths) if width > 1), len(widths)) :][: SAMPLE_ROWS - 1]
    return 2 * len(body) > len(rows) and len(set(body)) == 1


def _has_spaced_columns(start: str, delimiter: str, rows: list[list[str]]) -> bool:
    """Also where every row has a comma in a number, as long as the header has none."""
    widths = {len(line.split()) for line in start.splitlines()[: len(rows)] if line.strip()}
    return not _is_even(rows) or (delimiter == "," and len(rows[0]) == 1 and len(widths) == 1 and widths != {1})


def _aligned_rows(lines: list[str]) -> list[list[str]] | None:
    """By the gaps that run down all lines, if each column then holds one word in a row, or a blank."""
    body = [line for line in lines if line.strip()]
    if len(body) > MOST_ALIGNED_ROWS or any("\t" in line for line in body):
        return None
    inked = "".join(" " if not "".join(column).strip() else "x" for column in zip_longest(*body, fillvalue=" "))
    rows = [[line[slice(*span.span())].strip() for span in re.finditer("x+", inked)] for line in lines]
    return None if any(" " in cell for row in rows for cell in row) else rows


def _spaced_rows(text: str) -> list[list[str]]:
    """Single spaces are within a name only where wider gaps alone give every row the same number of cells."""
    lines = [line.strip() for line in text.splitlines()]
    words = [[one or other for one, other in _WORD.findall(line)] if '"' in line else line.split() for line in lines]
    if _is_even([row for row in words if row]):
        return words
    phrases = [_WIDE_GAP.split(line) for line in lines]
    if aligned := _aligned_rows(text.splitlines()):
        return aligned
    if _is_even([row for row in phrases if row != [""]]) and len({len(row) for row in phrases if row != [""]}) == 1:
        return phrases
    if (first := next((at for at, row in enumerate(words) if row), 0)) + 1 < len(words) and _lacks_corner(
        words[first:]
    ):
        return [*words[:first], ["", *words[first]], *words[first + 1 :]]
    return phrases if _is_even([row for row in phrases if row != [""]]) else words


def _lacks_corner(rows: list[list[str]]) -> bool:
    """A matrix has a name and then a number under each header."""
    body = [row for row in rows[1:] if row]
    return all(len(row) == len(rows[0]) + 1 and not any(cell[0].isalpha() for cell in row[1:]) for row in body)
