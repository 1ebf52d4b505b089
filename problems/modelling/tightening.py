"""More columns and rows for a model, which every plan can satisfy and which raise the bound of its relaxation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from cat.problems.modelling.arrays import Floats
from cat.problems.modelling.model import Model
from cat.problems.modelling.scaling import Scale, scaled_matrix


@dataclass(frozen=True, eq=False)
class Tightening:
    """The new columns follow the model's, start from zero and cost nothing."""

    upper: Floats
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    @classmethod
    def of(cls, model: Model, width: int) -> Self:
        """From a model of just the new rows, whose first `width` columns are the old ones."""
        return cls(model.upper[width:].copy(), model.matrix, model.row_lower, model.row_upper)

    def in_units(self, scale: Scale) -> Self:
        """Its own columns and rows are quantities."""
        unit, height = scale.quantity, len(self.row_lower)
        rows = scaled_matrix(self.rows, np.full(height, unit), np.append(scale.columns, np.full(len(self.upper), unit)))
        return type(self)(self.upper / unit, rows, self.row_lower / unit, self.row_upper / unit)

    def applied(self, model: Model) -> Model:
        wider = model.with_columns(np.zeros(len(self.upper)), self.upper, np.zeros(len(self.upper), dtype=bool))
        return wider.with_rows(self.rows, self.row_lower, self.row_upper)
