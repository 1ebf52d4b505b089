"""MPS and LP files, in and out."""

import gzip
import warnings
from pathlib import Path

import numpy as np

from cat.problems.bare_model import problem_of
from cat.problems.errors import Fault, InputWarning
from cat.problems.generic.lp_reader import read_lp
from cat.problems.generic.lp_writer import lp_text
from cat.problems.generic.mps_reader import MpsFile
from cat.problems.generic.mps_writer import mps_text
from cat.problems.generic.text_file import TextFile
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
