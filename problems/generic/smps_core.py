"""The core file of an SMPS problem, with what the other two files need to know of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from cat.problems.errors import Fault, InputError, suggestion
from cat.problems.generic.draft import FREE, OBJECTIVE
from cat.problems.generic.infinity import INFINITE
from cat.problems.generic.mps_layout import fixed_fields, uncommented
from cat.problems.generic.mps_reader import MpsFile, Row
from cat.problems.generic.text_file import TextFile
from cat.problems.modelling.arrays import Bools
from cat.problems.modelling.model import Model
from cat.problems.two_stage.program import reordered

CUT_OFF = "the file ends without ENDATA: it is cut off, or not SMPS."
Line = tuple[int, bool, list[str]]
"""Its number, whether it starts at the margin, and its words."""


@dataclass(frozen=True, eq=False)
class Core:
    model: Model
    mps: MpsFile
    first_columns: int = 0
    first_rows: int = 0

    @classmethod
    def read(cls, path: Path) -> Self:
        mps = MpsFile(TextFile.read(path))
        return cls(mps.model, mps)

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.model.column_names())}

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.model.row_names())}

    @cached_property
    def written_rows(self) -> list[Row]:
        return [self.mps.row(self.mps.rows[name]) for name in self.rows]

    @cached_property
    def held(self) -> set[str]:
        """The columns that an infinite cost holds at zero."""
        draft, names = self.mps.draft, list(self.mps.draft.columns)
        is_infinite = (np.asarray(draft.entry_rows) == OBJECTIVE) & (np.abs(draft.entry_values) >= INFINITE)
        return {names[column] for column in np.asarray(draft.entry_columns)[is_infinite]}

    @cached_property
    def _has_spaces(self) -> bool:
        return any(" " in name for name in (*self.columns, *self.mps.rows))

    def is_free(self, row: str) -> bool:
        return self.mps.rows.get(row) == FREE

    def is_known(self, name: str) -> bool:
        return name in self.columns or name in self.mps.rows

    def find(self, noun: str, name: str, file: str, line: int) -> int:
        known = self.rows if noun == "row" else self.columns
        if name not in known:
            raise InputError(Fault(f'the core file has no {noun} "{name}".{suggestion(name, known)}', file, line))
        return known[name]

    def lines_of(self, file: TextFile, fits: Callable[[list[str]], bool]) -> tuple[list[Line], bool]:
        """The lines of a time or stoch file, and whether ENDATA follows them.

        A line is read in the fixed format, where names may hold spaces, if its fields then make something that `fits`.
        """
        lines = list[Line]()
        for line, text in enumerate(file.text.split("\n"), start=1):
            words = [] if text.startswith("*") else file.split(text)
            if "$" in text or "*" in text:
                words = uncommented(words, self.is_known)
            if words and words[0].upper() == "ENDATA" and len(words) < 3:
                return lines, True
            if len(words) > 2 and (self._has_spaces or not fits(words)):
                fields = [*filter(None, fixed_fields(text, self.mps.rows) or ())]
                words = fields if len(fields) > 1 and fits(fields) else words
            if words:
                lines.append((line, not text[0].isspace(), words))
        return lines, False

    def staged(self, late_columns: Bools, late_rows: Bools, file: str) -> Self:
        """With the columns and rows of the first stage in front."""
        row, column = self.model.matrix.nonzero()
        for early in np.flatnonzero(~late_rows[row] & late_columns[column])[:1]:
            names = list(self.rows)[row[early]], list(self.columns)[column[early]]
            cause = 'row "{}" is in the first stage, but has the column "{}" of the second.'.format(*names)
            raise InputError(Fault(cause, file))
        model = reordered(self.model, np.argsort(late_columns, kind="stable"), np.argsort(late_rows, kind="stable"))
        return replace(self, model=model, first_columns=int((~late_columns).sum()), first_rows=int((~late_rows).sum()))
