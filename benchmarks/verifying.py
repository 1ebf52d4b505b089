"""Verifies a plan in an MPS file, without any code of CAT's."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse


def verified_objective(mps: Path, solution: Path | Mapping[str, float], tolerance: float = 1e-6) -> float:
    """The objective of a solution file, or of values by name. Raises ValueError if they are not feasible."""
    if isinstance(solution, Path):
        lines = (line.partition("#")[0].split() for line in solution.read_text(encoding="utf-8").splitlines())
        solution = {words[0]: float(words[1]) for words in lines if words}
    lp = highs_with(mps).getLp()
    column = {name: place for place, name in enumerate(lp.col_names_)}
    values = np.zeros(lp.num_col_)
    values[[column[name] for name in solution]] = list(solution.values())
    stored = lp.a_matrix_
    matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), shape=(lp.num_row_, lp.num_col_))
    activity, whole = matrix @ values, np.array([int(kind) == 1 for kind in lp.integrality_] or False)
    excesses = {
        "a row": np.maximum(lp.row_lower_ - activity, activity - lp.row_upper_) - 1e-9 * (abs(matrix) @ abs(values)),
        "a bound": np.maximum(lp.col_lower_ - values, values - lp.col_upper_) - 1e-9 * abs(values),
        "integrality": whole * np.abs(values - np.round(values)),
    }
    for what, excess in excesses.items():
        if excess.max(initial=0.0) > tolerance:
            raise ValueError(f"the plan misses {what} of {mps} by {excess.max()}")
    return float(values @ lp.col_cost_ + lp.offset_)


def highs_with(mps: Path) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(mps)) == highspy.HighsStatus.kError:
        raise ValueError(f"HiGHS cannot read {mps}")
    return highs
