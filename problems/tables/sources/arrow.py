"""Grids whose columns stay in Arrow's memory until they are asked for: large CSV files, and Parquet."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cat.problems import size_limits
from cat.problems.errors import Fault, InputError
from cat.problems.modelling.arrays import Ints
from cat.problems.tables.coded import Coded
from cat.problems.tables.sources.grid import Grid, is_filled, plain

MOST_ODD_ROWS = 20_000
"""With another number of cells than the rest. Each is split in Python."""


@dataclass(frozen=True, eq=False)
class ArrowCells:
    array: Any
    index: Ints
    """For each row of the grid, its place in `array`, or -1."""
    others: Mapping[int, Any] = field(default_factory=dict)
    """The cells of the rows that are not in `array`, by position."""

    def between(self, start: int, stop: int) -> Sequence[Any]:
        places = enumerate(self.index[start:stop].tolist(), start)
        return [self.others.get(row, "") if at < 0 else _value(self.array[at].as_py()) for row, at in places]

    def coded(self) -> Coded:
        encoded = pc.dictionary_encode(self.array, null_encoding="encode").combine_chunks()
        values = encoded.dictionary.to_pylist()
        if not pa.types.is_string(self.array.type) or self.array.null_count:
            values = list(map(_value, values))
        codes = np.append(np.from_dlpack(encoded.indices).astype(np.int64), len(values))[self.index]
        codes[list(self.others)] = len(values) + 1 + np.arange(len(self.others))
        return Coded([*values, "", *self.others.values()], codes)


def csv_grid(text: bytes, delimiter: str, width: int, source: str) -> Grid | None:
    """None if too many rows do not have `width` cells, or Arrow cannot read the text."""
    odd: dict[int, list[str]] = {}

    def set_aside(row: Any) -> str:
        odd[row.number] = next(csv.reader([row.text], delimiter=delimiter, skipinitialspace=True), [])
        return "skip" if len(odd) < MOST_ODD_ROWS else "error"

    names = [str(place) for place in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=b'"' in text,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
            memory_pool=pa.system_memory_pool(),
        )
    except (pa.ArrowInvalid, csv.Error):
        return None
    index = np.zeros(len(table) + len(odd), dtype=np.int64)
    index[[number - 1 for number in odd]] = -1
    is_even = index == 0
    index[is_even] = np.arange(len(table))
    odd = {number: row for number, row in odd.items() if any(map(is_filled, row))}
    kept = np.zeros(len(index), dtype=bool)
    kept[is_even], kept[[number - 1 for number in odd]] = _filled_rows(table), True
    rows, index = np.flatnonzero(kept) + 1, index[kept]
    by_position = dict(zip(np.searchsorted(rows, list(odd)).tolist(), odd.values(), strict=True))
    widths = np.full(len(rows), width)
    widths[list(by_position)] = [len(row) for row in by_position.values()]
    size_limits.refuse_beyond(
        len(rows) * widths.max(initial=0), 4 * size_limits.SHEET_CELLS, "this has {} cells", source
    )
    columns, nowhere = {}, np.full(len(rows), -1)
    for place in range(widths.max(initial=0)):
        others = {at: row[place] for at, row in by_position.items() if place < len(row) and is_filled(row[place])}
        if place < width and (others or pc.max(pc.binary_length(table[place])).as_py()):
            columns[place] = ArrowCells(table[place], index, others)
        elif others:
            columns[place] = ArrowCells(table[0].slice(0, 1), nowhere, others)
    return Grid(rows, columns, delimiter, widths)


def parquet_grid(data: bytes, source: str) -> Grid:
    """The header is row 0, so that the first record is row 1."""
    from pyarrow import parquet

    try:
        facts = (file := parquet.ParquetFile(pa.BufferReader(data))).metadata
        size = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        size_limits.refuse_beyond(facts.num_rows, size_limits.TABLE_ROWS, "this has {} rows", source)
        size_limits.refuse_beyond(
            facts.num_rows * facts.num_columns, size_limits.SHEET_CELLS, "this has {} cells", source
        )
        size_limits.refuse_beyond(size, size_limits.FILE_BYTES, "this unpacks to {} bytes", source)
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(Fault(f"this is not a Parquet file that we can read: {error}", source)) from None
    index, columns = np.arange(-1, len(table)), {}
    for place, (name, array) in enumerate(zip(table.column_names, table.columns, strict=True)):
        is_index = name.startswith("__index_level_")
        if not pa.types.is_nested(array.type) and array.null_count < len(array):
            array = array.cast(array.type.value_type) if pa.types.is_dictionary(array.type) else array
            # 0.1 in single precision is 0.10000000149 in double, but its shortest text is what was meant.
            array = array.cast(pa.string()).cast(pa.float64()) if pa.types.is_float32(array.type) else array
            if not is_index:
                columns[place + 1] = ArrowCells(array, index, {0: name})
            elif not pa.types.is_integer(array.type):
                columns[0] = ArrowCells(array, index)
    return Grid(index + 1, dict(sorted(columns.items())), delimiter=",")


def _filled_rows(table: Any) -> Any:
    filled = np.zeros(len(table), dtype=bool)
    for column in table.columns:
        if not filled.all():
            lengths, spaces = pc.binary_length(column), pc.utf8_is_space(column).cast(pa.int8())
            filled |= (np.from_dlpack(lengths.combine_chunks()) > 0) & (np.from_dlpack(spaces.combine_chunks()) == 0)
    return filled


def _value(cell: Any) -> Any:
    return float(cell) if isinstance(cell, Decimal) else plain(cell)
