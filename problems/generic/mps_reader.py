"""Reads an MPS file, in the free format or the fixed one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import isinf

import numpy as np

from cat.problems.errors import suggestion
from cat.problems.generic.draft import FREE, OBJECTIVE, SOS, USER_CUTS, Draft
from cat.problems.generic.infinity import INFINITE
from cat.problems.generic.mps_bounds import read_bounds, settle_bounds
from cat.problems.generic.mps_head import objective_name, says_maximise
from cat.problems.generic.mps_layout import ROW_TITLES, Section, fixed_fields, sections_of, uncommented
from cat.problems.generic.mps_sets import Sets
from cat.problems.generic.text_file import TextFile, is_number
from cat.problems.modelling.model import Model

_CONSTANT = 'the objective "{}" has a right-hand side. We add the constant {:.15g}; some readers add {:.15g}.'
_KNOWN_WRITER = re.compile(r"^\*.*(Written by cateam|MPModelProtoExporter|SCIP STATISTICS)", re.MULTILINE)
"""We know what these mean by a free row, and by a right-hand side of the objective."""


@dataclass(frozen=True)
class Row:
    kind: str
    side: float = 0.0
    range: float | None = None

    def limits(self) -> tuple[float, float]:
        """A range reaches down from an L row, up from a G row, and from an E row the way that its sign points."""
        if self.range is None:
            return -np.inf if self.kind == "L" else self.side, np.inf if self.kind == "G" else self.side
        size = np.inf if abs(self.range) >= INFINITE else abs(self.range)
        if self.kind == "L" or (self.kind == "E" and self.range < 0):
            return -np.inf if isinf(size) else self.side - size, self.side
        return self.side, np.inf if isinf(size) else self.side + size


class MpsFile:
    """The model, with what the other files of an SMPS problem need to know of the way that it was written."""

    def __init__(self, file: TextFile) -> None:
        self.file, self.draft, self.sets = file, Draft(file), Sets(file)
        self.objective = ""
        self.rows: dict[str, int] = {}
        """Every row in the file's order, with its number, OBJECTIVE or FREE."""
        self._kinds: list[str] = []
        self._given: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self._has_spaces = False
        self.model = self._read(sections_of(file))

    def row(self, number: int) -> Row:
        return Row(self._kinds[number], self._given["RHS"].get(number, 0.0), self._given["RANGES"].get(number))

    def _read(self, sections: list[Section]) -> Model:
        def titled(*titles: str) -> list[Section]:
            return [section for section in sections if section.title in titles]

        draft = self.draft
        self._is_known = any(_KNOWN_WRITER.search(section.body) for section in titled("", "NAME"))
        draft.maximise = says_maximise(sections, self.file)
        self.objective, line = objective_name(sections, self.file)
        for section in titled(*ROW_TITLES):
            self._read_rows(section, is_named=bool(line))
        if line and self.rows.get(self.objective) != OBJECTIVE:
            raise self.file.fault(f'OBJNAME names "{self.objective}", and there is no such N row.', line)
        for section in titled("COLUMNS"):
            self._read_columns(section)
        for section in titled("RHS", "RANGES"):
            self._read_sides(section)
        has_spaces = self._has_spaces or any(" " in name for name in draft.columns)
        marked, unlimited = set(draft.integer), []
        for section in titled("BOUNDS"):
            unlimited += read_bounds(section, draft, self.sets, has_spaces)
        settle_bounds(draft, marked, unlimited)
        kinds, sides = np.array(self._kinds, dtype="U1"), np.zeros(len(self._kinds))
        if isinf(constant := self._given["RHS"].pop(OBJECTIVE, 0.0)):
            raise self.file.fault(f'the right-hand side of the objective "{self.objective}" is not finite.')
        draft.offset = 0.0 - constant
        sides[list(self._given["RHS"])] = list(self._given["RHS"].values())
        lower, upper = np.where(kinds == "L", -np.inf, sides), np.where(kinds == "G", np.inf, sides)
        for row in self._given["RANGES"]:
            lower[row], upper[row] = self.row(row).limits()
        return draft.model(lower, upper)

    def _read_rows(self, section: Section, is_named: bool) -> None:
        file, draft = self.file, self.draft
        for line, text in section.lines():
            if len(words := file.split(text)) != 2 or words[0][0] in "$*":
                if not uncommented(words):
                    continue
                words = words[:2] + uncommented(words[2:])
                if len(words) > 2 and (fields := fixed_fields(text)) and not any(fields[2:]):
                    words, self._has_spaces = fields[:2], self._has_spaces or " " in fields[1]
            if len(words) != 2 or (kind := words[0].upper()) not in ("N", "L", "G", "E"):
                raise file.fault("expected N, L, G or E, and the name of a row.", line)
            if (name := words[1]) in self.rows:
                raise file.fault(f'there is a row "{name}" already, so its entries could belong to either.', line)
            if kind != "N":
                self.rows[name] = len(self._kinds)
                self._kinds.append(kind)
                draft.row_names.append(name)
                draft.row_spots.append(line)
                if section.title == "USERCUTS":
                    file.note(line, USER_CUTS)
                continue
            self.objective = self.objective or name
            self.rows[name] = OBJECTIVE if name == self.objective else FREE
            if name != self.objective and not (is_named or self._is_known):
                file.note(line, 'the first N row, "{}", is the objective. We leave out "{}".', self.objective, name)

    def _read_columns(self, section: Section) -> None:
        """Most of a file is here, so a plain line is read in place."""
        draft, split, rows = self.draft, self.file.split, {} if self._has_spaces else self.rows
        add_row, add_column = draft.entry_rows.append, draft.entry_columns.append
        add_value, add_spot = draft.entry_values.append, draft.entry_spots.append
        columns, last, column, is_integer = draft.columns, "", 0, False
        for line, text in section.lines():
            try:
                if len(words := split(text)) == 3:
                    name, row, value = words
                    pairs = [(rows[row], float(value))]
                else:
                    name, row, value, other_row, other_value = words
                    pairs = [(rows[row], float(value)), (rows[other_row], float(other_value))]
                    value += other_value
                is_plain = "_" not in value
            except (KeyError, ValueError):
                is_plain = False
            if not is_plain:
                if (marker := self._marker(words, line)) is not None:
                    is_integer, last = marker, ""
                    continue
                name, pairs = self._pairs(text, line, may_lack_name=False)
                if not pairs:
                    continue
                if not (name := name or last):
                    raise self.file.fault("this line lacks the name of its column.", line)
            if name != last:
                last, count = name, len(columns)
                if (column := columns.setdefault(name, count)) < count - 1:
                    cause = 'the lines of column "{}" are apart. We read one variable; some readers make two of it.'
                    self.file.note(line, cause, name)
                if is_integer:
                    draft.integer.add(column)
            for place, number in pairs:
                add_row(place)
                add_column(column)
                add_value(number)
                add_spot(line)

    def _marker(self, words: list[str], line: int) -> bool | None:
        """Whether integer columns start or end here; None if the line is no marker."""
        plain = [word.strip("'\"").upper() for word in words[:1] + uncommented(words[1:])]
        if "MARKER" not in plain[:-1] or is_number(plain[-1]) or not uncommented(words):
            return None
        if plain[-1] not in ("INTORG", "INTEND"):
            raise self.file.fault(SOS if "SOS" in plain[-1] else "expected the marker 'INTORG' or 'INTEND'.", line)
        return plain[-1] == "INTORG"

    def _read_sides(self, section: Section) -> None:
        given, noun = self._given[section.title], "right-hand side" if section.title == "RHS" else "range"
        for line, text in section.lines():
            name, pairs = self._pairs(text, line, may_lack_name=True)
            for row, value in pairs if pairs and self.sets.counts(section.title, name, line) else ():
                if row == FREE or (row == OBJECTIVE and noun == "range"):
                    self.file.note(line, f"an N row limits nothing, so we leave out its {noun}.")
                elif given.setdefault(row, value) != value:
                    name = self.objective if row == OBJECTIVE else self.draft.row_names[row]
                    raise self.file.fault(f'row "{name}" has another {noun} already.', line)
                elif row != OBJECTIVE:
                    self.draft.row_spots[row] = line
                elif value and not self._is_known:
                    self.file.note(line, _CONSTANT, self.objective, -value, value)

    def _pairs(self, text: str, line: int, may_lack_name: bool) -> tuple[str, list[tuple[int, float]]]:
        """The name that a line starts with, and its rows and values. A comment has none."""
        readings = []
        for name, *rest in self._readings(text, may_lack_name):
            try:
                if rest:
                    pairs = zip(rest[::2], rest[1::2], strict=True)
                    return name, [(self.rows[row], self.file.number(value, line)) for row, value in pairs]
            except (KeyError, ValueError):
                readings.append(rest)
        if not uncommented(words := self.file.split(text)):
            return "", []
        for rest in [one for one in readings if len(one) % 2 == 0][:1]:
            for row, value in zip(rest[::2], rest[1::2], strict=True):
                if row not in self.rows and is_number(value):
                    raise self.file.fault(f'there is no row "{row[:80]}".{suggestion(row, self.rows)}', line)
                if row in self.rows:
                    self.file.number(value, line)
        if len(words) == 1:
            raise self.file.fault(f'"{words[0][:40]}" is not a section that we know.', line)
        raise self.file.fault("expected a name, and then pairs of a row and a number.", line)

    def _readings(self, text: str, may_lack_name: bool) -> Iterator[list[str]]:
        """The ways to cut a line into a name and the rest, the likeliest first."""
        if self._has_spaces:
            yield from self._fixed_reading(text)
        words = self.file.split(text)
        if "$" in text or "*" in text:
            words = words[:1] + uncommented(words[1:], self.rows.__contains__)
        yield ["", *words] if may_lack_name and len(words) % 2 == 0 else words or [""]
        yield from self._fixed_reading(text)

    def _fixed_reading(self, text: str) -> Iterator[list[str]]:
        if (fields := fixed_fields(text, self.rows)) and not fields[0]:
            yield fields[1:] if any(fields[4:]) else fields[1:4]
