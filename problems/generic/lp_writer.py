"""Writes a model as an LP file."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from cat.problems.generic.file_model import HEAD, FileModel, NameRules, unused, written
from cat.problems.generic.lp_tokens import KEYWORDS
from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.model import Model

_UNSAFE = re.compile(r"""[^A-Za-z0-9!"#$%&(),.?@_`'{}|~]|^(?:[0-9.]|[iI](?=[nN][fF])|[nN](?=[aA][nN]))""")
"""To HiGHS, a name that starts with inf or nan starts with a number."""
_NAMES = NameRules(_UNSAFE, KEYWORDS | {"free", "to", "that"})
_LINE = 250


def lp_text(model: Model) -> Iterator[str]:
    """The objective names every column, which keeps their order. A range becomes two rows, as most readers need."""
    file = FileModel.of(model, np.ones(model.height, dtype=bool), _NAMES, _NAMES)
    model, columns, matrix = file.model, file.columns, file.model.matrix
    terms = [f"{cost} {name}" for cost, name in zip(_signed(model.cost), columns, strict=True)]
    yield f"\\ {HEAD}\n{'Maximize' if model.maximise else 'Minimize'}\n {unused('obj', file.rows)}:"
    yield _wrapped(terms + (_signed(np.array([model.offset])) if model.offset else [])) + "\nSubject To\n"
    names, values = np.array(columns, dtype=object)[matrix.indices].tolist(), _signed(matrix.data)
    lower, upper = model.row_lower, model.row_upper
    comparisons = np.where(lower == upper, "=", np.where(np.isinf(lower), "<=", ">=")).tolist()
    rows = zip(file.rows, comparisons, written(np.where(np.isinf(lower), upper, lower)), strict=True)
    for (row, comparison, side), (start, end) in zip(rows, pairwise(matrix.indptr.tolist()), strict=True):
        terms = [f"{values[at]} {names[at]}" for at in range(start, end)] or [f"0 {columns[0]}"]
        yield f" {row}:{_wrapped(terms)} {comparison} {side}\n"
    yield "Bounds\n"
    for name, low, high in zip(columns, written(model.lower), written(model.upper), strict=True):
        if (low, high) == ("-inf", "inf"):
            yield f" {name} free\n"
        elif low == high:
            yield f" {name} = {low}\n"
        elif high != "inf":
            yield f" {low} <= {name} <= {high}\n"
        elif low != "0":
            yield f" {name} >= {low}\n"
    is_binary = model.integer & (model.lower == 0) & (model.upper == 1)
    for title, chosen in (("Binaries", is_binary), ("Generals", model.integer & ~is_binary)):
        if chosen.any():
            yield f"{title}\n" + "".join([f" {columns[column]}\n" for column in np.flatnonzero(chosen).tolist()])
    yield "End\n"


def _signed(numbers: Floats) -> list[str]:
    return [text if text[0] == "-" else f"+{text}" for text in written(numbers)]


def _wrapped(terms: list[str]) -> str:
    step = max(1, _LINE // (1 + max(map(len, terms), default=0)))
    return " " + "\n  ".join([" ".join(terms[at : at + step]) for at in range(0, len(terms), step)])
