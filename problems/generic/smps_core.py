"""The core file of an SMPS problem, with what the other two files need to know of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from cat.problems.errors import Fault, InputError, suggestion
from cat.problems.generic.model_files import parse_model, read_bytes
from cat.problems.modelling.arrays import Bools
from cat.problems.modelling.model import Model
from cat.problems.two_stage.program import reordered

_SECTIONS = ("NAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")


def lines_of(path: Path, to_endata: bool = True) -> Iterator[tuple[int, bool, list[str]]]:
    """Each line that is no comment: its number, whether it starts at the margin, and its words."""
    line = 0
    for line, text in enumerate(read_bytes(path).decode(errors="replace").splitlines(), start=1):
        if (words := text.split()) and not text.startswith("*"):
            if words[0].upper() == "ENDATA":
                return
            yield line, not text[0].isspace(), words
    if to_endata:
        raise InputError(Fault("the file ends without ENDATA: it is cut off, or not SMPS.", path.name, line or None))


@dataclass(frozen=True, eq=False)
class Core:
    model: Model
    objective: str
    sides_name: str
    anchors: dict[str, str]
    """For each row, the limit that its right-hand side gives: `row_lower` or `row_upper`."""
    first_columns: int = 0
    first_rows: int = 0

    @classmethod
    def read(cls, path: Path) -> Self:
        """HiGHS reads the model. It does not take a name after a section's title, and forgets the kinds of rows."""
        text, section, objective, sides_name = read_bytes(path).splitlines(), "", "", ""
        kinds, negative = dict[str, str](), set[str]()
        for line, is_header, words in lines_of(path):
            if is_header and (len(words) <= 2 or words[0].upper() == "NAME"):
                section = words[0].upper()
                if section in _SECTIONS:
                    text[line - 1] = section.encode()
            elif section == "ROWS" and len(words) == 2:
                kinds[words[1]] = words[0].upper()
                objective = objective or (words[1] if words[0].upper() == "N" else "")
            elif section == "RHS" and len(words) % 2:
                sides_name = words[0]
            elif section == "RANGES":
                pairs = words[len(words) % 2 :]
                negative |= {row for row, size in zip(pairs[::2], pairs[1::2], strict=True) if size.startswith("-")}
        from_above = {row for row, kind in kinds.items() if kind == "L" or (kind == "E" and row in negative)}
        anchors = {row: "row_upper" if row in from_above else "row_lower" for row in kinds}
        return cls(parse_model(b"\n".join(text) + b"\n", path.name), objective, sides_name, anchors)

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.model.column_names())}

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.model.row_names())}

    def find(self, noun: str, name: str, file: str, line: int) -> int:
        known = self.rows if noun == "row" else self.columns
        if name not in known:
            raise InputError(Fault(f'the core file has no {noun} "{name}".{suggestion(name, known)}', file, line))
        return known[name]

    def staged(self, late_columns: Bools, late_rows: Bools, file: str) -> Self:
        """With the columns and rows of the first stage in front."""
        row, column = self.model.matrix.nonzero()
        for early in np.flatnonzero(~late_rows[row] & late_columns[column])[:1]:
            names = list(self.rows)[row[early]], list(self.columns)[column[early]]
            cause = 'row "{}" is in the first stage, but has the column "{}" of the second.'.format(*names)
            raise InputError(Fault(cause, file))
        model = reordered(self.model, np.argsort(late_columns, kind="stable"), np.argsort(late_rows, kind="stable"))
        return replace(self, model=model, first_columns=int((~late_columns).sum()), first_rows=int((~late_rows).sum()))
