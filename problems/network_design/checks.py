"""Faults that show only once the rows of several tables are put together."""

import numpy as np

from cat.problems.errors import MOST_SHOWN, Fault, raise_any
from cat.problems.modelling.arrays import NONE, Bools
from cat.problems.modelling.frame import Frame
from cat.problems.network_design.catalogue import Catalogue
from cat.problems.tables.lookup import Lookup


def refuse(frame: Frame, wrong: Bools, cause: str, *sources: tuple[Lookup, str | None]) -> None:
    """Raise `cause` for the `wrong` entries, at the row of the first source that gave each its value."""
    frame = frame.where(wrong)
    faults: list[Fault] = []
    for rules, column in sources:
        if len(frame):
            rows = rules.row_for(frame, column)
            found = np.unique(rows[rows != NONE])[: 10 * MOST_SHOWN]
            faults += [rules.table.fault(row, column or "", cause) for row in found]
            frame = frame.where(rows == NONE)
    if len(frame) and not faults:
        faults.append(Fault(cause, sources[0][0].table.source, column=sources[0][1] or ""))
    raise_any(faults)


def refuse_strangers(catalogue: Catalogue, known: Frame, *tables: str) -> None:
    """A row that names both keys of `known`, such as a site and a platform, must name a pair that exists."""
    outer, inner = known.keys
    faults = []
    for name in tables:
        table, codes = catalogue.tables[name], catalogue[name].codes
        stranger = (codes[outer] != NONE) & (codes[inner] != NONE) & (known.locate(codes) == NONE)
        for row in np.flatnonzero(stranger):
            cause = f'{outer} "{table[outer][row]}" has no {inner} "{table[inner][row]}".'
            faults.append(table.fault(row, inner, cause))
    raise_any(faults)
