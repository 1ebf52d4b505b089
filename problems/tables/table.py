"""A validated table, held by column, that remembers where each row came from."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from problems.arrays import Array, Bools, Ints
from problems.errors import MOST_SHOWN, Fault, InputError, raise_any
from problems.tables import cells
from problems.tables.schema import Column, Content, Row, columns_of

Cells = Sequence[Any] | Array

MOST_FAULTS = 100 * MOST_SHOWN
_NUMBERED = ("period", "macro_period", "cycle")
_PLAIN = re.compile(r"[0-9.eE+-]*")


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
        cls, schema: type[Row], raw: Mapping[str, Cells], source: str, lines: Ints, decimal_mark: str = "."
    ) -> Self:
        """From cells as a user typed them. Raises an InputError with every fault in them."""
        faults: list[Fault] = []
        columns = {}
        for column in columns_of(schema).values():
            if column.name in raw:
                columns[column.name], causes = parse_column(column, raw[column.name], decimal_mark)
                faults += [Fault(cause, source, int(lines[row]), column.name) for row, cause in causes]
            elif column.required and len(lines):
                faults.append(Fault("this column is missing.", source, column=column.name))
        faults.sort(key=lambda fault: fault.row or 0)
        if faults and schema.isolated_by in raw:
            named: dict[int | None, str] = dict(
                zip(lines.tolist(), map(cells.name, raw[schema.isolated_by]), strict=True)
            )
            if all(named.get(fault.row) for fault in faults):
                kept = np.flatnonzero(~np.isin(lines, [fault.row or 0 for fault in faults]))
                sound = {name: [column[row] for row in kept.tolist()] for name, column in raw.items()}
                rest = cls.parse(schema, sound, source, lines[kept], decimal_mark)
                return replace(rest, set_aside=(*((named[fault.row], fault) for fault in faults), *rest.set_aside))
        if faults and len(faults) < MOST_FAULTS and all(fault.row is not None for fault in faults):
            raise cls._without_bad_cells(schema, raw, source, lines, decimal_mark, faults)
        raise_any(faults)
        return cls(schema, columns, source, lines)

    @classmethod
    def _without_bad_cells(
        cls, schema: type[Row], raw: Mapping[str, Cells], source: str, lines: Ints, mark: str, faults: list[Fault]
    ) -> BadCellsError:
        sound, kept = {name: list(column) for name, column in raw.items()}, np.ones(len(lines), dtype=bool)
        for fault in faults:
            row = int(np.searchsorted(lines, fault.row or 0))
            sound[fault.column][row] = None
            kept[row] &= not (fault.column in schema.keys or columns_of(schema)[fault.column].required)
        lost = {
            cells.name(raw[key][row]) for key in schema.keys if key in raw for row in np.flatnonzero(~kept).tolist()
        }
        rest = {name: [column[row] for row in np.flatnonzero(kept)] for name, column in sound.items()}
        return BadCellsError.of(faults, {schema.table: cls.parse(schema, rest, source, lines[kept], mark)}, lost)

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
        return type(self)(self.schema, columns, self.source, self.lines[chosen])

    def with_stubs(self) -> Self:
        """With a bare row for each name that was set aside, so that reading it back sets the same ones aside."""
        stubs = type(self).of(self.schema, **{self.schema.isolated_by: [name for name, _ in self.set_aside]})
        columns = {name: np.append(self[name], stubs[name]) for name in {**self.columns, **stubs.columns}}
        return type(self)(self.schema, columns, self.source, np.append(self.lines, stubs.lines))

    def fault(self, row: int | np.integer[Any], column: str, cause: str) -> Fault:
        return Fault(cause, self.source, int(self.lines[row]), column)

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


def parse_column(column: Column, raw: Cells, decimal_mark: str) -> tuple[Array, list[tuple[int, str]]]:
    """The column's values, and the position and cause of each bad cell."""
    values = _cleaned(column, raw, decimal_mark)
    causes = []
    if column.required and None in values:
        causes = [(row, "this cell must not be blank.") for row, value in enumerate(values) if value is None]
    try:
        values = column.validate(values)
    except ValidationError as error:
        details = error.errors(include_url=False)[:MOST_FAULTS]
        causes += [(int(one["loc"][0]), cause_of(one, raw[int(one["loc"][0])])) for one in details]
        values = []
    if column.is_text:
        values = [value or "" for value in values]
    return np.array(values, dtype=_dtype(column)), causes


def cause_of(error: ErrorDetails, cell: Any) -> str:
    """Pydantic's complaint in a planner's words."""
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
            return f'"{text}" is not one of {limits["expected"]}.'
    return f"{text} {error['msg'].removeprefix('Input ')}."


def _cleaned(column: Column, raw: Cells, decimal_mark: str) -> list[Any]:
    if column.content is Content.NUMBER:
        return _numbers(raw, decimal_mark)
    clean = {Content.NAME: cells.name, Content.CHOICE: _choice, Content.YES_NO: cells.yes_no}[column.content]
    clean = cells.step_name if column.name in _NUMBERED else clean
    known = {cell: clean(cell) for cell in set(raw) if isinstance(cell, str)}  # as keys, 1 and True are one
    values = (known[cell] if isinstance(cell, str) else clean(cell) for cell in raw)
    return [None if value == "" else value for value in values]


def _choice(cell: Any) -> str:
    return cells.heading(cells.name(cell))


def _numbers(raw: Cells, decimal_mark: str) -> list[Any]:
    """The validator would read text such as "1_0" or "nan" as a number, so what we cannot read is a tuple."""
    if decimal_mark == "." and all(type(cell) is str for cell in raw) and _PLAIN.fullmatch("".join(raw)):
        with suppress(ValueError):
            return [float(cell) if cell else None for cell in raw]
    numbers = (cells.number(cell, decimal_mark) for cell in raw)
    return [(number,) if isinstance(number, str) or number != number else number for number in numbers]


def _dtype(column: Column) -> type:
    return object if column.is_text else float
