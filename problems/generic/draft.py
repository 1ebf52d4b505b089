"""What a reader has found in a model file so far, and the model that it makes."""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from cat.problems.generic.infinity import with_infinities
from cat.problems.generic.text_file import TextFile
from cat.problems.modelling.arrays import NONE, Floats, Ints
from cat.problems.modelling.blocks import Block
from cat.problems.modelling.model import Model

OBJECTIVE, FREE = -1, -2
"""In place of the number of a row. A free row limits nothing, and is left out."""
QUADRATIC = "this is quadratic, and only linear models are solved."
SEMI_CONTINUOUS = '"{}" is semi-continuous, which is not supported. Model it with a binary variable.'
SOS = "SOS constraints are not supported. Model them with binary variables."
INDICATORS = "indicator constraints are not supported. Model them with a big M."
USER_CUTS = "we read user cuts as ordinary constraints. Some readers leave them out."


@dataclass(eq=False)
class Draft:
    """A *spot* is the reader's own mark of a place in the file. `line_at` turns it into a line."""

    file: TextFile
    line_at: Callable[[int], int] = int
    maximise: bool = False
    offset: float = 0.0
    columns: dict[str, int] = field(default_factory=dict)
    integer: set[int] = field(default_factory=set)
    lower: dict[int, float] = field(default_factory=dict)
    upper: dict[int, float] = field(default_factory=dict)
    """Only the bounds that the file gives."""
    bound_spots: dict[int, int] = field(default_factory=dict)
    row_names: list[str] = field(default_factory=list)
    row_spots: list[int] = field(default_factory=list)
    entry_rows: "array[int]" = field(default_factory=lambda: array("i"))
    entry_columns: "array[int]" = field(default_factory=lambda: array("i"))
    entry_values: "array[float]" = field(default_factory=lambda: array("d"))
    entry_spots: "array[int]" = field(default_factory=lambda: array("i"))

    def column(self, name: str) -> int:
        return self.columns.setdefault(name, len(self.columns))

    def add_entry(self, row: int, column: int, value: float, spot: int) -> None:
        self.entry_rows.append(row)
        self.entry_columns.append(column)
        self.entry_values.append(value)
        self.entry_spots.append(spot)

    def set_bounds(self, name: str, lower: float | None, upper: float | None, spot: int) -> None:
        """None leaves a side as it is."""
        column = self.column(name)
        self.bound_spots[column] = spot
        for known, value in ((self.lower, lower), (self.upper, upper)):
            if value is not None:
                if known.get(column, value) != value:
                    cause = '"{}" has this bound already. We take the later one; some readers keep the first.'
                    self.file.note(self.line_at(spot), cause, name)
                known[column] = value

    def make_binary(self, name: str, spot: int) -> None:
        self.integer.add(column := self.column(name))
        lower, upper = self.lower.get(column, 0.0), self.upper.get(column, 1.0)
        if (lower, upper) != (0, 1):
            cause = '"{}" is binary, and has other bounds too. We keep to both; some readers drop one or the other.'
            self.file.note(self.line_at(self.bound_spots[column]), cause, name)
        self.lower[column], self.upper[column] = max(lower, 0.0), min(upper, 1.0)
        self.bound_spots.setdefault(column, spot)

    def model(self, row_lower: Floats, row_upper: Floats) -> Model:
        if not (names := list(self.columns)):
            raise self.file.fault("this is not a model that we can read: it holds no variables.")
        for column in [column for column, upper in self.upper.items() if upper < 0 and column not in self.lower]:
            cause = (
                '"{}" has a negative upper bound and no lower bound. We take the lower bound as minus infinity; '
                "some readers keep 0, and find no solution."
            )
            self.file.note(self.line_at(self.bound_spots[column]), cause, names[column])
            self.lower[column] = -np.inf
        lower, upper, integer = np.zeros(len(names)), np.full(len(names), np.inf), np.zeros(len(names), dtype=bool)
        lower[list(self.lower)], upper[list(self.upper)] = list(self.lower.values()), list(self.upper.values())
        integer[list(self.integer)] = True
        entries, sign = self._entries(names), -1.0 if self.maximise else 1.0
        model = Model(
            cost=sign * entries[:1].toarray()[0],
            lower=lower,
            upper=upper,
            integer=integer,
            switch=np.full(len(names), NONE),
            matrix=entries[1:],
            row_lower=row_lower,
            row_upper=row_upper,
            offset=sign * self.offset,
            maximise=self.maximise,
            columns=(Block.listed(names),),
            rows=(Block.listed(self.row_names),),
        )
        return with_infinities(model, self.file, self._line_of)

    def _entries(self, names: list[str]) -> sparse.csr_array:
        """The objective, and below it the matrix."""
        rows, columns, values = map(np.asarray, (self.entry_rows, self.entry_columns, self.entry_values))
        kept = np.flatnonzero(rows != FREE)
        if len(bad := kept[np.isnan(values[kept]) | (np.isinf(values[kept]) & (rows[kept] != OBJECTIVE))]):
            cause = f'a coefficient of "{names[columns[bad[0]]]}" is not a finite number.'
            raise self.file.fault(cause, self.line_at(self.entry_spots[bad[0]]))
        shape = (len(self.row_names) + 1, len(names))
        entries = sparse.csr_array((values[kept], (rows[kept] + 1, columns[kept])), shape=shape)
        if entries.nnz < len(kept):
            again = kept[_first_repeat(rows[kept].astype(np.int64) * len(names) + columns[kept])]
            line, name = self.line_at(self.entry_spots[again]), names[columns[again]]
            where = "the objective" if rows[again] == OBJECTIVE else f'row "{self.row_names[rows[again]]}"'
            if np.isnan(entries.data).any():
                raise self.file.fault(f'"{name}" is in {where} twice, and infinite costs cannot be added up.', line)
            cause = '"{}" is in {} twice. We add its coefficients up; some readers keep only one.'
            self.file.note(line, cause, name, where, count=len(kept) - entries.nnz)
        entries.eliminate_zeros()
        return entries

    def _line_of(self, part: str, place: int) -> int:
        if part == "cost":
            is_cost = (np.asarray(self.entry_rows) == OBJECTIVE) & (np.asarray(self.entry_columns) == place)
            return self.line_at(self.entry_spots[is_cost.argmax()])
        return self.line_at(self.bound_spots[place] if part == "bound" else self.row_spots[place])


def _first_repeat(keys: Ints) -> int:
    order = np.argsort(keys, kind="stable")
    return int(order[1:][np.diff(keys[order]) == 0].min())
