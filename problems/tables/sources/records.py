"""Tables that are in memory: lists of dictionaries, and pandas, Polars or Arrow frames. None of those is imported."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cat.problems import size_limits
from cat.problems.errors import Fault, InputError, raise_any
from cat.problems.tables import cells
from cat.problems.tables.cells import Unreadable
from cat.problems.tables.sources.grid import Grid, Listed

_NESTED = Unreadable("expected a single value.")
_NAN = Unreadable('"nan" is not a number. For a blank write None, or give the data frame itself.')
_PLAIN_TYPES = {str, int, float, bool, type(None)}


def records_grid(table: Any, title: str, source: str) -> Grid:
    """The header is row 0, so that the first record is row 1."""
    if cells.heading(title) == "settings" and isinstance(table, Mapping):
        table = [{"key": key, "value": value} for key, value in table.items()]
    columns = _of_list(table, source) if isinstance(table, list | tuple) else _of_frame(table, source)
    size = max((len(values) for _, values in columns), default=0)
    size_limits.refuse_beyond(size, size_limits.TABLE_ROWS, "this has {} rows", source)
    listed = {place: Listed([header, *_single(values)]) for place, (header, values) in enumerate(columns)}
    return Grid(np.arange(size + 1 if columns else 0), listed, delimiter=",")


def _of_list(rows: Sequence[Any], source: str) -> list[tuple[Any, list[Any]]]:
    cause = "expected an object with a value for each column."
    raise_any([Fault(cause, source, line) for line, row in enumerate(rows, 1) if not isinstance(row, Mapping)])
    titles = dict.fromkeys(title for row in rows for title in row)
    columns = [(title, [row.get(title) for row in rows]) for title in titles]
    return [(title, [_NAN if isinstance(one, float) and one != one else one for one in own]) for title, own in columns]


def _of_frame(frame: Any, source: str) -> list[tuple[Any, list[Any]]]:
    libraries = {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}
    if "pandas" in libraries:
        return _of_pandas(frame.to_frame() if frame.ndim == 1 else frame)
    if "polars" in libraries and hasattr(frame, "lazy"):
        return [(column.name, column.to_list()) for column in frame.lazy().collect().get_columns()]
    if "pyarrow" in libraries and hasattr(frame, "to_pydict"):
        return list(frame.to_pydict().items())
    raise InputError(Fault("expected a list of rows, or a data frame.", source))


def _of_pandas(frame: Any) -> list[tuple[Any, list[Any]]]:
    """An index that has a name, or holds names, is a column too."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [one for one in levels if one.name not in frame.columns and (one.name or one.dtype.kind not in "iu")]
    columns = [*((one.name, one.to_series()) for one in levels), *frame.items()]
    return [(_header(name), column.astype(object).where(column.notna(), None).tolist()) for name, column in columns]


def _header(name: Any) -> Any:
    if isinstance(name, tuple):
        return " ".join(cells.name(_header(level)) for level in name)
    return "" if isinstance(name, str) and name.startswith("Unnamed: ") else name


def _single(values: list[Any]) -> list[Any]:
    if set(map(type, values)) <= _PLAIN_TYPES:
        return values
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    return [_NESTED if isinstance(value, list | dict | set | tuple | np.ndarray) else value for value in values]
