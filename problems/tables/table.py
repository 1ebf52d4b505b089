"""A validated table, held by column, that remembers where each row came from."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from cat.problems.errors import MOST_SHOWN, Fault, InputError, raise_any, suggestion
from cat.problems.modelling.arrays import Array, Bools, Ints
from cat.problems.tables import cells
from cat.problems.tables.coded import Coded
from cat.problems.tables.schema import Column, Content, Row, columns_of

Cells = Sequence[Any] | Array | Coded
Places = Callable[[int, str], tuple[str, int, str]]
"""For a line and a column of a table: the file, row and header that its author knows that cell by."""

MOST_FAULTS = 100 * MOST_SHOWN
MOST_UNITS = 10**14
"""What `unlimited` is in a column of whole numbers."""
_NUMBERED = ("period", "macro_period", "cycle")


class BadCellsError(InputError):
    """It carries what could be read, so that the faults between tables can be looked for too."""

    tables: dict[str, "Table"]
    lost: set[str]
    """The names in the keys of the rows that had to be left out."""

    @classmethod
    def of(cls, faults: Sequence[Fault], tables: dict[str, "Table"], lost: set[str]) -> Self:
        error = cls(*faults)
        error.tables, error.lost = tables, lost
        return error


@dataclass(frozen=True, eq=False)
class Table:
    """Text columns hold "" for a blank, and the others NaN. Yes and no are 1 and 0."""

    schema: type[Row]
    columns: Mapping[str, Array]
    source: str
    lines: Ints
    set_aside: tuple[tuple[str, Fault], ...] = ()
    """The faults of rows that are left out, each with what the row names in the schema's `isolated_by`."""
    places: Places | None = None
    """Without it, `source` is the file of all cells, and `lines` their rows."""

    @classmethod
    def of(cls, schema: type[Row], **columns: Any) -> Self:
        """From trusted values, one sequence or one constant for each column."""
        size = max((len(values) for values in columns.values() if not np.isscalar(values)), default=0)
        arrays: dict[str, Array] = {
            name: np.broadcast_to(np.asarray(values, dtype=_dtype(columns_of(schema)[name])), size)
            for name, values in columns.items()
        }
        return cls(schema, arrays, schema.table, np.arange(size) + 2)

    @classmethod
    def from_rows(cls, schema: type[Row], rows: Sequence[Mapping[str, Any]], source: str = "") -> Self:
        """From a dictionary for each row, validated."""
        names = dict.fromkeys(name for row in rows for name in row)
        columns = {name: [row.get(name) for row in rows] for name in names}
        return cls.parse(schema, columns, source or schema.table, np.arange(len(rows)) + 1)

    @classmethod
    def parse(
        cls,
        schema: type[Row],
        raw: Mapping[str, Cells],
        source: str,
        lines: Ints,
        places: Places | None = None,
        names_are_clean: bool = False,
    ) -> Self:
        """From cells as a user typed them, with decimal points. Raises an InputError with every fault in them."""
        coded = {name: one if isinstance(one, Coded) else Coded.of(list(one)) for name, one in raw.items()}
        table, columns, bad = cls(schema, {}, source, lines, places=places), {}, []
        for column in columns_of(schema).values():
            if column.name in coded:
                columns[column.name], causes = parse_column(column, coded[column.name], ".", names_are_clean)
                bad += [(row, column.name, cause) for row, cause in causes]
        missing = [name for name, one in columns_of(schema).items() if one.required and name not in raw and len(lines)]
        faults = [Fault("this column is missing.", source, column=name) for name in missing]
        bad.sort(key=lambda cell: cell[0])
        faults += [table.fault(*cell) for cell in bad]
        if not faults:
            return replace(table, columns=columns)
        raise_any(faults * bool(missing))

        def sound(kept: Bools) -> dict[str, Coded]:
            return {name: one.take(kept) for name, one in coded.items()}

        kept, rows = np.ones(len(lines), dtype=bool), [row for row, _, _ in bad]
        if schema.isolated_by in raw and all(named := [cells.name(coded[schema.isolated_by][row]) for row in rows]):
            kept[rows] = False
            rest = cls.parse(schema, sound(kept), source, lines[kept], places, names_are_clean)
            return replace(rest, set_aside=(*zip(named, faults, strict=True), *rest.set_aside))
        raise_any(faults * (len(faults) >= MOST_FAULTS))
        for name in {name for _, name, _ in bad}:
            rows = [row for row, own, _ in bad if own == name]
            if name in schema.keys or columns_of(schema)[name].required:
                kept[rows] = False
            else:
                coded[name] = coded[name].replaced(np.array(rows), None)
        lost = {cells.name(cell) for key in schema.keys if key in raw for cell in coded[key].take(~kept)}
        rest = cls.parse(schema, sound(kept), source, lines[kept], places, names_are_clean)
        raise BadCellsError.of(faults, {schema.table: rest}, lost)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, name: str) -> Array:
        if name in self.columns:
            return self.columns[name]
        column = columns_of(self.schema)[name]
        return np.full(len(self), "" if column.is_text else np.nan, dtype=_dtype(column))

    def given(self, name: str) -> Bools:
        """Which rows have something in this column."""
        if name not in self.columns:
            return np.zeros(len(self), dtype=bool)
        values = self.columns[name]
        return np.asarray(values != "" if values.dtype == object else ~np.isnan(values))

    def names(self, column: str) -> list[str]:
        """The different names in a column, in their order of appearance."""
        return [name for name in dict.fromkeys(self.columns.get(column, ())) if name]

    def coded(self, column: str) -> tuple[Array, Ints]:
        """The different values of a text column, in their order of appearance, and each row's place among them."""
        if column not in self._codes:
            texts = self[column].tolist()
            code = {text: place for place, text in enumerate(dict.fromkeys(texts))}
            places = np.fromiter(map(code.__getitem__, texts), np.int64, len(texts))
            self._codes[column] = np.array([*code], dtype=object), places
        return self._codes[column]

    @cached_property
    def _codes(self) -> dict[str, tuple[Array, Ints]]:
        return {}

    def matching(self, column: str, text: str) -> Self:
        """The rows with this text in the column."""
        texts, places = self.coded(column)
        return self.where(np.flatnonzero((texts == text)[places]))

    def where(self, chosen: Bools | Ints) -> Self:
        columns = {name: values[chosen] for name, values in self.columns.items()}
        return type(self)(self.schema, columns, self.source, self.lines[chosen], places=self.places)

    def extended(self, rows: Ints, **changes: Any) -> Self:
        """With a copy of each of these rows at its end, in which some columns have other values."""
        if not len(rows):
            return self
        columns = {name: np.append(self[name], self[name][rows]) for name in {**self.columns, **changes}}
        for name, values in changes.items():
            columns[name][len(self) :] = values
        return replace(self, columns=columns, lines=np.append(self.lines, self.lines[rows]))

    def with_stubs(self) -> Self:
        """With a bare row for each name that was set aside, so that reading it back sets the same ones aside."""
        stubs = type(self).of(self.schema, **{self.schema.isolated_by: [name for name, _ in self.set_aside]})
        columns = {name: np.append(self[name], stubs[name]) for name in {**self.columns, **stubs.columns}}
        return type(self)(self.schema, columns, self.source, np.append(self.lines, stubs.lines))

    def fault(self, row: int | np.integer[Any], column: str, cause: str) -> Fault:
        line = int(self.lines[row])
        place = self.places(line, column) if self.places else (self.source, line, column)
        return Fault(cause, *place, cell=(self.schema.table, line, column))

    def row_name(self, row: int | np.integer[Any], beside: int | np.integer[Any], column: str) -> str:
        """How a fault in the row `beside` names another row."""
        other, own = self.fault(row, column, ""), self.fault(beside, column, "")
        return f"row {other.row}" + f" of {other.file}" * (other.file != own.file)

    def rows(self, blanks: bool = False) -> list[dict[str, Any]]:
        """A dictionary for each row. Its blanks are left out, or with `blanks` are None."""
        listed = {name: self.listed(name) for name in self.columns}
        rows = (zip(listed, row, strict=True) for row in zip(*listed.values(), strict=True))
        return [{name: value for name, value in row if blanks or value is not None} for row in rows]

    def listed(self, name: str) -> list[Any]:
        """A column as plain Python values, with None for a blank."""
        values = self[name]
        if columns_of(self.schema)[name].content is Content.YES_NO:
            values = values == 1
        return np.where(self.given(name), values.astype(object), np.array(None)).tolist()


