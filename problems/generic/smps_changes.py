"""What a line of a stoch file changes, and which of the core's numbers that comes to."""

from collections.abc import Iterator
from dataclasses import replace
from math import copysign, inf, isfinite

from cat.problems.errors import InputError
from cat.problems.generic.infinity import HELD, INFINITE
from cat.problems.generic.mps_bounds import WITH_VALUE, WITHOUT_VALUE
from cat.problems.generic.smps_core import Core
from cat.problems.generic.text_file import TextFile, is_number
from cat.problems.two_stage.program import VECTORS, place_of

Target = tuple[str, int]
"""A part of the core and a place in it. The place of a matrix entry is row x width + column."""
Changes = dict[Target, float]
WAYS = ("REPLACE", "ADD", "MULTIPLY")
_PARTS = {"RHS": "side", "RANGES": "range"}
_USUAL_SETS = {"side": ("RHS", "RHS1", "RIGHT"), "range": ("RANGES", "RANGE", "RNG")}


class ChangeReader:
    def __init__(self, file: TextFile, core: Core) -> None:
        self.file, self.core, self.model = file, core, core.model
        self.line, self.way = 0, "REPLACE"
        self.starts = {part: place_of(core.model, part) for part in (*VECTORS, "offset", "matrix")}
        self.first_stage: dict[Target, tuple[int, str]] = {}
        """The changes to rows and bounds of the first stage, each with its line and what it is of."""
        self._lines: dict[Target, int] = {}

    def read(self, words: list[str]) -> Iterator[tuple[Target, float]]:
        if size := self.bound_size(words):
            if len(words) > size + (words[0].upper() in WITHOUT_VALUE):
                raise self.fault("expected a kind of bound, the name of a set, a column and a value.")
            yield from self._bounds(words[0].upper(), words[:size])
        elif len(words) in (3, 5):
            for row, text in zip(words[1::2], words[2::2], strict=True):
                yield from self._entry(words[0], row, text)
        else:
            raise self.fault("expected a column, and one or two pairs of a row and a value.")

    def bound_size(self, words: list[str]) -> int:
        """How many words make the bound that the line starts with, or 0. The name of its set may be missing."""
        kind, columns = words[0].upper(), self.core.columns
        if (kind not in WITH_VALUE and kind not in WITHOUT_VALUE) or len(words) < 2:
            return 0
        if words[0] in columns and words[1] in self.core.mps.rows:
            return 0
        lacks_set = words[1] in columns and not (words[2:] and words[2] in columns and words[1] == self._set("BOUNDS"))
        size = 3 - lacks_set + (kind in WITH_VALUE)
        return size if len(words) >= size else 0

    def set_of(self, name: str) -> str:
        """What a set of this name holds: "side", "range", or blank if there is none."""
        for same in (str.__eq__, lambda one, other: one.upper() == other.upper()):
            for title, part in _PARTS.items():
                if same(name, self._set(title)):
                    return part
        if name in self.core.mps.sets.others:
            return ""
        return next((part for part, names in _USUAL_SETS.items() if name.upper() in names), "")

    def numbers(self, changes: Changes) -> dict[int, float]:
        """By place among the core's numbers. For now, a matrix entry is at its own place beyond the matrix's start."""
        numbers, starts = dict[int, float](), self.starts
        for (part, place), value in changes.items():
            if part in _USUAL_SETS:
                numbers.update(self._limits(place, changes))
            else:
                numbers[starts[part] + place] = value
        for column in [place for (part, place), value in changes.items() if part == "cost" and not isfinite(value)]:
            numbers.update(self._held(column, changes))
        return numbers

    def in_core(self, target: Target) -> float | None:
        part, place = target
        if part in _USUAL_SETS:
            return getattr(self.core.written_rows[place], part)
        if part == "matrix":
            return float(self.model.matrix[divmod(place, self.model.width)])
        return self.model.offset if part == "offset" else float(getattr(self.model, part)[place])

    def fault(self, cause: str) -> InputError:
        return self.file.fault(cause, self.line)

    def _bounds(self, kind: str, words: list[str]) -> Iterator[tuple[Target, float]]:
        name = words[-1 - (kind in WITH_VALUE)]
        column = self._column(name, is_changed=True)
        for at, part in enumerate(("lower", "upper")):
            if kind in WITHOUT_VALUE:
                value = WITHOUT_VALUE[kind][at]
            else:
                value = self._applied((part, column), words[-1]) if WITH_VALUE[kind][at] else None
            if value == (inf, -inf)[at]:
                raise self.fault(f'no value fits this bound of "{name}".')
            if value is not None:
                if column < self.core.first_columns:
                    self.first_stage.setdefault((part, column), (self.line, f'column "{name}"'))
                yield (part, column), value

    def _entry(self, name: str, row_name: str, text: str) -> Iterator[tuple[Target, float]]:
        core, is_objective = self.core, row_name == self.core.mps.objective
        part = "" if name in core.columns else self.set_of(name)
        column = 0 if part else self._column(name, is_changed=is_objective)
        if core.is_free(row_name) or (is_objective and part == "range"):
            self.file.number(text, self.line)
            return
        if is_objective:
            target, sign = ("offset", 0) if part else ("cost", column), self.model.reported(-1.0 if part else 1.0)
        else:
            row, sign = core.find("row", row_name, self.file.name, self.line), 1.0
            target = (part, row) if part else ("matrix", row * self.model.width + column)
            if row < core.first_rows:
                self.first_stage.setdefault(target, (self.line, f'row "{row_name}"'))
            if name == self._set("RHS") and not part:
                self.file.note(self.line, '"{}" is a column and the set of right-hand sides. We take the column.', name)
            elif name == self._set("RANGES") and part == "side" and core.written_rows[row].range is not None:
                self.file.note(self.line, '"{}" is the set of ranges too. We take the right-hand side.', name)
        value = self._applied(target, text, sign)
        if not isfinite(value):
            if target[0] in ("matrix", "offset"):
                raise self.fault(f'"{text}" is not a finite number.')
            self._lines[target] = self.line
        yield target, value

    def _limits(self, place: int, changes: Changes) -> Iterator[tuple[int, float]]:
        """The limits of a row that its right-hand side and its range move."""
        old = self.core.written_rows[place]
        side, size = changes.get(("side", place), old.side), changes.get(("range", place), old.range)
        lower, upper = replace(old, side=side, range=size).limits()
        if lower >= INFINITE or upper <= -INFINITE:
            cause = f'no value fits the limits of "{list(self.core.rows)[place]}".'
            raise self.file.fault(cause, self._lines.get(("side", place)))
        for part, limit, kind in (("row_lower", lower, "L"), ("row_upper", upper, "G")):
            if old.kind != kind or size is not None:
                yield self.starts[part] + place, limit if abs(limit) < INFINITE else copysign(inf, limit)

    def _held(self, column: int, changes: Changes) -> Iterator[tuple[int, float]]:
        near, far = ("lower", "upper") if changes["cost", column] > 0 else ("upper", "lower")
        line, name = self._lines.get(("cost", column)), self.model.columns[0].keys[0].labels[column]
        if column < self.core.first_columns or changes.get((near, column), self.in_core((near, column))) != 0:
            raise self.file.fault(f'the cost of "{name}" is infinite, and no limit of this scenario avoids it.', line)
        self.file.note(line, HELD, name)
        yield from ((column, 0.0), (self.starts[far] + column, 0.0))

    def _column(self, name: str, is_changed: bool) -> int:
        if is_changed and name in self.core.held:
            raise self.fault(f'"{name}" has an infinite cost in the core, so its cost and bounds cannot be random.')
        return self.core.find("column", name, self.file.name, self.line)

    def _applied(self, target: Target, text: str, sign: float = 1.0) -> float:
        """`sign` turns a number of the file into one of the model."""
        value = self.file.number(text, self.line)
        if self.way != "REPLACE":
            old = sign * (self.in_core(target) or 0.0)
            value = old + value if self.way == "ADD" else old * value
        if value != value:
            raise self.fault(f'"{text}" and an infinite number of the core give no number.')
        is_infinite = abs(value) >= INFINITE and target[0] not in ("matrix", "offset")
        return sign * (copysign(inf, value) if is_infinite else value)

    def _set(self, title: str) -> str:
        return self.core.mps.sets.first.get(title, "")

    def is_entry(self, words: list[str]) -> bool:
        """Whether the line starts with a name, a row and a number."""
        return len(words) > 2 and words[1] in self.core.mps.rows and is_number(words[2])
