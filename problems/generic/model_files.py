"""MPS and LP files, in and out."""

import gzip
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cat.problems.bare_model import problem_of
from cat.problems.errors import Fault, InputError, InputWarning
from cat.problems.generic.lp_reader import read_lp
from cat.problems.generic.lp_writer import lp_text
from cat.problems.generic.mps_reader import MpsFile
from cat.problems.generic.mps_writer import mps_text
from cat.problems.generic.text_file import TextFile
from cat.problems.modelling.highs import read_as_highs_does
from cat.problems.modelling.model import Model
from cat.problems.problem import Problem

SUFFIXES = (".mps", ".lp")
_SMALLEST, _LARGEST = 1e-9, 1e15
"""Of the entries that HiGHS reads with its default options."""


def read_model_file(path: Path) -> Problem:
    """An LP file if its name says so, and otherwise MPS; either may be gzipped."""
    file = TextFile.read(path)
    model = read_lp(file) if _is_lp(path) else MpsFile(file).model
    file.warn()
    return problem_of(model)


def read_as_first_release(path: Path) -> Problem:
    """For a run folder of format 1. Its plans and bound are those of the model that HiGHS makes of the file."""
    with TemporaryDirectory() as folder:
        plain = Path(folder, "model.lp" if _is_lp(path) else "model.mps")
        plain.write_text(TextFile.read(path).text, encoding="utf-8")
        then = read_as_highs_does(plain)
    if then is None:
        return read_model_file(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            is_same = _numbers(read_model_file(path).model) == _numbers(problem_of(then).model)
    except InputError:
        is_same = False
    if not is_same:
        cause = "this run read the file as another model than is read from it today. Solve the file afresh."
        warnings.warn(str(Fault(cause, path.name)), InputWarning, stacklevel=2)
    return problem_of(then)


def _numbers(model: Model) -> list[list[float]]:
    sides = (model.cost, model.lower, model.upper, model.row_lower, model.row_upper, np.array([model.offset]))
    return [part.tolist() for part in (*sides, np.sort(model.matrix.data[model.matrix.data != 0]))]


def write_model_file(model: Model, path: Path) -> None:
    """As MPS or LP, by the name's ending, in the user's sense of the objective."""
    model = model.spelled_out()
    _warn_of_extremes(model, path)
    with (gzip.open if path.name.lower().endswith(".gz") else open)(path, "wt", encoding="utf-8", newline="\n") as file:
        file.writelines(lp_text(model) if _is_lp(path) else mps_text(model))


def _is_lp(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(".lp")


def _warn_of_extremes(model: Model, path: Path) -> None:
    sizes = np.abs(model.matrix.data)
    if len(extreme := np.flatnonzero(((sizes > 0) & (sizes <= _SMALLEST)) | (sizes >= _LARGEST))[:1]):
        cause = (
            f'"{model.column_names(model.matrix.indices[extreme])[0]}" has the coefficient '
            f"{model.matrix.data[extreme[0]]:g}, which is written as it is. By default, other solvers may drop one "
            "up to 1e-9 and refuse one from 1e15 on."
        )
        warnings.warn(str(Fault(cause, path.name)), InputWarning, stacklevel=2)