def parse_column(
    column: Column, raw: Cells, decimal_mark: str, names_are_clean: bool = False
) -> tuple[Array, list[tuple[int, str]]]:
    """The column's values, and the position and cause of each bad cell."""
    coded = raw.used() if isinstance(raw, Coded) else Coded.of(list(raw))
    is_clean, causes = names_are_clean and column.is_text, {}
    values = [cell or None for cell in coded.values] if is_clean else _cleaned(column, coded.values, decimal_mark)
    if column.required and None in values:
        causes = {at: "this cell must not be blank." for at, value in enumerate(values) if value is None}
    try:
        values = column.validate(values)
    except ValidationError as error:
        details = [(int(one["loc"][0]), one) for one in error.errors(include_url=False)[:MOST_FAULTS]]
        causes |= {at: cause_of(one, coded.values[at]) for at, one in details}
    if causes:
        rows = np.flatnonzero(np.isin(coded.codes, list(causes)))[:MOST_FAULTS].tolist()
        return np.zeros(0, dtype=_dtype(column)), [(row, causes[coded.codes[row]]) for row in rows]
    if column.is_text:
        values = [value or "" for value in values]
    return np.array(values, dtype=_dtype(column))[coded.codes], []


def cause_of(error: ErrorDetails, cell: Any) -> str:
    """Pydantic's complaint in a planner's words."""
    if isinstance(cell, cells.Unreadable):
        return cell.cause
    text, limits = cells.name(cell)[:60], error.get("ctx", {})
    match error["type"]:
        case "float_parsing" | "float_type" | "int_parsing" | "int_type":
            return f'"{text}" is not a number.'
        case "int_from_float":
            return f"{text} is not a whole number."
        case "bool_parsing" | "bool_type":
            return f'"{text}" is neither yes nor no.'
        case "finite_number":
            return f'"{text}" is not a finite number.'
        case "greater_than_equal" if limits["ge"] == 0:
            return f"{text} is negative; it must be 0 or more."
        case "literal_error":
            choices = re.findall(r"'(.*?)'", limits["expected"])
            return f'"{text}" is not one of {limits["expected"]}.{suggestion(text, choices)}'
    return f"{text} {error['msg'].removeprefix('Input ')}."


def clean_text(column: Column, cell: Any) -> Any:
    """The name or choice in a cell of this column. A blank is empty, and an unreadable cell stays as it is."""
    if isinstance(cell, cells.Unreadable):
        return cell
    if column.content is Content.CHOICE:
        return "" if cells.is_not_given(cell) else column.choice(cells.heading(cells.name(cell)))
    return cells.step_name(cell) if column.name in _NUMBERED else cells.name(cell)


def _cleaned(column: Column, raw: list[Any], decimal_mark: str) -> list[Any]:
    if column.content is Content.YES_NO:
        return list(map(cells.yes_no, raw))
    if column.is_text:
        return [clean_text(column, cell) or None for cell in raw]
    # The validator would read text such as "1_0" or "nan" as a number, so what we cannot read is a tuple.
    numbers = (cell if type(cell) is float else cells.number(cell, decimal_mark) for cell in raw)
    values = [(number,) if isinstance(number, str) or number != number else number for number in numbers]
    if column.is_whole and column.name.endswith(("capacity", "max_sites")):
        return [MOST_UNITS if value == np.inf else value for value in values]
    return values


def _dtype(column: Column) -> type:
    return object if column.is_text else float
