"""Changes to numbers that no cell holds, such as the cost of a lane that is priced by its distance."""

import re
from collections.abc import Mapping

import numpy as np

from cat.problems.errors import Fault, InputError, raise_any, suggestion, unknown_choice
from cat.problems.modelling.arrays import Array
from cat.problems.modelling.frame import Frame
from cat.problems.tables import cells
from cat.problems.tables.lookup import Axis
from cat.problems.tables.schema import Amount, Number, Row, optional, required
from cat.problems.tables.table import Table


class Adjustment(Row):
    """Changes to the numbers that blank cells stand for. Every row applies, in order. Cases write this table."""

    table = "adjustments"
    keys = ("sheet", "column", "where")

    sheet: str = required("A table.")
    column: str = required("One of its columns whose blanks are worked out, or fall back on another table.")
    where: str | None = optional("Keys of that table, such as `origin=Dallas; mean=rail`. Blank means all.")
    factor: Amount | None = optional("Multiplies the number. Default: 1.")
    addition: Number | None = optional("Is added to it after that. Default: 0.")


def conditions(text: str) -> dict[str, str] | None:
    """The pairs in `site=Dallas; period=2`, or None if it is not written so.

    A semicolon is part of a name unless the next pair follows it.
    """
    parts = re.split(r";(?=[^;=]*=)", text)
    pairs = [pair.partition("=") for part in parts if (pair := part.strip("; \t\r\n"))]
    is_sound = all(sign and cells.name(name) for _, sign, name in pairs)
    return {cells.heading(key): cells.name(name) for key, _, name in pairs} if is_sound else None


class Adjustments:
    def __init__(self, tables: Mapping[str, Table], axes: Mapping[str, Axis]) -> None:
        """`tables` must have all of a problem's tables, even the empty ones. Raises InputError."""
        self._table = table = tables.get(Adjustment.table, Table.of(Adjustment))
        self._codes: list[dict[str, int]] = []
        derived = [f"{name}.{column}" for name, one in tables.items() for column in one.schema.falls_back]
        faults: list[Fault] = []
        for row, (sheet, column, where) in enumerate(zip(*(table[key] for key in Adjustment.keys), strict=True)):
            if f"{sheet}.{column}" not in derived:
                faults.append(
                    table.fault(row, "column", unknown_choice("derived number", f"{sheet}.{column}", derived))
                )
            elif (names := conditions(where)) is None or not names.keys() <= {*tables[sheet].schema.keys}:
                faults.append(table.fault(row, "where", f"write this as key=name, with the keys of {sheet}."))
            else:
                strange = {key: name for key, name in names.items() if name not in axes[key].codes}
                for key, name in strange.items():
                    cause = f'there is no {axes[key].noun} "{name}".{suggestion(name, axes[key].codes)}'
                    faults.append(table.fault(row, "where", cause))
                self._codes.append({key: axes[key].codes[name] for key, name in names.items() if key not in strange})
        raise_any(faults)

    def __bool__(self) -> bool:
        return bool(len(self._table))

    def of(self, sheet: str, column: str, frame: Frame, values: Array | float) -> Array | float:
        """`values` are what a blank in this column would be, for each entry of `frame`."""
        table = self._table
        for row in np.flatnonzero((table["sheet"] == sheet) & (table["column"] == column)):
            chosen = np.all(
                [np.ones(len(frame), bool), *(frame[key] == one for key, one in self._codes[row].items())], axis=0
            )
            factor, addition = np.nan_to_num(table["factor"][row], nan=1.0), np.nan_to_num(table["addition"][row])
            changed = (values * factor if factor else np.where(np.isinf(values), values, 0.0)) + addition
            if column != "closing_cost" and (chosen & (changed < 0) & (np.asarray(values) >= 0)).any():
                raise InputError(table.fault(row, "addition", f"this makes a {column} negative."))
            values = np.where(chosen, changed, values)
        return values
