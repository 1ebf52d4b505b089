"""The time file of an SMPS problem, which says where the second stage starts or lists what is in it."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from cat.problems.generic.smps_core import CUT_OFF, Core
from cat.problems.generic.text_file import TextFile
from cat.problems.modelling.arrays import Bools


class TimeFile:
    def __init__(self, file: TextFile, core: Core) -> None:
        self.file, self.core = file, core
        self._lines, self.has_end = core.lines_of(file, self._fits)
        self.periods = [words[-1] for section, _, words in self._entries() if section == "PERIODS"]

    def second_stage(self) -> tuple[Bools, Bools]:
        """Which columns and rows are in it."""
        file, periods = self.file, self.periods
        if len(periods) < 2 and not self.has_end:
            raise file.fault(CUT_OFF, file.last_line)
        if len(periods) != 2:
            cause = f"this problem has {len(periods)} stages ({', '.join(periods[:10])}), and only two are supported."
            raise file.fault(cause)
        stages = {"COLUMNS": np.zeros(len(self.core.columns), int), "ROWS": np.zeros(len(self.core.rows), int)}
        seen = 0
        for section, line, words in self._entries():
            if section == "PERIODS" and len(words) == 3:
                column, row = self._place("COLUMNS", words[0], line), self._place("ROWS", words[1], line)
                seen += 1
                stages["COLUMNS"][column if seen > 1 else 0 :] = stages["ROWS"][row if seen > 1 else 0 :] = seen
            elif section in stages and len(words) == 2 and words[1] in periods:
                if section == "COLUMNS" or self.core.mps.rows.get(words[0], 0) >= 0:
                    stages[section][self._place(section, words[0], line)] = 1 + periods.index(words[1])
            elif (section, len(words)) != ("PERIODS", 1):
                raise file.fault("expected a column, a row and a period.", line)
        self._check_whole(stages["COLUMNS"] == 0, stages["ROWS"] == 0)
        if (late := stages["COLUMNS"] == 2).all() or not late.any():
            raise file.fault("each of the two stages needs a column.")
        return late, stages["ROWS"] == 2

    def _check_whole(self, lost_columns: Bools, lost_rows: Bools) -> None:
        file, model = self.file, self.core.model
        lost = model.column_names(np.flatnonzero(lost_columns)) + model.row_names(np.flatnonzero(lost_rows))
        if lost and not self.has_end:
            raise file.fault(CUT_OFF, file.last_line)
        if lost:
            file.note(None, '"{}" is given no period. We put it in the first.', lost[0], count=len(lost))
        if not self.has_end:
            file.note(file.last_line, "the file ends without ENDATA. It gives two periods, so we take it as whole.")

    def _entries(self) -> Iterator[tuple[str, int, list[str]]]:
        section = "PERIODS"
        for place, (line, at_margin, words) in enumerate(self._lines):
            title = words[0].upper()
            if title in ("TIME", "NAME") and not place and not (len(words) == 3 and self._fits(words)):
                continue
            is_bare = len(words) == 1 or (at_margin and not self.core.is_known(words[0]))
            if title in ("ROWS", "COLUMNS") and is_bare:
                section = title
            elif title in ("PERIODS", "PERIOD") and (is_bare or not self.core.is_known(words[0])):
                section = "PERIODS"
            else:
                yield section, line, words

    def _fits(self, words: list[str]) -> bool:
        if len(words) == 2:
            return self.core.is_known(words[0])
        return len(words) == 3 and words[0] in self.core.columns and words[1] in self.core.mps.rows

    def _place(self, section: str, name: str, line: int) -> int:
        """A free row stands for the row after it."""
        mps = self.core.mps
        if section == "ROWS" and name == mps.objective:
            return 0
        if section == "ROWS" and self.core.is_free(name):
            return sum(mps.rows[row] >= 0 for row in takewhile(name.__ne__, mps.rows))
        return self.core.find("row" if section == "ROWS" else "column", name, self.file.name, line)
