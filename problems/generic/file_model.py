"""A model as a file can hold it: with names that readers take, and rows that say its limits exactly."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cat.problems.generic.infinity import infinite
from cat.problems.modelling.arrays import Bools, Floats
from cat.problems.modelling.model import Model

HEAD = "Written by cateam"
_LONGEST = 255
"""The bytes of a name that SCIP keeps."""


@dataclass(frozen=True)
class NameRules:
    unsafe: re.Pattern[str]
    """The characters to write as %XX."""
    reserved: frozenset[str]
    """In lower case."""

    def applied(self, names: list[str]) -> list[str]:
        """A name that is fine stays as it is."""
        return distinct([*map(self._mended, names)], names)

    def _mended(self, name: str) -> str:
        if name.lower() in self.reserved:
            return _escaped(name[0]) + name[1:]
        if self.unsafe.search(name):
            name = self.unsafe.sub(lambda match: _escaped(match[0]), name)
        if len(data := name.encode(errors="replace")) > _LONGEST:
            return data[: _LONGEST - 12].decode(errors="ignore")
        return name or "_"


def distinct(names: list[str], originals: list[str]) -> list[str]:
    """A name that is there again gets ~2, ~3 and so on. One that is as its original has the first right to it."""
    if len(taken := set(names)) == len(names):
        return names
    result, counts = list(names), dict[str, int]()
    for at in sorted(range(len(names)), key=lambda at: names[at] != originals[at]):
        name = names[at]
        count = counts.get(name, 0) + 1
        while count > 1 and f"{name}~{count}" in taken:
            count += 1
        counts[name], result[at] = count, f"{name}~{count}" if count > 1 else name
    return result


def unused(name: str, taken: Iterable[str]) -> str:
    known = set(taken)
    while name in known:
        name += "_"
    return name


def written(numbers: Floats) -> list[str]:
    """The shortest text that reads back as each number."""
    values, places = np.unique(numbers + 0.0, return_inverse=True)
    return np.array([repr(value).removesuffix(".0") for value in values.tolist()], dtype=object)[places].tolist()


@dataclass(frozen=True)
class FileModel:
    """`model` has the objective in the user's sense, and no free rows."""

    model: Model
    columns: list[str]
    rows: list[str]

    @classmethod
    def of(cls, model: Model, in_two: Bools, column_rules: NameRules, row_rules: NameRules) -> Self:
        """A row that is `in_two` becomes one for its lower limit and one for its upper. There must be no links."""
        lower, upper, sign = infinite(model.row_lower), infinite(model.row_upper), model.reported(1.0)
        in_two = in_two & np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
        source = np.repeat(np.arange(model.height), (np.isfinite(lower) | np.isfinite(upper)).astype(int) + in_two)
        rows, lower, upper = np.array(model.row_names(), dtype=object)[source], lower[source], upper[source]
        first = np.flatnonzero(source[1:] == source[:-1])
        rows[first], rows[first + 1] = rows[first] + "lo", rows[first + 1] + "up"
        upper[first], lower[first + 1] = np.inf, -np.inf
        matrix = model.matrix[source]
        matrix.eliminate_zeros()
        ready = replace(
            model,
            cost=sign * model.cost,
            offset=sign * model.offset,
            lower=infinite(model.lower),
            upper=infinite(model.upper),
            matrix=matrix,
            row_lower=lower,
            row_upper=upper,
        )
        return cls(ready, column_rules.applied(model.column_names()), row_rules.applied(rows.tolist()))


def _escaped(text: str) -> str:
    return "".join(f"%{byte:02X}" for byte in text.encode(errors="replace"))
