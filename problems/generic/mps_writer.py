"""Writes a model as an MPS file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np

from cat.problems.generic.file_model import HEAD, FileModel, NameRules, unused, written
from cat.problems.generic.infinity import INFINITE
from cat.problems.generic.mps_layout import TITLES
from cat.problems.modelling.model import Model

_ROW_NAMES = NameRules(re.compile(r"[\x00-\x20\x7f]|^[$*]|^'(?=MARKER')"), frozenset())
_COLUMN_NAMES = replace(_ROW_NAMES, reserved=frozenset(title.lower() for title in TITLES))
"""HiGHS takes a column with the name of a section for that section."""


def mps_text(model: Model) -> Iterator[str]:
    """Short names are in the places of the fixed format. A range that no number gives exactly becomes two rows."""
    with np.errstate(invalid="ignore"):
        size = model.row_upper - model.row_lower
        is_exact = (model.row_upper - size == model.row_lower) | (model.row_lower + size == model.row_upper)
    file = FileModel.of(model, ~(is_exact & (size > 0) & (size < INFINITE)), _COLUMN_NAMES, _ROW_NAMES)
    model, rows, objective = file.model, file.rows, unused("Obj", file.rows)
    lower, upper = model.row_lower, model.row_upper
    with np.errstate(invalid="ignore"):
        from_above = np.isfinite(upper) & (np.isinf(lower) | (upper - (upper - lower) == lower))
    kinds = np.where(lower == upper, "E", np.where(from_above, "L", "G")).tolist()
    yield f"* {HEAD}\nNAME          model\n" + "OBJSENSE\n    MAX\n" * model.maximise + f"ROWS\n N  {objective}\n"
    yield "".join([f" {kind}  {row}\n" for kind, row in zip(kinds, rows, strict=True)])
    yield "COLUMNS\n"
    yield from _columns(file, objective)
    sides = np.append(-model.offset, np.where(from_above, upper, lower))
    ranges = np.where(np.isfinite(lower) & np.isfinite(upper), upper - lower, 0.0)
    for title, name, names, values in (("RHS", "RHS_V", [objective, *rows], sides), ("RANGES", "RANGE", rows, ranges)):
        if len(given := np.flatnonzero(values)) or title == "RHS":
            name, pairs = unused(name, rows), zip(given.tolist(), written(values[given]), strict=True)
            yield f"{title}\n" + "".join([f"    {name:<8}  {names[row]:<8}  {value}\n" for row, value in pairs])
    yield "BOUNDS\n"
    yield from _bounds(file)
    yield "ENDATA\n"


def _columns(file: FileModel, objective: str) -> Iterator[str]:
    model, matrix = file.model, file.model.matrix.tocsc()
    padded = np.array([f"{row:<8}  " for row in file.rows], dtype=object)
    rows, values, is_integer = padded[matrix.indices].tolist(), written(matrix.data), False
    columns = zip(file.columns, written(model.cost), model.integer.tolist(), strict=True)
    for (name, cost, integer), (start, end) in zip(columns, pairwise(matrix.indptr.tolist()), strict=True):
        if integer != is_integer:
            yield _marker(is_integer := integer)
        head = f"    {name:<8}  "
        own = [f"{head}{objective:<8}  {cost}\n"] if cost != "0" or start == end else []
        yield "".join(own + [f"{head}{rows[at]}{values[at]}\n" for at in range(start, end)])
    if is_integer:
        yield _marker(False)


def _marker(starts: bool) -> str:
    return f"    MARKER    'MARKER'                 '{'INTORG' if starts else 'INTEND'}'\n"


def _bounds(file: FileModel) -> Iterator[str]:
    """Nothing is left to a default on which readers disagree."""
    model, name = file.model, f"{unused('BOUND', file.columns):<8}"
    limits = zip(model.lower.tolist(), model.upper.tolist(), written(model.lower), written(model.upper), strict=True)
    for column, integer, (lower, upper, low, high) in zip(file.columns, model.integer.tolist(), limits, strict=True):
        if lower == upper:
            yield f" FX {name}  {column:<8}  {low}\n"
        elif (lower, upper) == (-inf, inf):
            yield f" FR {name}  {column}\n"
        elif integer and (lower, upper) == (0, 1):
            yield f" BV {name}  {column}\n"
        else:
            if lower == -inf:
                yield f" MI {name}  {column}\n"
            elif lower or upper < 0:
                yield f" LO {name}  {column:<8}  {low}\n"
            if upper < inf:
                yield f" UP {name}  {column:<8}  {high}\n"
            elif integer:
                yield f" PL {name}  {column}\n"
